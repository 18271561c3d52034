"""The weights of a mixture whose parts are known, by maximum likelihood.

`chances[t, j]` is the probability that part j gave to what happened in row t. Maximising

    Σ_t log(chances[t] @ w) − T Σ_j w_j    over w ≥ 0

gives weights that sum to 1. The problem is concave, and Newton's method solves it in a few steps
where EM needs hundreds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

_RIDGE = 1e-3  # too small to bias a weight; it makes identical parts share theirs
_ENTERING = 30  # parts that may enter in one step, which keeps a large crowd cheap
_LEAST_CURVATURE = 0.05  # a part that differs from the fitted ones in a single row has about 1
_MOST_STEPS = 60  # about eight are usual
_TIGHT, _LOOSE = 1e-10, 1e-2  # gains in log-likelihood at which weights, and tests, are settled


@dataclass(frozen=True, eq=False)
class Mixture:
    chances: np.ndarray
    """(T, M), all above 0."""
    allowed: np.ndarray
    """(M,): the parts that may have weight."""
    weights: np.ndarray
    """(M,)"""

    @cached_property
    def log_likelihood(self) -> float:
        return float(np.log(self.chances @ self.weights).sum())

    def ratio_to(self, smaller: "Mixture") -> float:
        """Twice the gain in log-likelihood over a mixture of fewer parts."""
        return max(2 * (self.log_likelihood - smaller.log_likelihood), 0.0)

    def allowing(self, parts: int | np.ndarray, allow: bool = True) -> "Mixture":
        """A rough fit with these parts too, or without them."""
        allowed = self.allowed.copy()
        allowed[parts] = allow
        return fit_mixture(self.chances, allowed, self.weights, rough=True)

    def promise(self) -> np.ndarray:
        """(M,): the score test's z for giving weight to each part that has none."""
        scaled = self.chances / (self.chances @ self.weights)[:, None]
        basis = np.linalg.qr(scaled[:, self.weights > 0])[0]
        curvature = np.einsum("tj,tj->j", scaled, scaled) - ((basis.T @ scaled) ** 2).sum(axis=0)
        return (scaled.sum(axis=0) - len(scaled)) / np.sqrt(abs(curvature) + _LEAST_CURVATURE)


def fit_mixture(
    chances: np.ndarray,
    allowed: np.ndarray,
    start: np.ndarray | None = None,
    rough: bool = False,
) -> Mixture:
    """Only the `allowed` parts get weight. A `rough` fit settles the likelihood alone."""
    rows = len(chances)
    weights = allowed * (1.0 if start is None else start)
    weights = weights / weights.sum() if weights.any() else allowed / allowed.sum()
    fitted = chances @ weights
    for _ in range(_MOST_STEPS):
        slopes = (1 / fitted) @ chances - rows - _RIDGE * weights
        waiting = np.flatnonzero(allowed & (weights == 0) & (slopes > 0))
        entering = waiting[np.argsort(-slopes[waiting])[:_ENTERING]]
        parts = np.concatenate([np.flatnonzero(weights), entering])
        used, old = chances[:, parts], weights[parts]
        step = _newton_target(used / fitted[:, None], slopes[parts], old) - old
        gain = float(slopes[parts] @ step)
        weights[parts] += _step_size(fitted, used @ step, old, step, gain) * step
        fitted = used @ weights[parts]
        if gain < (_LOOSE if rough else _TIGHT):
            break
    return Mixture(chances, allowed, weights / weights.sum())


def _newton_target(scaled: np.ndarray, slopes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weights ≥ 0 that maximise the objective's quadratic approximation."""
    curvature = scaled.T @ scaled
    curvature.flat[:: len(weights) + 1] += _RIDGE + 1e-12 * curvature.diagonal()
    root = lapack.dpotrf(curvature)[0]
    target = root @ weights + lapack.dtrtrs(root, slopes, trans=1)[0]
    try:
        return optimize.nnls(root, target, maxiter=30 * len(weights))[0]
    except RuntimeError:  # the active-set method can cycle on a degenerate problem
        return optimize.lsq_linear(root, target, bounds=(0, np.inf)).x


def _step_size(
    fitted: np.ndarray, change: np.ndarray, weights: np.ndarray, step: np.ndarray, gain: float
) -> float:
    """Halve the step until it gains a fair part of what it promises."""
    relative, size = change / fitted, 1.0
    while size > 1e-6 and gain > _TIGHT:
        # A row whose chance collapses would take many steps to recover.
        if size * relative.min() > -0.9:
            ridge = _RIDGE * size * (weights + size * step / 2) @ step
            gained = np.log1p(size * relative).sum() - len(fitted) * size * step.sum() - ridge
            if gained > 0.01 * size * gain:
                break
        size /= 2
    return size
