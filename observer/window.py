"""The common part of estimators that fit afresh on their latest frames."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .estimate import Estimate
from .estimator import Estimator, as_frames, check_fdr
from .evidence.fit import Fit
from .evidence.verdict import judge
from .labels import check_labels

WINDOW = 2000  # frames; ample for a few dozen sources each, and a fit stays within seconds


class WindowEstimator(Estimator):
    """Holds the last `WINDOW` frames while it watches, and all of a log that `fit` is given.

    NaN marks a gap, and a frame of NaN parts two episodes. A subclass gives `fitted`.
    """

    def __init__(self, fdr: float = 0.05) -> None:
        check_fdr(fdr)
        self.fdr = fdr
        self._blocks: list[np.ndarray] = []
        self._held, self._seen, self._window = 0, 0, WINDOW

    @abstractmethod
    def fitted(self, frames: np.ndarray, labels: tuple[str, ...], first: int) -> Fit:
        """Fit these frames, of which the earliest is number `first` of the log, from 0."""

    def update(self, frame: np.ndarray) -> None:
        self.update_many(np.asarray(frame)[None])

    def update_many(self, frames: np.ndarray) -> None:
        frames = as_frames(frames, self._blocks[0].shape[1:] if self._blocks else None)
        self._blocks.append(frames[-self._window :].copy())
        self._held, self._seen = self._held + len(self._blocks[-1]), self._seen + len(frames)
        if self._held > 1.01 * self._window:
            self._frames()

    def add_agents(self, count: int) -> None:
        if self._blocks:
            rows = ((0, 0), (0, count), (0, 0))
            self._blocks = [np.pad(self._frames(), rows, constant_values=np.nan)]

    def fit(self, frames: ArrayLike, agents: Iterable[object] | None = None) -> Estimate:
        frames = as_frames(frames)
        self._window = max(self._window, len(frames))
        return super().fit(frames, agents)

    def weights(self) -> np.ndarray:
        return self._fit(None).network.weights

    def estimate(self, agents: Iterable[object] | None = None) -> Estimate:
        return judge(self._fit(agents), self.context)

    def state(self) -> dict[str, Any]:
        """Everything learned so far, as plain values and arrays."""
        return {"frames": self._frames() if self._blocks else None, "seen": self._seen}

    def restore(self, state: dict[str, Any]) -> None:
        if state["frames"] is not None:
            self._blocks, self._held = [state["frames"]], len(state["frames"])
        self._seen = state["seen"]

    def _fit(self, agents: Iterable[object] | None) -> Fit:
        frames = self._frames()
        return self.fitted(frames, check_labels(agents, frames.shape[1]), self._seen - len(frames))

    def _frames(self) -> np.ndarray:
        if not self._held:
            raise ValueError("the estimator has seen no beliefs yet; update it with a frame first")
        if len(self._blocks) > 1:
            self._blocks = [np.concatenate(self._blocks)[-self._window :]]
            self._held = len(self._blocks[0])
        return self._blocks[0]
