"""From a panel to one listener's regression."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ..transitions import Transitions
from .parts import Parts

_MOST_SOURCES = 120  # per listener; its cost grows with their square
_LONGEST_SILENCE = 5  # steps for which an agent's last value stands in for it
_MOOD_MEMORY, _MOOD_STEPS = 0.8, 40  # mostly the last five steps, to follow it quickly


@dataclass(eq=False)
class Design:
    """One listener's R moves, each of width W, and what may explain them."""

    rows: np.ndarray
    """(R,): their places in the panel."""
    sources: np.ndarray
    """(S,)"""
    moves: np.ndarray
    """(R, W)"""
    gaps: np.ndarray
    """(lags · S, R, W), lag by lag."""
    own: np.ndarray
    """(C, R, W): its gaps to its anchors, then to its own earlier values."""
    clock: np.ndarray
    """(R, D): functions of time, with coefficients of their own for each of the W entries."""
    weights: np.ndarray
    """(R,): the inverse size of the noise."""


class Panel:
    """The transitions, laid out by agent. `order` is each agent's turn in each frame."""

    def __init__(
        self, data: Transitions, candidates: np.ndarray | None, order: np.ndarray | None
    ) -> None:
        self.data, self.order = data, order
        self.before, self.after = (
            np.ascontiguousarray(part.swapaxes(0, 1)) for part in (data.before, data.after)
        )
        self.agents, steps, self.width = self.before.shape
        self.candidates = self._screened(candidates)
        self.time = np.arange(steps)
        self._starts = np.maximum.accumulate(np.where(data.present.any(axis=1), 0, self.time + 1))

    @cached_property
    def episodes(self) -> int:
        return np.unique(self.data.episodes[self.data.live]).size

    def design(self, listener: int, parts: Parts) -> Design:
        rows = np.flatnonzero(self.answered[listener])
        # A source that never moves cannot be told from a level of the listener's own.
        sources = np.flatnonzero(
            self.candidates[:, listener] & (self.data.moving | ~np.bool(parts.level))
        )
        value = self.before[listener, rows]
        earlier = [np.maximum(rows - lag, self._starts[rows]) for lag in range(1, parts.lags)]
        heard = self.before[sources]
        blocks = [heard[:, places] for places in (rows, *earlier)]
        if parts.turns:
            spoke = self._spoke_before(listener, sources, rows)
            blocks[0] = np.where(spoke[..., None], self.after[sources][:, rows], blocks[0])
        gaps = np.concatenate(blocks) - value
        if not (there := self.there[sources][:, rows]).all():
            gaps *= np.tile(there, (parts.lags, 1))[..., None]
        moves = self.after[listener, rows] - value
        if parts.bound is not None:
            near = abs(gaps).max(axis=2, keepdims=True) <= parts.bound
            gaps = near * (gaps - moves * there[..., None] if parts.scaled else gaps)
        own = [self._first_values(listener, rows) - value] if parts.first_value else []
        own += [-value] * parts.level
        own += [self.before[listener, places] - value for places in earlier]
        return Design(
            rows=rows,
            sources=sources,
            moves=moves,
            gaps=gaps,
            own=np.reshape(own, (len(own), *value.shape)),
            clock=self.clock(parts)[rows],
            weights=self.row_weights(rows, gaps, parts),
        )

    def clock(self, parts: Parts) -> np.ndarray:
        """(T, D)"""
        time = self.time
        curves = legendre.legvander(np.linspace(-1, 1, len(time)), parts.trend).T
        columns = list(curves) if parts.level else []
        columns += [(time + self.data.first) % parts.period == s for s in range(1, parts.period)]
        return np.reshape(np.array(columns, float), (len(columns), len(time))).T

    def row_weights(self, rows: np.ndarray, gaps: np.ndarray, parts: Parts) -> np.ndarray:
        if parts.noise == "even" or not gaps.size:
            return np.ones(len(rows))
        size = self._mood[rows] if parts.noise == "moves" else np.einsum("srw,srw->r", gaps, gaps)
        return (parts.noise_floor + size / (size.mean() or 1)) ** -0.5

    @cached_property
    def _mood(self) -> np.ndarray:
        """(T,): the crowd's mean squared move over the last few steps before each."""
        usable = self.data.usable
        squares = (((self.after - self.before) ** 2).sum(axis=2) * usable.T).sum(axis=0)
        fading = np.append(0, _MOOD_MEMORY ** np.arange(_MOOD_STEPS))
        totals, counts = (np.convolve(v, fading)[: len(v)] for v in (squares, usable.sum(axis=1)))
        typical = squares.sum() / max(usable.sum(), 1)
        return np.divide(totals, counts, out=np.full(len(totals), typical), where=counts > 0)

    @cached_property
    def there(self) -> np.ndarray:
        """(N, T): whether the agent has a value in `before`, be it an earlier one."""
        latest = np.maximum.accumulate(np.where(self.data.present.T, self.time, -1), axis=1)
        return latest >= np.maximum(self._starts, self.time - _LONGEST_SILENCE)

    @cached_property
    def answered(self) -> np.ndarray:
        """(N, T): the rows that count for a listener."""
        return self.there & np.vstack([self.data.present[1:], self.data.usable[-1:]]).T

    def _first_values(self, listener: int, rows: np.ndarray) -> np.ndarray:
        spoken = np.flatnonzero(self.data.present[:, listener])
        return self.before[listener, spoken[spoken.searchsorted(self._starts[rows])]]

    def _spoke_before(self, listener: int, sources: np.ndarray, rows: np.ndarray) -> np.ndarray:
        if self.order is None:
            return (sources < listener)[:, None]
        turns = self.order[rows + 1]
        return turns[:, listener] > turns[:, sources].T

    def _screened(self, candidates: np.ndarray | None) -> np.ndarray:
        """With many agents, one plain fit proposes each listener's likeliest sources."""
        others = ~np.eye(self.agents, dtype=bool)
        if candidates is not None:
            others &= candidates
        live = self.data.live
        if others.sum(axis=0).max() <= _MOST_SOURCES or not live.any():
            return others
        before, after = (
            (part[:, live] - part[:, live].mean(axis=1, keepdims=True)).reshape(self.agents, -1)
            for part in (self.before, self.after)
        )
        gram = before @ before.T
        ridge = 1e-3 * gram.trace() / self.agents + 1e-300
        strength = abs(np.linalg.solve(gram + ridge * np.eye(self.agents), before @ after.T))
        ranks = np.argsort(np.argsort(-strength * others, axis=0), axis=0)
        return others & (ranks < _MOST_SOURCES)
