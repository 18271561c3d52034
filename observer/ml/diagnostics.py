"""Checks of the model against the data: agents that cannot be told apart, outside influence."""

import numpy as np
from scipy import special

from .archive import Archive
from .coefficients import Coefficients
from .transitions import Transitions, centred

_MEMORY_ALPHA = 1e-6
_DISSENT_ALPHA = 0.002
_LEAST_DISSENT_ROWS = 200
_LEAST_ROWS = 30


def indistinguishable(data: Transitions) -> np.ndarray:
    """The moving agents whose values are a copy, or an exact mixture, of others'."""
    movers = np.flatnonzero(data.moving)
    data = data.between(data.end - max(2000, 3 * len(movers)))
    values = data.before[data.live][:, movers]
    if not len(movers) or (len(values) - 1) * values.shape[2] < len(movers) + 5:
        return np.array([], int)
    series = (values - values.mean(axis=0)).swapaxes(0, 1).reshape(len(movers), -1)
    lengths = np.linalg.norm(series, axis=1)
    series, movers = series[lengths > 0] / lengths[lengths > 0, None], movers[lengths > 0]
    strengths, axes = np.linalg.eigh(series @ series.T)
    null = axes[:, strengths < 1e-14 * strengths.max(initial=0)]
    return movers[(null**2).sum(axis=1) > 1e-6]


def _clean_rows(data: Transitions, coefficients: np.ndarray) -> np.ndarray:
    """(T, N): the moves for which none of the listener's sources was filled in."""
    if data.complete:
        return data.usable.copy()
    return data.usable & ((~data.seen).astype(np.float32) @ (coefficients > 0.01) == 0)


def has_memory(data: Transitions, listeners: np.ndarray, coefficients: Coefficients) -> bool | None:
    """Whether the residuals are correlated from step to step; None if there are too few.

    Private signals are new at each step. What an unseen agent adds is not, and nor is an error
    of recording, which the next step undoes.
    """
    residuals = data.residuals(np.nan_to_num(coefficients.unshrunk[:, listeners]), listeners)
    counted = _clean_rows(data, coefficients.values)[:, listeners] & (data.regimes >= 0)[:, None]
    statistics, freedom = [], residuals.shape[2] ** 2
    for place, listener in enumerate(listeners):
        rows = counted[:, place]
        follows = np.diff(np.flatnonzero(rows)) == 1
        if follows.sum() >= _LEAST_ROWS:
            noise = centred(residuals[rows, place], data.regimes[rows])
            noise = noise @ coefficients.whitening[listener]
            now, last = noise[1:][follows], noise[:-1][follows]
            variances = np.maximum((now**2).T @ last**2, len(now))
            statistics.append(((now.T @ last) ** 2 / variances).sum())
    if not statistics:
        return None
    jointly = special.chdtrc(freedom * len(statistics), sum(statistics))
    return bool(min(jointly, special.chdtrc(freedom, max(statistics))) < _MEMORY_ALPHA)


def mean_evidence(
    data: Transitions, start: int, coefficients: Coefficients, archive: Archive
) -> tuple[np.ndarray, dict[int, int]]:
    """Each agent's mean residual, δ times its mean evidence, and who opposes the consensus.

    Signals that follow θ can never favour another hypothesis over θ on average, because the
    difference is a divergence. The consensus is the hypothesis that the fewest agents oppose.
    """
    data = data.between(start)
    agents, width = data.before.shape[1:]
    counted = _clean_rows(data, coefficients.values)
    counted &= (data.regimes == data.regimes.max(initial=0))[:, None]
    residuals = data.residuals(coefficients.values, np.arange(agents)) * counted[..., None]
    counts, totals = counted.sum(axis=0), residuals.sum(axis=0)
    recent = totals / np.maximum(counts, 1)[:, None]
    if archive.totals is not None and archive.counted_from >= start and not data.regimes.any():
        totals = totals + archive.totals[1] - coefficients.values.T @ archive.totals[0]
        counts = counts + archive.counted
    means = totals / np.maximum(counts, 1)[:, None]
    leaders = data.leaders[counted.any(axis=1)]
    if len(leaders) < _LEAST_DISSENT_ROWS:
        return means, {}

    def against(values: np.ndarray, hypothesis: int) -> np.ndarray:
        """The log-ratios of every hypothesis over this one."""
        padded = np.concatenate([np.zeros_like(values[..., :1]), values], axis=-1)
        return padded[..., [hypothesis]] - padded

    deviations = (residuals - recent) * counted[..., None]
    level = data.before.mean(axis=0)
    errors = np.nan_to_num(coefficients.std_errors) * ~coefficients.exact
    limit = -special.ndtri(_DISSENT_ALPHA / (agents * width))
    judged, votes = coefficients.known & (counted.sum(axis=0) >= _LEAST_DISSENT_ROWS), []
    for hypothesis in np.argsort(-against(means, 0).sum(axis=0))[:5]:
        noise = (against(deviations, hypothesis) ** 2).sum(axis=0)
        noise /= np.maximum(counted.sum(axis=0) * counts, 1)[:, None]
        noise += errors.T**2 @ against(level, hypothesis) ** 2 + 1e-16
        scores = against(means, hypothesis) / np.sqrt(noise)
        opposed = np.flatnonzero((scores.max(axis=1) > limit) & judged)
        favourite = against(means, hypothesis).argmax(axis=1)
        votes.append({int(agent): int(favourite[agent]) for agent in opposed})
    dissent = min(votes, key=len)
    # With a wavering crowd, or half of it opposed, there is no consensus to go against.
    wavering = (leaders != np.bincount(leaders).argmax()).mean() > 0.3
    return means, {} if wavering or len(dissent) > agents / 3 else dissent
