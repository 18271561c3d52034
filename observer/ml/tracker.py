"""Following each listener through time: proving its weights, and noticing when they change."""

from collections import defaultdict
from typing import Self

import numpy as np

from ..attendance import Absence
from ..transitions import Transitions
from . import checks
from .alarms import Alarm
from .chow_test import find_shift
from .listener_states import ListenerStates
from .proofs import prove
from .regression import CLEAR, regress

_GROWTH = 1.5  # each attempt at a proof takes this many times the rows of the last
_AMPLE_ATTEMPTS = 4  # times the rows of a first attempt make a fair noisy fit
_SHIFT_SLACK = 10  # rows by which noise may misdate a change


class Tracker(ListenerStates):
    """All decisions are tied to row numbers, so they do not depend on when anybody looks."""

    def advance(self, data: Transitions) -> None:
        """Take in all rows up to the end of `data`, which reaches back two strides or to 0."""
        while (end := self.reviewed + self.stride) <= data.end:
            window = data.between(end - 2 * self.stride, end)
            # A change in the last rows is left to the next review, which sees both its sides.
            self._review(window, end - self.stride // 4)
            self._review_turnover(window, end - self.stride // 2)
            self.reviewed = end
        self._follow(data.between(self.reviewed - self.stride))

    def concluded(self, data: Transitions, absences: list[Absence]) -> Self:
        """A copy that has also judged the latest rows, which later ones might put otherwise."""
        final = self.copy()
        recent = data.between(min(self.reviewed - self.stride, data.end - 2 * self.stride))
        checks.allow_for(final, absences, recent)
        checks.check_last_rows(final, recent)
        final._review_turnover(recent, data.end - self.first_attempt * _AMPLE_ATTEMPTS)
        final._prove_young(recent)
        if final._review(recent, data.end):
            final._prove_young(recent)
        checks.drop_erratic(final, recent)
        return final

    def _follow(self, data: Transitions) -> None:
        """Check the proofs against new rows and make the attempts that are due, in turn."""
        while True:
            checks.check(self, data)
            due = defaultdict(list)
            for listener in self.unproven():
                self._wait_while_silent(data, listener)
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
                    checks.look_back(self, data.between(end - self.stride, end), listener, proof)
                    self.accept(listener, proof, end)

    def _wait_while_silent(self, data: Transitions, listener: int) -> None:
        """A listener's count of rows begins only when it is there."""
        if (start := self.starts[listener]) >= data.first:
            silent = np.append(data.present[start - data.first :, listener], True).argmax()
            if waited := silent // self.first_attempt * self.first_attempt:
                self.starts[listener], self.attempts[listener] = start + waited, 0

    def _prove_young(self, data: Transitions) -> None:
        for start, listeners in self.cohorts(self.unproven()):
            if start >= data.first:
                for k, proof in prove(data.between(start), listeners, self.precision).items():
                    self.accept(k, proof, data.end)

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
        known = _clear_sources(earlier, touched)
        for listener in touched.tolist():
            sources, values = known.get(listener, (None, None))
            self.restart(Alarm(row, _SHIFT_SLACK, listener, sources, values, proven=False))
        return True

    def _review_turnover(self, data: Transitions, horizon: int) -> None:
        """Start afresh whoever came or went for long, and its noisy listeners. After `horizon`,
        the rows are too few to do without the earlier ones."""
        if not len(unproven := self.unproven()):
            return
        half = self.stride // 2
        for row, mover, left in data.comings_and_goings(half):
            if self.reviewed - half <= row < horizon:
                listeners = unproven[self.starts[unproven] < row]
                side = data.between(data.first, row) if left else data.between(row)
                known = _clear_sources(side, listeners)
                for k in listeners.tolist():
                    if k == mover or (k in known and mover in known[k][0]):
                        self.restart(Alarm(row, 0, k, None, proven=False, turnover=True))


def _clear_sources(
    data: Transitions, listeners: np.ndarray
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """Whom each listener clearly hears in these rows, and with what coefficients."""
    found = {}
    for fit in regress(data, listeners):
        solution = fit.solution
        clear = solution.coefficients > CLEAR * solution.std_errors
        for place, listener in enumerate(fit.listeners.tolist()):
            found[listener] = fit.sources[clear[place]], solution.coefficients[place][clear[place]]
    return found
