"""The facts of a run or of an analysed log, and what follows from them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ...files.reading.logs.belief_log import BeliefLog
from ...models.world import World
from ...observer.estimate import Estimate
from ..explaining.explainer import Explainer
from ..explaining.network import Holds
from .ranking import Ranking, rank

if TYPE_CHECKING:
    import networkx as nx


@dataclass(eq=False, kw_only=True, repr=False)
class Outcome:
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
    def true_weights(self) -> np.ndarray | None:
        """`truth`, unless it is a mere list of ties, against which no MSD is measured."""
        weighted = self.world or any(e.get("msd") is not None for e in self.observers.values())
        return self.truth if weighted else None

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
        """What the explanations are about: beliefs over hypotheses, opinions or choices."""
        holds: Any = self.log.values if self.log else "belief"
        if world := self.world:
            holds = world.population.holds
            holds = world.recording.kind(holds) if self.estimate else holds
        return holds if holds in ("opinion", "choice") else "belief"

    @cached_property
    def explainer(self) -> Explainer:
        """Explanations on the marked edges; without an observer, on the true network."""
        estimate, world = self.estimate, self.world
        if estimate is None:
            return self.true_explainer
        if world is None:
            explainer = Explainer.of_estimate(estimate, self.hypotheses, self.holds, self.frames)
            explainer.steps = self.log.steps if self.log else None
            return explainer
        true = self.true_explainer
        # Opinions are published as they start, so that frame is known without a history.
        start = None if true.evidence is None else true.evidence[None, world.visible]
        explainer = Explainer.of_estimate(estimate, self.hypotheses, self.holds, start)
        explainer.frames = None if true.frames is None else true.frames[:, world.visible]
        explainer.steps = true.steps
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
