"""Whether a log was recorded finely enough to show the agents' moves."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_NOTICEABLE = 0.05  # of the typical move; less adds under 1% to its variance
_NOTICEABLE_IN_BELIEFS = 1e-5  # about the error that a proven weight may have
_SCALE_POINTS = 21  # as in 0 to 100 by fives; a finer grid is more likely an export's rounding
_SLOW = 0.3  # of the typical move; rounding then makes up a fifth of the moves' variance
_ROWS_MEASURED = 20_000  # plenty for a typical move, and bounds the copy


@dataclass(frozen=True)
class Rounding:
    name: str
    """Such as "4 decimals"."""
    hides_moves: bool
    limits_weights: bool
    points: int = 0
    """How many answers there are, if they are yes and no or on a scale, with no more digits."""
    slow_scale: bool = False
    """Whether the points of that scale lie far apart beside the typical move."""

    @property
    def as_typed(self) -> bool:
        """Whether people may simply have answered so, in which case no digits were lost."""
        return "decimal" not in self.name and "digit" not in self.name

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
        if not beliefs and (points := _scale_points(frames[:_ROWS_MEASURED])):
            return cls(name, False, False, points, slow_scale=points > 2 and error > _SLOW * move)
        limits = error > _NOTICEABLE * move or (beliefs and error > _NOTICEABLE_IN_BELIEFS)
        return cls(name, error > move, limits)


def _scale_points(frames: np.ndarray) -> int:
    """The number of distinct values, if they are as few as on a scale; else 0."""
    for part in (frames[:_SCALE_POINTS], frames):  # a glance settles most logs
        if (points := np.unique(part[np.isfinite(part)]).size) > _SCALE_POINTS:
            return 0
    return points
