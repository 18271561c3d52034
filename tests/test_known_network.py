"""A known network: its test, its weights, and what neither can tell."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beliefgraph.observer.context import Context
from beliefgraph.observer.evidence import relabelling
from beliefgraph.observer.evidence.known_network import at_work, examine_network
from beliefgraph.observer.transitions import Transitions
from benchmarks import panels
from benchmarks.crowds import guesses, regular_network


@pytest.fixture
def few_relabellings(monkeypatch):
    monkeypatch.setattr(relabelling, "_FEWEST", 39)
    monkeypatch.setattr(relabelling, "_MOST", 39)


def examine(values, network, /, **context):
    data = Transitions.of(np.atleast_3d(values))
    labels = tuple(map(str, range(len(network))))
    return examine_network(data, Context(network=network > 0, **context), labels)


def crowd(seed, pull, agents=40, **design):
    rng = np.random.default_rng(seed)
    network = regular_network(rng, agents)
    return guesses(rng, network, pull, **design)[0], network


@pytest.mark.usefixtures("few_relabellings")
def test_the_level_and_the_interval_hold_under_drift_skill_bias_and_gaps():
    hard = {"drift": 0.35, "skill": 0.8, "bias": 2, "missing": 0.3}
    nulls, reals = ([examine(*crowd(s, pull, **hard)) for s in range(50)] for pull in (0, 0.3))
    assert sum(map(at_work, nulls)) <= 6  # 2.5 are expected
    assert sum(map(at_work, reals)) >= 40
    assert sum(test.interval[0] <= 0.3 <= test.interval[1] for test in reals) >= 44
    assert np.mean([test.weight for test in reals]) == pytest.approx(0.3, abs=0.04)


def test_the_p_value_is_the_share_of_all_relabellings_that_fit_as_well():
    path = np.eye(3, k=1)
    values = guesses(np.random.default_rng(0), path, 0.3, missing=0)[0]
    found = [examine(values, path[np.ix_(p, p)]).p_value for p in permutations(range(3))]
    assert sorted(found) == pytest.approx(np.arange(1, 7) / 6, abs=0.04)


@pytest.mark.usefixtures("few_relabellings")
@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(1e-6, 1e6), st.floats(-100, 100))
def test_units_do_not_matter(unit, zero):
    values, network = crowd(0, 0.3)
    plain, scaled = examine(values, network), examine(-unit * (values + zero), network)
    assert (scaled.z, scaled.weight) == pytest.approx((plain.z, plain.weight), abs=1e-4)


@pytest.mark.usefixtures("few_relabellings")
@pytest.mark.parametrize("case", ["clean", "trends", "votes"])
def test_a_long_series_gives_each_agent_and_each_edge_its_weight(case):
    values, weights = panels.series(np.random.default_rng(0), case, steps=3000)
    test = examine(values, weights, values="choice" if case == "votes" else "opinion")
    between = 0.9 * (weights - np.diag(weights.diagonal()))
    assert at_work(test)
    assert test.agent_weights == pytest.approx(between.sum(axis=0), abs=0.08)
    assert test.weights[between > 0] == pytest.approx(between[between > 0], abs=0.07)
    assert test.moved_others == pytest.approx(between.sum(axis=1), abs=0.15)
    assert (test.edges_outside, test.held_firm, test.notes) == ((), (), ())


@pytest.mark.usefixtures("few_relabellings")
def test_beliefs_of_any_width_pool_their_entries():
    rng = np.random.default_rng(0)
    network, frames = regular_network(rng, 20), [rng.normal(size=(20, 5))]
    for _ in range(6):
        frames.append(0.6 * frames[-1] + 0.1 * network @ frames[-1] + rng.normal(0, 0.1, (20, 5)))
    test = examine(np.array(frames), network)
    assert at_work(test)
    assert test.weight == pytest.approx(0.4, abs=0.05)


@pytest.mark.usefixtures("few_relabellings")
def test_for_choices_the_weight_is_the_chance_of_copying_whatever_the_labels_numbers():
    rng = np.random.default_rng(0)
    network, words = regular_network(rng, 30), [np.arange(30)]
    for step in range(1, 25):
        heard = words[-1][(network * rng.random(network.shape)).argmax(axis=0)]
        draws, new = rng.random(30), 30 * step + np.arange(30)
        words.append(np.select([draws < 0.3, draws < 0.5], [heard, new], words[-1]))
    numbered = (np.array(words), rng.permutation(750)[words])
    test, other = (examine(values * 1.0, network, values="choice") for values in numbered)
    assert at_work(test)
    assert test.weight == pytest.approx(0.3, abs=0.08)
    assert (other.z, other.weight) == pytest.approx((test.z, test.weight))


@pytest.mark.usefixtures("few_relabellings")
def test_a_strong_edge_that_the_network_lacks_is_named():
    values, weights = panels.series(np.random.default_rng(1))
    between = weights - np.diag(weights.diagonal())
    source, target = np.unravel_index(between.argmax(), between.shape)
    weights[source, target] = 0
    assert examine(values, weights).edges_outside == ((str(source), str(target)),)


def test_who_never_moves_held_firm():
    values, network = crowd(0, 0.3, questions=6, missing=0)
    values[1::4, 7] = values[2::4, 7] = values[::4, 7]
    test = examine(values, network)
    assert "7" in test.held_firm
    assert len(test.held_firm) <= 3
    assert (test.agent_weights[7], test.weights[7, 7]) == (0, 1)


@pytest.mark.parametrize(
    ("network", "note"),
    [
        (1 - np.eye(8), "can tell nothing"),
        (np.outer(np.arange(8) == 0, np.ones(8)), "cannot reach p = 0.05"),
        (np.eye(8), "cannot be tested"),
    ],
)
def test_a_network_that_relabelling_leaves_alike_says_so(network, note):
    test = examine(guesses(np.random.default_rng(0), network, 0.4)[0], network)
    assert not at_work(test)
    assert note in test.notes[0]


def test_agents_who_never_met_do_not_swap_places():
    rng, room = np.random.default_rng(0), 1 - np.eye(6)
    first, second = (guesses(rng, room, 0.4, missing=0)[0] for _ in range(2))
    nobody = np.full(first.shape, np.nan)
    values = np.vstack([np.hstack([first, nobody]), np.hstack([nobody, second])])
    assert examine(values, np.kron(np.eye(2), room)).p_value == 1


@pytest.mark.usefixtures("few_relabellings")
@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(2, 40), st.booleans())
def test_any_small_log_gives_weights_that_sum_to_one(seed, agents, steps, choices):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, rng.integers(1, 4), (steps, agents)).astype(float)
    values[rng.random(values.shape) < rng.random()] = np.nan
    test = examine(values, rng.random((agents, agents)) - 0.5, values="choice" * choices)
    assert (test is None) == np.isnan(values[1:] + values[:-1]).all()
    if test:
        assert 0 < test.p_value <= 1
        assert test.weights.min() >= 0
        assert test.weights.sum(axis=0) == pytest.approx(1)
