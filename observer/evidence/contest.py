"""Rival predictors on held-out rows, and how clearly one beats another."""

from dataclasses import dataclass

import numpy as np

from ..transitions import Transitions, centred
from .fit import Trial

LEAST_HELD_OUT = 4  # fewer steps give no usable variance
_WILD = 1.5  # times a simpler rival's error; a few more unknowns cost far less
_MOST_DRIVERS = 3  # more factors would begin to imitate a real network


def z_score(gains: np.ndarray) -> float:
    """How far the mean of a gain per step lies above 0."""
    if len(gains) < LEAST_HELD_OUT or not gains.std():
        return 0.0
    # Drifting series make neighbouring gains alike; sums over a window allow for that.
    span = int(np.sqrt(len(gains)))
    windows = np.convolve(gains - gains.mean(), np.ones(span))
    variance = max(gains.var(ddof=1), windows @ windows / (span * len(gains)))
    return float(gains.mean() / np.sqrt(variance / len(gains)))


@dataclass(frozen=True)
class Comparison:
    gain: float
    """The share of a rival's held-out error that a fit saves."""
    z: float


def compare(errors: np.ndarray, rival: np.ndarray) -> Comparison | None:
    """Two fits' `forecast_errors`, on the cells that both predict."""
    both = np.isfinite(errors + rival)
    mine, theirs = (
        np.where(both, part, 0).sum(axis=1)[both.any(axis=1)] for part in (errors, rival)
    )
    if len(mine) < LEAST_HELD_OUT or not theirs.any():
        return None
    # Neither a few restless steps nor the many still ones of a settled crowd should decide.
    sizes = mine + theirs + (mine + theirs).mean()
    mine, theirs = mine / sizes, theirs / sizes
    return Comparison(float(1 - mine.sum() / theirs.sum()), z_score(theirs - mine))


