"""The common part of estimators that fit afresh on their latest frames."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .attendance import Attendance
from .estimate import Estimate
from .estimator import Estimator, as_frames, check_fdr
from .evidence.fit import Fit
from .evidence.verdict import judge
from .labels import check_labels

_ROWS_PER_AGENT = 2  # in a shorter panel, a silence is a question that was skipped
WINDOW = 2000  # frames; ample for a few dozen sources each, and a fit stays within seconds


class WindowEstimator(Estimator):
    """Holds the last `WINDOW` frames while it watches, and all of a log that `fit` is given.

    NaN marks a gap, and a frame of NaN parts two episodes. A subclass gives `fit_window`.
    """

    def __init__(self, fdr: float = 0.05) -> None:
        check_fdr(fdr)
        self.fdr = fdr
        self._attendance = Attendance.of(0)
        self._blocks: list[np.ndarray] = []
        self._held, self._window = 0, WINDOW

    @abstractmethod
    def fit_window(self, frames: np.ndarray, labels: tuple[str, ...], first: int) -> Fit:
        """Fit these frames, of which the earliest is number `first` of the log, from 0."""

    def update(self, frame: np.ndarray) -> None:
        self.update_many(np.asarray(frame)[None])

    def update_many(self, frames: np.ndarray) -> None:
        frames = as_frames(frames, self._blocks[0].shape[1:] if self._blocks else None)
        if not self._blocks:
            self._attendance = Attendance.of(frames.shape[1])
        self._attendance.observe(frames)
        self._blocks.append(frames[-self._window :].copy())
        self._held += len(self._blocks[-1])
        if self._held > 1.01 * self._window:
            self._frames()

    def add_agents(self, count: int) -> None:
        if self._blocks:
            self._attendance.add_agents(count)
            rows = ((0, 0), (0, count), (0, 0))
            self._blocks = [np.pad(self._frames(), rows, constant_values=np.nan)]

    def feed(self, frames: ArrayLike) -> None:
        """Take a whole log, however long."""
        frames = as_frames(frames)
        self._window = max(self._window, len(frames))
        self.update_many(frames)

    def fit(self, frames: ArrayLike, agents: Iterable[object] | None = None) -> Estimate:
        self.feed(frames)
        return self.estimate(agents)

    def weights(self) -> np.ndarray:
        return self.fitted().network.weights

    def estimate(self, agents: Iterable[object] | None = None) -> Estimate:
        return judge(self.fitted(agents), self.context)

    def state(self) -> dict[str, Any]:
        """Everything learned so far, as plain values and arrays."""
        return {
            "frames": self._frames() if self._blocks else None,
            "attendance": self._attendance.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        if state["frames"] is not None:
            self._blocks, self._held = [state["frames"]], len(state["frames"])
        self._attendance = Attendance.restored(state["attendance"])

    def fitted(self, agents: Iterable[object] | None = None) -> Fit:
        """Arrivals and departures change their listeners' weights. So the steps since the last
        one are fitted alone, if they prove the network or are most of the log."""
        frames, attendance = self._frames(), self._attendance
        labels, first = check_labels(agents, frames.shape[1]), attendance.frames - len(frames)
        absences = attendance.absences()
        if not absences or len(frames) < _ROWS_PER_AGENT * len(labels):
            return self.fit_window(frames, labels, first)
        latest = max(first, *(absence.end or absence.start or 0 for absence in absences))
        fit = self.fit_window(frames[latest - first :], labels, latest)
        if 2 * (latest - first) > len(frames) and 2 * len(fit.proven) <= len(labels):
            fit = self.fit_window(frames, labels, first)
        present = np.flatnonzero(~attendance.absent)
        fit.proven, fit.unfitted = (np.intersect1d(p, present) for p in (fit.proven, fit.unfitted))
        before, fit.network = abs(fit.network.weights).sum(axis=0), attendance.report(fit.network)
        fit.network.weights *= before / np.maximum(abs(fit.network.weights).sum(axis=0), 1e-12)
        return fit

    def _frames(self) -> np.ndarray:
        if not self._held:
            raise ValueError("the estimator has seen no beliefs yet; update it with a frame first")
        if len(self._blocks) > 1:
            self._blocks = [np.concatenate(self._blocks)[-self._window :]]
            self._held = len(self._blocks[0])
        return self._blocks[0]
