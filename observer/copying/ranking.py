"""How likely each pair is to be a tie, also where no test can show it.

On a short log a weight ranks poorly: it counts a rare word like a common one, and grows with how
much the listener copies at all. A Bayes factor for whom it copies has neither fault, but overlooks
a weak source beside strong ones, which the weights of a long log show. A score adds the two.
"""

from dataclasses import replace

import numpy as np

from .choices import NOTHING, Choices
from .copiers import Copiers
from .mixture import fit_mixture
from .ways import Listener

_FADING, _RECALLED = 0.9, 20  # per step, and steps; simulated games rank alike from 0.7 to 0.9
_SAMPLE = 200  # of each listener's moves; ample for one number that all share
_ROUGH, _FINER = 7, 20  # rounds of EM; the maximum would hand a few sources all the credit
_TIE_SHARE = 0.2  # of what a listener copies, as with a handful of sources
_PER_COPY = 0.5  # on simulated logs, less loses weak ties in long ones, and more blurs short ones
_TRACE = 1e-6  # of weight: a sole source has no rivals, and is held against the other ways


def tie_scores(copiers: Copiers, mutual: bool) -> np.ndarray:
    """(N, N): 0 or more, and 0 for a pair that is no candidate."""
    choices = copiers.choices
    evidence, copies = np.zeros((2, choices.agents, choices.agents))
    memory = _memory_share(copiers)
    for listener in copiers.listeners():
        others, sources = _parted(listener)
        if memory:
            sources = (1 - memory) * sources + memory * recalled(choices, listener)
        pairs = listener.sources, listener.agent
        evidence[pairs] = _log_bayes_factors(others, sources)
        copies[pairs] = _early_fit(others, sources, _FINER)[1] * len(listener.moves)
    if mutual:
        evidence, copies = evidence + evidence.T, copies + copies.T
    return np.logaddexp(0, evidence) * (copies > 0) + _PER_COPY * copies


def recalled(choices: Choices, listener: Listener) -> np.ndarray:
    """(R, sources): the chosen label's share of each source's answers in the episode so far, of
    which older ones count less. With nothing to recall, the listener keeps its choice."""
    moves, said = listener.moves, choices.said[:, listener.sources]
    last, chosen = choices.said[[moves, moves + 1], listener.agent, None]
    ages = moves - choices.starts[moves]
    matching, total = np.zeros((2, len(moves), said.shape[1]))
    for age in range(min(ages.max() + 1, _RECALLED)):
        past, weight = said[moves - age], _FADING**age * (age <= ages)[:, None]
        matching += weight * (past == chosen)
        total += weight * (past != NOTHING)
    return np.where(total > 0, matching / np.where(total > 0, total, 1), last == chosen)


def _memory_share(copiers: Copiers) -> float:
    """How much of what the crowd copies is recalled, and not a last answer: 0 among voters."""
    forecasts = []
    for whole in copiers.listeners():
        listener = replace(whole, moves=whole.moves[-_SAMPLE:], chances=whole.chances[-_SAMPLE:])
        (others, last), earlier = _parted(listener), recalled(copiers.choices, listener)
        rest, weights = _early_fit(others, (last + earlier) / 2, _ROUGH)
        forecasts.append(np.column_stack([rest + last @ weights, rest + earlier @ weights]))
    return fit_mixture(np.vstack(forecasts), np.ones(2, bool)).weights[1] if forecasts else 0.0


def _parted(listener: Listener) -> list[np.ndarray]:
    """The chances by the other ways, and by the sources."""
    return np.hsplit(listener.chances, [len(listener.ways) - len(listener.sources)])


def _early_fit(
    others: np.ndarray, sources: np.ndarray, rounds: int
) -> tuple[np.ndarray, np.ndarray]:
    """By EM from equal shares: each move's chance by the other ways, and the sources' weights."""
    chances = np.hstack([others, sources])
    weights = np.full(chances.shape[1], 1 / chances.shape[1])
    for _ in range(rounds):
        weights *= (1 / (chances @ weights)) @ chances / len(chances)
    return others @ weights[: others.shape[1]], weights[others.shape[1] :]


def _log_bayes_factors(others: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """For each source: that it has a share of what is copied, against that its rivals have all."""
    rest, weights = _early_fit(others, sources, _ROUGH)
    copied, rest = weights.sum(), rest[:, None]
    rivals = (sources @ weights)[:, None] - sources * weights + _TRACE * rest
    rivals /= copied - weights + _TRACE
    return np.log1p(_TIE_SHARE * copied * (sources - rivals) / (rest + copied * rivals)).sum(axis=0)
