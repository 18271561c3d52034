"""Who gives way to whom, counted straight from a log of choices, with no model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .choices import NOTHING, Choices

_MOST_ROWS = 10_000  # every pair of 100 agents; a larger crowd keeps the pairs that gave way most


def giving_way(
    frames: np.ndarray,
    labels: Sequence[str],
    *,
    turns: bool = False,
    order: np.ndarray | None = None,
    network: np.ndarray | None = None,
) -> dict[str, list[dict[str, Any]]]:
    """The tables `gives_way`, with a row per pair, and `firmness`, with a row per agent.

    An agent gives way to another if it heard an answer that differed from its own, and then gave
    that answer. It did so `alone` if it heard the answer from nobody else.
    """
    choices = Choices(frames, turns, order)
    counts, agents = np.zeros((3, choices.agents, choices.agents), int), []
    for agent, label in enumerate(labels):
        moves = np.flatnonzero(choices.moves[:, agent])
        last, chosen = choices.said[moves, agent, None], choices.said[moves + 1, agent, None]
        heard = choices.heard(agent, moves)
        opposed = (heard != NOTHING) & (heard != last)
        if network is not None:
            opposed &= network[:, agent]
        followed = opposed & (heard == chosen)
        alone = followed & (followed.sum(axis=1, keepdims=True) == 1)
        counts[:, agent] = np.sum([followed, opposed, alone], axis=1)
        if disagreements := int(opposed.any(axis=1).sum()):
            gave_way = int(followed.any(axis=1).sum())
            agents.append({"agent": label, **_rate(gave_way, disagreements)})
    gave_way, disagreements, alone = counts
    pairs = np.argwhere(disagreements)
    pairs = pairs[np.argsort(-gave_way[disagreements > 0], kind="stable")[:_MOST_ROWS]]
    rows = [
        {
            "agent": labels[agent],
            "to": labels[other],
            **_rate(int(gave_way[agent, other]), int(disagreements[agent, other])),
            "alone": int(alone[agent, other]),
        }
        for agent, other in pairs
    ]
    return {
        "gives_way": sorted(rows, key=lambda row: -row["share"]),
        "firmness": sorted(agents, key=lambda row: (row["share"], -row["disagreements"])),
    }


def _rate(gave_way: int, disagreements: int) -> dict[str, float]:
    return {"gave_way": gave_way, "disagreements": disagreements, "share": gave_way / disagreements}
