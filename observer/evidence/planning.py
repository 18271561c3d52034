"""How large a log like this one must be for most edges to be marked.

Even a short log shows how far agents move toward the others, and how much else moves them. If that
pull comes from a few sources each, it gives the z-score that a row adds to one edge:

    z² = (pull / sources)² · variance between agents / variance of the rest of a move
"""

from dataclasses import dataclass

import numpy as np

from ..context import Context
from ..edges import between_agents
from ..transitions import Transitions
from .moves import Moves

_SOURCES = 4  # each, as in most experiments, unless the crowd or its network allows fewer
_NEEDED = 12  # z²; simulated studies then have most of their edges marked
_ROWS_PER_SOURCE = 1.6  # a regression on all candidates needs these, with some to hold out
_LEAST_ROWS = 20  # fewer leave too few to hold out
_LEAST_PULL = 0.05  # below this the answer would be tens of thousands of rows, and a guess
_MOST_EPISODES = 500  # a pilot that asks for more has shown a pull that may as well be 0
_FARTHEST = 5  # in spreads; a wild answer counts as this far
_FEW_ROUNDS = 5  # a single run this short is one question, and no series


@dataclass(frozen=True)
class Size:
    episodes: int
    steps: int
    """In each episode."""

    def __str__(self) -> str:
        if self.episodes == 1:
            return f"{self.steps:,} steps"
        return f"{self.episodes:,} questions (episodes) of {self.steps:,} rounds"


def size_needed(data: Transitions, context: Context) -> Size | None:
    """None if the agents show next to no pull toward each other."""
    choices = context.values == "choice"
    if (moves := Moves.of(data, choices)) is None:
        return None
    episodes, rows = data.episode_count, int(data.live.sum())
    series = episodes == 1 and rows >= _FEW_ROUNDS
    sources = _sources(len(moves), context)
    if not (gain := _gain_per_row(moves, moves.rounds * (not series), sources)):
        return None
    width = data.before.shape[2]
    gain *= _free_labels(moves) if choices else width
    candidates = len(moves) if context.network is None else context.network.sum(axis=0).max()
    needed = max(_NEEDED / gain, _ROWS_PER_SOURCE * candidates / width, _LEAST_ROWS)
    if series:
        return Size(1, _rounded(needed))
    moves_each = round(rows / episodes)
    return Size(_rounded(max(needed / moves_each, 3)), moves_each + 1)


def advice(data: Transitions, context: Context) -> str:
    """What to record next, for a log that showed no edge. Empty if it was large enough."""
    if not data.live.any():
        return "Record each agent in at least two steps in a row."
    if (size := size_needed(data, context)) is None or size.episodes > _MOST_EPISODES:
        text = "The agents hardly move toward each other, so more of the same may show no more."
    elif size.episodes * (size.steps - 1) <= data.live.sum():
        return ""
    else:
        text = (
            f"If each agent follows about {_sources(data.before.shape[1], context)} of the others, "
            f"marking most edges takes roughly {size} like these."
        )
    known = " If you know who could hear whom, --network tests that with far less."
    return text + known * (context.network is None)


def _sources(agents: int, context: Context) -> int:
    """In a small crowd a third of it, since it is pointless to look for edges if all hear all."""
    heard = agents // 3
    if context.network is not None:
        heard = np.median(between_agents(context.network).sum(axis=0))
    return int(np.clip(heard, 1, _SOURCES))


def _gain_per_row(moves: Moves, rounds: np.ndarray, sources: int) -> float:
    """The z² of one edge, in the mean over the rows. A crowd closes in from round to round, so
    each round is measured by itself."""
    counted = moves.usable[..., None]

    def from_the_crowd(values: np.ndarray) -> np.ndarray:
        centre = moves.before + moves.to_median
        values = np.clip(values - centre, -_FARTHEST, _FARTHEST) * counted
        return (values - values.sum(axis=0) / counted.sum(axis=0)) * counted

    now, later = from_the_crowd(moves.before), from_the_crowd(moves.before + moves.moves)
    pairs = ((now, now), (now, later), (later, later))
    between, shared, after = (np.bincount(rounds, (a * b).sum(axis=(0, 2))) for a, b in pairs)
    kept = np.clip(shared / np.maximum(between, 1e-300), 0, 1)
    if not between[0] or (pull := 1 - kept[0]) < _LEAST_PULL:
        return 0.0
    # Noise in the reports looks like a stronger pull as the crowd closes in. It carries no edge.
    real = np.minimum(kept / kept[0], 1) if kept[0] else np.ones(len(kept))
    signal = (pull * real / sources) ** 2 * between
    rest = np.maximum(after - kept * shared, sources * signal)
    gains = signal / np.maximum(rest, 1e-300)
    return float(gains[rounds].mean() * moves.usable.mean() * moves.present.mean())


def _free_labels(moves: Moves) -> float:
    """How many numbers a choice is worth: the labels in common use at a time, less one."""
    shares = moves.shown.sum(axis=0)
    return max(float(np.mean(shares[:, -1] ** 2 / (shares[:, :-1] ** 2).sum(axis=1))) - 1, 1)


def _rounded(count: float) -> int:
    """Up to a multiple of 5, 50 and so on, since it is a rough figure."""
    unit = max(5 * 10 ** int(np.log10(count) - 1.3), 5) if count > 10 else 1
    return int(np.ceil(count / unit) * unit)
