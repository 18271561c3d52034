"""Who is influential, when a panel is too short to resolve single edges.

Each listener's move is regressed on its gap to one source at a time. A source scores by how
much it explains, over all listeners, and shuffling the sources' identities gives the null.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..edges import fdr_edges
from ..estimate import Estimate
from ..transitions import Transitions

_SHUFFLES = 1999  # so that p can fall below 0.001
_LEAST_EPISODES = 3  # with fewer, too few shuffles differ
_LEAST_ROWS = 8  # likewise, where each step is shuffled
_MOST_CELLS = 300_000  # units × sources × listeners per shuffle
# The significance level, and the factor by which a leader must beat the crowd's median, which
# stands in for a common driver. Steps of one episode are not independent, so they need more.
_BY_EPISODE, _BY_STEP = (0.05, 1.25), (0.001, 2.0)


@dataclass(eq=False)
class SourceTest:
    scores: np.ndarray
    """(N,)"""
    p_values: np.ndarray
    """(N,): the chance that the best of all shuffled sources scores as high."""
    leaders: np.ndarray
    """The sources that are significant, and clearly better than the crowd's median."""


def score_sources(data: Transitions) -> SourceTest | None:
    """Score every source. Returns None if the panel is too short or too long to shuffle."""
    rows = data.live
    _, units = np.unique(data.episodes[rows], return_inverse=True)
    alpha, margin = _BY_EPISODE
    if not rows.any() or units.max() + 1 < _LEAST_EPISODES:
        alpha, margin = _BY_STEP
        if rows.sum() < _LEAST_ROWS:
            return None
        units = np.arange(rows.sum())  # too few episodes, so each step is shuffled by itself
    before, seen, usable = data.before[rows], data.present[rows], data.usable[rows]
    agents, count = before.shape[1], units.max() + 1
    listeners = np.argsort(-usable.sum(axis=0), kind="stable")[: _MOST_CELLS // (count * agents)]
    if len(listeners) < min(agents, 5):
        return None

    crowd = np.nanmedian(np.where(seen[..., None], before, np.nan), axis=1, keepdims=True)
    sources = np.concatenate([before, crowd], axis=1)
    present = np.column_stack([seen, np.ones(len(seen), bool)])
    moves = _damped(data.after[rows] - before)[:, listeners] * usable[:, listeners, None]
    sums = np.zeros((count, agents + 1, 2, len(listeners)))
    for row, unit in enumerate(units):
        gaps = _damped(sources[row, :, None] - before[row, listeners])
        gaps *= np.outer(present[row], usable[row, listeners])[..., None]
        sums[unit, :, 0] += (gaps * moves[row]).sum(axis=2)
        sums[unit, :, 1] += (gaps**2).sum(axis=2)
    # Against all of a listener's movement, so that a source gains nothing by being absent.
    movement = (moves**2).sum(axis=(0, 2))
    weight = np.maximum(usable[:, listeners].sum(axis=0) - 1, 0)

    def score(total: np.ndarray) -> np.ndarray:
        fit = np.maximum(total[:, 0], 0) ** 2 / np.maximum(total[:, 1] * movement, 1e-300)
        return fit**2 @ weight / max(weight.sum(), 1)

    *scores, crowd_score = score(sums.sum(axis=0))
    scores = np.array(scores)
    # Only agents that answered equally often change places, or absence alone would look real.
    presence = np.array([seen[units == unit].sum(axis=0) for unit in range(count)])
    places = np.argsort(presence, axis=1, kind="stable")
    rng, order, each = np.random.default_rng(0), np.empty_like(places), np.arange(count)[:, None]
    exceeded = np.ones(agents)
    for _ in range(_SHUFFLES):
        order[each, places] = np.argsort(presence + rng.random(presence.shape), axis=1)
        exceeded += score(sums[each, order].sum(axis=0)).max() >= scores - 1e-12
    p_values = exceeded / (_SHUFFLES + 1)
    leading = (p_values <= alpha) & (scores > margin * crowd_score)
    return SourceTest(scores, p_values, np.flatnonzero(leading))


def star_around(leader: int, network: Estimate, data: Transitions, fdr: float) -> Estimate:
    """The network with nothing in it but the leader's pull on each listener."""
    closed, errors, p_values, explained = _pulls(data, leader)
    weights = np.diag(1 - closed)
    weights[leader] += closed
    tests = np.full((2, *weights.shape), np.nan)
    tests[:, leader] = errors, p_values
    return replace(
        network,
        weights=weights,
        edges=fdr_edges(tests[1], fdr) | np.diag(closed < 1),
        std_errors=tests[0],
        p_values=tests[1],
        explained=explained,
    )


def _pulls(data: Transitions, source: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """The share of its gap to `source` that each listener closes per step, with its standard
    error and p-value, and the share of all movement that this explains."""
    counted = (data.usable & data.present[:, [source]])[..., None]
    gaps = (data.before[:, [source]] - data.before) * counted
    moves = (data.after - data.before) * counted
    spread, freedom = (gaps**2).sum(axis=(0, 2)), counted.sum(axis=(0, 2)) - 1
    with np.errstate(all="ignore"):
        slopes = np.where(freedom > 0, (gaps * moves).sum(axis=(0, 2)) / spread, np.nan)
        left = ((moves - np.nan_to_num(slopes)[:, None] * gaps) ** 2).sum(axis=(0, 2))
        errors = np.sqrt(left / freedom / spread)
        p_values = special.stdtr(freedom, -slopes / errors)
    closed = np.clip(np.nan_to_num(slopes), 0, 1)
    explained = 1 - ((moves - closed[:, None] * gaps) ** 2).sum() / (moves**2).sum()
    return closed, errors, p_values, float(explained)


def _damped(vectors: np.ndarray) -> np.ndarray:
    """Shorten each vector to the root of its length, so that one wild answer cannot decide."""
    return vectors / np.maximum((vectors**2).sum(axis=-1, keepdims=True), 1e-300) ** 0.25
