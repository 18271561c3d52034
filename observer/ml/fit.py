"""From coefficients to a network, in the form that `evidence` judges."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..edges import clean_weights
from ..estimate import Estimate
from ..evidence.fit import Fit, Residuals, Trial
from ..transitions import Transitions
from .archive import Archive
from .changes import list_changes
from .coefficients import Coefficients
from .own_evidence import mean_evidence
from .regression import regress
from .tracker import Tracker

_EXPLAINED_ROWS = 300  # enough for a share given in whole percent
_SHARED_DELTA_ALPHA = 1e-3  # agents are taken to share δ unless they clearly do not


@dataclass(frozen=True)
class Learned:
    """Everything that the estimator has worked out."""

    data: Transitions
    tracker: Tracker
    archive: Archive
    coefficients: Coefficients

    def largest_cohort(self) -> tuple[int, np.ndarray] | None:
        """The start and the members of the largest group of listeners fitted with noise."""
        fitted = np.flatnonzero(self.coefficients.known & ~self.coefficients.exact)
        return max(self.tracker.cohorts(fitted), key=lambda cohort: len(cohort[1]), default=None)


def weights_of(coefficients: Coefficients, tracker: Tracker) -> np.ndarray:
    """A = b / Σb. A listener that cannot be fitted yet keeps its last known weights."""
    weights = coefficients.values.copy()
    for alarm in tracker.alarms:
        if not coefficients.known[alarm.listener] and alarm.sources is not None:
            weights[:, alarm.listener] = 0
            weights[alarm.sources, alarm.listener] = alarm.coefficients
    return clean_weights(weights)


class LikelihoodFit(Fit):
    def __init__(
        self, learned: Learned, labels: tuple[str, ...], delta: float | None, fdr: float
    ) -> None:
        self._learned = learned
        self._trials: dict[float, Trial | None] = {}
        data, coefficients, tracker = learned.data, learned.coefficients, learned.tracker
        known, exact = coefficients.known, coefficients.exact
        weights, edges = weights_of(coefficients, tracker), coefficients.edges(fdr)
        alarmed = np.isin(np.arange(len(known)), [alarm.listener for alarm in tracker.alarms])
        outdated = np.flatnonzero(~known & alarmed & data.moving)
        edges[:, outdated] = weights[:, outdated] > 0
        totals = coefficients.values.sum(axis=0)
        deltas = np.where(known, 1 - np.nansum(coefficients.unshrunk, axis=0), np.nan)
        contrary = (
            delta is not None and (abs(deltas - delta) > 1e-6 + 6 * coefficients.sum_errors).any()
        )
        never_forgets = bool(delta is None and exact.any() and abs(deltas[exact]).max() < 1e-6)
        shown = np.full(len(known), delta) if delta else _pooled(deltas, coefficients)
        shown[exact & never_forgets] = 0
        network = Estimate(
            agents=labels,
            weights=weights,
            edges=edges,
            verdict="insufficient",
            deltas=None if np.isnan(shown).all() else shown,
            std_errors=coefficients.std_errors / np.where(totals > 0, totals, 1),
            p_values=coefficients.p_values,
            changes=list_changes(tracker.alarms, edges, known, labels),
        )
        super().__init__(
            "ml",
            network,
            data=data,
            since=int(np.median(tracker.starts)),
            fdr=fdr,
            proven=np.flatnonzero(exact),
            unfitted=np.flatnonzero(~known),
            outdated=outdated,
            changes_proven=any(alarm.proven for alarm in tracker.alarms),
            given_delta=delta,
            contrary_deltas=deltas if contrary else None,
            never_forgets=never_forgets,
        )

    def trial(self, training_share: float) -> Trial | None:
        if training_share not in self._trials:
            self._trials[training_share] = self._trial(training_share)
        return self._trials[training_share]

    def _trial(self, training_share: float) -> Trial | None:
        if (cohort := self._learned.largest_cohort()) is None:
            return None
        start, listeners = cohort
        data = self._learned.data.between(start)
        if not len(live := np.flatnonzero(data.live)):
            return None
        cut = int(live[int(len(live) * training_share)])
        training, earlier = (
            data.between(data.first, data.first + cut),
            self._learned.archive.since(start),
        )
        trained = Coefficients.empty(*data.before.shape[1:])
        for fit in regress(training, listeners, earlier=earlier):
            trained.add_fit(fit, None)
        if not len(listeners := np.flatnonzero(trained.known)):
            return None
        residuals = data.residuals(trained.values[:, listeners], listeners)
        whitening = trained.whitening[listeners]
        return Trial(data, cut, listeners, residuals, whitening, np.nan_to_num(trained.unshrunk))

    def in_sample(self) -> Trial:
        data, coefficients = self._learned.data, self._learned.coefficients
        data = data.between(
            max(int(self._learned.tracker.starts.max()), data.end - _EXPLAINED_ROWS)
        )
        listeners = np.flatnonzero(coefficients.known)
        plain = np.broadcast_to(
            np.eye(data.before.shape[2]), coefficients.whitening[listeners].shape
        )
        residuals = data.residuals(coefficients.values[:, listeners], listeners)
        return Trial(data, len(data), listeners, residuals, plain, coefficients.values)

    def residuals(self) -> Residuals | None:
        if (cohort := self._learned.largest_cohort()) is None:
            return None
        start, listeners = cohort
        data, coefficients = self._learned.data.between(start), self._learned.coefficients
        return Residuals(
            data,
            listeners,
            data.residuals(np.nan_to_num(coefficients.unshrunk[:, listeners]), listeners),
            data.fresh_moves(coefficients.values)[:, listeners] & (data.regimes >= 0)[:, None],
            coefficients.whitening[listeners],
            self._learned.tracker.precision,
            slopes=np.nan_to_num(coefficients.unshrunk[:, listeners]),
        )

    def own_evidence(self) -> tuple[np.ndarray, dict[int, int]]:
        learned = self._learned
        start = int(learned.tracker.starts.max())
        return mean_evidence(learned.data, start, learned.coefficients, learned.archive)


def _pooled(deltas: np.ndarray, coefficients: Coefficients) -> np.ndarray:
    """One δ for all unproven listeners, unless they differ by more than their errors allow."""
    known, errors, deltas = coefficients.known, coefficients.sum_errors, deltas.copy()
    if known.any():
        common = np.average(deltas[known], weights=errors[known] ** -2)
        spread = (((deltas - common) / errors)[known] ** 2).sum()
        if special.chdtrc(known.sum(), spread) > _SHARED_DELTA_ALPHA:
            deltas[known & ~coefficients.exact] = common
    return deltas
