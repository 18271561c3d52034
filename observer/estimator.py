"""The interface that all estimators share, and what they conclude."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from .edges import kmeans_edges
from .labels import check_labels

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


class Estimator(ABC):
    """Learns a network from published beliefs, one frame at a time.

    A frame holds everybody's log-ratios log ψ(θ0)/ψ(θj), shape (N, H−1). A subclass gives
    `update` and `weights`; the rest has defaults.
    """

    @abstractmethod
    def update(self, frame: np.ndarray) -> None:
        """Learn from the next frame."""

    @abstractmethod
    def weights(self) -> np.ndarray:
        """The current estimate of the weights, indexed [source, target]."""

    def update_many(self, frames: np.ndarray) -> None:
        """Learn from several frames, shape (T, N, H−1)."""
        for frame in frames:
            self.update(frame)

    def estimate(self, agents: Iterable[object] | None = None) -> Estimate:
        """The weights with their edges, verdict and warnings. `agents` are the labels."""
        weights = np.array(self.weights(), dtype=float)
        return Estimate(
            agents=check_labels(agents, len(weights)),
            weights=weights,
            edges=kmeans_edges(weights),
            verdict="insufficient",
            warnings=[f"{type(self).__name__} offers no test of its edges."],
        )

    def fit(self, frames: ArrayLike, agents: Iterable[object] | None = None) -> Estimate:
        """Learn from a whole log and conclude."""
        self.update_many(as_frames(frames))
        return self.estimate(agents)


def as_frames(frames: ArrayLike, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """Check a stack of frames, against the `shape` of earlier frames if there were any."""
    frames = np.asarray(frames, dtype=float)
    if frames.ndim == 2:
        frames = frames[..., None]
    if frames.ndim != 3 or 0 in frames.shape[1:] or frames.shape[1:] != (shape or frames.shape[1:]):
        raise ValueError(
            f"each frame must have the shape {shape or '(agents, hypotheses − 1)'}, a row of "
            f"log-ratios per agent; got {frames.shape[1:]}"
        )
    return frames


def check_delta(delta: ArrayLike) -> None:
    values = np.ravel(delta)
    wrong = ~((values > 0) & (values < 1))
    if wrong.any():
        raise ValueError(
            f"delta must lie strictly between 0 and 1, such as 0.1; got {values[wrong][0]:g}"
        )


def read_only(array: np.ndarray, copy: bool = True) -> np.ndarray:
    result = array.copy() if copy else array.view()
    result.flags.writeable = False
    return result
