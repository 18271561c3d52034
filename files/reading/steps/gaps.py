"""How evenly steps lie on a time axis."""

import numpy as np

DAY = 86_400.0
_GAP = 1.5  # usual waits: more than the longest month, and less than a skipped step
_LEAST_SHARE = 0.1  # of the waits, for single steps to be the rule in a log full of holes


def are_gaps(waits: np.ndarray, tick: float = DAY) -> np.ndarray:
    """Which waits are longer than a step. `tick` is the natural one: 1, or a day."""
    if not len(waits):
        return np.zeros(0, bool)
    # The lower quartile: neither a few very short waits nor many long ones move it.
    usual = np.sort(waits)[(len(waits) + 1) // 4]
    ticks = (waits == tick).sum()
    if ticks and (ticks >= max(2, _LEAST_SHARE * len(waits)) or usual <= 3 * tick):
        usual = min(usual, tick)
    return waits > _GAP * usual


def count_gaps(axis: np.ndarray, tick: float = DAY) -> int:
    return int(are_gaps(np.diff(np.unique(axis)), tick).sum())
