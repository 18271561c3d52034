"""Checking a proof against new rows, and what to do when it fails or a source falls silent."""

import numpy as np

from ..attendance import Absence
from ..transitions import Transitions
from .alarms import Alarm, all_new, erratic, first_run, trailing
from .ledger import Ledger
from .proofs import Proof

_SEASONED = 100  # rows after which a proof has probably met every outcome of the signal
_LEAST_CHECKS = 2  # rows; one exact fit is no chance, and the second makes sure


def check(ledger: Ledger, data: Transitions) -> None:
    """Check every proof against the new rows, and let go of each source as it falls silent."""
    silent = data.silences(ledger.first_attempt)
    anybody = silent.any()
    for listener in list(ledger.proofs):
        while anybody and (proof := ledger.proofs.get(listener)) is not None:
            place = max(int(ledger.checked[listener]) - data.first, 0)
            gone = np.flatnonzero(silent[place:, [listener, *proof.sources]].any(axis=1))
            if not len(gone):
                break
            row = data.first + place + int(gone[0])
            _check(ledger, data.between(data.first, row), listener)
            if listener in ledger.proofs:
                _let_go(ledger, data.between(row, row + ledger.first_attempt), listener)
        if listener in ledger.proofs:
            _check(ledger, data, listener)


def look_back(ledger: Ledger, data: Transitions, listener: int, proof: Proof) -> None:
    """A new proof may show that the listener's earlier rows followed other coefficients."""
    earlier = data.between(int(ledger.starts[listener]))
    rows, off, residuals, tolerance = proof.misfits(earlier, listener, ledger.precision)
    if (last := first_run(np.flip(off), np.flip(residuals, axis=0), tolerance)) is not None:
        row = int(rows[-1 - last]) + 1
        ledger.restart(Alarm(row, int(rows[-last]) - row if last else 0, listener, None))


def allow_for(ledger: Ledger, absences: list[Absence], data: Transitions) -> None:
    """Let no proof rest on an agent who has just left, or on its own ties from before it did."""
    for absence in sorted(absences, key=lambda absence: absence.start or 0):
        agent, left = absence.agent, absence.start or 0
        if absence.end is None:
            for listener, proof in list(ledger.proofs.items()):
                if agent == listener or agent in proof.sources:
                    since = data.between(max(left, int(ledger.starts[listener])))
                    _let_go(ledger, since, listener)
                    if listener in ledger.proofs:
                        _check(ledger, data, listener)
        elif agent in ledger.proofs and ledger.checked[agent] <= absence.end:
            _let_go(ledger, data.between(absence.end, absence.end), agent)


def check_last_rows(ledger: Ledger, data: Transitions) -> None:
    """Take misfits at the very end for a change, unless a rare signal is more likely."""
    suspects = []
    for listener, proof in ledger.proofs.items():
        if ledger.checked[listener] < data.end:
            rows, off, residuals, tolerance = proof.misfits(data, listener, ledger.precision)
            if (count := trailing(off)) and all_new(residuals[off], count, tolerance):
                suspects.append((listener, rows, count))
    for listener, rows, count in suspects:
        if count > 1 or len(suspects) > 1 or data.end - ledger.starts[listener] > _SEASONED:
            _break(ledger, data, listener, rows, len(rows) - count)


def drop_erratic(ledger: Ledger, data: Transitions) -> None:
    """Drop the proofs that have lately failed now and then."""
    for listener in list(ledger.proofs):
        if ledger.streaks[listener] < ledger.first_attempt:
            _dropped(ledger, data, listener, int(ledger.checked[listener]))


def _check(ledger: Ledger, data: Transitions, listener: int) -> None:
    """Misfits at the very end stay unchecked until more rows decide."""
    if (checked := int(ledger.checked[listener])) >= data.end:
        return
    rows, off, residuals, tolerance = ledger.proofs[listener].misfits(
        data.between(checked), listener, ledger.precision
    )
    ledger.streaks[listener] = 0 if off.any() else ledger.streaks[listener] + len(off)
    if (first := first_run(off, residuals, tolerance)) is not None:
        _break(ledger, data, listener, rows, first)
    elif len(rows) > (last := trailing(off)):
        ledger.checked[listener] = rows[-1 - last] + 1


def _break(ledger: Ledger, data: Transitions, listener: int, rows: np.ndarray, first: int) -> None:
    """The proof fails from `rows[first]` on, or from some gap just before it."""
    proof, row = ledger.proofs[listener], int(rows[first])
    if _dropped(ledger, data, listener, row):
        return
    slack = max(row - int(rows[first - 1] + 1 if first else ledger.checked[listener]), 0)
    # A source that fell silent in the very step of the only misfit has probably left.
    left = first == len(rows) - 1 and not data.usable[row - data.first, proof.sources].all()
    known = proof.sources, proof.coefficients
    ledger.restart(Alarm(row + left, slack, listener, *known, turnover=left))


def _dropped(ledger: Ledger, data: Transitions, listener: int, end: int) -> bool:
    """Drop the proof, without an alarm, if it was erratic in the rows before `end`."""
    recent = data.between(max(int(ledger.starts[listener]), end - ledger.first_attempt), end)
    if lucky := erratic(*ledger.proofs[listener].misfits(recent, listener, ledger.precision)[1:]):
        del ledger.proofs[listener]
    return lucky


def _let_go(ledger: Ledger, since: Transitions, listener: int) -> None:
    """The proof goes on without the sources that these rows lack, if they bear it out."""
    proof = ledger.proofs[listener]
    known = proof.sources, proof.coefficients
    ledger.restart(Alarm(since.first, 0, listener, *known, turnover=True))
    if (rest := proof.without(~since.heard)) is not None:
        _, off, *_ = rest.misfits(since, listener, ledger.precision)
        if len(off) >= _LEAST_CHECKS and not off[:_LEAST_CHECKS].any():
            ledger.accept(listener, rest, since.first)
