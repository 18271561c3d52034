"""The network that explanations are about: from a simulation, an estimate, results or a file."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy import sparse

from ...agents import rules
from ...files.folder import Results, open_results
from ...files.reading.logs.read import read_beliefs
from ...files.reading.networks.read import read_network
from ...models.population import PAPER_HYPOTHESES
from ...models.world import World
from ...observer.estimate import Estimate
from ...observer.labels import check_labels, listing, position_of

Holds = Literal["belief", "opinion", "choice"]

_PAPER_DELTA = 0.1
NEGLIGIBLE = 1e-6  # an exact fit's weights, shares and δ are known to about this


@dataclass(eq=False, repr=False)
class ExplainedNetwork:
    agents: tuple[str, ...]
    weights: Any
    deltas: np.ndarray
    hypotheses: tuple[str, ...]
    evidence: np.ndarray | None = None
    """Each agent's mean log-likelihood ratios, or the opinion that it starts from, (N, H−1)."""
    frames: np.ndarray | None = None
    steps: Sequence[int | str | None] | None = None
    warnings: list[str] = field(default_factory=list)
    _: KW_ONLY
    holds: Holds = "belief"
    unknown: tuple[str, ...] = ()
    """The agents whose influence cannot be seen."""
    absent: tuple[str, ...] = ()
    simplified: bool = False
    """Whether the agents follow a rule with more parts than the weights and δ."""
    description: str = ""
    """How a network file was read."""

    @classmethod
    def of_world(cls, world: World, frames: np.ndarray | None = None) -> Self:
        """On a simulation's true network as it stands."""
        population, weights, labels = world.population, world.network.matrix, world.network.labels
        holds: Any = population.holds
        evidence = None if holds == "choice" else np.array(world.mean_evidence())
        if world.stubborn:  # it hears only itself, and its belief takes the place of evidence
            pinned = np.isin(np.arange(len(labels)), list(world.stubborn))
            weights = weights @ sparse.diags_array(1.0 * ~pinned) + sparse.diags_array(1.0 * pinned)
            if evidence is not None:
                evidence[list(world.stubborn)] = list(world.stubborn.values())
        network = cls(labels, weights, population.deltas, population.hypotheses, evidence)
        network.holds, network.absent = holds, tuple(labels[k] for k in sorted(world.absent))
        network.simplified = not population.in_unison and holds != "choice"
        network.frames, network.steps = _in_episodes(frames, world.clock.length)
        return network

    @classmethod
    def of_estimate(
        cls,
        estimate: Estimate,
        hypotheses: tuple[str, ...],
        holds: Holds = "belief",
        frames: np.ndarray | None = None,
    ) -> Self:
        """On an observer's marked edges."""
        deltas, notes = _usable_deltas(estimate.deltas, len(estimate.agents), holds)
        weights = completed(estimate.weights * estimate.edges, estimate.outside)
        evidence = _evidence(estimate, deltas, holds, frames)
        network = cls(estimate.agents, weights, deltas, hypotheses, evidence, frames, None, notes)
        network.holds, network.unknown = holds, estimate.unknown_sources
        network.absent = estimate.absent
        network.simplified = _is_simplified(estimate.rule.parts if estimate.rule else {})
        return network

    @classmethod
    def open(
        cls,
        source: str | Path,
        *,
        delta: float | None = None,
        hypotheses: int | None = None,
        beliefs: bool = False,
    ) -> Self:
        """From a results folder or a network file, such as a `source,target,weight` table.

        With `beliefs`, a folder's log is read too, for `attribute` at a given step.
        """
        if delta is not None and not 0 <= delta < 1:
            raise ValueError(f"delta must be at least 0 and below 1, such as 0.1; got {delta:g}")
        if hypotheses is not None and hypotheses < 2:
            raise ValueError(f"hypotheses must be at least 2; got {hypotheses}")
        if Path(source).is_dir():
            network = cls._of_results(open_results(source), delta, beliefs)
        else:
            edges = read_network(source)
            weights, notes = _stochastic(edges.matrix)
            used = _PAPER_DELTA if delta is None else delta
            if used and (delta is None or hypotheses is None):
                notes.append(
                    f"Using δ = {used:g} and {hypotheses or PAPER_HYPOTHESES} hypotheses; --delta "
                    "and --hypotheses set them."
                )
            deltas = np.full(len(edges.agents), float(used))
            names = check_labels(None, PAPER_HYPOTHESES, "h")
            network = cls(edges.agents, weights, deltas, names, warnings=edges.warnings + notes)
            network.description = edges.description
        if hypotheses not in (None, len(network.hypotheses)):
            network.hypotheses = check_labels(None, hypotheses or 0, "h")
            network.evidence = network.frames = None
        return network

    @classmethod
    def _of_results(cls, results: Results, delta: float | None, beliefs: bool) -> Self:
        summary, table = results.summary, results.table("agents").set_index("agent")
        learned, holds = bool(summary["observers"]), summary.get("holds", "belief")
        edges = read_network(results.folder / ("weights.csv" if learned else "true_weights.csv"))
        agents = (*edges.agents, *table.index.difference(edges.agents, sort=False))
        table, matrix = table.reindex(agents), edges.matrix.copy()
        matrix.resize(len(agents), len(agents))
        outside = table["outside_share"].to_numpy(float) if "outside_share" in table else None
        given = np.asarray(table["delta"] if delta is None else delta, dtype=float)
        deltas, notes = _usable_deltas(given, len(agents), holds)
        if learned and summary["verdict"] != "exact":
            notes += _gaps(matrix, agents, summary)
        network = cls(agents, completed(matrix, outside), deltas, tuple(summary["hypotheses"]))
        network.warnings, network.holds = notes, holds
        network.unknown = tuple(summary.get("unknown_sources", ()))
        network.absent = tuple(summary.get("absent", ()))
        rule = (summary.get("rule") or {}).get("parts", {}) if learned else summary["settings"]
        network.simplified = _is_simplified(rule)
        if "evidence.csv" in summary["files"]:
            logs = results.table("evidence")
            rows = pd.Index(logs.iloc[:, 0]).get_indexer(agents)
            network.evidence = rules.ratios_of_logs(logs.iloc[rows, 1:].to_numpy(dtype=float))
        path, settings = results.folder / "beliefs.csv", summary["settings"]
        if beliefs and holds != "choice" and (settings.get("file") or path.exists()):
            log = read_beliefs(settings.get("file") or path, **settings.get("reading", {}))
            places = [position_of(agent, log.agents, "agent") for agent in agents]
            network.frames, network.steps = log.frames[:, places], log.steps
        return network

    @property
    def signed(self) -> bool:
        """Whether a weight is negative."""
        return bool(self.weights.min() < 0)

    @property
    def outside(self) -> np.ndarray:
        """The share that each listener gives to sources that are not among these weights."""
        missing = 1 - np.ravel(self.weights.sum(axis=0))
        return np.where((missing > NEGLIGIBLE) & self.present & (not self.signed), missing, 0)

    @property
    def present(self) -> np.ndarray:
        return ~self._among(self.absent)

    def _among(self, labels: Sequence[str]) -> np.ndarray:
        return np.isin(self.agents, labels) if labels else np.zeros(len(self.agents), bool)


