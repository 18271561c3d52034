"""Evidence from outside the fit: predicting later steps better than models without a network."""

from dataclasses import dataclass

import numpy as np

from ..transitions import Transitions, centred, mix
from .fit import TRAINING_SHARE, Fit, Losses, Trial

_LEAST_HELD_OUT = 4  # fewer steps give no usable variance
_SLOW = 0.8  # the correlation from step to step above which a series wanders
_WILD = 1.5  # times a simpler rival's error; a few more unknowns cost far less
_MOST_DRIVERS = 3  # more factors would begin to imitate a real network


@dataclass(frozen=True)
class HeldOut:
    """Each `over_` is a z-score: the network's advantage over one rival on the held-out steps."""

    steps: int
    explained: float
    over_alone: float
    """The rival predicts each agent from its own past."""
    over_driver: float
    """The rival also follows the crowd's mean, and any factor that moves all at once."""
    shared_shocks: bool
    log_odds: float = 0.0
    """Of the held-out steps under the network against its better rival, if losses are log ones."""


def hold_out(fit: Fit) -> HeldOut | None:
    """Fit on the earlier steps and predict the later ones. None if there are too few."""
    if (losses := fit.losses()) is not None:
        return _by_losses(losses)
    trial = fit.trial(TRAINING_SHARE)
    if trial is None or (steps := int(trial.data.live[trial.cut :].sum())) < _LEAST_HELD_OUT:
        return None
    data, listeners = trial.data, trial.listeners
    training = data.between(data.first, data.first + trial.cut)
    contest = _Contest(trial)
    network = contest.centre(trial.residuals)
    own = data.before[:, listeners]
    unmoved = contest.centre(data.after[:, listeners] - own)
    alone = contest.safer(contest.residuals([own, *trial.controls]), unmoved)
    crowd = (data.before.sum(axis=1, keepdims=True) - own) / max(data.before.shape[1] - 1, 1)
    drivers = contest.shared_shocks(network)
    # Where all drift toward an answer, the skilled stand in for it, with or without shocks.
    count = max(drivers, int(in_episodes(data)))
    factors = mix(data.before, _factors(trial.coefficients, training, count)).swapaxes(0, 1)
    followed = [
        np.broadcast_to(factor[np.maximum(np.arange(len(data)) - lag, 0), None], own.shape)
        for factor in factors
        for lag in range(trial.lags)
    ]
    driven = contest.safer(
        contest.residuals([own, *trial.controls, crowd, *trial.crowd, *followed]), alone
    )
    # Any slow wanderers predict a little of each other.
    wandering = not in_episodes(data) and _lingers(training)
    return HeldOut(
        steps=steps,
        explained=contest.explained(network, alone),
        over_alone=contest.advantage(network, alone, strict=wandering),
        over_driver=contest.advantage(network, driven, strict=count > 0),
        shared_shocks=drivers > 0,
    )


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
    if len(mine) < _LEAST_HELD_OUT or not theirs.any():
        return None
    # Neither a few restless steps nor the many still ones of a settled crowd should decide.
    sizes = mine + theirs + (mine + theirs).mean()
    mine, theirs = mine / sizes, theirs / sizes
    return Comparison(float(1 - mine.sum() / theirs.sum()), _z_score(theirs - mine))


def _by_losses(losses: Losses) -> HeldOut | None:
    if len(losses.network) < _LEAST_HELD_OUT:
        return None
    alone = losses.alone.sum()
    return HeldOut(
        steps=len(losses.network),
        explained=max(0.0, float(1 - losses.network.sum() / alone)) if alone else 0.0,
        over_alone=_z_score(losses.alone - losses.network),
        over_driver=_z_score(losses.crowd - losses.network),
        shared_shocks=False,
        log_odds=float(min(alone, losses.crowd.sum()) - losses.network.sum()),
    )


def _z_score(gains: np.ndarray) -> float:
    """How far the mean of a gain per step lies above 0."""
    if len(gains) < _LEAST_HELD_OUT or not gains.std():
        return 0.0
    # Drifting series make neighbouring gains alike; sums over a window allow for that.
    span = int(np.sqrt(len(gains)))
    windows = np.convolve(gains - gains.mean(), np.ones(span))
    variance = max(gains.var(ddof=1), windows @ windows / (span * len(gains)))
    return float(gains.mean() / np.sqrt(variance / len(gains)))


def _lingers(data: Transitions) -> bool:
    before, after = (
        centred(part[data.live], data.episodes[data.live]) for part in (data.before, data.after)
    )
    sizes = np.sqrt((before**2).sum(axis=(0, 2)) * (after**2).sum(axis=(0, 2)))
    return bool(np.median((before * after).sum(axis=(0, 2)) / np.maximum(sizes, 1e-100)) > _SLOW)


def in_episodes(data: Transitions) -> bool:
    return np.unique(data.episodes[data.live]).size > 2


def explained_share(trial: Trial) -> float:
    """In sample, for coefficients that are proven and so cannot be overfitted."""
    data, listeners = trial.data, trial.listeners
    contest = _Contest(trial)
    contest.testing = contest.training
    network = contest.centre(trial.residuals)
    return contest.explained(
        network, contest.residuals([data.before[:, listeners], *trial.controls])
    )


class _Contest:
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
        return _z_score(gains[apart > 0] / apart[apart > 0])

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


def _factors(coefficients: np.ndarray, training: Transitions, count: int) -> np.ndarray:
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
