"""Whom an agent hears in a step.

A way of listening takes `Ties` and returns a new weight for each. It works tie by tie, so it
suits one listener's ties and everybody's alike. The engines rescale the result to sum to 1.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

_CASTING_VOTE = 1e-9  # settles a draw, and nothing else


@dataclass(slots=True)
class Ties:
    """E ties from a source to a listener. `own` and `luck` broadcast against the others."""

    weights: np.ndarray
    """(E,)"""
    own: np.ndarray
    """(E, H−1): what the listener published last."""
    heard: np.ndarray
    """(E, H−1): what the source published last."""
    luck: np.ndarray | float
    """(E,): the listener's uniform number in this step."""
    cumulative: np.ndarray
    """(E,): the listener's weights, summed up to and including this one."""


Listening = Callable[[Ties], np.ndarray]


def one_source(ties: Ties) -> np.ndarray:
    """A single source, drawn by weight."""
    beyond = ties.cumulative - ties.luck
    return (beyond > 0) & (beyond <= ties.weights)


@dataclass(frozen=True)
class WithinBound:
    """Only sources that differ from the listener by at most `bound` in every entry."""

    bound: float

    def __call__(self, ties: Ties) -> np.ndarray:
        return ties.weights * (abs(ties.heard - ties.own) <= self.bound).all(axis=1)


def loyally(ties: Ties) -> np.ndarray:
    """Among choices of equal weight, the listener's own wins."""
    return ties.weights * (1 + _CASTING_VOTE * (ties.heard == ties.own)[:, 0])


def weights_heard(ways: Iterable[Listening], ties: Ties) -> np.ndarray:
    """Each way of listening works on the weights that the one before it left."""
    for way in ways:
        ties.weights = np.asarray(way(ties), dtype=float)
    return ties.weights
