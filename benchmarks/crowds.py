"""Made-up studies of people who guess, see others' guesses, and guess again."""

import networkx as nx
import numpy as np

Rng = np.random.Generator


def regular_network(rng: Rng, agents: int = 40, degree: int = 4) -> np.ndarray:
    graph = nx.random_regular_graph(degree, agents, seed=int(rng.integers(2**31)))
    return nx.to_numpy_array(graph, nodelist=range(agents)) > 0


def guesses(
    rng: Rng,
    network: np.ndarray,
    pull: float,
    *,
    questions: int = 4,
    rounds: int = 3,
    drift: float = 0.15,
    skill: float = 0.4,
    bias: float = 0.7,
    missing: float = 0.1,
) -> tuple[np.ndarray, np.ndarray]:
    """Frames (T, N, 1), and the share of its gap to its sources that each person closes on average.

    That share is `pull` over all people, who also close `drift` of their gap to the truth. `skill`
    is the spread of their log errors, and `bias` the error that they share. Three answers in ten
    are left as they were, and those that are missing are shown to nobody.
    """
    agents, revising = len(network), 0.7
    errors, trust = np.exp(rng.normal(0, skill, agents)), pull * rng.uniform(0.2, 1.8, agents)
    leaning, frames = rng.normal(0, skill, agents), []
    for _ in range(questions):
        truth, unit = rng.uniform(0, 100), np.exp(rng.normal())
        values = bias * rng.normal(1, 1) + leaning + errors * rng.standard_t(4, agents)
        for _ in range(rounds):
            given = rng.random(agents) >= missing
            frames.append(np.where(given, truth + unit * values, np.nan))
            heard = network * given[:, None]
            gaps = (values @ heard - values * heard.sum(axis=0)) / np.maximum(heard.sum(axis=0), 1)
            moves = trust * gaps - 2 * drift * rng.random(agents) * values
            moves += 0.15 * errors * rng.standard_t(3, agents)
            values = values + moves * (rng.random(agents) < revising) / revising
        frames.append(np.full(agents, np.nan))
    return np.array(frames[:-1])[..., None], trust


def settling(rng: Rng, steps: int = 20, agents: int = 12) -> np.ndarray:
    """Nobody listens, and everybody drifts to one place at a pace of their own."""
    values, pace = [rng.normal(3, 3, agents)], rng.uniform(0.02, 0.3, agents)
    for _ in range(steps - 1):
        values.append((1 - pace) * values[-1] + rng.normal(0, 0.1, agents))
    return np.array(values)[..., None]
