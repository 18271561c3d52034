"""Everything that the estimator has worked out, for the verdict to draw on."""

from dataclasses import dataclass

import numpy as np

from .archive import Archive
from .coefficients import Coefficients
from .tracker import Tracker
from .transitions import Transitions


@dataclass(frozen=True)
class Findings:
    data: Transitions
    tracker: Tracker
    archive: Archive
    coefficients: Coefficients
    delta: float | None
    fdr: float

    def largest_cohort(self) -> tuple[int, np.ndarray] | None:
        """The start and the members of the largest group of listeners fitted with noise."""
        fitted = np.flatnonzero(self.coefficients.known & ~self.coefficients.exact)
        return max(self.tracker.cohorts(fitted), key=lambda cohort: len(cohort[1]), default=None)
