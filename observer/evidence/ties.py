"""The likeliest ties, where a panel is too short to prove any. They are leads, never findings.

Two rankings are added. A ridge regression assumes little. Networks sampled under "each moves
toward the mean of a few sources" get more from each move, as far as that is true.
"""

import numpy as np
from scipy import special

from ..context import Context
from ..transitions import Transitions
from .moves import Moves

_FEW_ROWS = 2  # per agent; with more, a regression on all sources ranks as well
_CHAINS, _SWEEPS, _WARM_UP = 16, 40, 10  # three times the sweeps hardly rank better
_WORK = 20_000_000  # chains × sweeps × pairs × rows; about a second
_SOURCES, _SOURCES_SPREAD = 4, 1.0  # the prior on their number: a few, as in most experiments
_TAILS = 4  # degrees of freedom of the noise, and of that prior
_LEAST_NOISE = 0.1  # in spreads; with less, a chain cannot leave its first network
_RIDGE_SHARE = 0.25  # enough to rank the pairs that the samples never join


def likely_ties(data: Transitions, context: Context) -> np.ndarray | None:
    """A score for every pair, (N, N). None unless the panel is short, holds one number each,
    and has no known network."""
    agents, width = data.before.shape[1:]
    if context.values == "choice" or width > 1 or data.live.sum() > _FEW_ROWS * agents:
        return None
    if context.network is not None or agents < 3 or (moves := Moves.of(data)) is None:
        return None
    panel = _Panel(moves)
    if not panel.counted.any():
        return None
    scores = _ridge(panel)
    if context.mutual:
        scores = scores + scores.T
    scores /= scores.std() or 1
    if chains := min(_CHAINS, _WORK // (_SWEEPS * agents * panel.values.size)):
        chances = _Sampler(panel, context.mutual, chains).chances()
        scores = _RIDGE_SHARE * scores + chances / (chances.std() or 1)
    return (scores - scores.min()) * (1 - np.eye(agents))


class _Panel:
    """Arrays of shape (N, T). Places are compressed by asinh, so that no wild answer decides."""

    def __init__(self, moves: Moves) -> None:
        self.values, self.present = moves.shown[..., 0], moves.shown[..., 1]
        self.places = np.arcsinh(moves.before[..., 0])
        self.moves = np.arcsinh(moves.before + moves.moves)[..., 0] - self.places
        self.crowd = (self.places * self.present).sum(axis=0) / self.present.sum(axis=0)
        # To stay put says little about where one's sources are.
        self.counted = moves.usable & ~moves.stayed


def _ridge(panel: _Panel) -> np.ndarray:
    """Of each listener's moves beyond its pull to the crowd, on the others' places."""
    scores = np.zeros((len(panel.places),) * 2)
    places = (panel.places - panel.crowd) * panel.present
    for k in np.flatnonzero(panel.counted.sum(axis=1) > 1):
        sources, moves = places[:, panel.counted[k]], panel.moves[k, panel.counted[k]]
        own, sources[k] = sources[k].copy(), 0
        moves = moves - own * (own @ moves) / (own @ own or 1)
        gram = sources.T @ sources
        gram += (gram.diagonal().mean() or 1) * np.eye(len(gram))
        slopes = sources @ np.linalg.solve(gram, moves)
        scores[:, k] = slopes / (slopes.std() or 1)
    return scores


class _Sampler:
    """Gibbs sampling of 0/1 networks, many chains at once, under one rule for all agents:

        move = pull · gap to the sources' mean + drift · gap to the crowd + noise

    The noise has heavy tails, and a variance of floor + growth · gap². The four numbers are
    fitted again after each sweep.
    """

    def __init__(self, panel: _Panel, mutual: bool, chains: int) -> None:
        self.panel, self.mutual, agents = panel, mutual, len(panel.values)
        self.ties = np.zeros((chains, agents, agents), bool)
        self.totals, self.heard = np.zeros((2, chains, *panel.values.shape))
        self.degrees = np.zeros(self.ties.shape[:2], int)
        self.pull, self.drift, self.floor, self.growth = 0.5, 0.0, 0.06, 0.09
        degree, usual = np.arange(agents), min(_SOURCES, agents / 3)
        # The chance of a number of sources is shared among all sets of that size.
        self.prior = _log_student((degree - usual) ** 2, _SOURCES_SPREAD**2)
        self.prior += special.gammaln(degree + 1) + special.gammaln(agents - degree)
        self.prior /= 1 + mutual  # both ends count a mutual tie

    def chances(self) -> np.ndarray:
        """(N, N): the chance of each tie, given the rest of the network, averaged over samples."""
        rng, listeners = np.random.default_rng(0), np.arange(len(self.prior))
        chances = np.zeros(self.ties.shape[1:])
        for sweep in range(_SWEEPS):
            fits = self._fits(self.totals, self.heard, self.degrees)
            for shift in rng.permutation(listeners):
                # These pairs share no agent, so all can be drawn at once.
                sources = (shift - listeners) % len(listeners)
                tied = self._draw(sources, fits, rng)
                chances[sources, listeners] += tied * (sweep >= _WARM_UP)
            if sweep:
                self._refit()
        return chances / (_SWEEPS - _WARM_UP)

    def _draw(self, sources: np.ndarray, fits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw each listener's tie to one source, keeping `fits` current. Returns its chance."""
        listeners = np.arange(len(sources))
        tied, free = self.ties[:, sources, listeners], sources != listeners
        steps = np.where(tied, -1, 1) * free
        totals = self.totals + steps[..., None] * self.panel.values[sources]
        heard = self.heard + steps[..., None] * self.panel.present[sources]
        changed = self._fits(totals, heard, self.degrees + steps)
        gains, draws = changed - fits, rng.random(fits.shape)
        if self.mutual:
            gains, draws = gains + gains[:, sources], draws[:, np.minimum(sources, listeners)]
        chances = special.expit(gains) * free
        flips = draws < chances
        self.ties[:, sources, listeners] = tied ^ flips
        self.degrees += steps * flips
        for current, new in ((self.totals, totals), (self.heard, heard), (fits, changed)):
            current[flips] = new[flips]
        return np.where(tied, 1 - chances, chances).mean(axis=0)

    def _gaps(self, totals: np.ndarray, heard: np.ndarray) -> np.ndarray:
        return (np.arcsinh(totals / np.maximum(heard, 1)) - self.panel.places) * (heard > 0)

    def _errors(self, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Squared, and their variances."""
        moves = self.panel.moves - self.drift * (self.panel.crowd - self.panel.places)
        return (moves - self.pull * gaps) ** 2, self.floor + self.growth * gaps**2

    def _fits(self, totals: np.ndarray, heard: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """(chains, N): each listener's log posterior."""
        densities = _log_student(*self._errors(self._gaps(totals, heard)))
        return np.einsum("ckt,kt->ck", densities, self.panel.counted) + self.prior[degrees]

    def _refit(self) -> None:
        """One step of EM for the four numbers."""
        panel, gaps = self.panel, self._gaps(self.totals, self.heard)
        squares, variances = self._errors(gaps)
        weights = panel.counted * (_TAILS + 1) / (_TAILS * variances + squares)
        terms = np.stack(np.broadcast_arrays(gaps, panel.crowd - panel.places)).reshape(2, -1)
        gram, products = terms * weights.ravel() @ terms.T, terms @ (weights * panel.moves).ravel()
        pull, self.drift = np.linalg.lstsq(gram, products, rcond=None)[0]
        self.pull = max(pull, 0)
        seen, expected = weights * squares / variances, panel.counted / variances
        self.floor = max(self.floor * seen.sum() / expected.sum(), _LEAST_NOISE**2)
        self.growth *= (seen * gaps**2).sum() / ((expected * gaps**2).sum() or 1)


def _log_student(squares: np.ndarray, variances: np.ndarray | float) -> np.ndarray:
    return -(np.log(variances) + (_TAILS + 1) * np.log1p(squares / (_TAILS * variances))) / 2
