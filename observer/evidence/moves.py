"""Everybody's moves on one scale, so that they can be pooled over listeners and episodes."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from ..transitions import Transitions

_MOST_CELLS = 400_000  # rows × agents × width; pooled, far more than any of these tests needs
_LONG = 30  # rows; in fewer, taking out each agent's own line biases the slopes
_WILD = 8  # times the distance from the crowd that nine values in ten keep within


@dataclass(eq=False)
class Moves:
    """Values have the shape (N, T, width), in units of their episode's spread. A choice is a
    vector with a 1 at its label, so that to copy is to close the whole gap."""

    before: np.ndarray
    moves: np.ndarray
    anchors: np.ndarray
    """Where the agent began a short episode. In a long one, values are taken from the agent's
    own line through it, and this is 0."""
    present: np.ndarray
    """(N, T)"""
    usable: np.ndarray
    """(N, T)"""
    stayed: np.ndarray
    """(N, T): whether the agent repeated its value."""
    _: KW_ONLY
    rounds: np.ndarray
    """(T,): each row's place in its episode, from 0."""

    @classmethod
    def of(cls, data: Transitions, choices: bool = False) -> Self | None:
        """None if nobody was seen twice in a row."""
        rows = np.flatnonzero(data.live)
        if not len(rows):
            return None
        agents, width = data.before.shape[1:]
        rounds = rows - rows[data.episodes[rows].searchsorted(data.episodes[rows])]
        if choices:
            width = min(len(np.unique(data.before[data.present])), agents) + 2
        kept = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_CELLS // (agents * width) + 1))
        rows, rounds = rows[kept.round().astype(int)], rounds[kept.round().astype(int)]
        before, after = data.before[rows], data.after[rows]
        present, usable = data.present[rows], data.usable[rows]
        stayed, anchors = (before == after).all(axis=2), np.zeros(before.shape)
        starts = np.flatnonzero(np.diff(data.episodes[rows], prepend=-1))
        for span in map(slice, starts, [*starts[1:], None]):
            long = not choices and len(rows[span]) >= _LONG
            if long:
                for values in (before, after):
                    values[span] -= _lines(values[span], usable[span])
            else:
                anchors[span] = before[span][present[span].argmax(axis=0), np.arange(agents)]
            if not choices:
                centre, spread = _centre_and_spread(before[span], present[span])
                for values in (before, after, anchors):
                    values[span] = (values[span] - (0 if long else centre)) / spread
        if choices:
            before, after, anchors = _indicators(before, after, anchors)
        parts = (before, after - before, anchors, present, usable, stayed)
        return cls(*(np.ascontiguousarray(part.swapaxes(0, 1)) for part in parts), rounds=rounds)

    def __len__(self) -> int:
        return len(self.before)

    @cached_property
    def shown(self) -> np.ndarray:
        """`before` with a last entry of 1, and all 0 where the agent was not seen."""
        return np.dstack([self.before, np.ones(self.present.shape)]) * self.present[..., None]

    @cached_property
    def to_mean(self) -> np.ndarray:
        """Each agent's gap to the mean of the crowd's tame values."""
        return self.gaps((self.shown * ~self.wild[..., None]).sum(axis=0))

    @cached_property
    def to_median(self) -> np.ndarray:
        return np.ma.median(_masked(self.before, self.present), axis=0).data - self.before

    @cached_property
    def to_anchor(self) -> np.ndarray:
        return self.anchors - self.before

    @cached_property
    def crowd_moves(self) -> np.ndarray:
        """(T, width): the sum of everybody's moves."""
        return (self.moves * self.usable[..., None]).sum(axis=0)

    @cached_property
    def wild(self) -> np.ndarray:
        """(N, T): the values so far from the crowd that they may be typos."""
        distances = np.linalg.norm(self.to_median, axis=2) * self.present
        usual = np.quantile(distances[distances > 0], 0.9) if distances.any() else 0
        return distances > _WILD * usual

    def gaps(self, totals: np.ndarray) -> np.ndarray:
        """Each agent's gap to the mean of some sources, from the sum of their `shown`. It is 0
        where none of them was seen."""
        count = totals[..., -1:]
        return (totals[..., :-1] - count * self.before) / np.maximum(count, 1)

    def totals(self, network: np.ndarray) -> np.ndarray:
        """For each listener, the sum of `shown` over its sources."""
        flat = sparse.csr_array(network.T, dtype=float) @ self.shown.reshape(len(self), -1)
        return flat.reshape(self.shown.shape)


def damped(vectors: np.ndarray) -> np.ndarray:
    """Shorten each vector to the root of its length, so that one wild answer cannot decide."""
    squares = np.einsum("...j,...j->...", vectors, vectors)[..., None]
    return vectors / np.sqrt(np.sqrt(np.maximum(squares, 1e-300)))


def _masked(values: np.ndarray, present: np.ndarray) -> np.ma.MaskedArray:
    return np.ma.array(values, mask=np.broadcast_to(~present[..., None], values.shape))


def _centre_and_spread(values: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, float]:
    """An episode's median, and the median distance from the crowd at its most divided step."""
    shown = _masked(values, present)
    distances = np.ma.sqrt(((shown - np.ma.median(shown, axis=1)[:, None]) ** 2).sum(axis=2))
    spread = np.ma.median(distances, axis=1).max() or distances.mean(axis=1).max()
    return np.median(values[present], axis=0), float(spread or 1)


def _lines(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Each agent's least-squares line through its counted values, (T, N, width)."""
    shares = (counted / np.maximum(counted.sum(axis=0), 1))[..., None]
    time = np.arange(len(values))[:, None, None]
    time = time - (shares * time).sum(axis=0)
    slopes = (shares * time * values).sum(axis=0) / np.maximum((shares * time**2).sum(axis=0), 1e-9)
    return (shares * values).sum(axis=0) + slopes * time


def _indicators(*labels: np.ndarray) -> list[np.ndarray]:
    """A place for each label held in a row of the first array, and one for all the others. Each
    row numbers its own, so a thousand words take no more room than the agents do."""
    codes = np.empty((len(labels), *labels[0].shape[:2]), int)
    for row, values in enumerate(np.stack(labels, axis=1)[..., 0]):
        held = np.unique(values[0])
        codes[:, row] = np.where(np.isin(values, held), held.searchsorted(values), len(held))
    return list((codes[..., None] == np.arange(codes.max() + 1)).astype(float))
