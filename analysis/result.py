"""The outcome of a run or of an analysed log, and the files that it is saved as."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ..files import folder, writing
from ..files.reading.beliefs import BeliefLog
from ..files.version import VERSION
from ..models.world import World
from ..observer.estimate import Estimate
from .explained_network import Holds
from .explainer import Explainer
from .ranking import Ranking, rank

if TYPE_CHECKING:
    import networkx as nx

Report = Callable[["Result", Path], None]

_EVIDENCE_ROWS = 200_000  # of a run without observers; more would take longer than the run
_LISTED_PAIRS = 200**2  # beyond that, a pair needs a weight or one of the best scores


@dataclass(eq=False, kw_only=True)
class Result:
    """What `run` and `infer` return."""

    kind: Literal["run", "infer"]
    settings: dict[str, Any]
    hypotheses: tuple[str, ...]
    estimate: Estimate | None
    """The first observer's conclusion, if there was an observer."""
    observers: dict[str, dict[str, Any]]
    """Each observer's verdict and, where the truth is known, its `msd` and edge counts."""
    warnings: list[str] = field(default_factory=list)
    truth: np.ndarray | None = None
    """The true weights among the estimate's agents."""
    metrics: pd.DataFrame = field(default_factory=pd.DataFrame)
    mean_beliefs: pd.DataFrame | None = None
    frames: np.ndarray | None = None
    """The published log-ratios, shape (T, N, H−1), of a log or of a run with `history`."""
    world: World | None = None
    log: BeliefLog | None = None
    scenario_text: str | None = None
    network: np.ndarray | None = None
    """Who could hear whom, (N, N), if the user said so."""
    crowd: pd.DataFrame | None = None
    """Measures of a simulated crowd: a column `step`, and one for each measure."""
    measures: dict[str, float | None] = field(default_factory=dict)
    """One number per measure for the whole run."""
    opinions: pd.DataFrame | None = None
    """A sample of simulated opinions or choices: a column per agent, by episode and step."""

    def __post_init__(self) -> None:
        if self.estimate and self.estimate.dissent:
            self.warnings += [
                f"The own evidence of agent {agent} points against the consensus: it favours "
                f"{hypothesis}. It may be misinformed."
                for agent, hypothesis in self.dissenters.items()
            ]

    @property
    def verdict(self) -> str:
        return self.estimate.verdict if self.estimate else "insufficient"

    @property
    def graph(self) -> "nx.DiGraph":
        """The learned network: the marked edges with their weights."""
        if self.estimate is None:
            raise ValueError("no observer watched this run, so it has no learned network")
        return self.estimate.graph

    @property
    def dissenters(self) -> dict[str, str]:
        """The agents whose own evidence opposes the consensus, and what each favours."""
        if self.estimate is None:
            return {}
        agents = self.estimate.agents
        return {agents[k]: self.hypotheses[j] for k, j in self.estimate.dissent.items()}

    @property
    def top_agent(self) -> str | None:
        """The most influential agent, if the data support one."""
        leaders = self.ranking.leaders
        return leaders[0] if len(leaders) == 1 else None

    @property
    def holds(self) -> Holds:
        """What each agent holds: a belief over hypotheses, an opinion or a choice."""
        if self.log is None:
            return "belief"
        return self.log.values if self.log.values in ("opinion", "choice") else "belief"

    @cached_property
    def explainer(self) -> Explainer:
        """Explanations on the marked edges; without an observer, on the true network."""
        if self.estimate is None:
            return self.true_explainer
        frames = self.frames
        if frames is not None and self.world is not None:
            frames = frames[:, self.world.visible]
        explainer = Explainer.of_estimate(self.estimate, self.hypotheses, self.holds, frames)
        explainer.steps = self.log.steps if self.log else None
        return explainer

    @cached_property
    def true_explainer(self) -> Explainer:
        """Explanations on a simulation's true network at its last step."""
        if self.world is None:
            raise ValueError("only a simulation has a true network to explain")
        return Explainer.of_world(self.world, self.frames)

    @cached_property
    def ranking(self) -> Ranking:
        return rank(self.explainer, self.estimate, self.dissenters)

    @property
    def agents(self) -> pd.DataFrame:
        """A row per agent, most influential first: `influence_rank` and the scores behind it."""
        return self.ranking.table

    def step_name(self, step: int) -> int | str | None:
        """The step at this position, from 1, as the log names it."""
        return self.log.steps[step - 1] if self.log else step

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        estimate = self.estimate
        changes = estimate.changes if estimate else []
        delta = estimate.delta if estimate else None
        if delta is None and self.world is not None:
            delta = float(np.median(self.world.population.deltas))
        summary = {
            "version": VERSION,
            "kind": self.kind,
            "settings": self.settings,
            "hypotheses": list(self.hypotheses),
            "holds": self.holds,
            "delta": delta,
            "verdict": self.verdict,
            "basis": estimate.basis if estimate else "",
            "rule": dataclasses.asdict(estimate.rule) if estimate and estimate.rule else None,
            "explained": estimate.explained if estimate else None,
            "top_agent": self.top_agent,
            "warnings": self.warnings,
            "changes": [self.step_name(change.step) for change in changes],
            "change_details": [
                {**dataclasses.asdict(change), "step": self.step_name(change.step)}
                for change in changes
            ],
            "dissenters": self.dissenters,
            "events": [{"step": s, "do": do} for s, do in self.world.events] if self.world else [],
            "absent": self.explainer.absent,
            "observers": self.observers,
        }
        if estimate:
            for key in ("arrivals", "departures"):
                moves = getattr(estimate, key)
                summary[key] = [{"step": self.step_name(s), "agent": agent} for s, agent in moves]
            summary["unknown_sources"] = estimate.unknown_sources
        if estimate and (test := estimate.network_test):  # its arrays are in agents.csv
            parts = vars(test).items()
            summary["network_test"] = {k: v for k, v in parts if not isinstance(v, np.ndarray)}
        if self.measures:
            summary["measures"] = self.measures
        return writing.plain(summary)

    def save(self, out: str | Path, report: Report | None = None) -> None:
        """Write the results folder. Earlier results there stay whole until these are complete."""
        inputs = [self.settings.get(key) for key in ("file", "truth_file", "divergences")]
        with folder.replacing(Path(out), self.summary(), [Path(p) for p in inputs if p]) as draft:
            self._write_tables(draft)
            if report:
                report(self, draft)

    def _write_tables(self, draft: Path) -> None:
        if estimate := self.estimate:
            _write_weights(draft / "weights.csv", estimate)
            for name, rows in estimate.tables.items():
                if rows:
                    writing.write_frame(draft / f"{name}.csv", pd.DataFrame(rows))
            writing.write_graphml(draft / "network.graphml", estimate.graph)
        if self.world:
            network = self.world.network
            writing.write_edges(draft / "true_weights.csv", network.labels, network.matrix)
        if self.scenario_text:
            (draft / "replay.toml").write_text(self.scenario_text, encoding="utf-8")
        writing.write_frame(draft / "agents.csv", self.agents)
        writing.write_frame(draft / "metrics.csv", self.metrics)
        if self.crowd is not None:
            writing.write_frame(draft / "crowd.csv", self.crowd)
        if self.explainer.evidence is not None and (estimate or len(self.agents) <= _EVIDENCE_ROWS):
            writing.write_frame(draft / "evidence.csv", self.explainer.evidence_table())


def _write_weights(path: Path, estimate: Estimate) -> None:
    scores = estimate.weights if estimate.scores is None else estimate.scores
    listed = (estimate.weights != 0) | estimate.edges | (scores.size <= _LISTED_PAIRS)
    if estimate.scores is not None and scores.size > _LISTED_PAIRS:
        ranked = np.nan_to_num(scores, nan=-np.inf)
        listed |= ranked > np.partition(ranked, -_LISTED_PAIRS, axis=None)[-_LISTED_PAIRS]
    present = ~np.isin(estimate.agents, estimate.absent)
    columns = {"weight": estimate.weights, "is_edge": estimate.edges}
    tests = {"std_error": estimate.std_errors, "p_value": estimate.p_values}
    columns |= {name: values for name, values in tests.items() if values is not None}
    writing.write_edges(
        path, estimate.agents, listed & np.outer(present, present), columns | {"score": scores}
    )
