"""Choosing the rows and the candidate sources on which each listener is fitted."""

from dataclasses import dataclass, replace

import numpy as np

from ..transitions import Transitions, centred
from . import gls
from .screen import Screen

# Up to this many agents everybody is a candidate source. Above it, candidates are screened.
FULL_FIT_AGENTS = 120
# Listeners who share their rows share most of the work, which beats screening up to here.
_SHARED_FIT_AGENTS, _SHARED_FIT_VALUES = 200, 2000
MANY_AGENTS = 60  # above this, a fit of everybody on everybody is slow enough to be noticed
_COSTLY_ROUNDS = 2  # noise that does not vanish has settled by then
_FIRST_GUESS = 0.9  # for 1−δ; it only decides where the rounds start
_NARROW_ROUNDS = 25  # on a listener's own sources, noise that vanishes has done so by then
_AMPLE = 1.5  # equations per source; with fewer, the first rounds miss some source
_FIRST_CANDIDATES = 30  # more than most listeners have, and still a small problem
_MOST_CANDIDATES = 300  # beyond this, one listener takes seconds
_SCREENING_ROUNDS = 8  # the candidates can double in each, so this reaches the most
_GAP_ROUNDS = 4  # the rows seldom change after the second
_LIKELY = 2.0  # standard errors from zero; lenient, since a stale source biases the fit
CLEAR = 3.0  # standard errors from zero; one source in 700 gets there by chance
_SCREENED_AT_ONCE = 100  # listeners; bounds the memory
_WORTHWHILE = 10  # twice the log-likelihood, per candidate; chance gives about 1


@dataclass(eq=False)
class Regression:
    """The regression of some listeners on some sources, over the rows marked in `rows`."""

    listeners: np.ndarray
    sources: np.ndarray
    rows: np.ndarray
    solution: gls.Solution

    def values(self, data: Transitions) -> tuple[np.ndarray, np.ndarray]:
        return _values(data, self.rows, self.sources, self.listeners)

    def parts(self, size: int) -> list["Regression"]:
        """The same, with at most `size` listeners in each."""
        spans = (slice(first, first + size) for first in range(0, len(self.listeners), size))
        return [
            replace(self, listeners=self.listeners[span], solution=self.solution.of(span))
            for span in spans
        ]

    def likely_sources(self, threshold: float = _LIKELY) -> np.ndarray:
        solution = self.solution
        return self.sources[(solution.coefficients > threshold * solution.std_errors).any(axis=0)]


def regress(
    data: Transitions,
    listeners: np.ndarray,
    *,
    earlier: gls.Moments | None = None,
    regimes: bool = True,
) -> list[Regression]:
    """Fit those of the listeners that move. `earlier` holds moments of rows no longer kept."""
    listeners = listeners[data.moving[listeners] & (data.usable[:, listeners].sum(axis=0) > 2)]
    moves = (data.after[1:] != data.after[:-1]).any(axis=(0, 2))  # not only in the first row
    listeners, width = listeners[moves[listeners]], data.before.shape[2]
    if not len(listeners) or (
        earlier is None and data.live.sum() * width <= min(unknowns(data), FULL_FIT_AGENTS)
    ):
        return []
    problem = _Problem(data, data.regimes if regimes else np.zeros(len(data), int), earlier)
    if earlier is not None:
        return _regressions(problem, listeners)
    # The search for changes often ends with the very fit that the weights need next.
    key = (data.first, data.end, regimes, listeners.tobytes())
    if data.memo.get("regressed") != key:
        data.memo.update(regressed=key, regressions=_regressions(problem, listeners))
    return data.memo["regressions"]


def _regressions(problem: "_Problem", listeners: np.ndarray) -> list[Regression]:
    data, width = problem.data, problem.data.before.shape[2]
    sources = np.flatnonzero(data.moving)
    if data.candidates is not None:
        return [problem.fit_alone(k, sources[data.candidates[sources, k]]) for k in listeners]
    if data.complete and fitted_together(len(sources), width):
        return problem.fit_together(listeners, sources)
    if len(sources) > FULL_FIT_AGENTS:
        return _screened(problem, listeners, sources)
    return [problem.fit_alone(listener, sources) for listener in listeners]


