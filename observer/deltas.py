"""Whether the agents share one δ."""

import numpy as np
from scipy import special

_SHARED_ALPHA = 1e-3  # agents are taken to share δ unless they clearly do not


def shared_deltas(deltas: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """One δ for all, unless they differ by more than their errors allow. NaN stays NaN."""
    known = np.isfinite(deltas) & (errors > 0)
    if not known.any():
        return deltas
    common = np.average(deltas[known], weights=errors[known] ** -2)
    spread = (((deltas[known] - common) / errors[known]) ** 2).sum()
    shared = special.chdtrc(known.sum(), spread) > _SHARED_ALPHA
    return np.where(known & shared, common, deltas)
