"""Who is influential, when a panel is too short to resolve single edges.

Each listener's move is regressed on its gap to one source at a time. A source scores by how
much it explains, over all listeners, and shuffling the sources' identities gives the null.
Within one episode a crowd that drifts nears whoever stands in its way, so there the crowd must
also follow that source's ups and downs.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from ..edges import fdr_edges
from ..estimate import Estimate
from ..transitions import Transitions, centred
from .moves import damped

_SHUFFLES = 1999  # so that p can fall below 0.001
_LEAST_EPISODES = 3  # with fewer, too few shuffles differ
_LEAST_ROWS = 8  # likewise, where each step is shuffled
_MOST_CELLS = 300_000  # units × sources × listeners per shuffle
# The significance level, and the factor by which a leader must beat the crowd's median, which
# stands in for a common driver. Steps of one episode are not independent, so they need more.
_BY_EPISODE, _BY_STEP = (0.05, 1.25), (0.001, 2.0)
_FOLLOWED = 0.01  # the level for a leader's ups and downs; own trends must pass in under 2% of logs

CAVEAT = (
    "Two things look the same as a leader's influence: a crowd that drifts toward where that "
    "agent already stands, and a crowd that moves toward the truth while that agent starts "
    "nearest to it."
)


@dataclass(eq=False)
class SourceTest:
    scores: np.ndarray
    """(N,)"""
    p_values: np.ndarray
    """(N,): the chance that the best of all shuffled sources scores as high. It is 1 for a source
    that does not beat its rivals."""
    leaders: np.ndarray
    """The best source, if it is significant and clearly better than its rivals; else empty."""
    approached: int | None = None
    """The best source, if the crowd moves toward it but a drift would explain that too."""

    def doubt(self, labels: tuple[str, ...]) -> str:
        """Why the source that the crowd approaches is not called its leader, if there is one."""
        if self.approached is None:
            return ""
        return (
            f"The others move toward where agent {labels[self.approached]} stands, but a crowd "
            "that drifts there by itself, or toward a truth that lies there, would look the same. "
            "More episodes, with other starting values, can tell these from influence."
        )


def score_sources(data: Transitions) -> SourceTest | None:
    """Score every source. Returns None if the panel is too short or too long to shuffle."""
    rows = data.live
    _, units = np.unique(data.episodes[rows], return_inverse=True)
    by_step = not rows.any() or units.max() + 1 < _LEAST_EPISODES
    alpha, margin = _BY_STEP if by_step else _BY_EPISODE
    if by_step:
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
    moves = damped(data.after[rows] - before)[:, listeners] * usable[:, listeners, None]
    sums = np.zeros((count, agents + 1, 2, len(listeners)))
    for row, unit in enumerate(units):
        gaps = damped(sources[row, :, None] - before[row, listeners])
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
    drift = _drift_sums(moves, usable[:, listeners], data.episodes[rows])
    rival = max(margin * crowd_score, score(drift)[0])
    # Only agents that answered equally often change places, or absence alone would look real.
    presence = np.array([seen[units == unit].sum(axis=0) for unit in range(count)])
    places = np.argsort(presence, axis=1, kind="stable")
    rng, order, each = np.random.default_rng(0), np.empty_like(places), np.arange(count)[:, None]
    exceeded = np.ones(agents)
    for _ in range(_SHUFFLES):
        order[each, places] = np.argsort(presence + rng.random(presence.shape), axis=1)
        exceeded += score(sums[each, order].sum(axis=0)).max() >= scores - 1e-12
    p_values = np.where(scores > rival, exceeded / (_SHUFFLES + 1), 1)
    best = int(scores.argmax())
    approached = leads = p_values[best] <= alpha
    if by_step:
        for source in np.flatnonzero(p_values < 1).tolist():
            p_values[source] = np.clip(agents * _followed(data, source), p_values[source], 1)
        leads = approached and p_values[best] <= _FOLLOWED
    leaders = np.array([best] if leads else [], int)
    return SourceTest(scores, p_values, leaders, best if approached and not leads else None)


def _drift_sums(moves: np.ndarray, usable: np.ndarray, episodes: np.ndarray) -> np.ndarray:
    """The sums of a rival source, which always lies the way that its episode's crowd moves."""
    totals = moves.sum(axis=1)
    way = (totals - centred(totals, episodes))[:, None] * usable[..., None]
    way /= np.maximum(np.linalg.norm(way, axis=2, keepdims=True), 1e-300)
    return np.array([[(way * moves).sum(axis=(0, 2)), (way**2).sum(axis=(0, 2))]])


def _followed(data: Transitions, source: int) -> float:
    """The p-value for the others' mean move rising with the value of `source`, beyond what their
    own mean and a trend in each episode predict."""
    others = data.usable & (np.arange(data.usable.shape[1]) != source)
    rows = np.flatnonzero(others.any(axis=1) & data.present[:, source])
    shares = others[rows] / others[rows].sum(axis=1, keepdims=True)
    crowd, later = (np.einsum("tk,tkj->tj", shares, x[rows]) for x in (data.before, data.after))
    episodes = data.episodes[rows, None] == np.unique(data.episodes[rows])
    trends = np.kron(np.hstack([episodes, episodes * rows[:, None]]), np.eye(crowd.shape[1]))
    controls = linalg.orth(np.column_stack([trends, (crowd - crowd[:1]).ravel()]))
    freedom = crowd.size - controls.shape[1] - 1
    pair = np.column_stack([(data.before[rows, source] - crowd).ravel(), (later - crowd).ravel()])
    gaps, moves = (pair - controls @ (controls.T @ pair)).T
    if freedom < 1 or gaps @ gaps <= 1e-18 * (pair[:, 0] ** 2).sum():
        return 1.0
    slope = gaps @ moves / (gaps @ gaps)
    left = moves - slope * gaps
    # The larger of the usual variance and the jackknife's, since early moves are often the largest.
    leverage = (controls**2).sum(axis=1) + gaps**2 / (gaps @ gaps)
    jackknife = ((gaps * left / np.maximum(1 - leverage, 1e-6)) ** 2).sum() / (gaps @ gaps)
    variance = max(left @ left / freedom, jackknife, 1e-300) / (gaps @ gaps)
    return float(special.stdtr(freedom, -slope / np.sqrt(variance)))


def heard_by_most(source: int, network: np.ndarray | None) -> bool:
    """Whether the network that the user knows, if any, lets this source lead the crowd."""
    return network is None or 2 * network[source].sum() >= len(network) - 1


def star_around(
    leader: int, network: Estimate, data: Transitions, fdr: float, known: np.ndarray | None = None
) -> Estimate:
    """The network with nothing in it but the leader's pull on each listener who could hear it."""
    closed, errors, p_values, explained = _pulls(data, leader)
    if known is not None:
        closed, p_values = closed * known[leader], np.where(known[leader], p_values, np.nan)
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
