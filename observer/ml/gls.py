"""Iterated generalised least squares on second moments, for many listeners at once.

C is the number of sources, K of listeners, and J = H−1 of log-ratios per agent.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.linalg import lapack

from ..transitions import centred

# Moments lose about 1e-16 of the variance to rounding, so less than this counts as none.
FLOOR = 1e-13
_MOST_ITERATIONS = 80  # enough for a vanishing variance to reach the floor
_FADING = 0.7  # of the last round's; noise that will vanish at least halves in each
_LOPSIDED = 1e-3  # least over largest variance; below it, the least may yet creep to nothing
_LARGE = 16  # sources; with fewer, a loop over the listeners costs more than it saves
_STEADY = 0.02  # a relative change of a variance that is well within its sampling error


@dataclass(eq=False)
class Moments:
    """Centred sums of products of the sources' values x and the listeners' next values y."""

    xx: np.ndarray
    """(J·J, C·C)"""
    xy: np.ndarray
    """(K, C, J·J)"""
    yy: np.ndarray
    """(K, J, J)"""
    count: int
    """The rows, less one for each intercept."""

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, groups: np.ndarray) -> Self:
        """From x (T, C, J) and y (T, K, J), with an intercept per run of equal `groups`."""
        (rows, sources, width), listeners = x.shape, y.shape[1]
        x = centred(x, groups).reshape(rows, sources * width)
        y = centred(y, groups)
        xx = (x.T @ x).reshape(sources, width, sources, width).transpose(1, 3, 0, 2)
        xy = (y.reshape(rows, listeners * width).T @ x).reshape(listeners, width, sources, width)
        return cls(
            xx.reshape(width**2, sources**2),
            xy.transpose(0, 2, 3, 1).reshape(listeners, sources, width**2),
            y.transpose(1, 2, 0) @ y.transpose(1, 0, 2),
            rows - min(rows, 1 + int(np.count_nonzero(np.diff(groups)))),
        )

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            self.xx + other.xx, self.xy + other.xy, self.yy + other.yy, self.count + other.count
        )

    def select(self, sources: np.ndarray, listeners: np.ndarray) -> "Moments":
        pairs = (sources[:, None] * self.xy.shape[1] + sources).ravel()
        xy = self.xy[np.ix_(listeners, sources)]
        return Moments(self.xx[:, pairs], xy, self.yy[listeners], self.count)

    def widened(self, count: int) -> "Moments":
        """With this many more agents, as sources and as listeners, who add nothing."""
        sources, more, same = self.xy.shape[1], (0, count), (0, 0)
        xx = np.pad(self.xx.reshape(-1, sources, sources), (same, more, more))
        xy, yy = np.pad(self.xy, (more, more, same)), np.pad(self.yy, (more, same, same))
        return Moments(xx.reshape(len(xx), -1), xy, yy, self.count)

    def normal_equations(self, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """G (K, C, C) and h (K, C) of G b = h, when the noise has this inverse covariance."""
        listeners, sources, _ = self.xy.shape
        flat = precision.reshape(listeners, -1)
        gram = (flat @ self.xx).reshape(listeners, sources, sources)
        return gram, (self.xy @ flat[..., None])[..., 0]

    def scatter(self, mean: np.ndarray, covariance: np.ndarray | float = 0) -> np.ndarray:
        """The residuals' expected sum of squares, (K, J, J), for uncertain coefficients."""
        cross = (mean[:, None] @ self.xy).reshape(self.yy.shape)
        second = mean[:, :, None] * mean[:, None]
        second += covariance
        explained = (second.reshape(len(mean), -1) @ self.xx.T).reshape(self.yy.shape)
        return self.yy - cross - cross.transpose(0, 2, 1) + explained


@dataclass(eq=False)
class Solution:
    coefficients: np.ndarray
    """(K, C)"""
    covariance: np.ndarray
    """(K, C, C)"""
    gram: np.ndarray
    """(K, C, C), the inverse of `covariance`."""
    variances: np.ndarray
    """(K, J): the noise along each of `directions`, ascending, and never below `floor`."""
    directions: np.ndarray
    """(K, J, J), in columns."""
    floor: np.ndarray
    """(K,)"""
    count: int
    fading: np.ndarray
    """(K,): whether the least variance was still falling fast when the rounds were over."""

    def of(self, listeners: slice | np.ndarray) -> "Solution":
        parts = [field.name for field in fields(self) if field.name != "count"]
        return replace(self, **{name: getattr(self, name)[listeners] for name in parts})

    @cached_property
    def std_errors(self) -> np.ndarray:
        return np.sqrt(abs(np.einsum("kcc->kc", self.covariance)))

    @property
    def whitening(self) -> np.ndarray:
        """(K, J, J): a residual times this has unit covariance."""
        return self.directions / np.sqrt(self.variances)[:, None]

    @property
    def noise(self) -> np.ndarray:
        return (self.directions * self.variances[:, None]) @ self.directions.transpose(0, 2, 1)

    @property
    def vanishes(self) -> np.ndarray:
        """(K,): whether some direction is free of noise."""
        return self.variances[:, 0] <= self.floor

    @property
    def precision(self) -> np.ndarray:
        return self.whitening @ self.whitening.transpose(0, 2, 1)


