"""Pairs of consecutive frames, with the gaps in them marked."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import ndimage

_TRAINING_SHARE = 0.7  # most rows go to the fit, which has far more unknowns than its rivals
_SMOOTHING = 51  # steps; several times the memory of a belief at the usual δ
_SETTLED = 100  # steps that a new favourite must last, since a crowd wavers for tens
_UNSETTLED = 35  # steps by which the smoothing may misdate a switch
_LONG_EPISODE = 30  # steps; in fewer, an intercept of its own biases the slopes
_NOTICEABLE = 0.01  # a stale value with a smaller coefficient hardly shows in the residual


@dataclass(eq=False)
class Transitions:
    """Row t goes from `before[t]` to `after[t]`, both of shape (N, H−1).

    Rows are numbered from the start of the log; `first` is the number of the first one here.
    """

    before: np.ndarray
    after: np.ndarray
    present: np.ndarray
    """(T, N): whether the log has a value for the agent in `before`."""
    seen: np.ndarray
    """(T, N): whether that value is fresh, rather than filled in or carried forward."""
    usable: np.ndarray
    """(T, N): whether the agent's own move is evidence."""
    first: int = 0
    candidates: np.ndarray | None = None
    """(N, N), boolean: who could hear whom, if that is known. Everybody hears itself."""
    memo: dict[object, Any] = field(default_factory=dict, init=False, repr=False)
    """For results that are costly to work out again. Parts cut by `between` share it."""

    @classmethod
    def of(cls, frames: np.ndarray, first: int = 0, carried: np.ndarray | None = None) -> Self:
        """Pair up frames in which NaN marks a gap, and `carried` a value that was only repeated."""
        present = np.isfinite(frames.sum(axis=2))
        seen = present if carried is None else present & ~carried
        filled = frames if present.all() else _filled(frames, present)
        return cls(filled[:-1], filled[1:], present[:-1], seen[:-1], present[:-1] & seen[1:], first)

    def __len__(self) -> int:
        return len(self.before)

    @property
    def end(self) -> int:
        return self.first + len(self)

    def between(self, start: int, end: int | None = None) -> "Transitions":
        """The rows numbered from `start` up to `end`, as far as they are here."""
        start = min(max(start, self.first), self.end)
        span = slice(start - self.first, None if end is None else max(end - self.first, 0))
        parts = (self.before, self.after, self.present, self.seen, self.usable)
        before, after, present, seen, usable = (values[span] for values in parts)
        part = Transitions(before, after, present, seen, usable, start, self.candidates)
        part.memo = self.memo
        return part

    @cached_property
    def live(self) -> np.ndarray:
        """(T,): the rows that are evidence about anybody."""
        return np.asarray(self.usable.any(axis=1))

    @cached_property
    def complete(self) -> bool:
        """Whether all who are heard have the same rows, and no value in them is stale."""
        return bool(((self.usable & self.seen)[self.live] | ~self.heard).all())

    @cached_property
    def heard(self) -> np.ndarray:
        """(N,): the agents who are there in any of these rows."""
        return np.asarray(self.present.any(axis=0))

    @cached_property
    def last_seen(self) -> np.ndarray:
        """(N,): the place of the last row with a fresh value of each agent."""
        return len(self) - 1 - self.seen[::-1].argmax(axis=0)

    def silences(self, length: int) -> np.ndarray:
        """(T, N): whether the agent is missing in this many rows from here on, while others are
        there."""
        rows, silent = np.flatnonzero(self.present.any(axis=1)), np.zeros_like(self.present)
        if len(rows) >= length and not self.present[rows].all():
            counts = np.pad(self.present[rows].cumsum(axis=0), ((1, 0), (0, 0)))
            silent[rows[: len(rows) - length + 1]] = counts[length:] == counts[:-length]
        return silent

    def comings_and_goings(self, length: int) -> list[tuple[int, int, bool]]:
        """The row, the agent and whether it went, where each of those `silences` begins or ends."""
        rows = np.flatnonzero(self.present.any(axis=1))
        present, silent = self.present[rows], self.silences(length)[rows]
        went, came = present[:-1] & silent[1:], silent[:-length] & present[length:]
        return sorted(
            (self.first + int(rows[place + later]), agent, turns is went)
            for turns, later in ((went, 1), (came, length))
            for place, agent in np.argwhere(turns).tolist()
        )

    @cached_property
    def moving(self) -> np.ndarray:
        """(N,): the agents whose value is not always the same."""
        rows = self.before if self.live.all() else self.before[self.live]
        return np.asarray((rows != rows[:1]).any(axis=(0, 2)) & self.heard)

    @cached_property
    def episodes(self) -> np.ndarray:
        """(T,): a number for each stretch between steps at which nobody was seen."""
        return np.cumsum(~self.present.any(axis=1))

    @cached_property
    def episode_count(self) -> int:
        return np.unique(self.episodes[self.live]).size

    @property
    def in_episodes(self) -> bool:
        """Whether there are enough fresh starts to compare, and not just a break or two."""
        return self.episode_count > 2

    @cached_property
    def first_held_out(self) -> int:
        """The place of the first row that a fit on trial must not see."""
        live = np.flatnonzero(self.live)
        return int(live[int(len(live) * _TRAINING_SHARE)]) if len(live) else 0

    @cached_property
    def long_episodes(self) -> np.ndarray:
        """As `episodes` if these are long enough for an intercept each, and else all 0."""
        lengths = np.bincount(self.episodes[self.live])
        long = lengths.any() and np.median(lengths[lengths > 0]) >= _LONG_EPISODE
        return self.episodes * long

    @cached_property
    def leaders(self) -> np.ndarray:
        """(T,): the hypothesis that the crowd favours around each row."""
        crowd = ndimage.uniform_filter1d(self.after.mean(axis=1), _SMOOTHING, axis=0)
        return np.column_stack([np.zeros(len(self)), crowd]).argmin(axis=1)

    @cached_property
    def regimes(self) -> np.ndarray:
        """(T,): a number for each stretch that needs its own intercept, and −1 between them.

        A new true hypothesis shifts everybody's mean evidence at once. It shows as a lasting
        change of the crowd's favourite, whose exact step is unknown.
        """
        regimes = self.long_episodes.copy()
        if len(self) < 3 * _SETTLED:
            return regimes
        starts = np.flatnonzero(np.diff(self.leaders, prepend=-1))
        lengths = np.diff(starts, append=len(self))
        at_edge = (starts == 0) | (starts == starts[-1])
        settled = starts[lengths >= np.where(at_edge, _UNSETTLED, _SETTLED)]
        switches = settled[1:][np.diff(self.leaders[settled]) != 0]
        regimes += switches.searchsorted(np.arange(len(self)), "right")
        for switch in switches:
            regimes[max(switch - _UNSETTLED, 0) : switch + _UNSETTLED] = -1
        return regimes

    def fresh_moves(self, coefficients: np.ndarray) -> np.ndarray:
        """(T, N): the moves for which none of the listener's sources was filled in."""
        if self.complete:
            return self.usable.copy()
        return self.usable & ((~self.seen).astype(np.float32) @ (coefficients > _NOTICEABLE) == 0)

    def residuals(self, coefficients: np.ndarray, listeners: np.ndarray) -> np.ndarray:
        """What `coefficients`, shape (N, K), leave of the listeners' next values: (T, K, H−1)."""
        return self.after[:, listeners] - mix(self.before, coefficients)


def mix(frames: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Σ_l coefficients[l, k] frames[t, l], shape (T, K, H−1)."""
    return np.tensordot(frames, coefficients, axes=(1, 0)).transpose(0, 2, 1)


def centred(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Subtract the mean of each run of equal `groups` along the first axis."""
    if not len(values):
        return values
    starts = np.flatnonzero(np.diff(groups, prepend=groups[0] - 1))
    if len(starts) == 1:
        return values - values.mean(axis=0)
    sizes = np.diff(starts, append=len(values))
    means = (np.add.reduceat(values, starts).T / sizes).T
    return values - np.repeat(means, sizes, axis=0)


def _filled(frames: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Stand in the agent's last value within the episode, or else its mean."""
    steps = np.arange(len(frames))[:, None]
    latest = np.maximum.accumulate(np.where(seen, steps, -1), axis=0)
    last_break = np.maximum.accumulate(np.where(seen.any(axis=1, keepdims=True), -1, steps), axis=0)
    filled = np.where(seen[..., None], frames, 0)
    means = filled.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)[:, None]
    rows, agents = np.nonzero(~seen)
    recent = (latest > last_break)[rows, agents, None]
    filled[rows, agents] = np.where(recent, filled[latest[rows, agents], agents], means[agents])
    return filled
