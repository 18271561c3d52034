"""Every listener's column of the network: proven where possible, and else estimated."""

import numpy as np

from .design import Design, Panel
from .parts import Parts
from .proofs import Proof, prove, sharpened
from .regression import Regression
from .selection import choose_parts

_SPARE_ROWS = 5  # beyond the unknowns; with fewer, the size of the noise is a guess
_FEW_ROWS = 150  # below this, robust errors cost much power, so they must be called for
_NORMAL_KURTOSIS = 3.7  # a normal noise has 3, and one of unequal size has more
_PROBES = 4  # listeners tried for a proof before the others are given up


class Columns:
    """Matrices are (N, N) and indexed [source, listener]."""

    def __init__(self, panel: Panel, signed: bool, turns: bool, precision: float) -> None:
        self.panel, self.signed, agents = panel, signed, panel.agents
        self.coefficients = np.eye(agents)
        """Of the values themselves, so that a column sums to 1 − δ."""
        self.errors, self.p_values = np.full((2, agents, agents), np.nan)
        self.statistics = np.zeros((agents, agents))
        self.echoes = np.zeros(agents)
        """The weight on each listener's own values before its last."""
        self.residuals = np.zeros(panel.data.after.shape)
        """Of the listeners that are not proven, times the row weights."""
        equations = panel.answered.sum(axis=1) * panel.width
        spare = equations - panel.candidates.sum(axis=0)
        self.proofs = _proofs(panel, np.flatnonzero(spare > 0), turns, precision)
        self.estimated = np.setdiff1d(np.flatnonzero(spare >= _SPARE_ROWS), list(self.proofs))
        self.parts = choose_parts(panel, self.estimated, signed, turns)
        if self.parts.bound is not None:
            self.proofs |= _bounded_proofs(panel, self.estimated, self.parts, precision)
            self.estimated = np.setdiff1d(self.estimated, list(self.proofs))
        for listener, proof in self.proofs.items():
            self._add_proof(listener, proof)
        if self.proofs and not len(self.estimated):
            self.parts = _common([proof.parts for proof in self.proofs.values()])
        self._estimate(precision)

    def regression(self, listener: int, rows: int | None = None) -> Regression:
        """On the panel's first `rows`, by default all."""
        design = self.panel.design(listener, self.parts)
        return Regression(design, self.signed, rows and int(design.rows.searchsorted(rows)))

    def column_of(self, listener: int, fit: Regression) -> np.ndarray:
        anchors = self.parts.first_value + self.parts.level
        pulls = _by_lag(fit.pulls, fit.design).sum(axis=0)
        return self._column(listener, fit.design.sources, pulls, fit.own[:anchors].sum())

    def _column(
        self, listener: int, sources: np.ndarray, pulls: np.ndarray, anchoring: float
    ) -> np.ndarray:
        column = np.zeros(self.panel.agents)
        column[sources] = pulls
        column[listener] = 1 - anchoring - pulls.sum()
        return column

    def _add_proof(self, listener: int, proof: Proof) -> None:
        sources, pulls = proof.sources, proof.pulls
        self.coefficients[:, listener] = self._column(listener, sources, pulls, proof.anchoring)
        self.errors[sources, listener] = proof.errors
        self.p_values[sources, listener] = pulls == 0
        self.statistics[sources, listener] = abs(pulls) / proof.errors

    def _estimate(self, precision: float) -> None:
        robust = self._needs_robust_errors()
        for listener in self.estimated:
            fit = self.regression(listener)
            design = fit.design
            self.coefficients[:, listener] = self.column_of(listener, fit)
            self.echoes[listener] = fit.own[self.parts.first_value + self.parts.level :].sum()
            self.residuals[design.rows, listener] = fit.residuals
            errors, statistics, p_values = (
                _by_lag(part, design) for part in fit.tests(robust, precision / np.sqrt(3))
            )
            best = statistics.argmax(axis=0), np.arange(len(design.sources))
            self.errors[design.sources, listener] = errors[best]
            self.statistics[design.sources, listener] = statistics[best]
            self.p_values[design.sources, listener] = np.minimum(p_values[best] * len(errors), 1)

    def _needs_robust_errors(self) -> bool:
        if not len(self.estimated):
            return False
        if self.panel.data.live.sum() >= _FEW_ROWS or self.panel.width > 1:
            return True
        parts = [self.regression(listener).residuals.ravel() for listener in self.estimated]
        noise = np.concatenate([part / (part.std() or 1) for part in parts])
        return bool((noise**4).mean() > _NORMAL_KURTOSIS)


def _by_lag(values: np.ndarray, design: Design) -> np.ndarray:
    return values.reshape(-1, len(design.sources)) if len(design.sources) else np.zeros((1, 0))


def _proofs(panel: Panel, listeners: np.ndarray, turns: bool, precision: float) -> dict[int, Proof]:
    forms = [
        Parts(turns=turns),
        Parts(first_value=True, turns=turns),
        Parts(level=True, turns=turns),
    ]
    proofs = {}
    for tried, listener in enumerate(listeners):
        if tried >= max(_PROBES, 2_000_000 // panel.before.size) and not proofs:
            break
        if proof := prove(panel, listener, forms, precision):
            proofs[int(listener)] = proof
    return proofs


def _bounded_proofs(
    panel: Panel, listeners: np.ndarray, rough: Parts, precision: float
) -> dict[int, Proof]:
    forms = [Parts(bound=rough.bound, scaled=scaled, turns=rough.turns) for scaled in (True, False)]
    proofs = {}
    for tried, listener in enumerate(listeners):
        if tried >= _PROBES and not proofs:
            break
        sharp = (sharpened(panel, listener, form) for form in forms)
        if proof := prove(panel, listener, sharp, precision):
            proofs[int(listener)], forms = proof, [proof.parts]
    return proofs


def _common(forms: list[Parts]) -> Parts:
    """One rule that covers those of all listeners."""
    bounds = [form.bound for form in forms if form.bound is not None]
    return Parts(
        first_value=any(form.first_value for form in forms),
        level=any(form.level for form in forms),
        bound=float(np.median(bounds)) if bounds else None,
        scaled=any(form.scaled for form in forms),
        turns=forms[0].turns,
    )
