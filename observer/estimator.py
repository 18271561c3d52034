"""The interface that all estimators share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .context import Context
from .edges import kmeans_edges
from .estimate import Estimate
from .evidence.fit import Fit
from .evidence.verdict import judge
from .labels import check_labels


class Estimator(ABC):
    """Learns a network from published beliefs, one frame at a time.

    A frame holds everybody's log-ratios log ψ(θ0)/ψ(θj), shape (N, H−1). A subclass gives
    `update` and `weights`; the rest has defaults.
    """

    context: Context = Context()
    """What is known about the frames apart from their values."""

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

    def add_agents(self, count: int) -> None:
        """From now on, frames have this many more rows, at their end."""
        raise ValueError(
            f"the observer {type(self).__name__} cannot follow agents who join; give it a method "
            "add_agents, or use another observer"
        )

    def estimate(self, agents: Iterable[object] | None = None) -> Estimate:
        """The weights with their edges, verdict and warnings. `agents` are the labels."""
        weights = np.array(self.weights(), dtype=float)
        labels = check_labels(agents, len(weights))
        network = Estimate(
            agents=labels, weights=weights, edges=kmeans_edges(weights), verdict="insufficient"
        )
        return judge(Fit(type(self).__name__, network), self.context)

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


def check_fdr(fdr: float) -> None:
    if not 0 < fdr < 1:
        raise ValueError(f"fdr must lie strictly between 0 and 1, such as 0.05; got {fdr}")


def read_only(array: np.ndarray, copy: bool = True) -> np.ndarray:
    result = array.copy() if copy else array.view()
    result.flags.writeable = False
    return result
