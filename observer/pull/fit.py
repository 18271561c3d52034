"""From the listeners' columns to a network, in the form that `evidence` judges."""

import numpy as np

from ..edges import fdr_edges
from ..estimate import Estimate
from ..evidence.fit import Fit, Residuals, Trial
from .columns import Columns
from .design import Panel

_CONTRARY_DELTA = 0.1  # how far a noisy fit must lie from a given δ to contradict it


class PullFit(Fit):
    def __init__(
        self,
        panel: Panel,
        labels: tuple[str, ...],
        *,
        delta: float | None,
        fdr: float,
        signed: bool,
        turns: bool,
        mutual: bool,
        precision: float,
    ) -> None:
        self._columns = columns = Columns(panel, signed, turns, precision)
        self._precision, self._trials = precision, {}
        proven = np.array(list(columns.proofs), int)
        known = np.isin(np.arange(panel.agents), [*proven, *columns.estimated])
        coefficients = columns.coefficients.copy()
        if not signed:
            proven = proven[(coefficients[:, proven] > -1e-9).all(axis=0)]
            coefficients = np.maximum(coefficients, 0)
        coefficients[abs(coefficients) < 1e-9] = 0
        totals = abs(coefficients).sum(axis=0)
        deltas = np.where(known, np.where(totals > 1 - 1e-9, 0, 1 - totals), np.nan)
        contrary = False
        if delta is not None and known.any():
            shown = columns.parts.first_value or columns.parts.level
            apart = abs(deltas - delta)
            contrary = shown and (
                (apart[proven] > 1e-4).any() or np.nanmedian(apart) > _CONTRARY_DELTA
            )
            own = np.diag_indices(panel.agents)
            coefficients[own] = np.maximum(abs(coefficients[own]) + 1 - delta - totals, 0)
            totals = abs(coefficients).sum(axis=0)
        weights = np.where(
            totals > 0, coefficients / np.maximum(totals, 1e-300), np.eye(len(totals))
        )
        p_values, scores = columns.p_values, columns.statistics
        if mutual:  # Simes's rule, since the two directions of a tie share their noise
            p_values = np.fmin(2 * np.fmin(p_values, p_values.T), np.fmax(p_values, p_values.T))
            scores = scores + scores.T
        edges = _edges(p_values, panel.candidates, fdr, proven) & (mutual | (weights != 0))
        unknown = ~panel.data.moving & columns.parts.level & bool(known.any())
        acting = [proof.activation for proof in columns.proofs.values()]
        network = Estimate(
            agents=labels,
            weights=weights,
            edges=edges | np.diag(weights.diagonal() != 0),
            verdict="insufficient",
            deltas=np.full(len(known), delta) if delta else deltas if known.any() else None,
            std_errors=columns.errors / np.where(totals > 0, totals, 1),
            p_values=p_values,
            scores=scores,
            unknown_sources=tuple(np.array(labels, object)[unknown]),
            rule=columns.parts.rule(
                signed, float(np.mean(acting)) if min(acting, default=1) < 1 else None
            ),
        )
        super().__init__(
            "pull",
            network,
            data=panel.data,
            since=panel.data.first,
            fdr=fdr,
            signed=signed,
            proven=proven,
            unfitted=np.flatnonzero(~known),
            given_delta=delta,
            contrary_deltas=deltas if contrary else None,
        )

    def trial(self, training_share: float) -> Trial | None:
        if training_share not in self._trials:
            self._trials[training_share] = self._trial(training_share)
        return self._trials[training_share]

    def _trial(self, training_share: float) -> Trial | None:
        columns, data = self._columns, self._columns.panel.data
        if not len(live := np.flatnonzero(data.live)):
            return None
        cut = int(live[int(len(live) * training_share)])
        listeners = np.union1d(columns.estimated, np.setdiff1d(list(columns.proofs), self.proven))
        listeners = listeners[data.usable[:cut, listeners.astype(int)].sum(axis=0) > 2].astype(int)
        if not len(listeners):
            return None
        parts, (steps, agents, width) = columns.parts, data.before.shape
        shape = (steps, len(listeners), width)
        residuals, weights = np.zeros(shape), np.zeros(shape[:2])
        own = np.zeros((parts.first_value + parts.level + parts.lags - 1, *shape))
        crowd, coefficients = np.zeros((parts.lags, *shape)), np.zeros((agents, agents))
        noise = np.ones(len(listeners))
        for place, listener in enumerate(listeners):
            fit = columns.regression(listener, cut)
            design, rows = fit.design, fit.design.rows
            residuals[rows, place] = fit.residuals / design.weights[:, None]
            weights[rows, place], own[:, rows, place] = design.weights, design.own
            if len(design.sources):
                crowd[:, rows, place] = design.gaps.reshape(parts.lags, -1, len(rows), width).mean(
                    axis=1
                )
            coefficients[:, listener] = columns.column_of(listener, fit)
            noise[place] = np.sqrt(((design.moves * design.weights[:, None]) ** 2).mean()) or 1
        level = int(parts.first_value) if parts.level else None  # every rival has that one
        return Trial(
            data,
            cut,
            listeners,
            residuals,
            np.eye(width) / noise[:, None, None],
            coefficients,
            row_weights=weights,
            controls=[part for place, part in enumerate(own) if place != level],
            clock=columns.panel.clock(parts) if parts.level else None,
            crowd=list(crowd) if parts.bound or parts.turns or parts.lags > 1 else [],
            lags=parts.lags,
        )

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
            data, listeners, values, counted, whitening, self._precision, echoes=echoes
        )


def _edges(
    p_values: np.ndarray, candidates: np.ndarray, fdr: float, proven: np.ndarray
) -> np.ndarray:
    """Proven edges must not lower the bar for the others."""
    tested = p_values.copy()
    tested[:, proven] = np.nan
    edges = fdr_edges(tested, fdr)
    edges[:, proven] = p_values[:, proven] == 0
    return edges
