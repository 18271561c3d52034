"""Recognising when a listener's regression holds without noise, and checking that it still does.

A signal with Z outcomes moves the log-ratios along Z−1 directions only. In the others, the
recursion holds exactly. With two hypotheses there is no other direction, but the residuals
take only Z values.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..transitions import Transitions
from . import gls
from .clusters import MOST_OUTCOMES, cluster_offsets
from .regression import MANY_AGENTS, Regression, regress, unknowns

EXACT_ERROR = 2e-5
"""A weight counts as fixed when its standard error is below this: good to four decimals."""

_SPARE_EQUATIONS = 10  # so many do not hold by chance
_ZERO = 8.0  # standard errors within which an exact weight is zero; rounding has heavy tails
_PATIENCE = 10  # listeners without a proof, after which the signals are taken to allow none
_EASY_ROWS, _EASY_PATIENCE = 4, 3  # with so many rows per source, clusters are seldom missed
_RELATIVE_TOLERANCE = 1e-6  # well above what the errors of proven weights add to a residual
_ROUNDING_TOLERANCE = 6  # times the precision; a residual sums two roundings, and their centre's
_FINE = 0.05  # of the typical move; coarser rounding makes residuals cluster by itself


@dataclass(eq=False)
class Proof:
    """One listener's exact coefficients. Its residual times `projector` is one of `centres`."""

    sources: np.ndarray
    coefficients: np.ndarray
    std_errors: np.ndarray
    projector: np.ndarray
    centres: np.ndarray

    def without(self, gone: np.ndarray) -> "Proof | None":
        """If the other sources share the weight of those `gone`, (N,). None if none is left."""
        if not (kept := ~gone[self.sources]).any():
            return None
        growth = self.coefficients.sum() / self.coefficients[kept].sum()
        return replace(
            self,
            sources=self.sources[kept],
            coefficients=growth * self.coefficients[kept],
            std_errors=growth * self.std_errors[kept],
        )

    def misfits(
        self, data: Transitions, listener: int, precision: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """The numbers of the rows that can be checked, which of them fail, their residuals, and
        the tolerance."""
        rows = data.usable[:, listener] & data.seen[:, self.sources].all(axis=1)
        x, y = data.before.take(self.sources, axis=1), data.after[:, listener]
        residuals = (y - self.coefficients @ x)[rows]
        scale = max(x.max(initial=0), -x.min(initial=0))
        tolerance = max(_RELATIVE_TOLERANCE * scale, _ROUNDING_TOLERANCE * precision)
        offsets = (residuals @ self.projector)[:, None] - self.centres
        off = np.einsum("tmj,tmj->tm", offsets, offsets).min(axis=1) > tolerance**2 * y.shape[1]
        return np.flatnonzero(rows) + data.first, off, residuals, tolerance


def prove(data: Transitions, listeners: np.ndarray, precision: float) -> dict[int, Proof]:
    """The proofs that these rows allow. `precision` bounds the rounding error of a log-ratio."""
    agents, width = unknowns(data), data.before.shape[2]
    if (int(data.live.sum()) - 1) * width < agents + _SPARE_EQUATIONS:
        return {}
    listeners = listeners[[_finely_recorded(data, listener, precision) for listener in listeners]]
    if width == 1:
        return _prove_on_one_ratio(data, listeners, precision)
    proofs: dict[int, Proof] = {}
    # Among many agents a vain attempt is costly, so a few from all over go first.
    few = listeners[:: len(listeners) // _PATIENCE] if len(listeners) > MANY_AGENTS else listeners
    for group in (few, np.setdiff1d(listeners, few)):
        for fit in regress(data, group, regimes=False):
            proofs |= by_directions(data, fit, precision)
        if not proofs:
            break
    return proofs


def _prove_on_one_ratio(
    data: Transitions, listeners: np.ndarray, precision: float
) -> dict[int, Proof]:
    """Try the rows without any gap, and then each listener's own rows."""
    proofs: dict[int, Proof] = {}
    if data.candidates is None:
        whole = data.seen[:, data.heard].all(axis=1) & data.usable[:, listeners].all(axis=1)
        sources = np.flatnonzero(data.moving)
        proofs = _by_clusters(data, listeners, sources, data.live & whole, precision)
        if data.complete:
            return proofs
    for tried, listener in enumerate(np.setdiff1d(listeners, list(proofs)).astype(int)):
        if tried == _patience(int(data.live.sum()), unknowns(data)) and not proofs:
            break
        for fit in regress(data, np.array([listener]), regimes=False):
            proofs |= _by_clusters(data, fit.listeners, fit.sources, fit.rows, precision)
    return proofs


def _patience(rows: int, sources: int) -> int:
    """Only among many agents is the search for clusters slow enough to be cut short."""
    return _EASY_PATIENCE if MANY_AGENTS < sources < rows / _EASY_ROWS else _PATIENCE


def _finely_recorded(data: Transitions, listener: int, precision: float) -> bool:
    """Values on a coarse grid leave residuals that vanish or cluster whatever the network is."""
    rows = data.usable[:, listener]
    values = data.after[rows, listener]
    if len(values) < 3:
        return False
    distinct = (np.diff(np.sort(values, axis=0), axis=0) != 0).mean(axis=0)
    movement = np.sqrt(((values - data.before[rows, listener]) ** 2).mean())
    return bool(np.median(distinct) > 0.5 and precision < _FINE * movement)


def by_directions(data: Transitions, fit: Regression, precision: float) -> dict[int, Proof]:
    solution, proofs = fit.solution, {}
    agents, width = unknowns(data), data.before.shape[2]
    quiet = solution.variances <= np.maximum(solution.floor, precision**2)[:, None]
    equations = quiet.sum(axis=1) * (solution.count - width + quiet.sum(axis=1))
    sharp = solution.std_errors.max(axis=1) < EXACT_ERROR
    proven = np.flatnonzero(sharp & (equations >= agents + _SPARE_EQUATIONS))
    if not len(proven):
        return {}
    x, y = fit.values(data)
    x_mean, y_mean = x.mean(axis=0), y.mean(axis=0)
    for place in proven:
        least = _ZERO * max(solution.std_errors[place].max(), 4 * precision)
        found = _support(solution.coefficients[place], solution.gram[place], least)
        if found is not None:
            support, coefficients, errors = found
            basis = solution.directions[place][:, quiet[place]]
            whitening = solution.whitening[place][:, quiet[place]]
            if not data.complete and not _unrivalled(data, fit, support, whitening):
                continue
            sources, own = x[:, support] - x_mean[support], y[:, place] - y_mean[place]
            signal = solution.directions[place][:, ~quiet[place]]
            coefficients = _polished(coefficients, sources, own, whitening, signal)
            projector = basis @ basis.T
            centre = (y_mean[place] - coefficients @ x_mean[support]) @ projector
            proofs[int(fit.listeners[place])] = Proof(
                fit.sources[support], coefficients, errors, projector, centre[None]
            )
    return proofs


def _polished(
    coefficients: np.ndarray, x: np.ndarray, y: np.ndarray, quiet: np.ndarray, loud: np.ndarray
) -> np.ndarray:
    """One step of Gauss and Newton on the centred rows themselves, which wins back the digits
    that their moments lose. The signal is taken out, as its direction is slightly off too."""
    residuals = y - coefficients @ x
    signals = np.linalg.qr(residuals @ loud)[0]
    columns = np.concatenate([x, residuals[:, None]], axis=1) @ quiet
    columns -= np.tensordot(signals, np.tensordot(signals, columns, (0, 0)), 1)
    columns = columns.swapaxes(1, 2).reshape(-1, len(coefficients) + 1)
    return coefficients + np.linalg.lstsq(columns[:, :-1], columns[:, -1])[0]


def _unrivalled(
    data: Transitions, fit: Regression, support: np.ndarray, whitening: np.ndarray
) -> bool:
    """Whether each other source is ruled out by its fresh values alone.

    Filled-in values differ from what the support does, and so would rule out even a twin.
    """
    values, seen = fit.values(data)[0] @ whitening, data.seen[fit.rows][:, fit.sources]
    fresh = seen[:, support].all(axis=1)
    for other in np.setdiff1d(np.arange(len(fit.sources)), support):
        rows = values[fresh & seen[:, other]][:, [*support, other]]
        if len(rows) * rows.shape[2] < len(support) + _SPARE_EQUATIONS:
            continue  # it was hardly ever there, so the residual could not vanish without it
        columns = (rows - rows.mean(axis=0)).swapaxes(1, 2).reshape(-1, len(support) + 1)
        # The last entry of R is the length of what the other columns leave of the last one.
        if abs(np.ravel(np.linalg.qr(columns, mode="r"))[-1]) < 1 / EXACT_ERROR:
            return False
    return True


def _support(
    coefficients: np.ndarray, gram: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Refit with the zeros at exactly zero. A negative weight is outside the model."""
    support = np.flatnonzero(abs(coefficients) > least)
    if not len(support) or (coefficients[support] < 0).any():
        return None
    block = gram[np.ix_(support, support)]
    refitted = np.linalg.solve(block, gram[support] @ coefficients)
    return support, refitted, np.sqrt(abs(np.linalg.inv(block).diagonal()))


def _by_clusters(
    data: Transitions,
    listeners: np.ndarray,
    sources: np.ndarray,
    rows: np.ndarray,
    precision: float,
) -> dict[int, Proof]:
    """Give each cluster of residuals its own intercept, and accept if nothing is left."""
    x = data.before[rows][:, sources, 0]
    if not len(listeners) or len(x) < len(sources) + MOST_OUTCOMES + _SPARE_EQUATIONS:
        return {}
    basis, strengths, axes = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    if strengths[-1] < 1e-9 * strengths[0]:
        return {}
    inverse, gram = axes.T / strengths, (axes.T * strengths**2) @ axes
    unit_errors = np.linalg.norm(inverse, axis=1)
    proofs = {}
    for tried, listener in enumerate(listeners):
        if tried == _patience(len(x), len(sources)) and not proofs:
            break
        y = data.after[rows, listener, 0]
        noise = max(np.sqrt(gls.FLOOR) * y.std(), precision)
        if noise * unit_errors.max() > 10 * EXACT_ERROR:
            continue
        if (clustered := cluster_offsets(y, basis, noise)) is None:
            continue
        labels, offsets, left = clustered
        noise = max(np.sqrt(gls.FLOOR) * y.std(), left)
        coefficients = inverse @ (basis.T @ (y - offsets))
        least = _ZERO * max(noise * unit_errors.max(), 4 * precision)
        found = _support(coefficients, gram / noise**2, least)
        if found is not None and noise * unit_errors.max() < EXACT_ERROR:
            support, coefficients, errors = found
            residuals = y - x[:, support] @ coefficients
            centres = np.array([[residuals[labels == label].mean()] for label in set(labels)])
            proofs[int(listener)] = Proof(
                sources[support], coefficients, errors, np.ones((1, 1)), centres
            )
    return proofs
