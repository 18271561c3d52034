"""From the listeners' columns to a network, in the form that `evidence` judges."""

from functools import cached_property

import numpy as np

from ..deltas import shared_deltas
from ..edges import fdr_edges
from ..estimate import Estimate
from ..evidence.fit import Fit, Residuals, Trial
from .columns import Columns

_CONTRARY_DELTA = 0.1  # how far a noisy fit must lie from a given δ to contradict it


class PullFit(Fit):
    """`delta` is the one that the user gave. With `mutual`, the two directions of a tie are
    tested as one."""

    def __init__(
        self,
        columns: Columns,
        labels: tuple[str, ...],
        delta: float | None,
        fdr: float,
        mutual: bool,
    ) -> None:
        self._columns, data = columns, columns.panel.data
        proven = np.array(list(columns.proofs), int)
        known = np.isin(np.arange(len(labels)), [*proven, *columns.estimated])
        weights, totals = _weights(columns, delta)
        kept = abs(columns.coefficients) if columns.signed else columns.coefficients
        deltas = shared_deltas(np.where(known, 1 - kept.sum(axis=0), np.nan), columns.delta_errors)
        deltas = np.where(deltas < 1e-9, 0, np.minimum(deltas, 1))
        anchored = known.any() and columns.rule.parts["anchor"] is not None
        apart = abs(deltas - (delta or 0))
        contrary = anchored and (
            (apart[proven] > 1e-4).any() or np.nanmedian(apart) > _CONTRARY_DELTA
        )
        p_values, scores = columns.p_values, columns.statistics
        if mutual:  # Simes's rule, since the two directions share their noise
            p_values = np.fmin(2 * np.fmin(p_values, p_values.T), np.fmax(p_values, p_values.T))
            scores = scores + scores.T
        edges = _edges(p_values, fdr, proven) & (mutual | (weights != 0))
        unknown = ~data.moving & (columns.rule.parts["anchor"] == "own level") & known.any()
        network = Estimate(
            agents=labels,
            weights=weights,
            edges=edges | np.diag(weights.diagonal() != 0),
            verdict="insufficient",
            deltas=np.full(len(known), delta) if delta else deltas if known.any() else None,
            std_errors=columns.errors / np.where(totals > 0, totals, 1),
            p_values=p_values,
            scores=scores,
            unknown_sources=tuple(labels[place] for place in np.flatnonzero(unknown)),
            rule=columns.rule if known.any() else None,
        )
        super().__init__(
            "pull",
            network,
            data=data,
            since=data.first,
            fdr=fdr,
            signed=columns.signed,
            proven=proven,
            unfitted=np.flatnonzero(~known),
            given_delta=delta,
            contrary_deltas=deltas if delta and contrary else None,
        )

    @cached_property
    def trial(self) -> Trial | None:
        return self._columns.forecasts.trial()

    def own_evidence(self) -> tuple[np.ndarray | None, dict[int, int]]:
        """Where the anchor is a level, what it adds to a value per step: δ times the level."""
        data, deltas = self._columns.panel.data, self.network.deltas
        if not self._columns.parts.level or deltas is None:
            return None, {}
        coefficients = self.network.weights * (1 - np.nan_to_num(deltas))
        left = data.residuals(coefficients, np.arange(len(deltas))) * data.usable[..., None]
        return left.sum(axis=0) / np.maximum(data.usable.sum(axis=0), 1)[:, None], {}

    def residuals(self) -> Residuals | None:
        columns, data = self._columns, self._columns.panel.data
        if not len(listeners := columns.estimated):
            return None
        values = columns.residuals[:, listeners]
        counted = data.fresh_moves(abs(self.network.weights) * self.network.edges)[:, listeners]
        sizes = np.sqrt(
            (values**2).mean(axis=2).sum(axis=0) / columns.panel.answered[listeners].sum(axis=1)
        )
        whitening = np.eye(values.shape[2]) / np.maximum(sizes, 1e-100)[:, None, None]
        echoes = columns.echoes[listeners]
        return Residuals(
            data, listeners, values, counted, whitening, columns.precision, echoes=echoes
        )


def _weights(columns: Columns, delta: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Each column scaled to sum to 1, and what it was divided by."""
    coefficients = columns.coefficients if columns.signed else np.maximum(columns.coefficients, 0)
    coefficients = np.where(abs(coefficients) < 1e-9, 0, coefficients)
    if delta is not None:  # the listener keeps what δ and its sources leave
        others = abs(coefficients).sum(axis=0) - abs(coefficients.diagonal())
        np.fill_diagonal(coefficients, np.maximum(1 - delta - others, 0))
    totals = abs(coefficients).sum(axis=0)
    if columns.signed:  # opposed pulls can exceed 1 in all, and explanations need them whole
        totals = np.minimum(totals, 1)
    return np.where(
        totals > 0, coefficients / np.maximum(totals, 1e-300), np.eye(len(totals))
    ), totals


def _edges(p_values: np.ndarray, fdr: float, proven: np.ndarray) -> np.ndarray:
    """Proven edges must not lower the bar for the others."""
    tested = p_values.copy()
    tested[:, proven] = np.nan
    edges = fdr_edges(tested, fdr)
    edges[:, proven] = p_values[:, proven] == 0
    return edges
