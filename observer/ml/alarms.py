"""The signs that a listener's coefficients have changed."""

from dataclasses import dataclass

import numpy as np

_RUN = 8  # misfits in a row that make a change; fewer may be a rare signal or a typing error
_ERRATIC = 0.15  # of the rows; typing errors are far rarer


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
    turnover: bool = False
    """Whether it was raised because somebody came or went."""

    @property
    def step(self) -> int:
        """Steps count from 1. Row r ends at frame r + 1, but a silence shows only at its start."""
        return self.row + 2 - self.turnover


def first_run(off: np.ndarray, residuals: np.ndarray, tolerance: float) -> int | None:
    """Where a run of misfits begins that all differ. A new outcome of a signal repeats itself."""
    if off.sum() < _RUN:
        return None
    for first in np.flatnonzero(np.convolve(off, np.ones(_RUN, int), "valid") == _RUN):
        if all_new(residuals[first : first + _RUN], _RUN, tolerance):
            return int(first)
    return None


def trailing(off: np.ndarray) -> int:
    """How many of the last rows are misfits, up to one short of a run."""
    return int(np.append(off[::-1][: _RUN - 1], False).argmin())


def all_new(residuals: np.ndarray, last: int, tolerance: float) -> bool:
    """Whether the last residuals repeat no other, but for one pair that may do so by chance."""
    return bool(_repeated(residuals, last, tolerance).sum() <= 2 * (last >= _RUN))


def erratic(off: np.ndarray, residuals: np.ndarray, tolerance: float) -> bool:
    """Whether a proof fails now and then, each time differently, as when an agent does not
    always act. It then held by luck, and its end is no change."""
    if (count := int(off.sum())) <= (allowed := max(_ERRATIC * len(off), _RUN / 2)):
        return False
    return bool((~_repeated(residuals[off], count, tolerance)).sum() > allowed)


def _repeated(residuals: np.ndarray, last: int, tolerance: float) -> np.ndarray:
    distances = abs(residuals[-last:, None] - residuals).max(axis=2)
    return (distances <= tolerance).sum(axis=1) > 1
