"""What an estimator concludes."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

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


@dataclass(eq=False, kw_only=True)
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
