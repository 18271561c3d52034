"""Every listener's column of the network: proven where possible, and else estimated."""

import numpy as np

from .design import Design, Panel
from .forecasts import Forecasts
from .proofs import Proof, Prover
from .regression import Regression, regress
from .selection import choose_parts

_SPARE_ROWS = 5  # beyond the unknowns; with fewer, the size of the noise is a guess
_FEW_ROWS = 150  # below this, robust errors cost much power, so they must be called for
_NORMAL_KURTOSIS = 3.7  # a normal noise has 3, and one of unequal size has more
_NOISELESS = 0.01  # a trust in stale rows so low that the fresh ones may have no noise at all


class Columns:
    """Matrices are (N, N) and indexed [source, listener]."""

    def __init__(self, panel: Panel, signed: bool, turns: bool, precision: float) -> None:
        self.panel, self.signed, self.precision, agents = panel, signed, precision, panel.agents
        self.coefficients = np.eye(agents)
        """Of the values themselves, so that a column sums to 1 − δ."""
        self.errors, self.p_values = np.full((2, agents, agents), np.nan)
        self.statistics = np.zeros((agents, agents))
        self.delta_errors = np.full(agents, np.nan)
        self.echoes = np.zeros(agents)
        """The weight on each listener's own values before its last."""
        self.residuals = np.zeros(panel.data.after.shape)
        """Of the listeners that are not proven, times the row weights."""

        spare = panel.answered.sum(axis=1) * panel.width - panel.candidates.sum(axis=0)
        prover = Prover(panel, signed, turns, precision)
        prover.try_plain_rules(np.flatnonzero(spare > 0))
        self.proofs, enough = prover.proofs, np.flatnonzero(spare >= _SPARE_ROWS)
        self.parts = choose_parts(panel, prover.unproven(enough), signed, turns)
        if self.parts.bound is not None:
            prover.try_bounded_rules(prover.unproven(enough), self.parts.bound)
        listeners = prover.unproven(enough)
        self.forecasts = Forecasts(panel, self.parts)
        robust = self._needs_robust_errors(listeners)
        for listener in listeners:
            design = panel.design(listener, self.parts)
            fit = regress(design, signed, int(design.rows.searchsorted(panel.cut)))
            kept = self._add_estimate(listener, fit, robust)
            if fit.design.trust.min() < _NOISELESS:
                prover.try_plain_rules([listener], design.sources[kept])
            if listener not in self.proofs:
                trained = fit.trained()
                column = self._column_of(listener, design, trained.coefficients)
                self.forecasts.add(listener, fit.design, trained.residuals, column)
        self.p_values[panel.pairs & ~panel.candidates] = 1  # they count among those tested
        self.estimated = prover.unproven(listeners)
        for listener, proof in self.proofs.items():
            self._add_proof(listener, proof)
        if len(self.proofs) > len(self.estimated):
            self.rule = prover.common_rule(signed)
        else:
            self.rule = self.parts.rule(signed)

    def _column_of(self, listener: int, design: Design, coefficients: np.ndarray) -> np.ndarray:
        pulls = design.by_lag(coefficients).sum(axis=0)
        anchoring = coefficients[design.pulls :][: self.parts.anchors].sum()
        return self._column(listener, design.sources, pulls, anchoring)

    def _column(
        self, listener: int, sources: np.ndarray, pulls: np.ndarray, anchoring: float
    ) -> np.ndarray:
        column = np.zeros(self.panel.agents)
        column[sources], column[listener] = pulls, 1 - anchoring - pulls.sum()
        return column

    def _add_proof(self, listener: int, proof: Proof) -> None:
        sources, pulls = proof.sources, proof.pulls
        self.coefficients[:, listener] = self._column(listener, sources, pulls, proof.anchoring)
        self.errors[sources, listener] = proof.errors
        self.p_values[sources, listener] = pulls == 0
        self.statistics[sources, listener] = abs(pulls) / proof.errors
        self.delta_errors[listener] = np.nan

    def _add_estimate(self, listener: int, fit: Regression, robust: bool) -> np.ndarray:
        """Returns which of its candidate sources got a weight."""
        design, anchors = fit.design, self.parts.anchors
        tests = fit.tests(robust, self.precision / np.sqrt(3))
        errors, statistics, p_values = map(design.by_lag, tests)
        # Pulls that chance gives to a few of this many sources would only dilute the real ones.
        kept = statistics > np.sqrt(0.8 * np.log(max(design.pulls, 1)))
        coefficients = fit.refitted(kept.ravel())
        self.coefficients[:, listener] = self._column_of(listener, design, coefficients)
        self.echoes[listener] = coefficients[design.pulls + anchors :].sum()
        self.delta_errors[listener] = np.linalg.norm(tests[0][design.pulls :][:anchors])
        self.residuals[design.rows, listener] = fit.full.residuals
        best = statistics.argmax(axis=0), np.arange(len(design.sources))
        self.errors[design.sources, listener] = errors[best]
        self.statistics[design.sources, listener] = statistics[best]
        self.p_values[design.sources, listener] = np.minimum(p_values[best] * len(errors), 1)
        return np.asarray(kept.any(axis=0))

    def _needs_robust_errors(self, listeners: np.ndarray) -> bool:
        if self.panel.data.live.sum() >= _FEW_ROWS or self.panel.width > 1 or not len(listeners):
            return True
        designs = (self.panel.design(listener, self.parts) for listener in listeners)
        parts = [regress(design, self.signed).full.residuals.ravel() for design in designs]
        noise = np.concatenate([part / (part.std() or 1) for part in parts])
        return bool((noise**4).mean() > _NORMAL_KURTOSIS)
