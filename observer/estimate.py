"""What an estimator concludes."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    import networkx as nx

Verdict = Literal["exact", "supported", "insufficient"]


@dataclass(frozen=True)
class Change:
    """A change of the network. Edges are (source, target)."""

    step: int
    agents: tuple[str, ...]
    """The agents whose incoming weights changed."""
    added: tuple[tuple[str, str], ...] = ()
    removed: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Rule:
    """The rule by which the agents were fitted."""

    estimator: str
    description: str
    """A clause, such as "they move toward those within 0.32 of them, and ignore the rest"."""
    parts: dict[str, Any] = field(default_factory=dict)
    """What was fitted beside the weights, such as `confidence_bound`, as plain values."""


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkTest:
    """Whether influence ran along a network that the user knows, and how much."""

    p_value: float
    """The chance that a relabelled network fits as well."""
    z: float
    """How many standard deviations it lies above the relabelled ones."""
    weight: float
    """The share of its gap to its sources that an agent closes in a step, pooled over all."""
    interval: tuple[float, float]
    """95%"""
    agent_weights: np.ndarray
    """(N,): each agent's own `weight`; NaN where the data do not allow one."""
    agent_intervals: np.ndarray
    """(N, 2)"""
    moved_others: np.ndarray
    """(N,): the weight that each agent was given, summed over its listeners."""
    weights: np.ndarray
    """(N, N): each listener's weight, shared among its known sources. It keeps the rest."""
    notes: tuple[str, ...] = ()
    """What the test and the weight cannot tell here."""
    held_firm: tuple[str, ...] = ()
    edges_outside: tuple[tuple[str, str], ...] = ()
    """Strong influence between agents that the network does not join."""


@dataclass(eq=False, kw_only=True, repr=False)
class Estimate:
    """What an estimator concludes. Matrices are N × N and indexed [source, target]."""

    agents: tuple[str, ...]
    weights: np.ndarray
    edges: np.ndarray
    """Which pairs are marked as edges."""
    verdict: Verdict
    basis: str = ""
    """The evidence behind the verdict, in a sentence."""
    warnings: list[str] = field(default_factory=list)
    deltas: np.ndarray | None = None
    std_errors: np.ndarray | None = None
    p_values: np.ndarray | None = None
    changes: list[Change] = field(default_factory=list)
    explained: float | None = None
    """Of the movement that an agent's own past leaves open, the share the network explains."""
    source_scores: np.ndarray | None = None
    """On a short panel, how much of the others' movement each agent accounts for."""
    source_p_values: np.ndarray | None = None
    evidence: np.ndarray | None = None
    """What each agent's own evidence adds to its log-ratios per step on average, (N, H−1)."""
    dissent: dict[int, int] = field(default_factory=dict)
    """For each agent whose evidence opposes the consensus, the hypothesis that it favours."""
    rule: Rule | None = None
    scores: np.ndarray | None = None
    """Higher means more likely an edge, whatever the verdict. None stands for the weights."""
    outside: np.ndarray | None = None
    """(N,): the share that each listener gives to sources that cannot be seen or told apart. Its
    weights and this sum to 1."""
    unknown_sources: tuple[str, ...] = ()
    """The agents whose influence cannot be seen: it is unknown, not 0."""
    arrivals: list[tuple[int, str]] = field(default_factory=list)
    """The step at which an agent was first heard, or heard again, and its label."""
    departures: list[tuple[int, str]] = field(default_factory=list)
    """The first step at which an agent was silent for good, and its label."""
    absent: tuple[str, ...] = ()
    """The agents who had left by the end. Their rows and columns are empty."""
    network_test: NetworkTest | None = None
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """Further findings of one rule, as rows of plain values. Each is saved as NAME.csv."""

    def __repr__(self) -> str:
        marked, count = int(self.edges.sum() - self.edges.trace()), len(self.warnings)
        lines = [f"Estimate: {self.verdict}, {marked:,} edges between {len(self.agents):,} agents."]
        lines += [f"Rule ({self.rule.estimator}): {self.rule.description}."] if self.rule else []
        lines += [self.basis, f"Read its {count} warning{'s' * (count > 1)}." * bool(count)]
        return "\n".join(filter(None, lines))

    @property
    def delta(self) -> float | None:
        """The typical δ: the median over the agents."""
        if self.deltas is None or np.isnan(self.deltas).all():
            return None
        return float(np.nanmedian(self.deltas))

    @property
    def graph(self) -> "nx.DiGraph":
        """The marked edges, with their weights, as a NetworkX graph."""
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(self.agents)
        graph.add_weighted_edges_from(
            (self.agents[source], self.agents[target], float(self.weights[source, target]))
            for source, target in np.argwhere(self.edges)
        )
        return graph