class Contest:
    """Compares predictors on the later rows. Arrays have the shape (T, K, H−1)."""

    def __init__(self, trial: Trial) -> None:
        data, cut, listeners, whitening = trial.data, trial.cut, trial.listeners, trial.whitening
        weights = (
            np.ones(trial.residuals.shape[:2]) if trial.row_weights is None else trial.row_weights
        )
        self.row_weights = weights[..., None]
        counted = data.usable[:, listeners] & (data.regimes >= 0)[:, None]
        early = (np.arange(len(data)) < cut)[:, None]
        self.training, self.testing = counted & early, counted & ~early
        self.regimes, self.episodes, self.whitening = data.regimes, data.long_episodes, whitening
        self._clock = None
        if (clock := trial.clock) is not None:
            weighted = clock.T * (weights**2 * counted).T[:, None]
            self._clock = clock, np.linalg.pinv(weighted @ clock, hermitian=True) @ weighted
        self.targets = self.centre(data.after[:, listeners])

    def centre(self, values: np.ndarray) -> np.ndarray:
        """Take out the clock, or else intercepts from the training rows where there are any."""
        if self._clock is not None:
            clock, solvers = self._clock
            slopes = solvers @ values.swapaxes(0, 1)
            return values - np.tensordot(clock, slopes, axes=(1, 1))
        result = np.zeros(values.shape)
        for episode in np.unique(self.episodes):
            rows = self.episodes == episode
            training = self.training[rows]
            basis = np.where(training.sum(axis=0) >= 10, training, training | self.testing[rows])
            part = values[rows]
            weights = basis * self.row_weights[rows, :, 0] ** 2
            total = np.einsum("tk,tkj->kj", weights, part)
            result[rows] = part - total / np.maximum(weights.sum(axis=0), 1e-100)[:, None]
        return result

    def whiten(self, values: np.ndarray) -> np.ndarray:
        return (values.swapaxes(0, 1) @ self.whitening).swapaxes(0, 1) * self.row_weights

    def residuals(self, features: list[np.ndarray]) -> np.ndarray:
        """Of each listener's regression on its features, fitted on the training rows."""
        features = [self.centre(feature) for feature in features]
        columns = np.empty((self.targets.shape[1], len(features) + 1, self.targets[:, 0].size))
        for place, part in enumerate((*features, self.targets)):
            whitened = self.whiten(part) * self.training[..., None]
            columns[:, place] = whitened.swapaxes(0, 1).reshape(len(columns), -1)
        sizes = np.maximum(np.linalg.norm(columns, axis=2, keepdims=True), 1e-100)
        products = columns @ columns.mT / (sizes * sizes.mT)
        slopes = (
            np.linalg.pinv(products[:, :-1, :-1], 1e-13, hermitian=True) @ products[:, :-1, -1:]
        )
        slopes *= sizes[:, -1:] / sizes[:, :-1]
        return self.targets - sum(slopes[:, f] * feature for f, feature in enumerate(features))

    def safer(self, rival: np.ndarray, simpler: np.ndarray) -> np.ndarray:
        """A rival that goes wild on held-out rows would flatter the network, so a simpler one
        stands in for it with those listeners."""
        losses = [
            np.einsum("tk,tkj->k", self.testing, self.whiten(r) ** 2) for r in (rival, simpler)
        ]
        return np.where((losses[0] > _WILD * losses[1])[:, None], simpler, rival)

    def explained(self, network: np.ndarray, rival: np.ndarray) -> float:
        errors = [(part[self.testing] ** 2).sum() for part in (network, rival)]
        return max(0.0, float(1 - errors[0] / errors[1])) if errors[1] else 0.0

    def advantage(self, network: np.ndarray, rival: np.ndarray, strict: bool) -> float:
        """If `strict`, a test of smaller errors (Diebold and Mariano). Otherwise a test that
        the network predicts some of the rival's errors (Clark and West)."""
        network, rival = (self.whiten(part) * self.testing[..., None] for part in (network, rival))
        gains = (rival**2 - network**2 if strict else (rival - network) * rival).sum(axis=(1, 2))
        # How far the two forecasts differ is known beforehand, and sets the noise of a gain.
        apart = np.sqrt(((rival - network) ** 2).sum(axis=(1, 2)))
        return z_score(gains[apart > 0] / apart[apart > 0])

    def shared_shocks(self, residuals: np.ndarray) -> int:
        """How many factors move the listeners within the same step, beyond chance."""
        counted = self.training | self.testing
        values = centred(residuals * self.row_weights * counted[..., None], self.regimes)
        values *= counted[..., None]
        values /= np.maximum(np.sqrt((values**2).sum(axis=(0, 2), keepdims=True)), 1e-100)
        # A few restless steps must not pass for a factor, so none counts more than a typical one.
        sizes = np.sqrt((values**2).sum(axis=(1, 2)))
        capped = np.minimum(sizes, np.sqrt((sizes**2).sum() / counted.any(axis=1).sum()))
        values *= (capped / np.maximum(sizes, 1e-100))[:, None, None]
        series = values.swapaxes(0, 1).reshape(counted.shape[1], -1)
        series /= np.maximum(np.linalg.norm(series, axis=1, keepdims=True), 1e-300)
        steps = (capped**2).sum() ** 2 / (capped**4).sum() if capped.any() else 1
        # The Marchenko–Pastur edge is the largest eigenvalue that independent series reach.
        edge = (1 + np.sqrt(len(series) / steps)) ** 2
        found = int((np.linalg.eigvalsh(series @ series.T) > 1.05 * edge).sum())
        return min(found + (found > 0), _MOST_DRIVERS, max(len(series) // 4, 1))


def driver_proxies(coefficients: np.ndarray, training: Transitions, count: int) -> np.ndarray:
    """The few mixtures of sources, (N, count), that predict most of what the coefficients do.

    An unseen driver makes the coefficients diagonal plus low-rank: all listeners use the others
    as the same proxy for it.
    """
    agents = len(coefficients)
    if not count:
        return np.zeros((agents, 0))
    values = centred(training.before, training.regimes)[training.live].swapaxes(0, 1)
    values = values - values.mean(axis=0)  # the rival has the crowd's mean already
    gram = values.reshape(agents, -1) @ values.reshape(agents, -1).T
    shared = coefficients - np.diag(coefficients.diagonal())
    factors = np.zeros((agents, count))
    for _ in range(20 if agents < 200 else 3):
        loadings = np.linalg.eigh(shared.T @ gram @ shared)[1][:, -count:]
        factors = shared @ loadings
        np.fill_diagonal(shared, (factors * loadings).sum(axis=1))
    return factors
