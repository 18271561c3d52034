"""How often `copying` claims edges among agents who copy nobody, and finds those that exist."""

from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from beliefgraph.observer import Copying, Estimate
from beliefgraph.observer.edges import between_agents
from beliefgraph.observer.evidence.leaders import CAVEAT
from beliefgraph.observer.evidence.misfits import TIDE

from .measure import table
from .panels import Panel, Rng, network

SEEDS = range(1, 21)
SHAPES = {
    "5 agents, 30 questions of 3 rounds, 4 labels": (5, 30, 3, 4),
    "5 agents, 150 of 3, 4 labels": (5, 150, 3, 4),
    "12 agents, 40 of 8, 2 labels": (12, 40, 8, 2),
    "12 agents, one of 400, 3 labels": (12, 1, 400, 3),
    "20 agents, one of 40, 500 labels": (20, 1, 40, 500),
}
Step = Callable[[np.ndarray], np.ndarray]


def _log(episode: Callable[[], tuple[np.ndarray, Step]], count: int, steps: int) -> np.ndarray:
    rows = []
    for _ in range(count):
        said, step = episode()
        for _ in range(steps):
            rows.append(said)
            said = step(said)
        rows.append(np.full(len(said), np.nan))
    return np.array(rows[:-1], float)


def _some(rng: Rng, chance: float | np.ndarray, then: object, otherwise: np.ndarray) -> np.ndarray:
    return np.where(rng.random(len(otherwise)) < chance, then, otherwise)


def voters(
    rng: Rng, agents: int, count: int, steps: int, labels: int, turns: bool = False
) -> Panel:
    """Each copies one source drawn by weight, or one time in ten says anything."""
    weights = network(rng, agents)

    def step(said: np.ndarray) -> np.ndarray:
        new, afresh = said.copy(), rng.random(agents) < 0.1
        for k, source in enumerate((weights.cumsum(axis=0) < rng.random(agents)).sum(axis=0)):
            new[k] = rng.integers(labels) if afresh[k] else (new if turns else said)[source]
        return new

    return _log(lambda: (rng.integers(labels, size=agents), step), count, steps), weights


def star(rng: Rng, agents: int, count: int, steps: int, labels: int) -> Panel:
    """The others copy agent 0 half of the time, and all say anything one time in ten."""
    weights = np.eye(agents) / 2
    weights[0] += 0.5

    def step(said: np.ndarray) -> np.ndarray:
        return _some(rng, 0.1, rng.integers(labels, size=agents), _some(rng, 0.5, said[0], said))

    return _log(lambda: (rng.integers(labels, size=agents), step), count, steps), weights


def unlinked(rng: Rng, agents: int, count: int, steps: int, labels: int, case: str) -> Panel:
    """Nobody copies anybody in particular. `case` is one of `UNLINKED`."""
    skill, pace = rng.uniform(0.1, 0.9, agents), rng.uniform(0.1, 0.6, agents)
    camp = np.arange(agents) % 2
    if case == "expert":
        skill = np.append(0.85, np.full(agents - 1, 0.15))

    def episode() -> tuple[np.ndarray, Step]:
        truth, lures = rng.integers(labels, size=1), rng.integers(labels, size=2)

        def think() -> np.ndarray:
            liked = {"tastes": camp, "camps": lures[camp]}.get(case, truth)
            return _some(rng, skill, liked, rng.integers(labels, size=agents))

        def step(said: np.ndarray) -> np.ndarray:
            if case == "news" and rng.random() < 0.15:
                truth[:] = rng.integers(labels)
            new = {
                "anybody": rng.choice(said, agents),
                "majority": np.bincount(said).argmax(),
                "truth": truth,
                "expert": truth,
            }.get(case, think())
            return _some(rng, 0.05, rng.integers(labels, size=agents), _some(rng, pace, new, said))

        return think(), step

    return _log(episode, count, steps), np.eye(agents)


UNLINKED = {
    "anybody": "each copies anybody",
    "majority": "they drift to the majority",
    "truth": "they drift to the right answer, with unequal skill",
    "expert": "they drift to the right answer, which one of them mostly knew",
    "rethink": "they think again, with unequal skill",
    "news": "they follow news, at unequal speeds",
    "tastes": "two camps each like one label",
    "camps": "two camps each share a bias on each question",
}


def estimated(make: Callable[..., Panel], seed: int, *shape: int) -> tuple[Estimate, np.ndarray]:
    """The estimate with a tenth of the answers missing, and the true edges."""
    rng = np.random.default_rng(seed)
    said, weights = make(rng, *shape)
    said[rng.random(said.shape) < 0.1] = np.nan
    return Copying().fit(said), between_agents(weights > 0)


def _claims(case: str, shape: tuple[int, ...]) -> str:
    estimates = (estimated(partial(unlinked, case=case), seed, *shape)[0] for seed in SEEDS)
    claims = [estimate for estimate in estimates if between_agents(estimate.edges).any()]
    warned = f", {sum(bool({TIDE, CAVEAT} & {*claim.warnings}) for claim in claims)} with a warning"
    return f"{len(claims)} of {len(SEEDS)}{warned * bool(claims)}"


def _found(make: Callable[..., Panel], shape: tuple[int, ...]) -> str:
    runs = [estimated(make, seed, *shape) for seed in SEEDS[:10]]
    marked, true = np.array([(between_agents(one.edges), edges) for one, edges in runs]).swapaxes(
        0, 1
    )
    right = (marked & true).sum()
    return f"{right} of {marked.sum()} right, {right / true.sum():.0%} found"


def main() -> None:
    with threadpool_limits(1):
        table(
            ["an edge is marked although", *SHAPES],
            (
                [name, *(_claims(case, shape) for shape in SHAPES.values())]
                for case, name in UNLINKED.items()
            ),
        )
        table(
            ["marked edges", *SHAPES],
            (
                [make.__name__, *(_found(make, shape) for shape in SHAPES.values())]
                for make in (voters, star)
            ),
        )
