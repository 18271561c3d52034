"""What the online estimator keeps of frames that it no longer holds."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..transitions import Transitions
from . import gls
from .hidden import TwoLags
from .regression import FULL_FIT_AGENTS, fitted_together
from .tracker import Tracker

_MOST_PERIODS = 4  # bounds the memory; the oldest two are merged
_MOST_VALUES = 1500  # N·(H−1); the moments take 16 bytes times its square


@dataclass(eq=False)
class Archive:
    periods: list[tuple[int, gls.Moments]] = field(default_factory=list)
    """The first row and the moments of each period between changes, for unproven listeners."""
    totals: np.ndarray | None = None
    """(2, N, H−1): sums of `before` and `after` since the truth or the network last changed."""
    counted: int = 0
    counted_from: int = 0
    lagged: gls.Moments | None = None
    """The plain moments over two lags, from row `lagged_from` on, in case agents are hidden."""
    lagged_from: int = 0

    def absorb(self, window: Transitions, end: int, tracker: Tracker) -> None:
        """Take in the window's rows before `end`."""
        old = window.between(window.first, end)
        regimes = window.regimes[: len(old)]
        rows = old.live & old.usable[:, old.heard].all(axis=1) & (regimes >= 0)
        self._add_totals(old, rows & (regimes == window.regimes.max()), window, tracker)
        unproven = tracker.unproven()
        starts = tracker.starts[unproven]
        self._add_lagged(old, regimes, starts[old.heard[unproven]])
        self.periods = [period for period in self.periods if (starts <= period[0]).any()]
        if not (starts <= old.first).any() or not keeps_moments(*old.before.shape[1:]):
            return
        first, moments = old.first, gls.Moments.of(old.before[rows], old.after[rows], regimes[rows])
        if self.periods and not ((self.periods[-1][0] < starts) & (starts <= first)).any():
            first, earlier = self.periods.pop()
            moments += earlier
        self.periods.append((first, moments))
        if len(self.periods) > _MOST_PERIODS:
            (first, oldest), (_, next_oldest), *rest = self.periods
            self.periods = [(first, oldest + next_oldest), *rest]

    def add_agents(self, count: int) -> None:
        self.periods = [(first, moments.widened(count)) for first, moments in self.periods]
        self.totals = self.lagged = None

    def since(self, start: int) -> gls.Moments | None:
        parts = [moments for first, moments in self.periods if first >= start]
        return sum(parts[1:], parts[0]) if parts else None

    def lagged_since(self, start: int) -> gls.Moments | None:
        return self.lagged if self.lagged_from >= start else None

    def _add_lagged(self, old: Transitions, regimes: np.ndarray, starts: np.ndarray) -> None:
        if (
            not len(starts)
            or starts.max() > old.first
            or not fitted_together(*old.before.shape[1:])
        ):
            self.lagged = None
            return
        moments, earlier = (
            TwoLags.of(old, regimes, old.heard).moments(),
            self.lagged_since(starts.max()),
        )
        if earlier is None:
            self.lagged, self.lagged_from = moments, old.first
        else:
            self.lagged = earlier + moments

    def _add_totals(
        self, old: Transitions, rows: np.ndarray, window: Transitions, tracker: Tracker
    ) -> None:
        latest = tracker.starts[window.heard].max(initial=0)
        if self.totals is None or window.regimes.any() or latest > self.counted_from:
            self.totals = np.zeros((2, *old.before.shape[1:]))
            self.counted, self.counted_from = 0, old.first
        if rows.any():
            self.totals += [
                part.sum(axis=0, where=rows[:, None, None]) for part in (old.before, old.after)
            ]
            self.counted += int(rows.sum())

    def state(self) -> dict[str, Any]:
        periods = [[first, vars(part)] for first, part in self.periods]
        return {**vars(self), "periods": periods, "lagged": self.lagged and vars(self.lagged)}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> "Archive":
        periods = [(first, gls.Moments(**part)) for first, part in state["periods"]]
        lagged = gls.Moments(**state["lagged"]) if state.get("lagged") else None
        return cls(**{**state, "periods": periods, "lagged": lagged})


def keeps_moments(agents: int, width: int) -> bool:
    return agents <= FULL_FIT_AGENTS and agents * width <= _MOST_VALUES
