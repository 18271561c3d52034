"""The test of a known network, likely ties and the advice on size, on made-up studies."""

from collections.abc import Callable, Iterator
from functools import partial

import networkx as nx
import numpy as np

from beliefgraph.analysis.scoring import edge_auc
from beliefgraph.observer import Pull
from beliefgraph.observer.context import Context
from beliefgraph.observer.edges import between_agents
from beliefgraph.observer.evidence.known_network import at_work, examine_network
from beliefgraph.observer.evidence.planning import size_needed
from beliefgraph.observer.evidence.ties import likely_ties
from beliefgraph.observer.transitions import Transitions

from . import panels
from .crowds import guesses, regular_network
from .measure import table

Rng = np.random.Generator
Study = tuple[np.ndarray, np.ndarray]
"""The values, and the network."""

RUNS = 60
HARD = {"drift": 0.35, "skill": 0.8, "bias": 2.0, "missing": 0.3}
SERIES_WEIGHT = 0.9 * 0.55  # agents keep 45% on average, and forget a tenth


def _crowd(rng: Rng, pull: float, network: np.ndarray | None = None, **design: float) -> Study:
    network = regular_network(rng) if network is None else network
    return guesses(rng, network, pull, **design)[0], network


def _data(values: np.ndarray) -> Transitions:
    return Transitions.of(np.atleast_3d(values))


def _known_network(make: Callable[[Rng], Study], weight: float) -> list[str]:
    tests = []
    for seed in range(RUNS):
        values, network = make(np.random.default_rng(seed))
        labels = tuple(map(str, range(len(network))))
        tests.append(examine_network(_data(values), Context(network=network > 0), labels))
    covered = sum(test.interval[0] <= weight <= test.interval[1] for test in tests)
    counts = sum(map(at_work, tests)), covered, sum(bool(test.edges_outside) for test in tests)
    return [f"{weight:.2f}", f"{np.mean([test.weight for test in tests]):.2f}", *map(str, counts)]


def _ties(graph: Callable[..., nx.Graph]) -> float:
    scores = []
    for seed in range(5):
        network = nx.to_numpy_array(graph(seed=seed)) > 0
        values, _ = _crowd(np.random.default_rng(seed), 0.3, network, questions=5)
        scores.append(edge_auc(likely_ties(_data(values), Context(mutual=True)), network))
    return float(np.mean(scores))


def _advice(make: Callable[[Rng, int], Study]) -> Iterator[str]:
    """The questions advised after four, and the edges marked with those and with a quarter."""
    rows = []
    for seed in range(5):
        size = size_needed(_data(make(np.random.default_rng(seed), 4)[0]), Context())
        rows.append([size.episodes])
        for questions in (size.episodes, size.episodes // 4):
            values, network = make(np.random.default_rng(seed), questions)
            rows[-1].append(Pull().fit(values).edges[between_agents(network > 0)].mean())
    questions, *marked = np.transpose(rows)
    yield f"{questions.min():.0f} to {questions.max():.0f}"
    yield from (f"{shares.mean():.0%}" for shares in marked)


def main() -> None:
    crowds = {
        "1 question": {"questions": 1},
        "4 questions": {},
        "4 questions, with much drift, skill, bias and gaps": HARD,
    }
    studies = [
        (name, partial(_crowd, pull=pull, **design), pull)
        for pull in (0.0, 0.3)
        for name, design in crowds.items()
    ]
    studies.append(("a series of 300 steps", partial(panels.series, steps=300), SERIES_WEIGHT))
    counts = ["supported", "the interval covers", "an outside edge is named"]
    table(
        [f"a known network, {RUNS} runs", "true weight", "mean estimate", *counts],
        ([name, *_known_network(make, weight)] for name, make, weight in studies),
    )
    graphs = {
        "4 ties each": partial(nx.random_regular_graph, 4, 40),
        "2 ties each": partial(nx.random_regular_graph, 2, 40),
        "scale-free": partial(nx.barabasi_albert_graph, 40, 2),
        "random, about 8 ties each": partial(nx.gnp_random_graph, 40, 0.2),
    }
    table(
        ["likely ties among 40, from 5 questions", "AUC"],
        ([name, _ties(graph)] for name, graph in graphs.items()),
    )
    designs = {
        "25 agents, little noise": partial(panels.episodes, steps=3, noise=2, agents=25),
        "25 agents, more noise": partial(panels.episodes, steps=3, noise=6, agents=25),
        "20 people who drift and skip": lambda rng, count: _crowd(
            rng, 0.35, regular_network(rng, 20), questions=count
        ),
    }
    table(
        ["a pilot of 4 questions", "questions advised", "edges then marked", "with a quarter"],
        ([name, *_advice(make)] for name, make in designs.items()),
    )
