"""How far agents move toward their known sources: all together, each one, and source by source.

    move = weight · gap to the sources' mean + b · gap to the crowd + a · gap to the anchor + c_t

The last three terms take up whatever draws everybody: the truth, the crowd, or news.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse, special

from .moves import Moves

_WILDEST = 6  # a move is cut to so many times its gaps and the spread; only typos go further
_MOSTLY = 0.8  # of its sources; a mean over fewer may not be the one that the listener saw
_AMPLE = 200  # moves with most sources seen, beyond which the others are not needed
_DISTINCT = 0.005  # the share of the gaps' variance that must be left beside the other terms
_ONE_LISTENER = 0.6  # the share of that which one listener may hold, as a star's centre holds all
_OWN_WEIGHT = 6  # moves; with fewer, an interval spans all weights
_TURNS = 4  # of taking out the rows' terms and the listeners', which hardly overlap
_OWN_TERMS = 20  # moves, from which a listener gets its own b and a


@dataclass(frozen=True)
class Pooled:
    weight: float
    error: float
    interval: tuple[float, float]
    net: bool
    """Whether the pull of the sources could be told from what draws everybody."""


class Uptake:
    """Weighted least squares. A move counts less the larger its gaps, as its noise grows too."""

    def __init__(self, moves: Moves, network: np.ndarray) -> None:
        self.moves, self.network = moves, network
        totals = moves.totals(network)
        self.heard, gaps = totals[..., -1], moves.gaps(totals)
        self.counted = moves.usable & (self.heard > 0) & ~moves.wild
        self.counted &= sparse.csr_array(network.T, dtype=float) @ moves.wild == 0
        informed = self.counted & (self.heard >= _MOSTLY * network.sum(axis=0)[:, None])
        if informed.sum() >= _AMPLE:
            self.counted = informed
        size = np.sqrt(1 + (gaps**2 + moves.to_median**2).sum(axis=2, keepdims=True))
        self.scale = self.counted[..., None] / size
        self.gaps = gaps * self.scale
        self.terms = np.stack([moves.to_mean, moves.to_anchor], axis=-1) * self.scale[..., None]
        targets = np.clip(moves.moves * self.scale, -_WILDEST, _WILDEST)

        self._many = np.flatnonzero(self.counted.sum(axis=1) >= _OWN_TERMS).tolist()

        gaps, left = self._beside_the_terms(self.gaps), self._beside_the_terms(targets)
        spreads = (gaps**2).sum(axis=(1, 2))
        net = _DISTINCT * (self.gaps**2).sum() < spreads.sum() > spreads.max() / _ONE_LISTENER
        if not net:
            gaps, left, self.terms = self.gaps, targets, self.terms[..., :0]
        self.pooled = _pooled(gaps, left, bool(net))
        weight = np.nan_to_num(self.pooled.weight)
        self.left = left - weight * gaps
        self.pulls = self.left + weight * self.gaps
        """The moves without what draws everybody."""

    def _beside_the_terms(self, values: np.ndarray) -> np.ndarray:
        """Without each row's c, and the b and a of all or, with moves enough, of each listener."""
        scale = self.scale[..., None]
        columns = np.concatenate([self.terms, values[..., None]], axis=-1)
        totals = np.maximum((scale**2).sum(axis=0), 1e-300)
        for turn in range(_TURNS):
            for k in self._many if turn else ():
                columns[k] = self._own(k, columns[k])
            columns -= scale * (scale * columns).sum(axis=0) / totals
        flat = columns.reshape(-1, columns.shape[-1])
        return _without(flat[:, :-1], flat[:, -1]).reshape(values.shape)

    @cached_property
    def by_agent(self) -> tuple[np.ndarray, np.ndarray]:
        """Each agent's own weight, (N,), and its 95% interval, (N, 2). NaN for too few moves."""
        weights, margins = np.full((2, len(self.moves)), np.nan)
        differed = self.gaps.any(axis=2).sum(axis=1)
        for k in np.flatnonzero(differed >= _OWN_WEIGHT).tolist():
            if self.moves.stayed[k, self.counted[k]].all():
                weights[k] = margins[k] = 0
                continue
            gaps, pulls = self._own(k, np.stack([self.gaps[k], self.pulls[k]], axis=-1)).T
            spreads = (gaps**2).sum(axis=0)
            if spreads.sum() - spreads.max() <= _DISTINCT * (self.gaps[k] ** 2).sum():
                continue
            weights[k] = (gaps * pulls).sum() / spreads.sum()
            error = _jackknife((gaps * (pulls - weights[k] * gaps)).sum(axis=0), spreads)
            error = np.hypot(error, np.nan_to_num(self.pooled.error))
            margins[k] = special.stdtrit(differed[k] - 1, 0.975) * error
        return weights, weights[:, None] + margins[:, None] * [-1, 1]

    def by_source(self) -> np.ndarray:
        """(N, N): a ridge regression for each listener, drawn toward even shares of the pooled
        weight. With few moves it stays there, and with many it is least squares."""
        moves, weights = self.moves, np.zeros(self.network.shape)
        pooled = np.clip(np.nan_to_num(self.pooled.weight), 0, 1)
        noise = (self.left**2).sum() / max(np.count_nonzero(self.left), 1)
        for k in np.flatnonzero(self.network.any(axis=0)).tolist():
            sources = np.flatnonzero(self.network[:, k])
            if moves.usable[k].any() and moves.stayed[k, moves.usable[k]].all():
                continue
            shares = moves.present[sources] * len(sources) / np.maximum(self.heard[k], 1)
            gaps = (moves.before[sources] - moves.before[k]) * shares[..., None] * self.scale[k]
            columns = self._own(k, np.stack([*gaps, self.pulls[k]], axis=-1))
            gaps, pulls = np.hsplit(columns.reshape(-1, len(sources) + 1), [-1])
            # Before the data, a source's weight is uncertain by about its own size.
            even, doubt = pooled / len(sources), max(pooled, 0.1) / len(sources)
            gram = gaps.T @ gaps + (noise / doubt**2 + 1e-9) * np.eye(len(sources))
            shifts = np.linalg.solve(gram, gaps.T @ (pulls[:, 0] - even * gaps.sum(axis=1)))
            weights[sources, k] = np.maximum(even + shifts, 0)
        weights /= np.maximum(weights.sum(axis=0), 1)
        return weights + np.diag(np.maximum(1 - weights.sum(axis=0), 0))

    def _own(self, k: int, columns: np.ndarray) -> np.ndarray:
        """Columns (T, width, C) of one listener, without its own terms if it has moves enough."""
        if k not in self._many:
            return columns
        flat = columns.reshape(-1, columns.shape[-1])
        return _without(self.terms[k].reshape(len(flat), -1), flat).reshape(columns.shape)


def _pooled(gaps: np.ndarray, moves: np.ndarray, net: bool) -> Pooled:
    """Listeners differ, so each is one observation for the interval, however many its moves."""
    spreads = (gaps**2).sum(axis=(1, 2))
    if not spreads.any():
        return Pooled(np.nan, np.nan, (np.nan, np.nan), net)
    weight, error = float((gaps * moves).sum() / spreads.sum()), np.nan
    if spreads.sum() > spreads.max():
        error = _jackknife((gaps * (moves - weight * gaps)).sum(axis=(1, 2)), spreads)
    listeners = spreads.sum() ** 2 / (spreads**2).sum()
    margin = float(special.stdtrit(max(listeners - 1, 1), 0.975) * error)
    return Pooled(weight, error, (weight - margin, weight + margin), net)


def _jackknife(products: np.ndarray, spreads: np.ndarray) -> float:
    """A slope's standard error, from each part's sums of gap × residual and of gap²."""
    return float(np.linalg.norm(products / (spreads.sum() - spreads)))


def _without(terms: np.ndarray, values: np.ndarray) -> np.ndarray:
    basis = linalg.orth(terms, rcond=1e-9) if terms.size else terms
    return values - basis @ (basis.T @ values)
