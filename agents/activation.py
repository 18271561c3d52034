"""Who acts in a step.

An activation takes the step and one uniform number per agent, and returns groups of positions.
The groups act one after another, each hearing what the earlier ones said. The members of a group
act at once, and an agent in no group keeps its belief.
"""

from collections.abc import Callable, Collection, Iterable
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


def groups_of(
    activation: Activation, step: int, luck: np.ndarray, absent: Collection[int]
) -> list[np.ndarray]:
    """An activation's groups, checked, and without the absent."""
    positions, present = np.arange(len(luck)), np.ones(len(luck), bool)
    present[list(absent)] = False
    groups = [np.asarray(group) for group in activation(step, luck)]
    try:
        if any(group.ndim != 1 for group in groups):
            raise IndexError("a group is no list")
        groups = [positions[group] for group in groups if len(group)]
    except IndexError as error:
        raise ValueError(
            "activation must return a list of groups, each a list of agents' positions, as in "
            f"[[0, 1], [2]]: {error}"
        ) from None
    return [group[present[group]] for group in groups] if absent else groups
