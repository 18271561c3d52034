"""One listener's weighted least squares, and how far each source's pull stands out."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from ..least_squares import nonnegative_least_squares
from .design import Design

_RIDGE = 1e-10  # on unit columns: keeps twins and empty columns solvable, and biases nothing
_MOST_LEVERAGE = 0.99  # a row that is fitted by itself alone must not divide by zero
_MOST_ROBUST = 32  # columns; the weaker ones would not be marked under either kind of error
_NOTICEABLE_PULL = 0.05  # a weaker source's stale value does not spoil a row
_CLEANER = 0.6  # fresh rows are worth a new fit if their variance is below this share
_MOST_REFITS = 6  # without noise, each makes the fresh rows about ten times cleaner


@dataclass(frozen=True, eq=False)
class Solution:
    coefficients: np.ndarray
    """Of the design's gaps, then of its own columns."""
    residuals: np.ndarray
    """(R, W), times the row weights."""
    unknowns: int

    @property
    def squares(self) -> float:
        return float((self.residuals**2).sum())


class Regression:
    """The clock is taken out of all rows first. Unless `signed`, no pull is negative. The first
    `training` rows can also be solved by themselves."""

    def __init__(self, design: Design, signed: bool, training: int = 0) -> None:
        self.design, self._bounded = design, 0 if signed else design.pulls
        weights = (design.weights * design.trust)[:, None]
        columns, clock = design.columns * weights, design.clock * weights
        solver = np.linalg.pinv(clock.T @ clock, hermitian=True) @ clock.T
        self._clock_leverage = np.einsum("rd,dr->r", clock, solver)
        for entry in columns.transpose(2, 0, 1) if clock.size else ():
            entry -= entry @ clock @ solver
        self._columns = columns.reshape(len(columns), -1)
        early, late = np.hsplit(self._columns, [training * columns.shape[2]])
        self._training_gram = early @ early.T
        self._gram = self._training_gram + late @ late.T
        self.full = self._solution(self._gram)

    def trained(self) -> Solution:
        """Fitted on the training rows, with residuals on all."""
        return self._solution(self._training_gram)

    def refitted(self, kept: np.ndarray) -> np.ndarray:
        """The coefficients if only the `kept` pulls may differ from 0."""
        mask = np.append(kept, np.ones(len(self._gram) - len(kept), bool))
        coefficients = np.zeros(len(mask) - 1)
        gram = self._gram[np.ix_(mask, mask)]
        coefficients[mask[:-1]] = _solve(gram, int(kept[: self._bounded].sum()))
        return coefficients

    def tests(self, robust: bool, least_error: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each column's standard error, t-statistic and p-value, given the columns in use.

        `robust` errors (HC3) hold whatever the size of the noise in each row. `least_error` is
        that of a recorded value, below which no fit can go.
        """
        (gram, moments, scale), full = _on_unit_columns(self._gram), self.full
        scaled, used = (
            np.where(scale < np.inf, scale, 0) * full.coefficients,
            full.coefficients != 0,
        )
        inverse = np.linalg.inv(gram[np.ix_(used, used)])
        # Row j of `mixes` combines the columns into the one that estimates coefficient j. For a
        # column that is not in use, that is the estimate if it were added.
        mixes = np.eye(len(gram))
        mixes[:, used] -= gram[:, used] @ inverse
        lengths = 1 / np.maximum(np.einsum("ij,ij->i", mixes, gram), _RIDGE)
        mixes *= lengths[:, None]
        mixes[np.ix_(used, used)], lengths[used] = inverse, inverse.diagonal()
        estimates = scaled + mixes @ (moments - gram @ scaled)
        freedom = max(full.residuals.size - full.unknowns, 1)
        variances = lengths * full.squares / freedom
        if robust:
            strength = (estimates if self._bounded else abs(estimates)) / np.sqrt(lengths)
            strength[self.design.pulls :] = np.inf
            top = np.isin(np.arange(len(gram)), np.argsort(-strength)[:_MOST_ROBUST])
            variances[top] = self._robust_variances(mixes / scale, top, used, scale)
        least = least_error * (self.design.weights * self.design.trust).min(initial=1)
        errors = np.sqrt(np.maximum(variances, lengths * least**2))
        statistics = np.divide(estimates, errors, out=np.zeros(len(gram)), where=errors > 0)
        statistics = statistics if self._bounded else abs(statistics)
        p_values = special.stdtr(freedom, -statistics) * (1 if self._bounded else 2)
        return np.where(scale < np.inf, errors / scale, np.nan), statistics, p_values

    def _robust_variances(
        self, mixes: np.ndarray, wanted: np.ndarray, used: np.ndarray, scale: np.ndarray
    ) -> np.ndarray:
        residuals, needed = self.full.residuals, wanted | used
        columns = self._columns[:-1][needed]
        influence = mixes[np.ix_(needed, needed)] @ columns  # of each move on each estimate
        leverage = np.einsum("s,sr,sr->r", (used / scale)[needed], influence, columns)
        leverage = leverage.reshape(residuals.shape) + self._clock_leverage[:, None]
        influence = influence[wanted[needed]].reshape(-1, *residuals.shape)
        influence *= residuals / (1 - np.minimum(leverage, _MOST_LEVERAGE))
        return (influence.sum(axis=2) ** 2).sum(axis=1)  # the entries of a move share their noise

    def _solution(self, gram: np.ndarray) -> Solution:
        coefficients, moves = _solve(gram, self._bounded), self.design.moves
        residuals = (np.append(-coefficients, 1) @ self._columns).reshape(moves.shape)
        clocks = self.design.clock.shape[1] * moves.shape[1]
        return Solution(coefficients, residuals, int(np.count_nonzero(coefficients)) + clocks)


def regress(design: Design, signed: bool, training: int = 0) -> Regression:
    """Rows in which a source's value was stale are trusted as far as their errors allow."""
    fit = Regression(design, signed, training)
    for _ in range(_MOST_REFITS if design.stale.any() else 0):
        trust = design.trust.min()
        spoiled = design.spoiled(
            abs(fit.full.coefficients[: design.pulls]) > _NOTICEABLE_PULL * trust
        )
        squares = (fit.full.residuals**2).sum(axis=1) / design.trust**2
        if not squares[spoiled].any() or (~spoiled).sum() < 2 * fit.full.unknowns + 5:
            break
        share = max(squares[~spoiled].mean() / squares[spoiled].mean(), 1e-12)
        if share > _CLEANER * trust**2:
            break
        design = replace(design, trust=np.where(spoiled, np.sqrt(share), 1))
        fit = Regression(design, signed, training)
    return fit


def _on_unit_columns(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns' products, their products with the moves, and their lengths (∞ if empty)."""
    scale = np.sqrt(gram.diagonal()[:-1])
    scale[scale <= 1e-12 * scale.max(initial=0)] = np.inf
    unit = gram[:-1, :-1] / np.outer(scale, scale)
    np.fill_diagonal(unit, 1 + _RIDGE)
    return unit, gram[:-1, -1] / scale, scale


def _solve(products: np.ndarray, bounded: int) -> np.ndarray:
    """Least squares from the products of the columns, of which the last is the target. The first
    `bounded` coefficients are at least 0."""
    gram, moments, scale = _on_unit_columns(products)
    solution, free = np.zeros(len(gram)), len(gram) - bounded
    if not len(gram):
        return solution
    # With the free columns first, the rest of the triangle is the problem without them.
    root = linalg.cholesky(np.roll(gram, (free, free), (0, 1)), check_finite=False)
    target = linalg.solve_triangular(root, np.roll(moments, free), trans="T", check_finite=False)
    if bounded:
        solution[:bounded] = nonnegative_least_squares(root[free:, free:], target[free:])
    if free:
        left = target[:free] - root[:free, free:] @ solution[:bounded]
        solution[bounded:] = linalg.solve_triangular(root[:free, :free], left, check_finite=False)
    return solution / scale