def completed(marked: Any, outside: np.ndarray | None) -> Any:
    """Marked weights, dense or sparse, that sum to 1 with each listener's outside share.

    They share what the unmarked ones held, and a listener with none listens to itself. Signed
    weights are no shares, and stay as they are.
    """
    if marked.min() < 0:
        return marked
    totals = np.ravel(marked.sum(axis=0))
    room = np.ones(len(totals))
    if outside is not None:
        room -= np.where(outside > NEGLIGIBLE, np.minimum(outside, 1), 0)
    scale, alone = room / np.where(totals == 0, 1, totals), room * (totals == 0)
    if isinstance(marked, np.ndarray):
        return marked * scale + np.diag(alone)
    return sparse.csc_array(marked @ sparse.diags_array(scale) + sparse.diags_array(alone))


def _usable_deltas(
    deltas: np.ndarray | None, agents: int, holds: Holds
) -> tuple[np.ndarray, list[str]]:
    """δ per agent in [0, 1]. Where the data gave none, the others' or the paper's stands in."""
    deltas = np.broadcast_to(np.nan if deltas is None else deltas, agents)
    valid = (deltas > -NEGLIGIBLE) & (deltas <= 1)
    if valid.sum() > (~valid & ~np.isnan(deltas)).sum():
        deltas = np.where(valid, deltas, np.median(deltas[valid]))
        return np.where(deltas > NEGLIGIBLE, deltas, 0), []
    if holds == "choice":
        return np.zeros(agents), []
    note = f"The data give no δ between 0 and 1, so influence is computed with δ = {_PAPER_DELTA}."
    return np.full(agents, _PAPER_DELTA), [note]


