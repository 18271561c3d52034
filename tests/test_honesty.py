"""Data that follow the model loosely, or not at all."""

import numpy as np
import pandas as pd
import pytest
from helpers import between_agents, warned
from scipy.signal import lfilter

from beliefgraph.observer.evidence import ties
from beliefgraph.scenarios import infer
from benchmarks.crowds import guesses, regular_network


def lingering(values, memory):
    return lfilter([1], [1, -memory], values, axis=0)


def analyse(values, **options):
    return infer(values, values="opinion", layout="time-by-agents", **options)


UNLINKED = {
    "random walks": lambda rng, shape: rng.normal(size=shape).cumsum(axis=0),
    "steps of one": lambda rng, shape: rng.choice([-1.0, 1.0], shape).cumsum(axis=0),
    "a rating scale": lambda rng, shape: rng.integers(1, 6, shape).astype(float),
    "constants": lambda rng, shape: np.ones(shape) * np.arange(shape[1]),
}
DRIVEN = {
    "a wandering driver": lambda rng, shape: (
        rng.normal(size=(shape[0], 1)).cumsum(axis=0) + rng.normal(size=shape)
    ),
    "unequal noise": lambda rng, shape: (
        lingering(rng.normal(size=(shape[0], 1)), 0.9)
        + rng.normal(size=shape) * rng.uniform(0.3, 1.5, shape[1])
    ),
}


@pytest.mark.parametrize("shape", [(12, 20), (400, 12)])
@pytest.mark.parametrize("kind", [*UNLINKED, *DRIVEN])
def test_agents_who_do_not_listen_get_no_network(kind, shape):
    for seed in range(4):
        result = analyse((UNLINKED | DRIVEN)[kind](np.random.default_rng(seed), shape))
        assert result.verdict == "insufficient"
        assert not between_agents(result.estimate.edges).any()
        assert kind not in DRIVEN or shape[0] < 100 or warned(result, "common outside driver")


def crowd(seed, pull):
    """Guesses over four questions. People drift toward the answer, and by `pull` toward p7."""
    rng, rows = np.random.default_rng(seed), []
    for episode in range(4):
        answer = rng.uniform(3, 9)
        guesses = answer + rng.normal(0, 0.6, 36)
        for step in range(1, 4):
            given = np.where(rng.random(36) < 0.08, np.nan, np.exp(guesses))
            given[7] = np.exp(guesses[7])
            rows += [(episode, step, f"p{k}", value) for k, value in enumerate(given)]
            moves = pull * rng.random(36) * (guesses[7] - guesses) + 0.1 * (answer - guesses)
            guesses = guesses + (moves + rng.normal(0, 0.12, 36)) * (rng.random(36) < 0.8)
    return pd.DataFrame(rows, columns=["episode", "step", "agent", "estimate"])


def test_a_short_panel_names_its_centre_and_a_control_group_nobody(monkeypatch):
    monkeypatch.setattr(ties, "_WORK", 0)  # sampling is slow, and has no part in a verdict
    stars, solos = (
        [infer(crowd(s, pull), transform="log") for s in range(20)] for pull in (0.8, 0)
    )
    assert sum(star.agents["agent"][0] == "p7" for star in stars) >= 18
    supported = [star for star in stars if star.verdict == "supported"]
    assert len(supported) >= 10
    assert {s for star in supported for s, target in star.graph.edges if s != target} == {"p7"}
    assert sum(solo.verdict != "insufficient" for solo in solos) <= 2  # the test's level is 5%


def test_a_long_star_of_opinions_is_supported_by_held_out_steps():
    rng = np.random.default_rng(0)
    weights = 0.6 * np.eye(10)
    weights[3] += 0.4
    values = [rng.normal(size=10)]
    for _ in range(500):
        values.append(0.95 * values[-1] @ weights + rng.normal(size=10))
    result = analyse(np.array(values))
    assert (result.verdict, result.agents["agent"][0]) == ("supported", "3")
    assert "was not fitted on" in result.estimate.basis
    assert result.estimate.edges[3].all()


def test_a_known_network_alone_supports_a_verdict_but_marks_no_edge():
    rng = np.random.default_rng(0)
    network = regular_network(rng, 20)
    values, ends = guesses(rng, network, 0.4)[0][..., 0], ["source", "target"]
    true, wrong = (
        analyse(values, network=pd.DataFrame(np.argwhere(known), columns=ends)).estimate
        for known in (network, regular_network(rng, 20))
    )
    assert (true.verdict, wrong.verdict) == ("supported", "insufficient")
    assert not true.edges.any()
    assert (between_agents(true.weights > 0) <= network).all()
    assert wrong.network_test.p_value > 0.05
