"""What each agent's own signals say, once the network's part is taken away."""

import numpy as np
from scipy import special

from ..transitions import Transitions
from .archive import Archive
from .coefficients import Coefficients

_DISSENT_ALPHA = 0.002  # per run: naming an agent wrongly should be rare even in a long sweep
_LEAST_DISSENT_ROWS = 200  # a mean of fewer skewed signals is far from normal
_CONTENDERS = 5  # hypotheses tried as the consensus; it is among the best supported
_WAVERING = 0.3  # of the steps; a settled crowd favours another hypothesis far less often


def mean_evidence(
    data: Transitions, start: int, coefficients: Coefficients, archive: Archive
) -> tuple[np.ndarray, dict[int, int]]:
    """Each agent's mean residual, δ times its mean evidence, and who opposes the consensus.

    Signals that follow θ can never favour another hypothesis over θ on average, because the
    difference is a divergence. The consensus is the hypothesis that the fewest agents oppose.
    """
    data = data.between(start)
    agents, width = data.before.shape[1:]
    counted = data.fresh_moves(coefficients.values)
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
    for hypothesis in np.argsort(-against(means, 0).sum(axis=0))[:_CONTENDERS]:
        noise = (against(deviations, hypothesis) ** 2).sum(axis=0)
        noise /= np.maximum(counted.sum(axis=0) * counts, 1)[:, None]
        noise += errors.T**2 @ against(level, hypothesis) ** 2 + 1e-16
        scores = against(means, hypothesis) / np.sqrt(noise)
        opposed = np.flatnonzero((scores.max(axis=1) > limit) & judged)
        favourite = against(means, hypothesis).argmax(axis=1)
        votes.append({int(agent): int(favourite[agent]) for agent in opposed})
    dissent = min(votes, key=len)
    # With a wavering crowd, or half of it opposed, there is no consensus to go against.
    wavering = (leaders != np.bincount(leaders).argmax()).mean() > _WAVERING
    return means, {} if wavering or len(dissent) > agents / 3 else dissent
