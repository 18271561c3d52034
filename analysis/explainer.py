"""Explanations by label, on simulated, inferred and given networks alike."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from ..agents import rules
from ..files.folder import Results, open_results
from ..files.reading.beliefs import read_beliefs
from ..files.reading.networks import read_network
from ..models.population import PAPER_HYPOTHESES
from ..models.world import World
from ..observer.edges import clean_weights
from ..observer.estimate import Estimate
from ..observer.estimator import check_delta
from ..observer.influence import attribution, walks
from ..observer.labels import check_labels, position_of

_PAPER_DELTA = 0.1
_MOST_PINNED = 3000


@dataclass(frozen=True)
class LabelledPath:
    nodes: tuple[str, ...]
    influence: float
    share: float
    """Of the source's whole influence on the target at this depth."""


@dataclass(eq=False)
class Explainer:
    """Who influences whom, why an agent believes what it does, and what would change that.

    Get one from `Result.explainer` or `Explainer.open`. `depth=None` means walks of any length.
    """

    agents: tuple[str, ...]
    weights: Any
    deltas: np.ndarray
    hypotheses: tuple[str, ...]
    evidence: np.ndarray | None = None
    """Each agent's mean log-likelihood ratios, shape (N, H−1)."""
    frames: np.ndarray | None = None
    steps: Sequence[int | str | None] | None = None
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of_world(cls, world: World, frames: np.ndarray | None = None) -> Self:
        """On a simulation's true network as it stands."""
        population, weights, evidence = (
            world.population,
            world.network.matrix,
            world.mean_evidence(),
        )
        if world.stubborn:  # it hears only itself, and its belief takes the place of evidence
            pinned = np.isin(np.arange(len(evidence)), list(world.stubborn))
            weights = weights @ sparse.diags_array(1.0 * ~pinned) + sparse.diags_array(1.0 * pinned)
            evidence[list(world.stubborn)] = list(world.stubborn.values())
        labels = world.network.labels
        return cls(labels, weights, population.deltas, population.hypotheses, evidence, frames)

    @classmethod
    def of_estimate(cls, estimate: Estimate, hypotheses: tuple[str, ...]) -> Self:
        """On an observer's marked edges."""
        deltas, notes = _usable_deltas(estimate.deltas, len(estimate.agents))
        weights = clean_weights(estimate.weights, estimate.edges)
        evidence = None if estimate.evidence is None else estimate.evidence / deltas[:, None]
        return cls(estimate.agents, weights, deltas, hypotheses, evidence, warnings=notes)

    @classmethod
    def open(
        cls,
        source: str | Path,
        *,
        delta: float | None = None,
        hypotheses: int | None = None,
        beliefs: bool = False,
    ) -> Self:
        """From a results folder or a `source,target,weight` table.

        With `beliefs`, a folder's log is read too, for `attribute` at a given step.
        """
        if delta is not None:
            check_delta(delta)
        if hypotheses is not None and hypotheses < 2:
            raise ValueError(f"hypotheses must be at least 2; got {hypotheses}")
        if Path(source).is_dir():
            explainer = cls._of_results(open_results(source), delta, beliefs)
        else:
            edges = read_network(source)
            weights, notes = _stochastic(edges.matrix)
            if delta is None or hypotheses is None:
                notes.append(
                    f"Using δ = {delta or _PAPER_DELTA:g} and {hypotheses or PAPER_HYPOTHESES} "
                    "hypotheses; --delta and --hypotheses set them."
                )
            deltas = np.full(len(edges.agents), delta or _PAPER_DELTA)
            names = check_labels(None, PAPER_HYPOTHESES, "h")
            explainer = cls(edges.agents, weights, deltas, names, warnings=edges.warnings + notes)
        if hypotheses not in (None, len(explainer.hypotheses)):
            explainer.hypotheses = check_labels(None, hypotheses or 0, "h")
            explainer.evidence = explainer.frames = None
        return explainer

    @classmethod
    def _of_results(cls, results: Results, delta: float | None, beliefs: bool) -> Self:
        summary, table = results.summary, results.table("agents").set_index("agent")
        learned = bool(summary["observers"])
        edges = read_network(results.folder / ("weights.csv" if learned else "true_weights.csv"))
        agents, table = edges.agents, table.reindex(edges.agents)
        positive = edges.matrix.maximum(0)
        weights, _ = _stochastic(positive + sparse.diags_array(1.0 * (positive.sum(axis=0) == 0)))
        given = np.asarray(table["delta"], dtype=float)
        deltas, notes = _usable_deltas(given if delta is None else np.array(delta), len(agents))
        if learned and summary["verdict"] == "insufficient":
            notes.append("These results are insufficient: no edge is marked, so nobody is moved.")
        explainer = cls(agents, weights, deltas, tuple(summary["hypotheses"]), warnings=notes)
        if "evidence.csv" in summary["files"]:
            logs = results.table("evidence")
            rows = pd.Index(logs.iloc[:, 0]).get_indexer(agents)
            explainer.evidence = rules.ratios_of_logs(logs.iloc[rows, 1:].to_numpy(dtype=float))
        path, settings = results.folder / "beliefs.csv", summary["settings"]
        if beliefs and (settings.get("file") or path.exists()):
            log = read_beliefs(settings.get("file") or path, **settings.get("reading", {}))
            places = [position_of(agent, log.agents, "agent") for agent in agents]
            explainer.frames, explainer.steps = log.frames[:, places], log.steps
        return explainer

    def influence(self, target: object, depth: int | None = 2) -> pd.Series:
        """η_d of every agent on the target."""
        values = walks.influence(
            self.weights,
            self.deltas,
            depth,
            hypotheses=len(self.hypotheses),
            target=self._agent(target),
        )
        return pd.Series(values, index=list(self.agents), name="influence")

    def paths(
        self, source: object, target: object, depth: int | None = 2, count: int = 3
    ) -> list[LabelledPath]:
        """The most influential paths from source to target, best first."""
        ends = self._agent(source), self._agent(target)
        found = walks.best_paths(
            self.weights, self.deltas, *ends, depth, hypotheses=len(self.hypotheses), count=count
        )
        whole = float(self.influence(target, depth).iloc[ends[0]]) or np.inf
        return [
            LabelledPath(tuple(self.agents[n] for n in p.nodes), p.influence, p.influence / whole)
            for p in found
        ]

    def drivers(self, by_influence: bool = True) -> pd.DataFrame:
        """Per agent: its `influence` on the others, its `centrality`, the `informativeness` of
        its own evidence, their product `drive`, and the `pinning_effect`."""
        table = pd.DataFrame({"agent": self.agents})
        table["influence"] = walks.reach(self.weights, self.deltas)
        table["centrality"] = centrality = walks.centrality(self.weights)
        if self.evidence is not None:
            consensus = int(np.append(0, centrality @ self.evidence).argmin())
            table["informativeness"] = attribution.informativeness(self.evidence, consensus)
            table["drive"] = centrality * table["informativeness"]
        if len(self.agents) <= _MOST_PINNED:
            table["pinning_effect"] = attribution.pinning_effects(self.weights, self.deltas)
        table["delta"] = self.deltas
        if by_influence:
            table = table.sort_values("influence", ascending=False, ignore_index=True)
        return table

    def attribute(
        self, target: object, favoured: object = None, over: object = None, step: object = None
    ) -> pd.Series:
        """Each agent's part in the target's log belief(favoured) / belief(over).

        The parts sum to the steady state, or to the value observed at `step`. The hypotheses
        default to the target's two best, and the name of the series says which they are.
        """
        place = self._agent(target)
        if step is None:
            evidence = self._require_evidence()
            parts = attribution.attribute_steady_state(self.weights, self.deltas, evidence, place)
        elif self.frames is None:
            raise ValueError(
                "attribution at a step needs the beliefs; run with --save-beliefs (history=True)"
            )
        else:
            steps = [str(s) for s in self.steps or range(1, len(self.frames) + 1)]
            frames = self.frames[: position_of(step, steps, "step") + 1]
            if np.isnan(frames[-1, place]).any():
                raise ValueError(f"agent {target} has no value at step {step}; choose another")
            parts = attribution.attribute_step(self.weights, self.deltas, frames, place)
        ranking = np.append(0, parts.sum(axis=0)).argsort(kind="stable").tolist()
        second = None if over is None else self._hypothesis(over)
        first = next(h for h in ranking if h != second)
        first = first if favoured is None else self._hypothesis(favoured)
        second = next(h for h in ranking if h != first) if second is None else second
        name = (self.hypotheses[first], self.hypotheses[second])
        return pd.Series(attribution.contrast(parts, first, second), list(self.agents), name=name)

    def steady_state(
        self,
        *,
        remove: Iterable[object] = (),
        cut: Iterable[tuple[object, object]] = (),
        pin: Mapping[Any, Any] | None = None,
        confidence: float = 0.9,
    ) -> pd.DataFrame:
        """The beliefs at everybody's long-run mean log-ratios, a row per agent.

        What if agents are removed, edges (source, target) are cut, or agents are pinned: each
        to a list of probabilities, or to a hypothesis with this `confidence`.
        """
        links = [(self._agent(source), self._agent(target)) for source, target in cut]
        for source, target in links:
            if not self.weights[source, target]:
                raise ValueError(
                    f"there is no edge {self.agents[source]} → {self.agents[target]} to cut; name "
                    "the source first, then its listener"
                )
        state = attribution.steady_state(
            self.weights,
            self.deltas,
            self._require_evidence(),
            remove=[self._agent(agent) for agent in remove],
            cut=links,
            pin={self._agent(k): self._pinned(v, confidence) for k, v in (pin or {}).items()},
        )
        return pd.DataFrame(rules.to_beliefs(state), list(self.agents), list(self.hypotheses))

    def evidence_table(self) -> pd.DataFrame:
        """Each agent's mean log-likelihood of each hypothesis, relative to the first."""
        logs = np.column_stack([np.zeros(len(self.agents)), -self._require_evidence()])
        table = pd.DataFrame(logs, columns=list(self.hypotheses))
        table.insert(0, "agent", list(self.agents), allow_duplicates=True)
        return table

    def _pinned(self, belief: Any, confidence: float) -> np.ndarray:
        count = len(self.hypotheses)
        if np.ndim(belief) == 0:
            belief = rules.confident(self._hypothesis(belief), count, confidence)
        if np.shape(belief) != (count,) or np.min(belief) <= 0:
            raise ValueError(f"a pinned belief must be a hypothesis, or {count} positive numbers")
        return rules.to_log_ratios(belief)

    def _require_evidence(self) -> np.ndarray:
        if self.evidence is None:
            raise ValueError(
                "this needs each agent's own evidence, which a bare network does not have; use "
                "results in which the estimator ml found the network"
            )
        return self.evidence

    def _agent(self, label: object) -> int:
        return position_of(label, self.agents, "agent")

    def _hypothesis(self, label: object) -> int:
        return position_of(label, self.hypotheses, "hypothesis")


def _usable_deltas(deltas: np.ndarray | None, agents: int) -> tuple[np.ndarray, list[str]]:
    """δ per agent inside (0, 1). Where the data gave none, the others' or the paper's stands in."""
    deltas = np.broadcast_to(np.nan if deltas is None else deltas, agents)
    valid = (deltas > 1e-6) & (deltas < 1)
    if valid.mean() > 0.5:
        return np.where(valid, deltas, np.median(deltas[valid])), []
    note = f"The data give no δ between 0 and 1, so influence is computed with δ = {_PAPER_DELTA}."
    return np.full(agents, _PAPER_DELTA), [note]


def _stochastic(matrix: Any) -> tuple[Any, list[str]]:
    notes = ["Negative weights were left out."] if matrix.min() < 0 else []
    matrix = matrix.maximum(0)
    totals = matrix.sum(axis=0)
    totals[totals == 0] = 1
    if abs(totals - 1).max() > 1e-6:
        notes.append("The weights into each target were rescaled to sum to 1.")
    return sparse.csc_array(matrix @ sparse.diags_array(1 / totals)), notes
