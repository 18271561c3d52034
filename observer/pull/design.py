"""From a panel to one listener's regression."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre

from ..transitions import Transitions
from .parts import Parts

_MOST_SOURCES = 120  # per listener; its cost grows with their square
_LONGEST_SILENCE = 5  # steps for which an agent's last value stands in for it
_MOOD_MEMORY, _MOOD_STEPS = 0.8, 40  # mostly the last five steps, to follow it quickly


@dataclass(frozen=True, eq=False)
class Design:
    """One listener's R moves, each of width W, and what may explain them."""

    rows: np.ndarray
    """(R,): their places in the panel."""
    sources: np.ndarray
    """(S,)"""
    lags: int
    columns: np.ndarray
    """(·, R, W): the `gaps`, the `own` columns, and last the `moves`."""
    clock: np.ndarray
    """(R, D): functions of time, with coefficients of their own for each of the W entries."""
    stale: np.ndarray
    """(S + 1, R): where the log lacks a source's value, or last the listener's own."""
    weights: np.ndarray
    """(R,): the inverse size of the noise."""
    trust: np.ndarray
    """(R,): a further weight, below 1 where a stale value spoils the row."""

    @property
    def pulls(self) -> int:
        return self.lags * len(self.sources)

    @property
    def gaps(self) -> np.ndarray:
        """To each source, lag by lag."""
        return self.columns[: self.pulls]

    @property
    def own(self) -> np.ndarray:
        """The gaps to the listener's anchors, then to its own earlier values."""
        return self.columns[self.pulls : -1]

    @property
    def moves(self) -> np.ndarray:
        return self.columns[-1]

    def by_lag(self, per_column: np.ndarray) -> np.ndarray:
        """The entries of the gaps, as (lags, S, …)."""
        return per_column[: self.pulls].reshape(self.lags, len(self.sources), *per_column.shape[1:])

    def spoiled(self, heeded: np.ndarray) -> np.ndarray:
        """(R,): the rows with a stale value of the listener, or behind a `heeded` gap."""
        return np.asarray(self.stale[np.append(self.by_lag(heeded).any(axis=0), True)].any(axis=0))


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
        self.time, self.cut = np.arange(steps), data.first_held_out
        self.pairs = ~np.eye(self.agents, dtype=bool) & (data.present.sum(axis=0)[:, None] > 0)
        """(N, N): those that could be edges."""
        if candidates is not None:
            self.pairs &= candidates
        self.candidates = self._screened()
        self._starts = np.maximum.accumulate(np.where(data.present.any(axis=1), 0, self.time + 1))

    def design(self, listener: int, parts: Parts) -> Design:
        rows = np.flatnonzero(self.answered[listener])
        # A source that never moves cannot be told from a level of the listener's own.
        sources = np.flatnonzero(
            self.candidates[:, listener] & (self.data.moving | (not parts.level))
        )
        value = self.before[listener, rows]
        steps = [np.maximum(rows - lag, self._starts[rows]) for lag in range(parts.lags)]
        own = [self._first_values(listener, rows) - value] if parts.first_value else []
        own += [-value] * parts.level + [self.before[listener, back] - value for back in steps[1:]]
        moves, pulls = self.after[listener, rows] - value, parts.lags * len(sources)
        columns = np.empty((pulls + len(own) + 1, *value.shape))
        columns[pulls:] = [*own, moves]
        gaps = columns[:pulls].reshape(parts.lags, len(sources), *value.shape)
        for block, places in zip(gaps, steps, strict=True):
            np.subtract(_cells(self.before, sources, places), value, out=block)
        if parts.turns:
            spoke = self._spoke_before(listener, sources, rows)[..., None]
            np.copyto(gaps[0], _cells(self.after, sources, rows) - value, where=spoke)
        heard = _cells(self.there, sources, rows)[..., None]
        if parts.bound is not None:
            heard = heard & (abs(gaps).max(axis=3, keepdims=True) <= parts.bound)
        if parts.scaled:
            gaps -= moves
        if not heard.all():
            gaps *= heard
        return Design(
            rows=rows,
            sources=sources,
            lags=parts.lags,
            columns=columns,
            clock=self.clock(parts)[rows],
            stale=_cells(self._stale, np.append(sources, listener), rows),
            weights=self.row_weights(rows, columns[:pulls], parts),
            trust=np.ones(len(rows)),
        )

    def clock(self, parts: Parts) -> np.ndarray:
        """(T, D)"""
        return _clock(len(self.time), self.data.first, parts)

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

    @cached_property
    def _stale(self) -> np.ndarray:
        return (~self.data.present & self.data.present.any(axis=0)).T

    def _first_values(self, listener: int, rows: np.ndarray) -> np.ndarray:
        spoken = np.flatnonzero(self.data.present[:, listener])
        return self.before[listener, spoken[spoken.searchsorted(self._starts[rows])]]

    def _spoke_before(self, listener: int, sources: np.ndarray, rows: np.ndarray) -> np.ndarray:
        if self.order is None:
            return (sources < listener)[:, None]
        turns = self.order[rows + 1]
        return turns[:, listener] > turns[:, sources].T

    def _screened(self) -> np.ndarray:
        """With many agents, one plain fit proposes each listener's likeliest sources. It must not
        see the held-out rows, or they would flatter the network."""
        others, live = self.pairs, self.data.live & (self.time < self.cut)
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


def _cells(values: np.ndarray, agents: np.ndarray, steps: np.ndarray) -> np.ndarray:
    if len(steps) and (np.diff(steps) == 1).all():  # a slice is several times as fast
        return values[agents, steps[0] : steps[-1] + 1]
    return values[agents].take(steps, axis=1)


@lru_cache(4)
def _clock(steps: int, first: int, parts: Parts) -> np.ndarray:
    curves = legendre.legvander(np.linspace(-1, 1, steps), parts.trend)[
        :, : parts.level * (parts.trend + 1)
    ]
    phases = (first + np.arange(steps)[:, None]) % max(parts.period, 1)
    return np.hstack([curves, phases == np.arange(1, parts.period)])
