"""Small panels with a known network, under other rules than the paper's.

They are written without the product's engines, so they are an independent truth for it.
"""

import numpy as np

Rng = np.random.Generator
Panel = tuple[np.ndarray, np.ndarray]
"""Values of shape (T, N), with a row of NaN after each episode, and the weights."""

SERIES = ("clean", "trends", "weekly", "volatile", "typos", "missing", "delays", "votes", "signed")


def network(rng: Rng, agents: int = 12) -> np.ndarray:
    """Each agent keeps 30% to 60%, and splits the rest among three others."""
    weights = np.diag(rng.uniform(0.3, 0.6, agents))
    for listener in range(agents):
        sources = rng.choice(np.delete(np.arange(agents), listener), 3, replace=False)
        shares = rng.uniform(0.5, 1.5, 3)
        weights[sources, listener] = (1 - weights[listener, listener]) * shares / shares.sum()
    return weights


def series(rng: Rng, case: str = "clean", steps: int = 1000, agents: int = 12) -> Panel:
    """x ← 0.9 Aᵀx + noise, with the one complication that `case` names."""
    weights, time = network(rng, agents), np.arange(steps)[:, None]
    between = ~np.eye(agents, dtype=bool)
    if case == "signed":
        weights[between & (rng.random(weights.shape) < 0.3)] *= -1
    delays = between * rng.integers(0, 3, weights.shape) * (case == "delays")
    delayed = [weights * (delays == delay) for delay in range(3)]
    noise, mood = rng.normal(size=(steps, agents)), rng.normal()
    values = np.zeros((steps + 3, agents))
    for step in range(steps):
        pulled = sum(values[step + 2 - delay] @ part for delay, part in enumerate(delayed))
        if case == "volatile":
            mood = 0.97 * mood + np.sqrt(1 - 0.97**2) * rng.normal()
            noise[step] *= np.exp(mood)
        votes = case == "votes"
        values[step + 3] = (
            rng.random(agents) < 0.05 + 0.9 * pulled if votes else 0.9 * pulled + noise[step]
        )
    values = values[3:]
    if case == "trends":
        values += rng.normal(10, 10, agents) * time / steps
    elif case == "weekly":
        values += 2 * np.sin(2 * np.pi * (time / 7 + rng.random(agents)))
    elif case == "typos":
        values = 50 + 5 * values
        values.flat[rng.choice(values.size, 12, replace=False)] *= 10
    elif case == "missing":
        values[rng.random(values.shape) < 0.3] = np.nan
    return values, weights


def episodes(
    rng: Rng,
    count: int,
    steps: int,
    *,
    noise: float = 0.0,
    anchored: bool = False,
    turns: bool = False,
    agents: int = 12,
) -> Panel:
    """DeGroot's rule from fresh starts, or if `anchored`, Friedkin and Johnsen's."""
    weights, rows = network(rng, agents), []
    deltas = rng.uniform(0.1, 0.5, agents) * anchored
    for _ in range(count):
        first = rng.normal(50, 15, agents)
        rows.append(first)
        for _ in range(steps - 1):
            new = rows[-1].copy()
            for k in range(agents):
                heard = (new if turns else rows[-1]) @ weights[:, k]
                new[k] = (1 - deltas[k]) * heard + deltas[k] * first[k] + noise * rng.normal()
            rows.append(new)
        rows.append(np.full(agents, np.nan))
    return np.array(rows[:-1]), weights


def own_trends(rng: Rng, steps: int = 20, agents: int = 12) -> Panel:
    """Nobody listens; each agent follows a line of its own."""
    lines = rng.normal(50, 10, agents) + np.arange(steps)[:, None] * rng.normal(1, 0.5, agents)
    return lines + rng.normal(size=lines.shape), np.eye(agents)