def _gaps(marked: Any, agents: Sequence[str], summary: Mapping[str, Any]) -> list[str]:
    """What the edges that went unmarked do to the answers."""
    links = marked != 0
    sources, listeners = (links.sum(axis=axis) - links.diagonal() for axis in (0, 1))
    if summary["verdict"] == "insufficient":
        return ["These results are insufficient: no edge is marked, so nobody is moved."]
    if not listeners.any():
        return ["These results prove no single edge, so nobody is moved here."]
    roots = np.flatnonzero((sources == 0) & (listeners > 0)).tolist()
    if doubtful := [k for k in roots if agents[k] != summary.get("top_agent")]:
        return [
            f"No source of {listing(agents, doubtful)} is marked. That counts as hearing nobody, "
            "which overstates the influence of an agent whose sources were only missed."
        ]
    return []


def _is_simplified(parts: Mapping[str, Any]) -> bool:
    """From the parts of a fitted rule, or from a scenario's settings."""
    in_unison = parts.get("activation") in (None, "all") and not parts.get("turns")
    return bool(parts.get("confidence_bound")) or (parts.get("delay") or 1) > 1 or not in_unison


def _in_episodes(frames: np.ndarray | None, length: int | None) -> tuple[Any, Any]:
    """A run's frames and steps as its log has them, with a break between episodes."""
    if frames is None or not length:
        return frames, None
    breaks = np.arange(length, len(frames), length)
    frames = np.insert(frames, breaks, np.nan, axis=0)
    places = (divmod(row, length + 1) for row in range(len(frames)))
    return frames, [f"{run + 1}:{step + 1}" if step < length else None for run, step in places]


def _evidence(
    estimate: Estimate, deltas: np.ndarray, holds: Holds, frames: np.ndarray | None
) -> np.ndarray | None:
    """What each agent is drawn to in the long run, if the results tell."""
    if estimate.evidence is not None and deltas.all() and holds != "choice":
        return estimate.evidence / deltas[:, None]
    if holds != "opinion" or frames is None or estimate.verdict == "insufficient":
        return None
    if estimate.rule and estimate.rule.parts.get("anchor") == "own level":
        return None  # a level is not where the agent started, and with δ = 0 there is none
    return _starting_opinions(frames)


def _starting_opinions(frames: np.ndarray) -> np.ndarray:
    """Everybody's first value in the last episode, or the crowd's mean of those."""
    heard = ~np.isnan(frames[..., 0])
    end = np.flatnonzero(heard.any(axis=1))[-1]
    start = np.flatnonzero(~heard[:end].any(axis=1)).max(initial=-1) + 1
    firsts = frames[start + heard[start:].argmax(axis=0), np.arange(heard.shape[1])]
    return np.where(np.isnan(firsts), np.nanmean(firsts, axis=0), firsts)


def _stochastic(matrix: Any) -> tuple[Any, list[str]]:
    notes = ["Negative weights were left out."] if matrix.min() < 0 else []
    matrix = matrix.maximum(0)
    totals = matrix.sum(axis=0)
    totals[totals == 0] = 1
    if abs(totals - 1).max() > NEGLIGIBLE:
        notes.append("The weights into each target were rescaled to sum to 1.")
    return sparse.csc_array(matrix @ sparse.diags_array(1 / totals)), notes
