"""What agents who come and go mean for the coefficients of the others."""

from collections.abc import Iterator

import numpy as np

from ..transitions import Transitions
from .alarms import Alarm
from .proofs import Proof
from .regression import CLEAR, regress

_LEAST_CHECKS = 2  # rows; the first may still have been the leaver's last


def carried_on(proof: Proof, since: Transitions, listener: int, precision: float) -> Proof | None:
    """The proof without the sources that `since` lacks, if those rows bear it out."""
    if (rest := proof.without(~since.heard)) is None:
        return None
    _, off, *_ = rest.misfits(since, listener, precision)
    return rest if len(off) >= _LEAST_CHECKS and not off[:_LEAST_CHECKS].any() else None


def moves(data: Transitions, first: int, end: int, length: int) -> Iterator[tuple[int, int, bool]]:
    """The row, the agent and whether it left, for each silence of `length` rows or more that
    begins or ends from row `first` up to `end`."""
    silent, rows = data.silences(length), np.flatnonzero(data.present.any(axis=1))
    present, silent = data.present[rows], silent[rows]
    left = np.argwhere(present[:-1] & silent[1:]) + np.array([1, 0])
    came = np.argwhere(silent[:-length] & present[length:]) + np.array([length, 0])
    found = [(*move, True) for move in left.tolist()] + [(*move, False) for move in came.tolist()]
    for place, agent, gone in sorted(found):
        if first <= (row := data.first + int(rows[place])) < end:
            yield row, agent, gone


def touched(data: Transitions, listeners: np.ndarray, mover: int, row: int) -> Iterator[Alarm]:
    """An alarm at `row` for each of these noisy listeners that clearly hears the mover."""
    for fit in regress(data, listeners):
        solution = fit.solution
        clear = solution.coefficients > CLEAR * solution.std_errors
        for place, listener in enumerate(fit.listeners.tolist()):
            if mover in fit.sources[clear[place]]:
                yield Alarm(row, 0, listener, None, proven=False, turnover=True)
