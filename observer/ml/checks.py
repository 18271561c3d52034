"""Checking a proof against new rows, and what to do when it fails or a source falls silent."""

import numpy as np

from ..attendance import Absence
from ..transitions import Transitions
from .alarms import Alarm, all_new, erratic, first_run, trailing
from .listener_states import ListenerStates
from .proofs import Proof

_SEASONED = 100  # rows after which a proof has probably met every outcome of the signal
_LEAST_CHECKS = 2  # rows; one exact fit is no chance, and the second makes sure


def check(states: ListenerStates, data: Transitions) -> None:
    """Check every proof against the new rows, and let go of each source as it falls silent."""
    silent = data.silences(states.first_attempt)
    anybody = silent.any()
    for listener in list(states.proofs):
        while anybody and (proof := states.proofs.get(listener)) is not None:
            place = max(int(states.checked[listener]) - data.first, 0)
            gone = np.flatnonzero(silent[place:, [listener, *proof.sources]].any(axis=1))
            if not len(gone):
                break
            row = data.first + place + int(gone[0])
            _check(states, data.between(data.first, row), listener)
            if listener in states.proofs:
                _let_go(states, data.between(row, row + states.first_attempt), listener)
        if listener in states.proofs:
            _check(states, data, listener)


def look_back(states: ListenerStates, data: Transitions, listener: int, proof: Proof) -> None:
    """A new proof may show that the listener's earlier rows followed other coefficients."""
    earlier = data.between(int(states.starts[listener]))
    rows, off, residuals, tolerance = proof.misfits(earlier, listener, states.precision)
    if (last := first_run(np.flip(off), np.flip(residuals, axis=0), tolerance)) is not None:
        row = int(rows[-1 - last]) + 1
        states.restart(Alarm(row, int(rows[-last]) - row if last else 0, listener, None))


def allow_for(states: ListenerStates, absences: list[Absence], data: Transitions) -> None:
    """Let no proof rest on an agent who has just left, or on its own ties from before it did."""
    for absence in sorted(absences, key=lambda absence: absence.start or 0):
        agent, left = absence.agent, absence.start or 0
        if absence.end is None:
            for listener, proof in list(states.proofs.items()):
                if agent == listener or agent in proof.sources:
                    since = data.between(max(left, int(states.starts[listener])))
                    _let_go(states, since, listener)
                    if listener in states.proofs:
                        _check(states, data, listener)
        elif agent in states.proofs and states.checked[agent] <= absence.end:
            _let_go(states, data.between(absence.end, absence.end), agent)


def check_last_rows(states: ListenerStates, data: Transitions) -> None:
    """Take misfits at the very end for a change, unless a rare signal is more likely."""
    suspects = []
    for listener, proof in states.proofs.items():
        if states.checked[listener] < data.end:
            rows, off, residuals, tolerance = proof.misfits(data, listener, states.precision)
            if (count := trailing(off)) and all_new(residuals[off], count, tolerance):
                suspects.append((listener, rows, count))
    for listener, rows, count in suspects:
        if count > 1 or len(suspects) > 1 or data.end - states.starts[listener] > _SEASONED:
            _break(states, data, listener, rows, len(rows) - count)


def drop_erratic(states: ListenerStates, data: Transitions) -> None:
    """Drop the proofs that have lately failed now and then."""
    for listener in list(states.proofs):
        if states.streaks[listener] < states.first_attempt:
            _dropped(states, data, listener, int(states.checked[listener]))


def _check(states: ListenerStates, data: Transitions, listener: int) -> None:
    """Misfits at the very end stay unchecked until more rows decide."""
    if (checked := int(states.checked[listener])) >= data.end:
        return
    rows, off, residuals, tolerance = states.proofs[listener].misfits(
        data.between(checked), listener, states.precision
    )
    states.streaks[listener] = 0 if off.any() else states.streaks[listener] + len(off)
    if (first := first_run(off, residuals, tolerance)) is not None:
        _break(states, data, listener, rows, first)
    elif len(rows) > (last := trailing(off)):
        states.checked[listener] = rows[-1 - last] + 1


def _break(
    states: ListenerStates, data: Transitions, listener: int, rows: np.ndarray, first: int
) -> None:
    """The proof fails from `rows[first]` on, or from some gap just before it."""
    proof, row = states.proofs[listener], int(rows[first])
    if _dropped(states, data, listener, row):
        return
    slack = max(row - int(rows[first - 1] + 1 if first else states.checked[listener]), 0)
    # A source that fell silent in the very step of the only misfit has probably left.
    left = first == len(rows) - 1 and not data.usable[row - data.first, proof.sources].all()
    known = proof.sources, proof.coefficients
    states.restart(Alarm(row + left, slack, listener, *known, turnover=left))


def _dropped(states: ListenerStates, data: Transitions, listener: int, end: int) -> bool:
    """Drop the proof, without an alarm, if it was erratic in the rows before `end`."""
    recent = data.between(max(int(states.starts[listener]), end - states.first_attempt), end)
    if lucky := erratic(*states.proofs[listener].misfits(recent, listener, states.precision)[1:]):
        del states.proofs[listener]
    return lucky


def _let_go(states: ListenerStates, since: Transitions, listener: int) -> None:
    """The proof goes on without the sources that these rows lack, if they bear it out."""
    proof = states.proofs[listener]
    known = proof.sources, proof.coefficients
    states.restart(Alarm(since.first, 0, listener, *known, turnover=True))
    if (rest := proof.without(~since.heard)) is not None:
        _, off, *_ = rest.misfits(since, listener, states.precision)
        if len(off) >= _LEAST_CHECKS and not off[:_LEAST_CHECKS].any():
            states.accept(listener, rest, since.first)
