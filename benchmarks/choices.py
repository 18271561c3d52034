"""How often `copying` claims edges among agents who copy nobody, and finds or ranks real ones."""

from collections.abc import Callable
from functools import partial

import networkx as nx
import numpy as np
from threadpoolctl import threadpool_limits

from beliefgraph.analysis.scoring import edge_auc
from beliefgraph.observer import Copying, Estimate
from beliefgraph.observer.context import Context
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


def naming(rng: Rng, agents: int, rounds: int, rewired: float = 0.0) -> Panel:
    """Each round, neighbours on a ring meet in pairs and try to say the same word.

    Who succeeds mostly stays. Who fails may repeat its word, think of another, of which a few
    occur to many, or recall one that it said or heard. People differ in these habits, in how
    fast they forget, and in their liking for a word that they have never used.
    """
    graph = nx.watts_strogatz_graph(agents, 4, rewired, seed=int(rng.integers(2**31)))
    ties, fading = np.array(graph.edges), rng.uniform(0.6, 1, agents)
    habits = rng.dirichlet([1, 1, 1, 1], agents)  # repeat, invent, own word, partner's word
    novelty = rng.lognormal(0, 1, agents)
    said, heard = np.full((2, rounds, agents), -1)
    for now in range(rounds):
        for k in range(agents):
            won = now and said[now - 1, k] == heard[now - 1, k] and rng.random() < 0.85
            habit = 0 if won else rng.choice(4, p=habits[k]) if now else 1
            past = (heard if habit == 3 else said)[:now, k]
            unfamiliar = np.where(np.isin(past, said[:now, k]), 1, novelty[k])
            appeal = fading[k] ** np.arange(now)[::-1] * unfamiliar * (past >= 0)
            if habit == 0:
                said[now, k] = said[now - 1, k]
            elif habit == 1 or not appeal.any():
                said[now, k] = rng.zipf(1.2) % 10**6
            else:
                said[now, k] = rng.choice(past, p=appeal / appeal.sum())
        for pair in rng.permutation(ties):
            if (heard[now, pair] < 0).all():
                heard[now, pair] = said[now, pair[::-1]]
    return said.astype(float), nx.to_numpy_array(graph)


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


def ranked(seed: int, agents: int, rewired: float) -> list[float]:
    """The AUC of the weights and of the scores, on a naming game of 40 rounds with mutual ties."""
    said, ties = naming(np.random.default_rng(seed), agents, 40, rewired)
    estimator = Copying()
    estimator.context = Context(values="choice", mutual=True)
    estimate = estimator.fit(said)
    assert estimate.scores is not None
    return [edge_auc(by, ties) for by in (estimate.weights + estimate.weights.T, estimate.scores)]


def _ranking(agents: int, rewired: float) -> list[str]:
    runs = [ranked(seed, agents, rewired) for seed in SEEDS[-5:]]
    return [f"{auc:.3f}" for auc in np.mean(runs, axis=0)]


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
        table(
            ["naming game, 40 rounds", "AUC of the weights", "AUC of the scores"],
            (
                [f"{agents} agents, {name}", *_ranking(agents, rewired)]
                for agents in (20, 50)
                for name, rewired in (("ring", 0), ("random ties", 1))
            ),
        )
