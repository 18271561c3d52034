"""One listener's least-squares problem, with the knowledge that no weight is negative."""

from functools import cached_property

import numpy as np

from ..least_squares import nonnegative_least_squares

_SHRINK_ROUNDS = 2  # more would hardly move the weights
_SMALLEST = 1e-3  # in standard errors; keeps the ridge on a vanishing weight finite
_STIFFNESS = 1e3  # makes a given total outweigh all of the data
_EXCHANGES = 12  # they seldom take more than six, unless they go round in circles
_SMALL_CORRECTION = 0.2  # of a likelihood ratio; its own error is then a few percent at most


class NonNegative:
    """Minimises (b − estimate)ᵀ gram (b − estimate) over b ≥ 0."""

    def __init__(self, gram: np.ndarray, estimate: np.ndarray) -> None:
        self._scale = np.sqrt(abs(gram.diagonal()))
        self._gram = gram / np.outer(self._scale, self._scale)
        self._estimate = estimate * self._scale
        self._sums = self._gram @ self._estimate

    @cached_property
    def _best(self) -> np.ndarray:
        return _solve(self._gram, self._sums, self._estimate > 0)

    def shrunk(self, penalised: np.ndarray, total: float | None) -> np.ndarray:
        """The solution under a ridge that grows as a weight shrinks, and sums to `total`."""
        gram, sums, best = self._gram, self._sums, self._best.copy()
        if total is not None:
            stiffness = _STIFFNESS * self._scale.max()
            row = stiffness / self._scale
            gram, sums = gram + np.outer(row, row), sums + row * stiffness * total
            best = _solve(gram, sums, best > 0)
        for _ in range(_SHRINK_ROUNDS):
            free = (best > 0) | ~penalised
            ridge = np.diag(penalised[free] / np.maximum(best[free], _SMALLEST) ** 2)
            best[free] = _solve(gram[free][:, free] + ridge, sums[free], best[free] > 0)
        # The stiffest ridge leaves the others next to nothing, but that still ranks them.
        return np.where(best > 0, best, _SMALLEST**2 * (sums - gram @ best).clip(0)) / self._scale

    def likelihood_ratios(self) -> np.ndarray:
        """How much the loss rises when each weight in turn is held at zero."""
        best = self._best
        rises, used = np.zeros(len(best)), np.flatnonzero(best)
        plain, freed, stopped = self._rises_in_closed_form(used)
        rises[used] = plain - freed + stopped
        for source in used[~(freed + stopped <= _SMALL_CORRECTION * plain)]:
            rest, held = np.arange(len(best)) != source, np.zeros(len(best))
            held[rest] = _solve(self._gram[rest][:, rest], self._sums[rest], best[rest] > 0)
            rises[source] = (held - best) @ self._gram @ (held + best - 2 * self._estimate)
        return np.maximum(rises, 0)

    def _rises_in_closed_form(self, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each rise if no other weight left zero or reached it; what those that would leave it
        win back; and what stopping those that would cross it costs. Columns are the held one."""
        best, others = self._best[used], self._best == 0
        inverse = np.linalg.inv(self._gram[used][:, used] + 1e-14 * np.eye(len(used)))
        own, overlap = inverse.diagonal(), self._gram[others][:, used]
        reach = overlap @ inverse
        with np.errstate(all="ignore"):
            slopes = (overlap @ best - self._sums[others])[:, None] - reach * best / own
            left = 1 - (reach * overlap).sum(axis=1)
            freed = np.minimum(slopes, 0) ** 2 / abs(left[:, None] + reach**2 / own)
            moved = best[:, None] - inverse * best / own
            stopped = np.minimum(moved, 0) ** 2 / abs(own[:, None] - inverse**2 / own)
            np.fill_diagonal(stopped, 0)
            return best**2 / own, freed.sum(axis=0), stopped.sum(axis=0)


def _solve(gram: np.ndarray, sums: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Minimise bᵀ gram b − 2 bᵀ sums over b ≥ 0, from a guess at which weights are `free` of 0.

    All wrong guesses are exchanged at once (block pivoting). SciPy's method takes no guess and
    frees one weight at a time, which is several times slower but always ends.
    """
    for _ in range(_EXCHANGES):
        best = np.zeros(len(sums))
        try:
            best[free] = np.linalg.solve(gram[free][:, free], sums[free])
        except np.linalg.LinAlgError:
            break
        if not (wrong := np.where(free, best < 0, gram @ best < sums)).any():
            return best
        free = free ^ wrong
    strengths, axes = np.linalg.eigh(gram)
    roots = np.sqrt(np.maximum(strengths, 1e-15 * strengths[-1]))
    return nonnegative_least_squares(roots[:, None] * axes.T, sums @ axes / roots)
