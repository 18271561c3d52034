"""The keys of a scenario file, with their types and defaults."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..observer.ogl import PAPER_RATE
from .settings import Label


class DefaultSeed(int):
    """A seed that nobody asked for, in whose place Mesa's replicates draw their own."""


@dataclass(frozen=True, kw_only=True)
class ScenarioKeys:
    """What a world and its observers are built from. `Scenario` adds loading and checking."""

    description: str = ""
    agents: int | list[Label] | None = None
    """A count or labels. By default the network's or the likelihoods' agents, or else 30."""
    hypotheses: int | list[Label] | None = None
    """A count or labels. By default the likelihoods' hypotheses, or else 10."""
    delta: float | list[float] = 0.1
    steps: int = 20_000
    seed: int = DefaultSeed(1)
    observers: list[Any] = field(default_factory=lambda: ["ml", "ogl", "ogl-known"])
    """Names, or one's own `Estimator` classes. The first one's network is the result."""
    network: Any = field(default_factory=dict)
    """A table, a file name, a NetworkX graph or a `Network`."""
    likelihoods: Any = field(default_factory=dict)
    """A table or a `Likelihood`."""
    events: list[Any] = field(default_factory=list)
    truth: Label | None = None
    initial: str | list[Any] | dict[str, Any] = "uniform"
    update: str | Callable[..., Any] = "adaptive"
    pooling: str | Callable[..., Any] = "geometric"
    stubborn: list[Any] = field(default_factory=list)
    misinformed: list[Any] = field(default_factory=list)
    uninformed: list[Label] = field(default_factory=list)
    hidden: int | list[Label] = 0
    learning_rate: float | str = PAPER_RATE
    fdr: float = 0.05
    record_every: int | None = None
    focus: Label | None = None
    """The agent whose influences the figures show."""
    agent_type: type | None = None
    """A subclass of `BeliefAgent`. It needs the Mesa engine."""
    holds: str = "belief"
    """Or "opinion", one number, or "choice", one of the hypotheses."""
    activation: str | float | Callable[..., Any] = "all"
    listening: str | Callable[..., Any] = "all"
    confidence_bound: float | None = None
    episodes: int = 1
    recording: dict[str, Any] | Callable[..., Any] = field(default_factory=dict)

    @property
    def total_steps(self) -> int:
        """The steps of all episodes together."""
        return self.steps * self.episodes
