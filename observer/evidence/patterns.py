"""Patterns in what a linear fit leaves unexplained, each the mark of one broken assumption.

All are score tests: products of the residuals with something that the fit left out, so nothing is
fitted again. Their variances are sums of squares over the steps, which holds for uneven noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..edges import between_agents
from ..transitions import centred
from .fit import Residuals

_ALPHA = 1e-3  # for each pattern in a log, so that a sound fit seldom gets any warning
_LEAST_ROWS = 30  # below this, the statistics are far from normal
_MOST_AGENTS = 1000  # two tests cost the cube of the crowd
_WAVES = (1, 2)  # half-cycles over the log: a weight that fades, and one that comes and goes
_LEAST_DRIFT = 0.002  # the share of the residual variance; less moves no weight by 0.05
_LEAST_ECHO = 0.02  # as a weight; below it, noisy reports add no false edges
_STRONG = 0.08  # a negative weight; a weaker one hardly bends the others
_LEAST_CORRELATION = 0.1  # a shared driver that gives less adds no false edges


@dataclass(eq=False)
class Patterns:
    """Arrays are laid out by agent, (N or K, T, H−1), and are 0 in rows that do not count."""

    left: Residuals
    weights: np.ndarray
    edges: np.ndarray

    def drifting(self) -> bool:
        """Whether the weights on the marked sources differ between parts of the log (Nyblom)."""
        time = np.linspace(0, np.pi, self._values.shape[1])
        waves, tests = np.cos(np.outer(_WAVES, time))[:, None], []
        for place in np.flatnonzero(self._rows >= _LEAST_ROWS):
            listener = self.left.listeners[place]
            sources = np.union1d(np.flatnonzero(self.edges[:, listener]), listener)
            scores = waves * np.einsum("stj,tj->st", self._values[sources], self._noise[place])
            totals = scores.sum(axis=2)[..., None]
            spreads = scores @ scores.mT
            spreads += np.eye(len(sources)) * (1e-9 * spreads.max() + 1e-300)
            statistics = (totals * np.linalg.solve(spreads, totals)).sum(axis=(1, 2))
            tests.append([len(sources), self._rows[place], *statistics])
        if not tests:
            return False
        each_and_all = np.vstack([tests, np.sum(tests, axis=0)])
        freedom, rows, statistics = np.hsplit(each_and_all, [1, 2])
        levels = np.append(np.full(len(tests), _ALPHA / len(tests)), _ALPHA) / (2 * len(_WAVES))
        sure = special.chdtrc(freedom, statistics) < levels[:, None]
        return bool((sure & (statistics - freedom > _LEAST_DRIFT * rows)).any())

    def echoes(self) -> bool:
        """Whether an agent's value before last predicts its next, beyond everybody's last ones.

        If reports are noisy, two of them tell more about an opinion than one.
        """
        if self._inverse is None:
            return False
        left = self.left
        rows = self._counted & np.roll(left.data.seen.T[left.listeners], 1, axis=1)
        rows[:, 0] = False
        earlier = np.roll(self._values[left.listeners], 1, axis=1) * rows[..., None]
        flat = earlier.reshape(len(earlier), -1)
        # Over rows of its own, a listener's Gram matrix is a share of the common one.
        shares = np.maximum(rows.sum(axis=1), 1)[:, None] / left.data.live.sum()
        flat -= flat @ self._flat.T @ self._inverse / shares @ self._flat
        earlier *= rows[..., None]
        sizes = (earlier**2).sum(axis=(1, 2))
        usable = (rows.sum(axis=1) >= _LEAST_ROWS) & (sizes > 1e-12 * self._sizes[left.listeners])
        if not usable.any():
            return False
        scores = np.einsum("ktj,ktj->kt", earlier, self._noise)[usable] / sizes[usable, None]
        echoes = scores.sum(axis=1) + (0 if left.echoes is None else left.echoes[usable])
        variances = (scores**2).sum(axis=1) + 1e-300
        precision = (1 / variances).sum()
        echo = (echoes / variances).sum() / precision
        return bool(echo > max(_LEAST_ECHO, -special.ndtri(_ALPHA) / np.sqrt(precision)))

    def repelling(self) -> np.ndarray:
        """The pairs (source, listener) whose weight would be clearly negative, strongest first."""
        if self._inverse is None:
            return np.zeros((0, 2), int)
        left, (shifts, noise) = self.left, self._unbounded
        fitted = self.weights[:, left.listeners] if left.slopes is None else left.slopes
        slopes = fitted + shifts
        slopes[left.listeners, np.arange(len(noise))] = 0
        sources, places = np.nonzero((slopes < -_STRONG) & (self._rows >= _LEAST_ROWS))
        suspects, rows = np.unique(sources, return_inverse=True)
        leverage = (self._inverse[suspects] @ self._flat).reshape(-1, *self._values.shape[1:])
        # Exact with one log-ratio, and too large with several.
        variances = (leverage**2).sum(axis=2) @ (noise**2).sum(axis=2).T / self._shares**2
        found, errors = slopes[sources, places], np.sqrt(variances[rows, places])
        # A fit leaves residuals smaller than the noise, the more so the fewer rows it had to spare.
        spare = np.maximum(self._rows[places] - len(slopes) / self._noise.shape[2], 1)
        errors *= self._rows[places] / spare
        sure = found < special.stdtrit(spare, _ALPHA / slopes.size) * errors
        return np.column_stack([sources, left.listeners[places]])[sure][np.argsort(found[sure])]

    def moving_together(self) -> np.ndarray:
        """The marked edges whose ends get alike shocks within a step, most alike first."""
        listeners = self.left.listeners
        marked = between_agents(self.edges)[np.ix_(listeners, listeners)]
        if not marked.any() or len(listeners) > _MOST_AGENTS:
            return np.zeros((0, 2), int)
        noise = self._unbounded[1]
        squares, products = (noise**2).sum(axis=2), np.tensordot(noise, noise, ((1, 2), (1, 2)))
        sizes = squares @ self._counted.T
        alike = products / np.sqrt(sizes * sizes.T + 1e-300)
        sure = products > -special.ndtri(_ALPHA / marked.sum()) * np.sqrt(squares @ squares.T)
        # What all pairs share is a common driver, which the held-out contest allows for.
        found = marked & sure & (alike - max(np.median(alike), 0) > _LEAST_CORRELATION)
        return listeners[np.argwhere(found)[np.argsort(-alike[found])]]

    @cached_property
    def _counted(self) -> np.ndarray:
        return np.ascontiguousarray(self.left.counted.T)

    @cached_property
    def _rows(self) -> np.ndarray:
        return self._counted.sum(axis=1)

    @cached_property
    def _shares(self) -> np.ndarray:
        return np.maximum(self._rows, 1) / self.left.data.live.sum()

    @cached_property
    def _unbounded(self) -> tuple[np.ndarray, np.ndarray]:
        """How the slopes, (N, K), would shift if any were allowed, and the noise then left."""
        if self._inverse is None:
            return np.zeros((len(self._values), len(self._noise))), self._noise
        noise = self._noise.reshape(len(self._noise), -1)
        shifts = self._inverse @ (self._flat @ noise.T) / self._shares
        left = (noise - shifts.T @ self._flat).reshape(self._noise.shape)
        return shifts, left * self._counted[..., None]

    @cached_property
    def _noise(self) -> np.ndarray:
        return self._levelled(self.left.values, self.left.counted)

    @cached_property
    def _values(self) -> np.ndarray:
        data = self.left.data
        return self._levelled(data.before, data.live[:, None])

    @cached_property
    def _flat(self) -> np.ndarray:
        return self._values.reshape(len(self._values), -1)

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.einsum("nr,nr->n", self._flat, self._flat)

    @cached_property
    def _inverse(self) -> np.ndarray | None:
        """Of the values' Gram matrix, if there are rows enough for it."""
        agents, _, width = self._values.shape
        if agents > min(_MOST_AGENTS, self.left.data.live.sum() * width / 2):
            return None
        return np.linalg.inv(self._flat @ self._flat.T + np.diag(1e-9 * self._sizes + 1e-100))

    def _levelled(self, values: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """Without each agent's mean in each regime."""
        regimes, mask = self.left.data.regimes, counted[..., None].astype(float)
        values = values * mask
        shares = np.maximum(mask - centred(mask, regimes), 1e-9)
        means = (values - centred(values, regimes)) / shares
        return np.ascontiguousarray((values - means * mask).swapaxes(0, 1))
