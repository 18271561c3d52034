"""One listener's weighted least squares, and how far each source's pull stands out."""

from functools import cached_property

import numpy as np
from scipy import linalg, optimize, special

from .design import Design

_RIDGE = 1e-10  # on unit columns: keeps twins and empty columns solvable, and biases nothing
_MOST_LEVERAGE = 0.99  # a row that is fitted by itself alone must not divide by zero


class Regression:
    """Fitted on the first `count` rows of the design (all by default), after the clock has been
    taken out of all rows. Unless `signed`, no pull is negative."""

    def __init__(self, design: Design, signed: bool, count: int | None = None) -> None:
        self.design, self._signed = design, signed
        count = len(design.rows) if count is None else count
        weights, pulls = design.weights[:, None], len(design.gaps)
        columns = np.concatenate([design.gaps, design.own, design.moves[None]]) * weights
        clock = design.clock * weights
        self._clock_inverse = np.linalg.pinv(clock.T @ clock, hermitian=True)
        self._clock = clock
        columns = np.ascontiguousarray(columns.swapaxes(1, 2))  # (columns, W, R)
        if clock.shape[1]:
            flat = columns.reshape(-1, len(clock))
            flat -= flat @ clock @ self._clock_inverse @ clock.T
        self._columns, self._targets = columns[:-1], columns[-1]
        training = columns[..., :count].reshape(len(columns), -1)
        gram = training @ training.T
        self._scale = np.sqrt(gram.diagonal()[:-1])
        self._scale[self._scale <= 1e-12 * self._scale.max(initial=0)] = np.inf
        self._gram = gram[:-1, :-1] / np.outer(self._scale, self._scale)
        self._gram[np.diag_indices_from(self._gram)] = 1 + _RIDGE
        scaled = _solve(self._gram, gram[:-1, -1] / self._scale, 0 if signed else pulls)
        self._used = np.flatnonzero(scaled)
        self.coefficients = scaled / self._scale
        self.pulls, self.own = self.coefficients[:pulls], self.coefficients[pulls:]
        fitted = np.tensordot(self.coefficients[self._used], self._columns[self._used], axes=1)
        self.residuals = (self._targets - fitted).T
        """(R, W), times the row weights."""
        self.equations = self._targets[:, :count].size
        self.unknowns = len(self._used) + clock.shape[1] * len(self._targets)
        self.squares = float((self.residuals[:count] ** 2).sum())

    def tests(self, robust: bool, least_error: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pull's standard error, t-statistic and p-value, given the other pulls in use.

        `robust` errors (HC3) hold whatever the size of the noise in each row. `least_error` is
        that of a recorded value, below which no fit can go.
        """
        pulls, freedom = len(self.pulls), max(self.equations - self.unknowns, 1)
        influence = self._influence[:pulls]  # how each estimate depends on each move
        lengths = np.einsum("swr,swr->s", influence, influence)
        estimates = np.einsum("swr,wr->s", influence, self.residuals.T) + self.pulls
        variances = lengths * self.squares / freedom
        if robust:
            stretched = self.residuals.T / (1 - self._leverage)
            variances = (np.einsum("swr,wr->sr", influence, stretched) ** 2).sum(axis=1)
        floor = lengths * (least_error * self.design.weights.min(initial=1)) ** 2
        errors = np.sqrt(np.maximum(variances, floor))
        statistics = np.divide(estimates, errors, out=np.zeros(pulls), where=errors > 0)
        if self._signed:
            return errors, abs(statistics), 2 * special.stdtr(freedom, -abs(statistics))
        return errors, statistics, special.stdtr(freedom, -statistics)

    @cached_property
    def _unit(self) -> np.ndarray:
        return self._columns.reshape(len(self._scale), -1) / self._scale[:, None]

    @cached_property
    def _in_use(self) -> np.ndarray:
        """(used, W · R): the rows of the pseudo-inverse of the columns in use."""
        used = self._used
        return np.linalg.inv(self._gram[np.ix_(used, used)]) @ self._unit[used]

    @cached_property
    def _influence(self) -> np.ndarray:
        """For a column that is not in use, that of the estimate if it were added."""
        influence = self._unit - self._gram[:, self._used] @ self._in_use
        influence /= np.maximum(np.einsum("sr,sr->s", influence, influence), _RIDGE)[:, None]
        influence[self._used] = self._in_use
        return (influence / self._scale[:, None]).reshape(self._columns.shape)

    @cached_property
    def _leverage(self) -> np.ndarray:
        leverage = np.einsum("sr,sr->r", self._in_use, self._unit[self._used])
        of_clock = ((self._clock @ self._clock_inverse) * self._clock).sum(axis=1)
        return np.minimum(leverage.reshape(self._targets.shape) + of_clock, _MOST_LEVERAGE)


def _solve(gram: np.ndarray, moments: np.ndarray, bounded: int) -> np.ndarray:
    """Least squares from its moments, with the first `bounded` coefficients at least 0."""
    if not len(gram):
        return np.zeros(0)
    # With the free columns first, the rest of the triangle is the problem without them.
    free = len(gram) - bounded
    order = np.roll(np.arange(len(gram)), free)
    root = linalg.cholesky(gram[np.ix_(order, order)], check_finite=False)
    target = linalg.solve_triangular(root, moments[order], trans="T", check_finite=False)
    solution = np.zeros(len(gram))
    if bounded:
        design = root[free:, free:]
        try:
            solution[:bounded] = optimize.nnls(design, target[free:], maxiter=30 * bounded)[0]
        except RuntimeError:  # the active-set method can cycle on a degenerate problem
            solution[:bounded] = optimize.lsq_linear(design, target[free:], (0, np.inf)).x
    if free:
        left = target[:free] - root[:free, free:] @ solution[:bounded]
        solution[bounded:] = linalg.solve_triangular(root[:free, :free], left, check_finite=False)
    return solution