def unknowns(data: Transitions) -> int:
    """The most sources that a listener can have."""
    if data.candidates is None:
        return int(data.heard.sum())
    return int(data.candidates[data.heard].sum(axis=0).max())


def fitted_together(agents: int, width: int) -> bool:
    """Whether, without gaps, one regression on everybody serves all listeners."""
    affordable = agents <= _SHARED_FIT_AGENTS and agents * width <= _SHARED_FIT_VALUES
    return agents <= FULL_FIT_AGENTS or affordable


@dataclass
class _Problem:
    data: Transitions
    groups: np.ndarray
    earlier: gls.Moments | None

    def fit(self, listeners: np.ndarray, sources: np.ndarray, rows: np.ndarray) -> Regression:
        rows = rows & (self.groups >= 0)
        return Regression(
            listeners, sources, rows, gls.solve(self._moments(listeners, sources, rows))
        )

    def _moments(self, listeners: np.ndarray, sources: np.ndarray, rows: np.ndarray) -> gls.Moments:
        moments = gls.Moments.of(*_values(self.data, rows, sources, listeners), self.groups[rows])
        if self.earlier is not None:
            moments += self.earlier.select(sources, listeners)
        return moments

    def fit_together(self, listeners: np.ndarray, sources: np.ndarray) -> list[Regression]:
        """Fit listeners who share their rows.

        Noise that vanishes takes dozens of rounds to do so. Among many agents these are costly,
        so they are spent on the sources that the first rounds make likely.
        """
        if len(sources) <= MANY_AGENTS:
            return [self.fit(listeners, sources, self.data.live)]
        rows = self.data.live & (self.groups >= 0)
        moments = self._moments(listeners, sources, rows)
        # What the crowd's mean leaves is already close to a listener's own noise.
        crowd = np.full(moments.xy.shape[:2], _FIRST_GUESS / len(sources))
        first = gls.solve(moments, _COSTLY_ROUNDS, moments.scatter(crowd) / max(moments.count, 1))
        if not first.fading.any() or moments.count * moments.yy.shape[1] < _AMPLE * len(sources):
            return [Regression(listeners, sources, rows, first)]
        fits, noise, again = [], first.noise, first.fading.copy()
        for place in np.flatnonzero(first.fading):
            # The listener's own past is the hardest to tell from its signal, so it is always in.
            own = sources == listeners[place]
            likely = np.flatnonzero(own | (first.coefficients[place] > first.std_errors[place] / 2))
            narrow = gls.solve(
                moments.select(likely, np.array([place])), _NARROW_ROUNDS, noise[[place]]
            )
            noise[place], again[place] = narrow.noise[0], not narrow.vanishes[0]
            if not again[place]:
                fits.append(Regression(listeners[[place]], sources[likely], rows, narrow))
        if again.any():
            rest = replace(moments, xy=moments.xy[again], yy=moments.yy[again])
            solution = gls.solve(rest, _COSTLY_ROUNDS, noise[again])
            fits.append(Regression(listeners[again], sources, rows, solution))
        if (settled := ~first.fading).any():
            fits.append(Regression(listeners[settled], sources, rows, first.of(settled)))
        return fits

    def fit_alone(self, listener: int, sources: np.ndarray) -> Regression:
        """Fit on the listener's own rows, less those that lack a source it seems to listen to.

        A filled-in value does no harm where its weight is zero, so other gaps cost nothing.
        """
        data, listeners = self.data, np.array([listener])
        usable, problem = data.usable[:, listener] & (self.groups >= 0), self
        fit = self.fit(listeners, sources, usable)
        # Two equations per source, and not so few of its rows that noise outweighs the bias.
        enough = max(len(sources) / data.before.shape[2] * 2 + 10, usable.sum() / 20)
        for _ in range(0 if data.complete else _GAP_ROUNDS):
            since, rows = problem._fresh_rows(usable, fit.likely_sources())
            if rows.sum() < enough or np.array_equal(rows, fit.rows):
                break
            if since:
                usable[:since], problem = False, replace(self, earlier=None)
            there = data.seen[rows][:, sources].any(axis=0) | (sources == listener)
            fit = problem.fit(listeners, sources[there], rows)
            # Chance makes other sources likely in each round, so only clear ones earn another.
            if rows.sum() > 2 * enough and data.seen[:, fit.likely_sources(CLEAR)][rows].all():
                break
        return fit

    def _fresh_rows(self, usable: np.ndarray, sources: np.ndarray) -> tuple[int, np.ndarray]:
        """The rows in which all these sources are fresh. If there are more of them after some
        source has left, those count instead; the place at which they start comes first."""
        seen, ends = self.data.seen[:, sources], self.data.last_seen[sources] + 1
        best, rows = 0, usable & seen.all(axis=1)
        most = rows.sum() + (self.earlier.count if self.earlier else 0)
        for since in np.unique(ends[len(usable) - ends > most]):
            later = usable & seen[:, ends > since].all(axis=1) & (np.arange(len(usable)) >= since)
            if later.sum() > most:
                best, rows, most = int(since), later, later.sum()
        return best, rows


