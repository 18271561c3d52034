"""Everything that the estimator has worked out at one moment."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from ..attendance import Attendance
from ..edges import clean_weights
from ..transitions import Transitions
from .alarms import Alarm
from .archive import Archive
from .changes import Difference, changed_listeners
from .coefficients import Coefficients, current_coefficients
from .tracker import Tracker


@dataclass(eq=False)
class Learned:
    """Each part is worked out when it is first asked for."""

    data: Transitions
    tracker: Tracker
    archive: Archive
    attendance: Attendance
    _: KW_ONLY
    delta: float | None
    fdr: float
    mutual: bool

    @cached_property
    def present(self) -> np.ndarray:
        """(N,)"""
        return ~self.attendance.absent

    @cached_property
    def coefficients(self) -> Coefficients:
        return current_coefficients(self.data, self.tracker, self.archive, self.present, self.delta)

    @cached_property
    def edges(self) -> np.ndarray:
        return self.coefficients.edges(self.fdr, self.data.candidates, self.mutual)

    @cached_property
    def changed(self) -> dict[Alarm, Difference]:
        """The alarms that are changes of the network."""
        if not (alarms := self.tracker.alarms):
            return {}
        return changed_listeners(alarms, self.edges, self.coefficients, self.attendance.absences())

    @property
    def latest_start(self) -> int:
        """The row from which all who are present have had their current weights."""
        return int(self.tracker.starts[self.present].max(initial=0))

    def untracked(self) -> "Learned":
        """The same, as if the network had never changed but for who was in it."""
        return replace(self, tracker=self.tracker.without(self.changed)) if self.changed else self

    def weights(self) -> np.ndarray:
        """A = b / Σb among those present. A listener that cannot be fitted yet keeps its last
        known weights."""
        coefficients = self.coefficients
        values = coefficients.values.copy()
        for alarm in self.tracker.alarms:
            if not coefficients.known[alarm.listener] and alarm.sources is not None:
                values[:, alarm.listener] = 0
                values[alarm.sources, alarm.listener] = alarm.coefficients
        return clean_weights(values * self.present[:, None]) * self.present

    def largest_cohort(self) -> tuple[int, np.ndarray] | None:
        """The start and the members of the largest group of listeners fitted with noise."""
        fitted = np.flatnonzero(self.coefficients.known & ~self.coefficients.exact)
        starts, data = self.tracker.starts[fitted], self.data
        cohorts = []
        for start in np.unique(starts).tolist():
            rows = data.between(start)
            # A latecomer belongs too, since it has no rows from before its own start.
            first_rows = rows.first + np.append(rows.usable, [self.present], axis=0).argmax(axis=0)
            late = (first_rows[fitted] >= starts) & (starts > start) & (start >= data.first)
            cohorts.append((start, fitted[(starts == start) | late]))
        return max(cohorts, key=lambda cohort: len(cohort[1]), default=None)
