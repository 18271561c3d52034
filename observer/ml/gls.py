"""Iterated generalised least squares on second moments, for many listeners at once.

C is the number of sources, K of listeners, and J = H−1 of log-ratios per agent.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..transitions import centred

# Moments lose about 1e-16 of the variance to rounding, so less than this counts as none.
FLOOR = 1e-13
_MOST_ITERATIONS = 80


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

    def normal_equations(self, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """G (K, C, C) and h (K, C) of G b = h, when the noise has this inverse covariance."""
        listeners, sources, _ = self.xy.shape
        flat = precision.reshape(listeners, -1)
        gram = (flat @ self.xx).reshape(listeners, sources, sources)
        return gram, (self.xy @ flat[..., None])[..., 0]

    def scatter(self, mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """The residuals' expected sum of squares, (K, J, J), for uncertain coefficients."""
        cross = (mean[:, None] @ self.xy).reshape(self.yy.shape)
        second = mean[:, :, None] * mean[:, None] + covariance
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

    @cached_property
    def std_errors(self) -> np.ndarray:
        return np.sqrt(abs(np.einsum("kcc->kc", self.covariance)))

    @property
    def whitening(self) -> np.ndarray:
        """(K, J, J): a residual times this has unit covariance."""
        return self.directions / np.sqrt(self.variances)[:, None]

    @property
    def precision(self) -> np.ndarray:
        return self.whitening @ self.whitening.transpose(0, 2, 1)


def regularised(gram: np.ndarray) -> np.ndarray:
    """Add a unit prior on each coefficient, so that one the data leave open has an error of 1."""
    diagonal = np.einsum("...cc->...c", gram)
    diagonal += 1 + FLOOR * abs(diagonal)
    return gram


def solve(moments: Moments) -> Solution:
    """Alternate between the coefficients and the noise covariance until neither moves.

    The covariance counts the coefficients' own uncertainty (restricted maximum likelihood).
    Without that, a short log could be fitted into a noise-free direction that does not exist.
    """
    count = max(moments.count, 1)
    scatter = moments.yy
    floor = FLOOR * np.einsum("kjj->k", scatter) / count + 1e-60
    previous, calm = None, 0
    while True:
        variances, directions = np.linalg.eigh(scatter / count)
        variances = np.maximum(variances, floor[:, None])
        precision = (directions / variances[:, None]) @ directions.transpose(0, 2, 1)
        gram, projection = moments.normal_equations(precision)
        covariance = np.linalg.inv(regularised(gram))
        mean = (covariance @ projection[..., None])[..., 0]
        # One step of refinement wins back what the explicit inverse loses.
        mean += (covariance @ (projection[..., None] - gram @ mean[..., None]))[..., 0]
        steady = previous is not None and abs(np.log(variances / previous)).max() < 0.02
        calm += _MOST_ITERATIONS // 2 if steady else 1
        if calm >= _MOST_ITERATIONS:
            return Solution(mean, covariance, gram, variances, directions, floor, moments.count)
        previous, scatter = variances, moments.scatter(mean, covariance)
