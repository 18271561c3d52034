"""Data for the tests."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from beliefgraph.agents import to_beliefs
from beliefgraph.models import ArrayModel
from beliefgraph.scenarios import Scenario

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, str(ROOT / "run.py")]
DIRECTED = {"directed": True, "weights": "random"}


def simulate(steps, **settings):
    """The published log-ratios, and the true weights at the end."""
    world = Scenario(**settings).world()
    return np.array(ArrayModel(world).advance(steps)), world.network.matrix.toarray()


def log_table(frames, agents=None):
    """A row per step and agent, with a column per hypothesis."""
    steps, count, width = frames.shape
    table = pd.DataFrame(to_beliefs(frames).reshape(-1, width + 1)).add_prefix("h")
    table.insert(0, "agent", np.tile(agents or [str(k) for k in range(count)], steps))
    table.insert(0, "step", np.repeat(np.arange(1, steps + 1), count))
    return table


def msd(estimate, truth):
    return ((estimate.weights - truth) ** 2).sum()


def between_agents(matrix):
    return np.asarray(matrix, bool) & ~np.eye(len(matrix), dtype=bool)


def random_weights(seed, agents, density=0.5):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.1, 1, (agents, agents)) * (rng.random((agents, agents)) < density)
    weights += np.diag(weights.sum(axis=0) == 0)
    return weights / weights.sum(axis=0)


def warned(result, words):
    return any(words in warning for warning in result.warnings)
