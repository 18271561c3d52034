"""One listener's least-squares problem, with the knowledge that no weight is negative."""

from functools import cached_property

import numpy as np
from scipy import optimize

_SHRINK_ROUNDS = 2  # more would hardly move the weights
_SMALLEST = 1e-3  # in standard errors; keeps the ridge on a vanishing weight finite
_STIFFNESS = 1e3  # makes a given total outweigh all of the data
_SMALL_CORRECTION = 0.2  # of a likelihood ratio; its own error is then a few percent at most


class NonNegative:
    """Minimises (b − estimate)ᵀ gram (b − estimate) over b ≥ 0."""

    def __init__(self, gram: np.ndarray, estimate: np.ndarray) -> None:
        self._scale = np.sqrt(abs(gram.diagonal()))
        self._design = _root(gram / np.outer(self._scale, self._scale))
        self._target = self._design @ (estimate * self._scale)

    @cached_property
    def _best(self) -> tuple[np.ndarray, float]:
        return _solve(self._design, self._target)

    def shrunk(self, penalised: np.ndarray, total: float | None) -> np.ndarray:
        """The solution under a ridge that grows as a weight shrinks, and sums to `total`."""
        design, target = self._design, self._target
        if total is None:
            best = self._best[0].copy()
        else:
            stiffness = _STIFFNESS * self._scale.max()
            design = np.vstack([design, stiffness / self._scale])
            target = np.append(target, stiffness * total)
            best, _ = _solve(design, target)
        gram, sums = design.T @ design, design.T @ target
        for _ in range(_SHRINK_ROUNDS):
            free = (best > 0) | ~penalised
            ridge = penalised[free] / np.maximum(best[free], _SMALLEST) ** 2
            root = _root(gram[np.ix_(free, free)] + np.diag(ridge))
            best[free], _ = _solve(root, np.linalg.solve(root.T, sums[free]))
        return best / self._scale

    def likelihood_ratios(self) -> np.ndarray:
        """How much the loss rises when each weight in turn is held at zero."""
        best, loss = self._best
        rises, used = np.zeros(len(best)), np.flatnonzero(best)
        plain, freed, stopped = self._rises_in_closed_form(used)
        rises[used] = plain - freed + stopped
        for source in used[~(freed + stopped <= _SMALL_CORRECTION * plain)]:
            rises[source] = _solve(np.delete(self._design, source, axis=1), self._target)[1] - loss
        return np.maximum(rises, 0)

    def _rises_in_closed_form(self, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each rise if no other weight left zero or reached it; what those that would leave it
        win back; and what stopping those that would cross it costs. Columns are the held one."""
        best = self._best[0][used]
        inside, others = self._design[:, used], np.delete(self._design, used, axis=1)
        inverse = np.linalg.inv(inside.T @ inside + 1e-14 * np.eye(len(used)))
        own, overlap = inverse.diagonal(), others.T @ inside
        reach = overlap @ inverse
        with np.errstate(all="ignore"):
            slopes = (others.T @ (inside @ best - self._target))[:, None] - reach * best / own
            left = (others**2).sum(axis=0) - (reach * overlap).sum(axis=1)
            freed = np.minimum(slopes, 0) ** 2 / abs(left[:, None] + reach**2 / own)
            moved = best[:, None] - inverse * best / own
            stopped = np.minimum(moved, 0) ** 2 / abs(own[:, None] - inverse**2 / own)
            np.fill_diagonal(stopped, 0)
            return best**2 / own, freed.sum(axis=0), stopped.sum(axis=0)


def _root(gram: np.ndarray) -> np.ndarray:
    """R with RᵀR = gram."""
    try:
        return np.linalg.cholesky(gram).T
    except np.linalg.LinAlgError:  # rounding has made it indefinite
        strengths, axes = np.linalg.eigh(gram)
        return np.sqrt(np.maximum(strengths, 1e-15))[:, None] * axes.T


def _solve(design: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, float]:
    if not design.shape[1]:
        return np.zeros(0), float(target @ target)
    try:
        best = optimize.nnls(design, target, maxiter=30 * design.shape[1])[0]
    except RuntimeError:  # the active-set method can cycle on a degenerate problem
        best = optimize.lsq_linear(design, target, bounds=(0, np.inf)).x
    return best, float(((design @ best - target) ** 2).sum())
