"""Comparing what was learned with the truth. Only this side ever sees both."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..models.world import World
from ..observer.edges import between_agents
from ..observer.estimate import Estimate


@dataclass(frozen=True, eq=False)
class Truth:
    """A true network, (N, N). A mere list of ties has no weights to measure an MSD against."""

    weights: np.ndarray
    weighted: bool = True


def msd(weights: np.ndarray, truth: np.ndarray) -> float:
    """The squared Frobenius distance."""
    return float(((weights - truth) ** 2).sum())


def visible_truth(world: World) -> np.ndarray:
    """The true weights among the agents that the Observers see. A stubborn one hears itself."""
    weights = world.network.matrix
    if world.hidden:  # select first, since the whole network may be too large to hold densely
        weights = weights[:, world.visible].tocsr()[world.visible]
    weights = weights.toarray()
    if stubborn := [agent for agent in world.stubborn if agent not in world.absent]:
        places = np.flatnonzero(np.isin(world.visible, stubborn))
        weights[:, places] = 0
        weights[places, places] = 1
    return weights


def edge_auc(scores: np.ndarray, truth: np.ndarray) -> float | None:
    """The chance that a true edge between two agents outranks a pair without one."""
    real, absent = scores[between_agents(truth != 0)], np.sort(scores[between_agents(truth == 0)])
    if not len(real) or not len(absent):
        return None
    below = absent.searchsorted(real, "left") + absent.searchsorted(real, "right")
    return float(below.mean() / 2 / len(absent))


def score(estimate: Estimate, truth: Truth | np.ndarray | None) -> dict[str, Any]:
    """An observer's entry in the summary. Edges are counted between different agents."""
    entry: dict[str, Any] = {"verdict": estimate.verdict}
    if truth is None:
        return entry
    truth = truth if isinstance(truth, Truth) else Truth(truth)
    marked, real = between_agents(estimate.edges), between_agents(truth.weights != 0)
    scores = estimate.weights if estimate.scores is None else estimate.scores
    return entry | {
        "msd": msd(estimate.weights, truth.weights) if truth.weighted else None,
        "edges_right": int((marked & real).sum()),
        "edges_false": int((marked & ~real).sum()),
        "edges_missed": int((~marked & real).sum()),
        "auc": edge_auc(scores, truth.weights),
    }