def regularised(gram: np.ndarray) -> np.ndarray:
    """Add a unit prior on each coefficient, so that one the data leave open has an error of 1."""
    diagonal = np.einsum("...cc->...c", gram)
    diagonal += 1 + FLOOR * abs(diagonal)
    return gram


def solve(
    moments: Moments, rounds: int = _MOST_ITERATIONS, noise: np.ndarray | None = None
) -> Solution:
    """Alternate between the coefficients and the noise covariance until neither moves.

    The covariance counts the coefficients' own uncertainty (restricted maximum likelihood).
    Without that, a short log could be fitted into a noise-free direction that does not exist.
    `noise`, (K, J, J), is where to start.
    """
    count = max(moments.count, 1)
    floor = FLOOR * np.einsum("kjj->k", moments.yy) / count + 1e-60
    if moments.yy.shape[1] == 1:
        return _solve_on_one_ratio(moments, floor)
    listeners, sources, _ = moments.xy.shape
    square = (listeners, sources, sources)
    found = Solution(
        np.zeros(square[:2]),
        np.zeros(square),
        np.zeros(square),
        np.zeros(moments.yy.shape[:2]),
        np.zeros(moments.yy.shape),
        floor,
        moments.count,
        np.zeros(listeners, bool),
    )
    noise = _first_noise(moments.yy, count) if noise is None else noise
    active, (variances, directions) = np.arange(listeners), _axes(noise, floor)
    calm = np.zeros(listeners, int)
    for left in reversed(range(rounds)):
        precision = (directions / variances[:, None]) @ directions.transpose(0, 2, 1)
        gram, projection = moments.normal_equations(precision)
        covariance = _inverses(regularised(gram))
        mean = (covariance @ projection[..., None])[..., 0]
        # One step of refinement wins back what the explicit inverse loses.
        mean += (covariance @ (projection[..., None] - gram @ mean[..., None]))[..., 0]
        following, turned = _axes(moments.scatter(mean, covariance) / count, floor[active])
        lopsided = following[:, 0] < _LOPSIDED * following[:, -1]
        steady = abs(np.log(following / variances)).max(axis=1) < _STEADY ** (1 + lopsided)
        # At the floor the variances stand still at once, but their directions need two rounds more.
        calm[active] += steady
        done = (calm[active] > 2 * (following[:, 0] <= floor[active])) | (not left)
        if done.any():
            places = active[done]
            found.coefficients[places], found.gram[places] = mean[done], gram[done]
            found.covariance[places] = covariance[done]
            found.fading[places] = (following[:, 0] < _FADING * variances[:, 0])[done]
            found.variances[places], found.directions[places] = following[done], turned[done]
            if done.all():
                break
            moments = Moments(moments.xx, moments.xy[~done], moments.yy[~done], moments.count)
        active, variances, directions = active[~done], following[~done], turned[~done]
    return found


def _first_noise(scatter: np.ndarray, count: int) -> np.ndarray:
    if count >= 2 * (width := scatter.shape[1]):
        return scatter / count
    # So few rows miss some directions, which weights of 0 would fit perfectly.
    return (scatter + np.eye(width) * np.einsum("kjj->k", scatter)[:, None, None] / width) / count


def _axes(noise: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    variances, directions = np.linalg.eigh(noise)
    return np.maximum(variances, floor[:, None]), directions


def _solve_on_one_ratio(moments: Moments, floor: np.ndarray) -> Solution:
    """The same, where all listeners share their equations but for a factor. Along the axes of
    those equations, each coefficient stands alone."""
    count, (listeners, sources, _) = max(moments.count, 1), moments.xy.shape
    shared = moments.xx.reshape(sources, sources)
    strengths, axes = np.linalg.eigh(shared + FLOOR * np.diag(shared.diagonal()))
    strengths, sums = np.maximum(strengths, 0), moments.xy[..., 0] @ axes
    total, least = moments.yy[:, 0], floor[:, None]
    variances = np.maximum(total / count, least)
    for _ in range(_MOST_ITERATIONS):
        spread = variances / (strengths + variances)
        mean = sums / (strengths + variances)
        explained = (2 * mean * sums - strengths * (mean**2 + spread)).sum(axis=1, keepdims=True)
        previous, variances = variances, np.maximum((total - explained) / count, least)
        if abs(np.log(variances / previous)).max() < _STEADY**2:
            break
    return Solution(
        sums / (strengths + variances) @ axes.T,
        (axes * (variances / (strengths + variances))[:, None]) @ axes.T,
        regularised(shared / variances[..., None]),
        variances,
        np.ones((listeners, 1, 1)),
        floor,
        moments.count,
        np.zeros(listeners, bool),
    )


def _inverses(grams: np.ndarray) -> np.ndarray:
    """By Cholesky's factors, which takes a third of the time on large matrices."""
    if grams.shape[1] < _LARGE:
        return np.linalg.inv(grams)
    routines: Any = lapack
    roots = np.empty_like(grams)
    for place, gram in enumerate(grams):
        factor, failed = routines.dpotrf(gram.T, lower=True)
        if failed:  # rounding has made it indefinite
            return np.linalg.inv(grams)
        roots[place] = routines.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return roots.transpose(0, 2, 1) @ roots
