"""From coefficients to a network, in the form that `evidence` judges."""

from functools import cached_property

import numpy as np

from ..deltas import shared_deltas
from ..estimate import Estimate, Rule
from ..evidence.fit import Fit, Residuals, Trial
from .changes import list_changes
from .coefficients import Coefficients
from .learned import Learned
from .own_evidence import mean_evidence
from .regression import regress

_EXPLAINED_ROWS = 300  # enough for a share given in whole percent
_TIE = 1e-3  # small beside any weight that matters
_SAME_DELTA = 1e-6  # what rounding leaves of a proven δ
_CONTRARY = 6  # standard errors; strict, since they are only approximate


class LikelihoodFit(Fit):
    def __init__(self, learned: Learned, labels: tuple[str, ...]) -> None:
        self._learned = learned
        data, coefficients, tracker = learned.data, learned.coefficients, learned.tracker
        known, exact, delta = coefficients.known, coefficients.exact, learned.delta
        weights, edges = learned.weights(), learned.edges.copy()
        remembered = [alarm.listener for alarm in tracker.alarms if alarm.sources is not None]
        unfitted = ~known & learned.present & ~learned.stopped
        outdated = np.intersect1d(np.flatnonzero(unfitted & data.moving), remembered).astype(int)
        edges[:, outdated] = weights[:, outdated] > 0
        edges[:, learned.stopped] = weights[:, learned.stopped] > 0
        totals = coefficients.values.sum(axis=0)
        if (shortfall := learned.shortfall).outside is not None:
            totals = totals / np.maximum(1 - shortfall.outside, _TIE)
        deltas = _deltas(learned)
        network = Estimate(
            agents=labels,
            weights=weights,
            edges=edges,
            verdict="insufficient",
            deltas=None if np.isnan(deltas).all() else deltas,
            std_errors=coefficients.std_errors / np.where(totals > 0, totals, 1),
            p_values=coefficients.p_values,
            changes=list_changes(learned.changed, labels),
            scores=_scores(weights, coefficients, learned.mutual),
            outside=shortfall.outside,
            unknown_sources=tuple(labels[agent] for agent in np.flatnonzero(shortfall.unknown)),
        )
        # The weight on a source that cannot be seen passes for δ.
        network.rule = _rule(
            None if network.unknown_sources and not shortfall.kept else network.delta
        )
        super().__init__(
            "ml",
            learned.attendance.report(network),
            data=data,
            since=int(np.median(tracker.starts[learned.present])),
            fdr=learned.fdr,
            proven=np.flatnonzero(exact),
            unfitted=np.flatnonzero(unfitted),
            outdated=outdated,
            stopped=np.flatnonzero(learned.stopped),
            changes_proven=any(alarm.proven for alarm in learned.changed),
            given_delta=delta,
            contrary_deltas=_contrary_deltas(learned),
            never_forgets=bool(exact.any() and not deltas[exact].any()),
        )

    @cached_property
    def trial(self) -> Trial | None:
        if (cohort := self._learned.largest_cohort()) is None:
            return None
        start, listeners = cohort
        data = self._learned.data.between(start)
        if not (cut := data.first_held_out):
            return None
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
        data, coefficients = self._learned.data, self._learned.fitted
        data = data.between(max(self._learned.latest_start, data.end - _EXPLAINED_ROWS))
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
        data, coefficients = self._learned.data.between(start), self._learned.fitted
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
        start = learned.latest_start
        return mean_evidence(learned.data, start, learned.coefficients, learned.archive)


def _scores(weights: np.ndarray, coefficients: Coefficients, mutual: bool) -> np.ndarray | None:
    """The weights, with those of zero put in order by how near they came to more."""
    if not coefficients.known.any():
        return None
    scores = np.where(weights > 0, weights, -_TIE * np.nan_to_num(coefficients.p_values, nan=1.0))
    return (scores + scores.T) / 2 if mutual else scores


def _rule(delta: float | None) -> Rule:
    text = "they take a weighted mean of their sources, and add evidence of their own"
    if delta is None or not 0 < delta < 1:
        return Rule("ml", text)
    return Rule("ml", f"{text} with the weight δ = {delta:.3g}", {"delta": delta})


def _deltas(learned: Learned) -> np.ndarray:
    """The given δ; else the proven ones, and one for all the rest if their errors allow it."""
    fitted, kept = learned.fitted, learned.shortfall.kept
    if learned.delta:
        return np.full(len(fitted.known), learned.delta)
    own = 1 - fitted.totals if kept is None else np.where(fitted.known, 1 - kept, np.nan)
    if fitted.exact.any() and abs(own[fitted.exact]).max() < _SAME_DELTA:
        own[fitted.exact] = 0
    return np.where(fitted.exact, own, shared_deltas(own, fitted.sum_errors))


def _contrary_deltas(learned: Learned) -> np.ndarray | None:
    """The fitted δ, if they contradict a given one. Unseen sources account for any too large."""
    if learned.delta is None:
        return None
    own = 1 - learned.fitted.totals
    excess = learned.delta - own if learned.shortfall.kept else abs(learned.delta - own)
    return own if (excess > _SAME_DELTA + _CONTRARY * learned.fitted.sum_errors).any() else None
