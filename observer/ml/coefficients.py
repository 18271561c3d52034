"""Everybody's current coefficients with their errors: proven where possible, else fitted."""

import copy
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..edges import fdr_edges
from ..transitions import Transitions, centred
from .archive import Archive
from .nonnegative import NonNegative
from .proofs import Proof, by_directions
from .regression import Regression, regress
from .tracker import Tracker

_SPARE_EQUATIONS = 10  # with fewer, the noise cannot be measured
_LEAST_NEGATIVES = 50  # their median is then good to about a sixth
_VANISHING = 1e-5  # of the strongest direction; what the errors of proven weights leave
_MOST_BORROWED = 0.7  # of the rows; the rest must be enough for a proof


@dataclass(eq=False)
class Coefficients:
    """Matrices are indexed [source, listener]. NaN marks what was not estimated."""

    values: np.ndarray
    """The best guess of b = (1−δ)A: at least 0, and shrunk where the evidence is weak."""
    unshrunk: np.ndarray
    std_errors: np.ndarray
    sum_errors: np.ndarray
    """(N,): the standard error of each listener's Σb."""
    freedom: np.ndarray
    exact: np.ndarray
    """(N,): the listeners whose coefficients hold without noise."""
    whitening: np.ndarray
    """(N, J, J)"""
    problems: dict[int, tuple[np.ndarray, NonNegative]] = field(default_factory=dict)
    inflation: float = 1.0

    @classmethod
    def empty(cls, agents: int, width: int) -> "Coefficients":
        square = (agents, agents)
        return cls(
            np.zeros(square),
            np.full(square, np.nan),
            np.full(square, np.nan),
            np.full(agents, np.nan),
            np.ones(agents),
            np.zeros(agents, bool),
            np.zeros((agents, width, width)),
        )

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.sum_errors)

    @property
    def totals(self) -> np.ndarray:
        """(N,): each listener's Σb."""
        return np.where(self.known, np.nansum(self.unshrunk, axis=0), np.nan)

    def copy(self) -> "Coefficients":
        parts = (part.name for part in fields(self))
        return Coefficients(**{name: copy.copy(getattr(self, name)) for name in parts})

    def add_proof(self, listener: int, proof: Proof) -> None:
        self.values[:, listener] = 0
        self.values[proof.sources, listener] = proof.coefficients
        self.unshrunk[:, listener] = self.values[:, listener]
        self.std_errors[:, listener] = proof.std_errors.max()
        self.std_errors[proof.sources, listener] = proof.std_errors
        self.sum_errors[listener] = proof.std_errors.sum()
        self.exact[listener], self.freedom[listener] = True, np.inf

    def add_fit(self, fit: Regression, delta: float | None) -> None:
        solution, width = fit.solution, self.whitening.shape[1]
        if solution.count * width < len(fit.sources) + _SPARE_EQUATIONS:
            return
        self.values[:, fit.listeners] = 0
        self.unshrunk[:, fit.listeners] = self.std_errors[:, fit.listeners] = np.nan
        cells = np.ix_(fit.sources, fit.listeners)
        self.unshrunk[cells], self.std_errors[cells] = (
            solution.coefficients.T,
            solution.std_errors.T,
        )
        self.sum_errors[fit.listeners] = np.sqrt(abs(solution.covariance.sum(axis=(1, 2))))
        self.freedom[fit.listeners] = max(solution.count - len(fit.sources) / width, 1)
        self.whitening[fit.listeners] = solution.whitening
        for place, listener in enumerate(fit.listeners):
            problem = NonNegative(solution.gram[place], solution.coefficients[place])
            self.problems[listener] = fit.sources, problem
            total = None if delta is None else 1 - delta
            self.values[fit.sources, listener] = problem.shrunk(fit.sources != listener, total)

    def calibrate(self) -> None:
        """Widen the errors if the negative estimates, which can only be noise, say so."""
        fitted = ~self.exact
        scores = (self.unshrunk / self.std_errors)[:, fitted]
        negative = -scores[scores < 0]
        if len(negative) >= _LEAST_NEGATIVES:
            self.inflation = max(1, float(np.median(negative) / special.ndtri(0.75)))
            self.std_errors[:, fitted] *= self.inflation

    @cached_property
    def p_values(self) -> np.ndarray:
        """One-sided, against a weight of zero, given that no other weight is negative."""
        scores = self.unshrunk / self.std_errors
        for listener, (sources, problem) in self.problems.items():
            signed = np.minimum(scores[sources, listener], 0)
            root = problem.likelihood_ratios() ** 0.5 / self.inflation
            scores[sources, listener] = np.where(root > 0, root, signed)
        return special.stdtr(np.minimum(self.freedom, 1e9), -scores)

    def edges(self, rate: float, candidates: np.ndarray | None, mutual: bool) -> np.ndarray:
        """The proven edges, and those selected among the rest at this false-discovery rate."""
        p_values = self.p_values.copy()
        own = p_values.diagonal() < rate
        if mutual:  # both directions are evidence of one tie (Stouffer's method)
            scores = special.ndtri(p_values.clip(1e-300, 0.999))
            both = special.ndtr((scores + scores.T) / np.sqrt(2))
            p_values = np.where(np.isnan(both), p_values, both)
        # Pairs that screening left out were tested too, and failed.
        p_values[:, self.known] = np.nan_to_num(p_values[:, self.known], nan=1.0)
        p_values[:, self.exact] = np.nan
        np.fill_diagonal(p_values, np.nan)
        if candidates is not None:
            p_values[~candidates] = np.nan
        return (fdr_edges(p_values, rate) | np.diag(own) | self.exact) & (self.values > 0)


