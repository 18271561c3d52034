"""Whether a log was recorded finely enough to show the agents' moves."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_NOTICEABLE = 0.05  # of the typical move; less adds under 1% to its variance
_NOTICEABLE_IN_BELIEFS = 1e-5  # about the error that a proven weight may have
_ROWS_MEASURED = 20_000  # plenty for a typical move, and bounds the copy


@dataclass(frozen=True)
class Rounding:
    name: str
    """Such as "4 decimals"."""
    hides_moves: bool
    limits_weights: bool

    @classmethod
    def of(
        cls, name: str, error: float, frames: np.ndarray, carried: np.ndarray | None, beliefs: bool
    ) -> Self:
        """Compare the typical `error` of a value with the typical move. Exact recovery is within
        reach for `beliefs`, so there a far smaller error matters."""
        moves = np.diff(frames[:_ROWS_MEASURED], axis=0)
        if carried is not None:
            moves = moves[~carried[1:_ROWS_MEASURED]]
        moves = moves[np.isfinite(moves)]
        move = float(np.sqrt((moves**2).mean())) if len(moves) else 0.0
        limits = error > _NOTICEABLE * move or (beliefs and error > _NOTICEABLE_IN_BELIEFS)
        return cls(name, error > move, limits)