def _values(
    data: Transitions, rows: np.ndarray, sources: np.ndarray, listeners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    x, y = data.before.take(sources, axis=1), data.after.take(listeners, axis=1)
    return (x, y) if rows.all() else (x[rows], y[rows])


def _screened(problem: _Problem, listeners: np.ndarray, sources: np.ndarray) -> list[Regression]:
    """Let one plain fit, shared by all listeners, propose sources; then solve small problems.

    Each round screens what the last one left unexplained, weighted by its noise.
    """
    data = problem.data
    screen = Screen(data, problem.groups, sources)
    fits: dict[int, Regression] = {}
    pending = [int(listener) for listener in listeners]
    for _ in range(_SCREENING_ROUNDS):
        batches = range(0, len(pending), _SCREENED_AT_ONCE)
        improved = []
        for batch in (pending[first : first + _SCREENED_AT_ONCE] for first in batches):
            scores = screen.scores([_unexplained(data, k, fits.get(k), problem) for k in batch])
            for listener, score in zip(batch, scores, strict=True):
                last = fits.get(listener)
                kept = np.union1d(last.likely_sources(1.0) if last else [], [listener]).astype(int)
                score[np.searchsorted(sources, kept)] = -np.inf
                extra = min(max(_FIRST_CANDIDATES - len(kept), len(kept)), _MOST_CANDIDATES // 2)
                proposed = np.union1d(kept, sources[np.argsort(-score)[:extra]])
                if len(proposed) > _MOST_CANDIDATES:
                    continue
                fit = fits[listener] = problem.fit_alone(listener, proposed)
                if _worth_another_round(fit, last):
                    improved.append(listener)
        pending = improved
    return list(fits.values())


def _worth_another_round(fit: Regression, last: Regression | None) -> bool:
    now = fit.solution
    if now.vanishes[0]:
        return False  # the residual vanishes, which proves that no source is missing
    if last is None:
        return now.variances.shape[1] > 1  # with one log-ratio, the plain fit said all there is
    gain = now.count * np.log(last.solution.variances / now.variances).sum()
    return bool(gain > _WORTHWHILE * len(fit.sources))


def _unexplained(
    data: Transitions, listener: int, fit: Regression | None, problem: _Problem
) -> np.ndarray:
    """The listener's weighted residuals, (T, J), with zeros in rows that do not count."""
    rows = fit.rows if fit else data.usable[:, listener] & (problem.groups >= 0)
    values = data.after[rows, listener]
    if fit:
        values = values - fit.solution.coefficients[0] @ fit.values(data)[0]
        values = values @ fit.solution.precision[0]
    result = np.zeros(data.before.shape[::2])
    result[rows] = centred(values, problem.groups[rows])
    return result
