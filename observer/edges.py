"""Deciding which learned weights are edges."""

import numpy as np
from numpy.typing import ArrayLike


def between_agents(marked: np.ndarray) -> np.ndarray:
    """The marked pairs without the self-loops."""
    return marked & ~np.eye(len(marked), dtype=bool)


def threshold_edges(weights: ArrayLike, threshold: float) -> np.ndarray:
    """Mark the weights above `threshold`."""
    return np.asarray(weights) > threshold


def kmeans_edges(weights: ArrayLike) -> np.ndarray:
    """Split the weights into two groups by exact 2-means, and mark the upper one.

    >>> kmeans_edges([[0.5, 0.01], [0.45, -0.02]]).tolist()
    [[True, False], [True, False]]
    """
    weights = np.asarray(weights, dtype=float)
    values = np.sort(weights, axis=None)
    if values[0] == values[-1]:
        return weights > 0
    # In one dimension the best split is a cut of the sorted values, so all cuts are tried.
    below = np.arange(1, values.size)
    between = (values - values.mean()).cumsum()[:-1] ** 2 / (below * (values.size - below))
    return weights > max(values[between.argmax()], 0)


def fdr_edges(p_values: np.ndarray, rate: float) -> np.ndarray:
    """Mark the p-values that Benjamini and Hochberg's rule selects. NaN means not tested."""
    tested = np.sort(p_values[~np.isnan(p_values)])
    passing = tested[tested <= rate * np.arange(1, tested.size + 1) / max(tested.size, 1)]
    return p_values <= (passing[-1] if passing.size else -1)


def clean_weights(weights: ArrayLike, edges: ArrayLike | None = None) -> np.ndarray:
    """Keep the marked positive weights, and rescale those into each target to sum to 1.

    A target that is left with nothing listens to itself.
    """
    kept = np.maximum(np.asarray(weights, dtype=float), 0)
    if edges is not None:
        kept = kept * np.asarray(edges, dtype=bool)
    alone = np.flatnonzero(kept.sum(axis=0) == 0)
    kept[alone, alone] = 1
    return kept / kept.sum(axis=0)
