"""Evidence from outside the fit: predicting later steps better than models without a network."""

from dataclasses import dataclass

import numpy as np

from ..transitions import Transitions, centred, mix
from .contest import LEAST_HELD_OUT, Contest, driver_proxies, z_score
from .fit import Fit, Losses, Trial

_SLOW = 0.8  # the correlation from step to step above which a series wanders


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
    trial = fit.trial
    if trial is None or (steps := int(trial.data.live[trial.cut :].sum())) < LEAST_HELD_OUT:
        return None
    data, listeners = trial.data, trial.listeners
    training = data.between(data.first, data.first + trial.cut)
    contest = Contest(trial)
    network = contest.centre(trial.residuals)
    own = data.before[:, listeners]
    unmoved = contest.centre(data.after[:, listeners] - own)
    alone = contest.safer(contest.residuals([own, *trial.controls]), unmoved)
    crowd = (data.before.sum(axis=1, keepdims=True) - own) / max(data.before.shape[1] - 1, 1)
    drivers = contest.shared_shocks(network)
    # Where all drift toward an answer, the skilled stand in for it, with or without shocks.
    count = max(drivers, int(data.in_episodes))
    factors = mix(data.before, driver_proxies(trial.coefficients, training, count)).swapaxes(0, 1)
    followed = [
        np.broadcast_to(factor[np.maximum(np.arange(len(data)) - lag, 0), None], own.shape)
        for factor in factors
        for lag in range(trial.lags)
    ]
    driven = contest.safer(
        contest.residuals([own, *trial.controls, crowd, *trial.crowd, *followed]), alone
    )
    # Any slow wanderers predict a little of each other.
    wandering = not data.in_episodes and _lingers(training)
    return HeldOut(
        steps=steps,
        explained=contest.explained(network, alone),
        over_alone=contest.advantage(network, alone, strict=wandering),
        over_driver=contest.advantage(network, driven, strict=count > 0),
        shared_shocks=drivers > 0,
    )


def _by_losses(losses: Losses) -> HeldOut | None:
    if len(losses.network) < LEAST_HELD_OUT:
        return None
    alone = losses.alone.sum()
    return HeldOut(
        steps=len(losses.network),
        explained=max(0.0, float(1 - losses.network.sum() / alone)) if alone else 0.0,
        over_alone=z_score(losses.alone - losses.network),
        over_driver=z_score(losses.crowd - losses.network),
        shared_shocks=False,
        log_odds=float(min(alone, losses.crowd.sum()) - losses.network.sum()),
    )


def _lingers(data: Transitions) -> bool:
    before, after = (
        centred(part[data.live], data.episodes[data.live]) for part in (data.before, data.after)
    )
    sizes = np.sqrt((before**2).sum(axis=(0, 2)) * (after**2).sum(axis=(0, 2)))
    return bool(np.median((before * after).sum(axis=(0, 2)) / np.maximum(sizes, 1e-100)) > _SLOW)


def explained_share(trial: Trial) -> float:
    """In sample, for coefficients that are proven and so cannot be overfitted."""
    data, listeners = trial.data, trial.listeners
    contest = Contest(trial)
    contest.testing = contest.training
    network = contest.centre(trial.residuals)
    return contest.explained(
        network, contest.residuals([data.before[:, listeners], *trial.controls])
    )
