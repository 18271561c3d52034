"""The maximum-likelihood estimator's interface, and its bounded store of frames."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..attendance import Attendance
from ..context import Context
from ..estimate import Estimate
from ..estimator import Estimator, as_frames, check_delta, check_fdr
from ..evidence.fit import Fit
from ..evidence.verdict import judge
from ..labels import check_labels
from ..transitions import Transitions
from .archive import Archive, keeps_moments
from .fit import LikelihoodFit
from .learned import Learned
from .listener_states import stride
from .regression import fitted_together
from .tracker import Tracker


class MaximumLikelihood(Estimator):
    """Recovers the weights and δ from published beliefs alone, exactly where the data allow it.

    `delta` fixes δ. `track=False` assumes one network throughout. `fdr` is the false-discovery
    rate for edges in noisy data. `precision` is the largest rounding error of a log-ratio. NaN
    marks a gap or an absent agent, and a frame of NaN parts two episodes.
    """

    def __init__(
        self,
        delta: float | None = None,
        *,
        track: bool = True,
        fdr: float = 0.05,
        precision: float = 0.0,
    ) -> None:
        if delta is not None:
            check_delta(delta)
        check_fdr(fdr)
        self.delta, self.track, self.fdr, self.precision = delta, track, fdr, precision
        self._frames = np.empty((0, 0, 0))
        self._held = self._first = 0
        self._carried: np.ndarray | None = None
        self._tracker: Tracker | None = None
        self._archive, self._attendance = Archive(), Attendance.of(0)
        self._latest: dict[bool, Learned] = {}

    def update(self, frame: np.ndarray) -> None:
        self.update_many(np.asarray(frame)[None])

    def update_many(self, frames: np.ndarray) -> None:
        frames = as_frames(frames, self._frames.shape[1:] if self._tracker else None)
        tracker = self._tracker or self._start(frames, 2 * stride(*frames.shape[1:]) + 1)
        self._latest.clear()
        while len(frames):
            if self._held == len(self._frames):
                self._make_room(tracker)
            taken = frames[: len(self._frames) - self._held]
            self._frames[self._held : self._held + len(taken)] = taken
            self._held, frames = self._held + len(taken), frames[len(taken) :]

    def add_agents(self, count: int) -> None:
        if (tracker := self._tracker) is None:
            return
        self._latest.clear()
        data = self._transitions()
        tracker.advance(data)
        tracker.add_agents(count, data.end)
        self._archive.add_agents(count)
        self._attendance.add_agents(count)
        room = max(2 * tracker.stride + 1 - len(self._frames), 0)
        self._frames = np.pad(self._frames, ((0, room), (0, count), (0, 0)), constant_values=np.nan)
        if self._carried is not None:
            self._carried = np.pad(self._carried, ((0, 0), (0, count)))

    def fit(
        self,
        frames: ArrayLike,
        agents: Iterable[object] | None = None,
        *,
        carried: np.ndarray | None = None,
        progress: Callable[[int], object] | None = None,
    ) -> Estimate:
        """Learn from a whole log, as `feed` does, and conclude."""
        self.feed(frames, carried=carried, progress=progress)
        return self.estimate(agents)

    def feed(
        self,
        frames: ArrayLike,
        *,
        carried: np.ndarray | None = None,
        progress: Callable[[int], object] | None = None,
    ) -> None:
        """Learn from a whole log. `carried` (T, N) marks values that were only repeated, and
        `progress` is told each time how many more frames are done."""
        frames = as_frames(frames)
        if self._tracker is None:  # with the whole log at hand, no frame needs to be archived
            self._start(frames, max(len(frames), 2 * stride(*frames.shape[1:]) + 1))
            self._carried = carried
        elif carried is not None:
            raise ValueError("carried values can only be given to a new estimator")
        self.update_many(frames)
        if progress is not None:
            tracker, data = self._require_tracker(), self._transitions()
            for end in range(tracker.reviewed + tracker.stride, data.end, tracker.stride):
                tracker.advance(data.between(data.first, end))
                progress(tracker.stride)

    def weights(self) -> np.ndarray:
        return self._learned(self.track).weights()

    def estimate(self, agents: Iterable[object] | None = None) -> Estimate:
        return judge(self.fitted(agents), self.context)

    def fitted(self, agents: Iterable[object] | None = None) -> Fit:
        """The network before it is judged."""
        labels = check_labels(agents, len(self._require_tracker().starts))
        fit = LikelihoodFit(tracked := self._learned(track=True), labels)
        if not self.track and tracked.changed:
            changes = judge(fit, Context()).changes
            fit = LikelihoodFit(self._learned(track=False), labels)
            fit.blended = bool(changes)
        return fit

    @property
    def settled(self) -> bool:
        """Whether everybody's weights were proven when last looked at, so reading is cheap."""
        return self._tracker is not None and bool(
            self._attendance.absent[self._tracker.unproven()].all()
        )

    def state(self) -> dict[str, Any]:
        """Everything learned so far, as plain values and arrays."""
        return {
            "frames": self._frames[: self._held],
            "first": self._first,
            "tracker": self._tracker and self._tracker.state(),
            "archive": self._archive.state(),
            "attendance": self._attendance.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        if state["tracker"] is not None:
            self.update_many(state["frames"])
            self._first, self._archive = state["first"], Archive.restored(state["archive"])
            self._require_tracker().restore(state["tracker"])
            if "attendance" in state:
                self._attendance = Attendance.restored(state["attendance"])
            else:  # a checkpoint of a fixed population
                self._attendance = Attendance.of(state["frames"].shape[1], self._first)

    def _start(self, frames: np.ndarray, capacity: int) -> Tracker:
        self._frames = np.zeros((capacity, *frames.shape[1:]))
        self._tracker = Tracker(frames.shape[1], frames.shape[2], self.precision)
        self._attendance = Attendance.of(frames.shape[1])
        return self._tracker

    def _require_tracker(self) -> Tracker:
        if self._tracker is None or not self._held:
            raise ValueError("the estimator has seen no beliefs yet; update it with a frame first")
        return self._tracker

    def _transitions(self) -> Transitions:
        frames, carried = self._frames[: self._held], self._carried
        self._attendance.observe(frames[self._attendance.frames - self._first :])
        if carried is not None:
            carried = np.pad(carried, ((0, self._held - len(carried)), (0, 0)))
        data = Transitions.of(frames, self._first, carried)
        if (network := self.context.network) is None:
            return data
        # The network cannot know those who joined later, so it rules out none of their ties.
        agents = frames.shape[1]
        candidates = np.pad(network != 0, (0, agents - len(network)), constant_values=True)
        return replace(data, candidates=candidates | np.eye(agents, dtype=bool))

    def _make_room(self, tracker: Tracker) -> None:
        window = self._transitions()
        tracker.advance(window)
        dropped = tracker.reviewed - tracker.stride - self._first
        self._archive.absorb(window, self._first + dropped, tracker)
        self._held, self._first = self._held - dropped, self._first + dropped
        self._frames[: self._held] = self._frames[dropped : dropped + self._held]
        if self._carried is not None:
            self._carried = self._carried[dropped:]

    def _learned(self, track: bool) -> Learned:
        if True not in self._latest:
            tracker, data = self._require_tracker(), self._transitions()
            tracker.advance(data)
            tracker = tracker.concluded(data, self._attendance.absences())
            self._latest[True] = Learned(
                data,
                tracker,
                self._archive,
                self._attendance,
                delta=self.delta,
                fdr=self.fdr,
                mutual=self.context.mutual,
                beliefs=self.context.values in ("probability", "log-ratio"),
            )
        if track not in self._latest:
            self._latest[False] = self._latest[True].untracked()
        return self._latest[track]


def memory_needed(agents: int, width: int, steps: int) -> int:
    """A bound on the bytes that the estimator takes to watch this many steps."""
    frames = min(steps, 2 * stride(agents, width)) * agents * width
    moments = 2 * (agents * width) ** 2 if keeps_moments(agents, width) else 0
    equations = agents**3 if fitted_together(agents, width) else 0
    return 8 * (8 * frames + 16 * agents**2 + 12 * moments + 12 * equations)
