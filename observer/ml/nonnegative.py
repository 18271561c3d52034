"""One listener's least-squares problem, with the knowledge that no weight is negative."""

import numpy as np
from scipy import optimize

_SHRINK_ROUNDS = 2


class NonNegative:
    """Minimises (b − estimate)ᵀ gram (b − estimate) over b ≥ 0."""

    def __init__(self, gram: np.ndarray, estimate: np.ndarray) -> None:
        self._scale = np.sqrt(abs(gram.diagonal()))
        strengths, axes = np.linalg.eigh(gram / np.outer(self._scale, self._scale))
        self._design = np.sqrt(np.maximum(strengths, 1e-15))[:, None] * axes.T
        self._target = self._design @ (estimate * self._scale)

    def shrunk(self, penalised: np.ndarray, total: float | None) -> np.ndarray:
        """The solution under a ridge that grows as a weight shrinks, and sums to `total`."""
        design, target = self._design, self._target
        if total is not None:
            stiffness = 1e3 * self._scale.max()
            design = np.vstack([design, stiffness / self._scale])
            target = np.append(target, stiffness * total)
        best, _ = _solve(design, target)
        for _ in range(_SHRINK_ROUNDS):
            ridge = np.diag(penalised / np.maximum(best, 1e-3))
            best, _ = _solve(np.vstack([design, ridge]), np.append(target, np.zeros(len(ridge))))
        return best / self._scale

    def likelihood_ratios(self) -> np.ndarray:
        """How much the loss rises when each weight in turn is held at zero."""
        best, loss = _solve(self._design, self._target)
        rises = np.zeros(len(best))
        for source in np.flatnonzero(best):
            rises[source] = _solve(np.delete(self._design, source, axis=1), self._target)[1] - loss
        return np.maximum(rises, 0)


def _solve(design: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, float]:
    if not design.shape[1]:
        return np.zeros(0), float(target @ target)
    try:
        best = optimize.nnls(design, target, maxiter=30 * design.shape[1])[0]
    except RuntimeError:  # the active-set method can cycle on a degenerate problem
        best = optimize.lsq_linear(design, target, bounds=(0, np.inf)).x
    return best, float(((design @ best - target) ** 2).sum())