def current_coefficients(
    data: Transitions, tracker: Tracker, archive: Archive, present: np.ndarray, delta: float | None
) -> Coefficients:
    result = Coefficients.empty(*data.before.shape[1:])
    for listener, proof in tracker.proofs.items():
        result.add_proof(listener, proof)
    unproven = tracker.unproven()
    for start, listeners in tracker.cohorts(unproven[present[unproven]]):
        rows = data.between(start)
        for listener, proof in _borrowed(rows, listeners, result, tracker).items():
            result.add_proof(listener, proof)
        for fit in regress(rows, listeners[~result.exact[listeners]], earlier=archive.since(start)):
            result.add_fit(fit, delta)
    result.calibrate()
    return result


def _borrowed(
    data: Transitions, listeners: np.ndarray, known: Coefficients, tracker: Tracker
) -> dict[int, Proof]:
    """Remove the noise that proven listeners have revealed, and try the others again.

    In a log of beliefs after pooling, each residual mixes the neighbours' signals. A listener
    with many neighbours has no noise-free direction, but the others' residuals span its noise.
    """
    lenders = np.flatnonzero(known.exact & (tracker.starts <= data.first))
    data = data.between(data.end - tracker.stride)
    whole = data.usable[:, data.heard].all()
    if not len(lenders) or len(data) < 3 or not whole or data.before.shape[2] == 1:
        return {}
    one_group = np.zeros(len(data), int)
    noise = centred(data.residuals(known.values[:, lenders], lenders), one_group)
    basis, strengths, _ = np.linalg.svd(noise.reshape(len(data), -1), full_matrices=False)
    rank = int((strengths > _VANISHING * strengths[0]).sum())
    if rank > len(data) * _MOST_BORROWED or not _shares_noise(noise):
        return {}
    before, after = (centred(part, one_group) for part in (data.before, data.after))
    for part in (before, after):
        part -= np.tensordot(basis[:, :rank], np.tensordot(basis[:, :rank], part, (0, 0)), 1)
    quiet = replace(data, before=before, after=after)
    proofs: dict[int, Proof] = {}
    for fit in regress(quiet, listeners, regimes=False):
        fit.solution.count -= rank
        proofs |= by_directions(quiet, fit, tracker.precision)
    return proofs


def _shares_noise(noise: np.ndarray) -> bool:
    """Whether any listener's residual has more than one direction, as a mix of signals does."""
    strengths = np.linalg.svd(noise.transpose(1, 0, 2), compute_uv=False)
    return bool((strengths[:, 1] > _VANISHING * strengths[:, 0]).any())
