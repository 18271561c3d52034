"""Following each listener through time: proving its weights, and noticing when they change."""

import copy
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..transitions import Transitions
from .chow_test import find_shift
from .proofs import Proof, prove
from .regression import CLEAR, regress

_GROWTH = 1.5  # each attempt at a proof takes this many times the rows of the last
_RUN = 8  # misfits in a row that make a change; fewer may be a rare signal or a typing error
_SEASONED = 100  # rows after which a proof has probably met every outcome of the signal
_SHIFT_SLACK = 10


@dataclass(eq=False)
class Alarm:
    """A listener's coefficients changed at `row`, give or take `slack`."""

    row: int
    slack: int
    listener: int
    sources: np.ndarray | None
    """Whom it listened to before, if that is known."""
    coefficients: np.ndarray | None = None
    proven: bool = True
    """Whether a proof raised it, rather than a statistical test."""


class Tracker:
    """All decisions are tied to row numbers, so they do not depend on when anybody looks."""

    def __init__(self, agents: int, width: int, precision: float) -> None:
        self.precision = precision
        self.first_attempt = first_attempt(agents, width)
        self.stride = stride(agents, width)
        self.starts = np.zeros(agents, int)
        """The first row under each listener's current coefficients."""
        self.attempts = np.zeros(agents, int)
        self.checked = np.zeros(agents, int)
        self.reviewed = 0
        self.proofs: dict[int, Proof] = {}
        self.alarms: list[Alarm] = []

    def unproven(self) -> np.ndarray:
        return np.setdiff1d(np.arange(len(self.starts)), list(self.proofs)).astype(int)

    def cohorts(self, listeners: np.ndarray) -> list[tuple[int, np.ndarray]]:
        """The listeners grouped by their start."""
        starts = self.starts[listeners]
        return [(int(start), listeners[starts == start]) for start in np.unique(starts)]

    def advance(self, data: Transitions) -> None:
        """Take in all rows up to the end of `data`, which reaches back two strides or to 0."""
        while (end := self.reviewed + self.stride) <= data.end:
            # A change in the last rows is left to the next review, which sees both its sides.
            self._review(data.between(end - 2 * self.stride, end), end - self.stride // 4)
            self.reviewed = end
        self._follow(data.between(self.reviewed - self.stride))

    def concluded(self, data: Transitions) -> "Tracker":
        """A copy that has also judged the latest rows, which later ones might put otherwise."""
        final = copy.copy(self)
        for name in ("starts", "attempts", "checked", "proofs", "alarms"):
            setattr(final, name, copy.copy(getattr(self, name)))
        recent = data.between(min(self.reviewed - self.stride, data.end - 2 * self.stride))
        final._check_last_rows(recent)
        final._prove_young(recent)
        if final._review(recent, data.end):
            final._prove_young(recent)
        return final

    def forget_changes(self) -> None:
        """Treat the listeners that changed as if one set of weights had held throughout."""
        for alarm in self.alarms:
            self.proofs.pop(alarm.listener, None)
        self.starts[:], self.alarms = 0, []

    def _prove_young(self, data: Transitions) -> None:
        for start, listeners in self.cohorts(self.unproven()):
            if start >= data.first:
                self.proofs |= prove(data.between(start), listeners, self.precision)
                self.checked[listeners] = data.end

    def _review(self, data: Transitions, horizon: int) -> bool:
        """Look for changes in the listeners that have no proof to be checked against."""
        alarms = -1
        known = len(self.alarms)
        while alarms < len(self.alarms):
            self._follow(data)
            alarms = len(self.alarms)
            for start, listeners in self.cohorts(self.unproven()):
                self._first_shift(data.between(start), listeners, horizon)
        return alarms > known

    def _first_shift(self, data: Transitions, listeners: np.ndarray, horizon: int) -> bool:
        if len(data) < 2 * self.first_attempt:
            return False
        if (shift := find_shift(data, listeners)) is None:
            return False
        row, touched = shift
        earlier = data.between(data.first, row)
        if self._first_shift(earlier, listeners, horizon):
            return True
        if row > horizon:
            return False
        known = {}
        for fit in regress(earlier, touched):
            solution = fit.solution
            clear = solution.coefficients > CLEAR * solution.std_errors
            for place, listener in enumerate(fit.listeners):
                known[listener] = (
                    fit.sources[clear[place]],
                    solution.coefficients[place][clear[place]],
                )
        for listener in touched:
            sources, values = known.get(listener, (None, None))
            self._restart(Alarm(row, _SHIFT_SLACK, int(listener), sources, values, proven=False))
        return True

    def _follow(self, data: Transitions) -> None:
        """Check the proofs against new rows and make the attempts that are due, in turn."""
        while True:
            for listener in list(self.proofs):
                self._check(data, listener)
            due = defaultdict(list)
            for listener in self.unproven():
                size = int(self.first_attempt * _GROWTH ** self.attempts[listener])
                # Later attempts leave the oldest rows out, in case those hide a change.
                end = self.starts[listener] + size + (size - self.first_attempt) // 2
                if end <= data.end:
                    due[int(end), min(size, self.stride)].append(listener)
            if not due:
                return
            for (end, size), listeners in due.items():
                self.attempts[listeners] += 1
                found = prove(data.between(end - size, end), np.array(listeners), self.precision)
                for listener, proof in found.items():
                    self._look_back(data.between(end - self.stride, end), listener, proof)
                    self.proofs[listener], self.checked[listener] = proof, end

    def _look_back(self, data: Transitions, listener: int, proof: Proof) -> None:
        """A new proof may show that the listener's earlier rows followed other coefficients."""
        rows, off, residuals, tolerance = proof.misfits(
            data.between(int(self.starts[listener])), listener, self.precision
        )
        last = _first_run(np.flip(off), np.flip(residuals, axis=0), tolerance)
        if last is not None:
            self._restart(Alarm(int(rows[-1 - last]) + 1, 0, listener, None))

    def _check(self, data: Transitions, listener: int) -> None:
        """Check the new rows. Misfits at the very end stay unchecked until more rows decide."""
        checked = int(self.checked[listener])
        if checked >= data.end:
            return
        rows, off, residuals, tolerance = self.proofs[listener].misfits(
            data.between(checked), listener, self.precision
        )
        if (first := _first_run(off, residuals, tolerance)) is not None:
            self._break(listener, rows, first)
        elif len(rows) > (trailing := _trailing(off)):
            self.checked[listener] = rows[-1 - trailing] + 1

    def _check_last_rows(self, data: Transitions) -> None:
        """Take misfits at the very end for a change, unless a rare signal is more likely."""
        suspects = []
        for listener, proof in self.proofs.items():
            if self.checked[listener] < data.end:
                rows, off, residuals, tolerance = proof.misfits(data, listener, self.precision)
                if (count := _trailing(off)) and _all_new(residuals[off], count, tolerance):
                    suspects.append((listener, rows, count))
        for listener, rows, count in suspects:
            if count > 1 or len(suspects) > 1 or data.end - self.starts[listener] > _SEASONED:
                self._break(listener, rows, len(rows) - count)

    def _break(self, listener: int, rows: np.ndarray, first: int) -> None:
        """The proof fails from `rows[first]` on, or from some gap just before it."""
        proof, row = self.proofs[listener], int(rows[first])
        slack = row - int(rows[first - 1] + 1 if first else self.checked[listener])
        self._restart(Alarm(row, max(slack, 0), listener, proof.sources, proof.coefficients))

    def _restart(self, alarm: Alarm) -> None:
        self.alarms.append(alarm)
        self.proofs.pop(alarm.listener, None)
        self.starts[alarm.listener], self.attempts[alarm.listener] = alarm.row, 0

    def state(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in _PLAIN_STATE},
            "proofs": [[listener, vars(proof)] for listener, proof in self.proofs.items()],
            "alarms": [vars(alarm) for alarm in self.alarms],
        }

    def restore(self, state: dict[str, Any]) -> None:
        for name in _PLAIN_STATE:
            setattr(self, name, state[name])
        self.proofs = {listener: Proof(**proof) for listener, proof in state["proofs"]}
        self.alarms = [Alarm(**alarm) for alarm in state["alarms"]]


