"""Everything that the estimator has worked out at one moment."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from ..attendance import Attendance
from ..edges import clean_weights
from ..evidence.diagnostics import still_agents
from ..transitions import Transitions
from . import hidden
from .alarms import Alarm
from .archive import Archive
from .changes import Difference, changed_listeners
from .coefficients import Coefficients, current_coefficients
from .regression import Regression, fitted_together
from .shortfall import Shortfall, largest_total, shared_total, to_hidden, to_still
from .tracker import Tracker

_STOPPED_ROWS = 20  # an agent that acts in every second step rests so long once in a million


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
    beliefs: bool
    """Whether the values are beliefs, rather than opinions."""

    @cached_property
    def present(self) -> np.ndarray:
        """(N,)"""
        return ~self.attendance.absent

    @cached_property
    def still(self) -> np.ndarray:
        """(N,): those present who never move."""
        return np.isin(np.arange(len(self.present)), still_agents(self.data)) & self.present

    @cached_property
    def stopped(self) -> np.ndarray:
        """(N,): those who moved once, but have stood still for long."""
        last = self.data.between(self.data.end - _STOPPED_ROWS)
        unmoved = (last.usable & (last.after == last.before).all(axis=2)).sum(axis=0)
        return (unmoved == _STOPPED_ROWS) & self.data.moving & ~self.fitted.known

    @cached_property
    def fitted(self) -> Coefficients:
        """The regression on the last step, which is what predicts."""
        delta = None if self.still.any() else self.delta
        return current_coefficients(self.data, self.tracker, self.archive, self.present, delta)

    @property
    def coefficients(self) -> Coefficients:
        """The same, corrected for sources that cannot be seen."""
        return self._corrected[0]

    @property
    def shortfall(self) -> Shortfall:
        return self._corrected[1]

    @cached_property
    def _corrected(self) -> tuple[Coefficients, Shortfall]:
        fitted, given = self.fitted, self.delta and 1 - self.delta
        if (fits := self._past_hidden_agents()) and (kept := given or largest_total(fitted)):
            corrected = fitted.copy()
            for fit in fits:
                corrected.add_fit(hidden.steadied(fit, fitted.unshrunk), None)
            corrected.inflation = 1.0
            return corrected, to_hidden(corrected, kept, self.still)
        if not self.still.any():
            return fitted, Shortfall(None, None, self.still)
        # People differ in how long an opinion lingers, so there only proofs can show a shared δ.
        corrected, kept = fitted.copy(), given or shared_total(fitted, noisy_too=self.beliefs)
        return corrected, to_still(corrected, kept, self.still, self.data.candidates, bool(given))

    def _past_hidden_agents(self) -> list[Regression]:
        """The noisy listeners refitted, if hidden agents seem to be at work. With one log-ratio
        and no δ, delays would look the same."""
        agents, width = self.data.before.shape[1:]
        if not (self.delta or width > 1) or not fitted_together(agents, width):
            return []
        if (cohort := self.largest_cohort()) is None:
            return []
        (start, listeners), fitted = cohort, self.fitted
        data = self.data.between(start)
        residuals = data.residuals(np.nan_to_num(fitted.unshrunk[:, listeners]), listeners)
        if hidden.misrecorded(data, residuals, fitted.whitening[listeners]):
            return []
        fits = hidden.refit(data, listeners, self.present, self.archive.lagged_since(start))
        rest = np.setdiff1d(np.flatnonzero(fitted.known & ~fitted.exact), listeners)
        for start, others in self.tracker.cohorts(rest) if fits else []:
            earlier = self.archive.lagged_since(start)
            fits += hidden.refit(
                self.data.between(start), others, self.present, earlier, certain=True
            )
        return fits

    @cached_property
    def edges(self) -> np.ndarray:
        return self.coefficients.edges(self.fdr, self.data.candidates, self.mutual)

    @cached_property
    def changed(self) -> dict[Alarm, Difference]:
        """The alarms that are changes of the network."""
        if not (alarms := self.tracker.alarms):
            return {}
        edges = self.edges & (self.fitted.values > 0)  # an alarm knows of no still source
        return changed_listeners(alarms, edges, self.coefficients, self.attendance.absences())

    @property
    def latest_start(self) -> int:
        """The row from which all who are present have had their current weights."""
        return int(self.tracker.starts[self.present].max(initial=0))

    def untracked(self) -> "Learned":
        """The same, as if the network had never changed but for who was in it."""
        return replace(self, tracker=self.tracker.without(self.changed)) if self.changed else self

    def weights(self) -> np.ndarray:
        """A = b / Σb among those present, less the outside share. A listener that cannot be
        fitted yet keeps its last known weights."""
        coefficients = self.coefficients
        values = coefficients.values.copy()
        for alarm in self.tracker.alarms:
            if not coefficients.known[alarm.listener] and alarm.sources is not None:
                values[:, alarm.listener] = 0
                values[alarm.sources, alarm.listener] = alarm.coefficients
        values[:, self.stopped] = 0
        seen = 1 if (outside := self.shortfall.outside) is None else 1 - outside
        return clean_weights(values * self.present[:, None]) * self.present * seen

    def largest_cohort(self) -> tuple[int, np.ndarray] | None:
        """The start and the members of the largest group of listeners fitted with noise."""
        fitted = np.flatnonzero(self.fitted.known & ~self.fitted.exact)
        starts, data = self.tracker.starts[fitted], self.data
        cohorts = []
        for start in np.unique(starts).tolist():
            rows = data.between(start)
            # A latecomer belongs too, since it has no rows from before its own start.
            first_rows = rows.first + np.vstack([rows.usable, self.present]).argmax(axis=0)
            late = (first_rows[fitted] >= starts) & (starts > start) & (start >= data.first)
            cohorts.append((start, fitted[(starts == start) | late]))
        return max(cohorts, key=lambda cohort: len(cohort[1]), default=None)
