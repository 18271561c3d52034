"""Checks of the model against the data: agents that cannot be told apart, outside influence."""

import numpy as np
from scipy import special

from ..edges import kmeans_edges
from ..transitions import Transitions, centred
from .fit import Residuals

_MEMORY_ALPHA = 1e-6  # strict, because a false alarm drops real but weak edges
_LEAST_ROWS = 30  # below this, the statistic is far from χ²
_CLEAN_SPLIT = 2.0  # 2-means on weights with no groups in them gives 1.3 to 1.7


def still_agents(data: Transitions) -> np.ndarray:
    """The agents that were seen a few times, always with the same value."""
    return np.flatnonzero(~data.moving & (data.present.sum(axis=0) > 2))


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


def alike_in_choices(data: Transitions) -> np.ndarray:
    """The agents who gave the same answers as another throughout, where there were many."""
    answering = np.flatnonzero(data.usable.sum(axis=0) >= _LEAST_ROWS)
    answers = np.where(data.present, data.before[..., 0], np.inf).T[answering]
    _, kinds, counts = np.unique(answers, axis=0, return_inverse=True, return_counts=True)
    return answering[counts[kinds.ravel()] > 1]


def has_memory(left: Residuals) -> bool | None:
    """Whether the residuals are correlated from step to step; None if there are too few.

    Private signals are new at each step. What an unseen agent adds is not, and nor is an error
    of recording, which the next step undoes.
    """
    data, residuals, counted = left.data, left.values, left.counted
    statistics, freedom = [], residuals.shape[2] ** 2
    for place in range(len(left.listeners)):
        rows = counted[:, place]
        follows = np.diff(np.flatnonzero(rows)) == 1
        if follows.sum() >= _LEAST_ROWS:
            noise = centred(residuals[rows, place], data.regimes[rows])
            noise = noise @ left.whitening[place]
            now, last = noise[1:][follows], noise[:-1][follows]
            variances = np.maximum((now**2).T @ last**2, len(now))
            statistics.append(((now.T @ last) ** 2 / variances).sum())
    if not statistics:
        return None
    jointly = special.chdtrc(freedom * len(statistics), sum(statistics))
    return bool(min(jointly, special.chdtrc(freedom, max(statistics))) < _MEMORY_ALPHA)


def splits_cleanly(weights: np.ndarray, edges: np.ndarray) -> bool:
    """Whether the marked weights and the others form two groups that lie well apart."""
    upper, lower = weights[edges], weights[~edges]
    if not upper.size or not lower.size:
        return False
    return bool(upper.mean() - lower.mean() > _CLEAN_SPLIT * (upper.std() + lower.std()))


def standing_out(weights: np.ndarray) -> np.ndarray:
    """The weights in the upper of two groups, which the self-loops have no say in."""
    among = ~np.eye(len(weights), dtype=bool)
    # On the roots, the split falls nearer to zero and spares weak but real edges.
    upper = weights[among][kmeans_edges(np.sqrt(weights[among]))]
    return weights >= upper.min(initial=np.inf)
