"""Choosing a rule's parts from the data. A part is kept only if it clearly lowers the error."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .design import Panel
from .parts import Parts
from .regression import Regression, regress

_CELLS = 600_000  # gaps looked at per candidate; the parts are shared, so a few listeners show them
_LEAST_LISTENERS, _MOST_LISTENERS = 3, 12
_MANY_EPISODES = 5  # with fewer, levels and trends of their own could pass for influence
_LONG_EPISODE = 50  # steps; such stretches are more likely one series with breaks in it
_HIGHEST_DEGREE, _ROWS_PER_DEGREE = 5, 12  # a trend may bend, as far as the rows can pay for it
_PRICE = 3.0  # of an unknown, in twice the log-likelihood; chance gains about 1
_CLEAR_GAIN = 20.0  # in the same unit; chance passes it about once in 100,000 tries
_LEAST_GAIN = 0.005  # per equation, so that heavy tails in a long log cannot add a part
_LONGEST_DELAY, _LONGEST_PERIOD = 3, 31
_LEAST_BOUND_ROWS = 20  # on fewer, some bound or other always fits better
_NOISE_FLOORS = (1.0, 0.1, 0.01, 0.001)
_BOUND_QUANTILES = (0.25, 0.45, 0.65, 0.8, 0.92)


def choose_parts(panel: Panel, listeners: np.ndarray, signed: bool, turns: bool) -> Parts:
    rows, sources = int(panel.data.live.sum()), max(int(panel.candidates.sum(axis=0).max()), 1)
    episodes = panel.data.episode_count
    series = episodes < _MANY_EPISODES or rows > _LONG_EPISODE * episodes
    degree = int(np.clip(rows // _ROWS_PER_DEGREE, 1, _HIGHEST_DEGREE))
    parts = Parts(level=series, trend=degree * series, turns=turns)
    if not len(listeners):
        return parts
    cells = sources * (rows * panel.width + sources**2 // 10)  # building the gaps, and solving
    count = min(max(_CELLS // cells, _LEAST_LISTENERS), _MOST_LISTENERS, len(listeners))
    # Ordered by what they did, so that renumbering the agents changes nothing.
    movement = ((panel.after - panel.before) ** 2).sum(axis=2)[listeners] @ panel.data.live
    sample = listeners[np.argsort(movement)][np.linspace(0, len(listeners) - 1, count).astype(int)]
    search = _Search(panel, sample, signed, parts)
    if series:
        search.weigh_rows()
    if rows * panel.width >= max(2 * sources, _LEAST_BOUND_ROWS):
        search.try_bounds()
    if episodes > 1:
        search.attempt([replace(search.parts, first_value=True)])
    if not series:
        search.attempt([replace(search.parts, level=True, trend=d) for d in (0, 1, degree)])
    search.weigh_rows()
    if search.parts.level and (period := search.likeliest_period()):
        search.attempt([replace(search.parts, period=period)])
    if rows > 2 * _LONGEST_DELAY * max(episodes, sources / panel.width):
        longest = replace(search.parts, lags=_LONGEST_DELAY)
        if search.attempt([longest]):
            search.attempt([replace(longest, lags=_LONGEST_DELAY - 1)], margin=0)
    return search.parts


class _Search:
    def __init__(self, panel: Panel, sample: np.ndarray, signed: bool, parts: Parts) -> None:
        self.panel, self.sample, self.signed = panel, sample, signed
        self.parts, self.weighted = parts, []
        self.fits = self._fit(parts)

    def attempt(self, candidates: Iterable[Parts], margin: float | None = None) -> bool:
        """Keep the best candidate, if it beats the parts so far by the margin."""
        if margin is None:
            margin = max(_CLEAR_GAIN, _LEAST_GAIN * sum(fit.design.moves.size for fit in self.fits))
        best, before = _cost(self.fits) - margin, self.parts
        for parts in candidates:
            if (cost := _cost(fits := self._fit(parts))) < best:
                best, self.parts, self.fits = cost, parts, fits
        return self.parts is not before

    def try_bounds(self) -> None:
        sizes = np.concatenate([abs(fit.design.gaps).max(axis=2).ravel() for fit in self.fits])
        # Gaps count by their size, or a crowd that has converged would leave only tiny ones.
        sizes = np.sort(sizes[:: len(sizes) // 20_000 + 1])
        if np.unique(sizes).size < 3:
            return
        grid = sizes[
            sizes.cumsum().searchsorted(np.multiply((0.03, 0.1, *_BOUND_QUANTILES), sizes.sum()))
        ]
        if not self.attempt(replace(self.parts, bound=float(bound)) for bound in np.unique(grid)):
            return
        for step in 0.25 / 2.0 ** np.arange(6):
            bound = self.parts.bound or 0.0
            nearby = [replace(self.parts, bound=bound * (1 + s)) for s in (-step, step)]
            self.attempt(nearby, margin=0)

    def weigh_rows(self) -> None:
        """Take the model of the noise's size under which the residuals are likeliest."""

        def cost(parts: Parts) -> float:
            total = 0.0
            for fit in self.fits:
                design = fit.design
                weights = self.panel.row_weights(design.rows, design.gaps, parts)
                squares = ((fit.full.residuals * (weights / design.weights)[:, None]) ** 2).sum()
                total += design.moves.size * (np.log(squares + 1e-300) - 2 * np.log(weights).mean())
            return total + _CLEAR_GAIN * (parts.noise != "even")

        options = [replace(self.parts, noise="even", noise_floor=1.0)] + [
            replace(self.parts, noise=noise, noise_floor=floor)
            for noise in ("gaps", "moves")
            for floor in _NOISE_FLOORS
        ]
        if (best := min(options, key=cost)) != self.parts:
            self.parts, self.weighted = best, []
            self.fits = self._fit(best)

    def likeliest_period(self) -> int:
        gains = {0: 0.0}
        for period in range(2, min(_LONGEST_PERIOD, len(self.panel.time) // 10) + 1):
            gains[period] = 0.0
            for fit in self.fits:
                phases = fit.design.rows % period
                totals = np.array([np.bincount(phases, part) for part in fit.full.residuals.T])
                between = (totals**2 / np.maximum(np.bincount(phases), 1)).sum()
                gains[period] += fit.design.moves.size * between / (fit.full.squares or 1)
                gains[period] -= _PRICE * (period - 1) * len(totals)
        return max(gains, key=lambda period: gains[period])

    def _fit(self, parts: Parts) -> list[Regression]:
        """All candidates get the same row weights, or their errors could not be compared."""
        designs = [self.panel.design(listener, parts) for listener in self.sample]
        if not self.weighted:
            fits = [regress(design, self.signed) for design in designs]
            self.weighted = [fit.design for fit in fits]
            return fits
        return [
            Regression(replace(design, weights=other.weights, trust=other.trust), self.signed)
            for design, other in zip(designs, self.weighted, strict=True)
        ]


def _cost(fits: list[Regression]) -> float:
    total = 0.0
    for fit in fits:
        moves, unknowns = fit.design.moves, fit.full.unknowns
        # Hurvich and Tsai's correction, without which a few rows would buy any part.
        price = _PRICE * moves.size / max(moves.size - unknowns - 1, 1)
        least = 1e-20 * float((moves**2).sum()) + 1e-300
        total += moves.size * np.log(max(fit.full.squares, least)) + price * unknowns
    return total
