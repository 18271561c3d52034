"""Who acts in a step.

An activation takes the step and one uniform number per agent, and returns groups of positions.
The groups act one after another, each hearing what the earlier ones said. The members of a group
act at once, and an agent in no group keeps its belief.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

Activation = Callable[[int, np.ndarray], Iterable[ArrayLike]]


def all_at_once(step: int, luck: np.ndarray) -> list[np.ndarray]:
    return [np.arange(len(luck))]


def in_turns(step: int, luck: np.ndarray) -> np.ndarray:
    return np.arange(len(luck))[:, None]


@dataclass(frozen=True)
class ByChance:
    probability: float

    def __call__(self, step: int, luck: np.ndarray) -> list[np.ndarray]:
        return [np.flatnonzero(luck < self.probability)]


ACTIVATIONS: dict[str, Activation] = {"all": all_at_once, "turns": in_turns}
