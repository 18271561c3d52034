"""Following each listener through time: proving its weights, and noticing when they change."""

import copy
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from ..attendance import Absence
from ..transitions import Transitions
from . import turnover
from .alarms import Alarm, all_new, erratic, first_run, trailing
from .chow_test import find_shift
from .proofs import Proof, prove
from .regression import CLEAR, regress

_GROWTH = 1.5  # each attempt at a proof takes this many times the rows of the last
_SEASONED = 100  # rows after which a proof has probably met every outcome of the signal
_AMPLE_ATTEMPTS = 4  # times the rows of a first attempt make a fair noisy fit
_SHIFT_SLACK = 10  # rows by which noise may misdate a change


class Tracker:
    """All decisions are tied to row numbers, so they do not depend on when anybody looks."""

    def __init__(self, agents: int, width: int, precision: float) -> None:
        self.precision, self.width = precision, width
        self.starts = np.zeros(agents, int)
        """The first row under each listener's current coefficients."""
        self.attempts = np.zeros(agents, int)
        self.checked = np.zeros(agents, int)
        self.reviewed = 0
        self.proofs: dict[int, Proof] = {}
        self.alarms: list[Alarm] = []

    @property
    def first_attempt(self) -> int:
        return first_attempt(len(self.starts), self.width)

    @property
    def stride(self) -> int:
        return stride(len(self.starts), self.width)

    def add_agents(self, count: int, row: int) -> None:
        self.starts, self.attempts, self.checked = (
            np.append(values, np.full(count, value))
            for values, value in ((self.starts, row), (self.attempts, 0), (self.checked, row))
        )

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
            window = data.between(end - 2 * self.stride, end)
            self._review(window, end - self.stride // 4)
            self._review_turnover(window, end - self.stride // 2)
            self.reviewed = end
        self._follow(data.between(self.reviewed - self.stride))

    def concluded(self, data: Transitions, absences: list[Absence]) -> "Tracker":
        """A copy that has also judged the latest rows, which later ones might put otherwise."""
        final = self._copy()
        recent = data.between(min(self.reviewed - self.stride, data.end - 2 * self.stride))
        final._allow_for(absences, recent)
        for listener in list(final.proofs):
            final._check(recent, listener)
        final._check_last_rows(recent)
        final._review_turnover(recent, data.end - self.first_attempt * _AMPLE_ATTEMPTS)
        final._prove_young(recent)
        if final._review(recent, data.end):
            final._prove_young(recent)
        for listener in list(final.proofs):
            final._drop_if_erratic(recent, listener, int(final.checked[listener]))
        return final

    def without(self, changes: Collection[Alarm]) -> "Tracker":
        """A copy that treats these listeners as if their weights had not changed there."""
        rest = self._copy()
        rest.alarms = [alarm for alarm in self.alarms if alarm not in changes]
        for listener in {alarm.listener for alarm in changes}:
            rest.proofs.pop(listener, None)
            rows = (alarm.row for alarm in rest.alarms if alarm.listener == listener)
            rest.starts[listener] = max(rows, default=0)
        return rest

    def _copy(self) -> "Tracker":
        twin = copy.copy(self)
        for name in ("starts", "attempts", "checked", "proofs", "alarms"):
            setattr(twin, name, copy.copy(getattr(self, name)))
        return twin

    def _allow_for(self, absences: list[Absence], data: Transitions) -> None:
        """Let no proof rest on an agent who has just left, or on its own ties from before."""
        for absence in sorted(absences, key=lambda absence: absence.start or 0):
            agent, left = absence.agent, absence.start or 0
            if absence.end is None:
                for listener, proof in list(self.proofs.items()):
                    if agent == listener or agent in proof.sources:
                        self._let_go(data.between(max(left, self.starts[listener])), listener)
            elif agent in self.proofs and self.checked[agent] <= absence.end:
                self._let_go(data.between(absence.end, absence.end), agent)

    def _let_go(self, since: Transitions, listener: int) -> None:
        """A source has fallen silent. The proof goes on without it if it can."""
        proof = self.proofs[listener]
        known = proof.sources, proof.coefficients
        self._restart(Alarm(since.first, 0, listener, *known, turnover=True))
        if rest := turnover.carried_on(proof, since, listener, self.precision):
            self.proofs[listener], self.checked[listener] = rest, since.first

    def _review_turnover(self, data: Transitions, horizon: int) -> None:
        """Start afresh the noisy listeners of whoever came or went for long, up to `horizon`.
        From there on, the rows are too few to do without the earlier ones."""
        half = self.stride // 2
        if not len(self.unproven()):
            return
        for row, mover, left in turnover.moves(data, self.reviewed - half, horizon, half):
            listeners = self.unproven()
            listeners = listeners[self.starts[listeners] < row]
            side = data.between(data.first, row) if left else data.between(row)
            alarms = list(turnover.touched(side, listeners[listeners != mover], mover, row))
            if mover in listeners:
                alarms.append(Alarm(row, 0, mover, None, proven=False, turnover=True))
            for alarm in alarms:
                self._restart(alarm)

    def _wait_for_the_silent(self, data: Transitions) -> None:
        """A listener's count of rows begins only when it is there."""
        for listener in self.unproven():
            if (start := self.starts[listener]) >= data.first:
                silent = np.append(data.present[start - data.first :, listener], True).argmax()
                if waited := silent // self.first_attempt * self.first_attempt:
                    self.starts[listener], self.attempts[listener] = start + waited, 0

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
        silent = data.silences(self.first_attempt)
        while True:
            for listener in list(self.proofs):
                self._check_until_silence(data, silent, listener)
            self._wait_for_the_silent(data)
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
        last = first_run(np.flip(off), np.flip(residuals, axis=0), tolerance)
        if last is not None:
            row = int(rows[-1 - last]) + 1
            self._restart(Alarm(row, int(rows[-last]) - row if last else 0, listener, None))

    def _check_until_silence(self, data: Transitions, silent: np.ndarray, listener: int) -> None:
        """Check the new rows, and let go of each source as it falls `silent`, (T, N)."""
        while (proof := self.proofs.get(listener)) is not None:
            place = max(int(self.checked[listener]) - data.first, 0)
            gone = np.flatnonzero(silent[place:, [listener, *proof.sources]].any(axis=1))
            if not len(gone):
                return self._check(data, listener)
            row = data.first + place + int(gone[0])
            self._check(data.between(data.first, row), listener)
            if listener in self.proofs:
                self._let_go(data.between(row, row + self.first_attempt), listener)

    def _check(self, data: Transitions, listener: int) -> None:
        """Check the new rows. Misfits at the very end stay unchecked until more rows decide."""
        checked = int(self.checked[listener])
        if checked >= data.end:
            return
        rows, off, residuals, tolerance = self.proofs[listener].misfits(
            data.between(checked), listener, self.precision
        )
        if (first := first_run(off, residuals, tolerance)) is not None:
            self._break(data, listener, rows, first)
        elif len(rows) > (last := trailing(off)):
            self.checked[listener] = rows[-1 - last] + 1

    def _check_last_rows(self, data: Transitions) -> None:
        """Take misfits at the very end for a change, unless a rare signal is more likely."""
        suspects = []
        for listener, proof in self.proofs.items():
            if self.checked[listener] < data.end:
                rows, off, residuals, tolerance = proof.misfits(data, listener, self.precision)
                if (count := trailing(off)) and all_new(residuals[off], count, tolerance):
                    suspects.append((listener, rows, count))
        for listener, rows, count in suspects:
            if count > 1 or len(suspects) > 1 or data.end - self.starts[listener] > _SEASONED:
                self._break(data, listener, rows, len(rows) - count)

    def _break(self, data: Transitions, listener: int, rows: np.ndarray, first: int) -> None:
        """The proof fails from `rows[first]` on, or from some gap just before it."""
        proof, row = self.proofs[listener], int(rows[first])
        if self._drop_if_erratic(data, listener, row):
            return
        slack = max(row - int(rows[first - 1] + 1 if first else self.checked[listener]), 0)
        # A source that fell silent in the very step of the only misfit has probably left.
        left = first == len(rows) - 1 and not data.usable[row - data.first, proof.sources].all()
        known = proof.sources, proof.coefficients
        self._restart(Alarm(row + left, slack, listener, *known, turnover=left))

    def _drop_if_erratic(self, data: Transitions, listener: int, end: int) -> bool:
        recent = data.between(max(int(self.starts[listener]), end - self.first_attempt), end)
        if lucky := erratic(*self.proofs[listener].misfits(recent, listener, self.precision)[1:]):
            del self.proofs[listener]
        return lucky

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