_PLAIN_STATE = ("starts", "attempts", "checked", "reviewed")


def first_attempt(agents: int, width: int) -> int:
    """The rows at which a proof is first tried: about three equations per unknown."""
    return max(30, 3 * agents // width)


def stride(agents: int, width: int) -> int:
    """The rows between two reviews. The estimator keeps two strides of frames."""
    return max(500, 3 * first_attempt(agents, width))


def _first_run(off: np.ndarray, residuals: np.ndarray, tolerance: float) -> int | None:
    """Where a run of misfits begins that all differ. A new outcome of a signal repeats itself."""
    if off.sum() < _RUN:
        return None
    for first in np.flatnonzero(np.convolve(off, np.ones(_RUN, int), "valid") == _RUN):
        if _all_new(residuals[first : first + _RUN], _RUN, tolerance):
            return int(first)
    return None


def _trailing(off: np.ndarray) -> int:
    """How many of the last rows are misfits, up to one short of a run."""
    return int(np.append(off[::-1][: _RUN - 1], False).argmin())


def _all_new(residuals: np.ndarray, last: int, tolerance: float) -> bool:
    """Whether the last residuals repeat no other, but for one pair that may do so by chance."""
    distances = abs(residuals[-last:, None] - residuals).max(axis=2)
    return bool(((distances <= tolerance).sum(axis=1) > 1).sum() <= 2 * (last >= _RUN))
