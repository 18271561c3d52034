"""Explanations where δ is 0 or differs, weights are negative, or sources cannot be seen."""

import itertools
import json

import numpy as np
import pytest
from handmade import estimate_of, result_of
from helpers import random_weights
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from beliefgraph.observer import attribute_step, influence, pinning_effects, steady_state
from beliefgraph.observer.influence.walks import reach
from beliefgraph.scenarios import Explainer, Scenario, run

seeds = st.integers(0, 10**6)


def explainer_of(weights, deltas, evidence=None):
    labels = tuple("abcdefgh"[: len(weights)])
    deltas = np.broadcast_to(deltas, len(weights))
    return Explainer(labels, weights, deltas, ("h0", "h1"), evidence, holds="opinion")


def mixed_deltas(seed, agents):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.1, 0.6, agents) * (rng.random(agents) < rng.choice([0, 0.3, 1]))


def settled(weights, deltas, start, pinned=()):
    """Friedkin-Johnsen by brute force, in half steps so that nothing circles for ever."""
    step = weights.T * (1 - deltas)[:, None]
    whole = np.block([[step, np.diag(deltas)], [0 * step, np.eye(len(start))]])
    whole[list(pinned)] = np.eye(len(whole))[list(pinned)]
    power = np.linalg.matrix_power((whole + np.eye(len(whole))) / 2, 2**20)
    return (power @ np.concatenate([start, start]))[: len(start)]


@given(seeds, st.integers(0, 4))
def test_without_evidence_influence_is_a_power_of_the_weights(seed, depth):
    weights = random_weights(seed, 6)
    power = np.linalg.matrix_power(weights, depth)
    assert influence(weights, 0, depth, hypotheses=10) == pytest.approx(power)


@given(seeds)
def test_the_long_run_equals_iterating_the_rule(seed):
    weights, deltas = random_weights(seed, 7, 0.2), mixed_deltas(seed, 7)
    shares, start = settled(weights, deltas, np.eye(7)).T, np.arange(7.0)[:, None]
    assert influence(weights, deltas, None) == pytest.approx(shares, abs=1e-8)
    others = (shares.sum(axis=1) - shares.diagonal()) / 6
    assert reach(weights, deltas) == pytest.approx(others, abs=1e-8)
    assert steady_state(weights, deltas, start) == pytest.approx(shares.T @ start, abs=1e-7)
    moved = [settled(weights, deltas, np.eye(7)[k], [k]).sum() for k in range(7)]
    assert pinning_effects(weights, deltas) == pytest.approx((np.array(moved) - 1) / 6, abs=1e-8)
    pinned = steady_state(weights, deltas, start, pin={2: start[2]})
    assert pinned == pytest.approx(settled(weights, deltas, start, [2]), abs=1e-7)


@pytest.mark.parametrize("on_a_ring", [False, True])
def test_one_stubborn_agent_converts_a_large_crowd(on_a_ring):
    agents, rng = 3000, np.random.default_rng(0)
    sources, targets = rng.integers(agents, size=5 * agents), np.arange(agents).repeat(5)
    if on_a_ring:
        sources = (targets + np.tile([-2, -1, 0, 1, 2], agents)) % agents
    sources[:5] = 0
    weights = sparse.csc_array((np.full(5 * agents, 0.2), (sources, targets)))
    assert reach(weights, 0) == pytest.approx(np.eye(1, agents)[0], abs=1e-6)


def erased(walk):
    path = []
    for node in walk[::-1]:
        path = path[: path.index(node) + 1] if node in path else [*path, node]
    return tuple("abcd"[node] for node in path[::-1])


@given(seeds, st.sampled_from([0, 0.3]))
def test_a_paths_share_counts_the_walks_that_reduce_to_it(seed, delta):
    weights, carried = random_weights(seed, 4, 0.7), {}
    for length in range(1, 5) if delta else [4]:
        for middle in itertools.product(range(4), repeat=length - 1):
            walk = (0, *middle, 3)
            value = np.prod([(1 - delta) * weights[edge] for edge in itertools.pairwise(walk)])
            carried[erased(walk)] = carried.get(erased(walk), 0) + value
    for path in explainer_of(weights, delta).paths("a", "d", 4, count=9):
        share = carried[path.nodes] / (sum(carried.values()) or 1)
        assert path.share_with_loops == pytest.approx(share)


@given(seeds)
def test_at_unlimited_depth_the_paths_shares_are_the_limit_and_sum_to_one(seed):
    explainer = explainer_of(random_weights(seed, 4, 0.8), 0.2 * (seed % 2))
    shares = [path.share_with_loops for path in explainer.paths("a", "d", None, count=9)]
    assert sum(shares) == pytest.approx(1.0 * (explainer.influence("d", None)["a"] > 0))
    if seed % 2:
        far = [path.share_with_loops for path in explainer.paths("a", "d", 70, count=9)]
        assert shares == pytest.approx(far)


def test_a_value_is_never_credited_to_an_earlier_episode():
    weights, frames = random_weights(1, 4, 1), np.full((5, 4, 1), np.nan)
    frames[[0, 1, 3]] = np.random.default_rng(0).normal(size=(3, 4, 1))
    frames[4] = weights.T @ frames[3]
    assert attribute_step(weights, 0, frames, 2) == pytest.approx(weights[:, [2]] * frames[3])


def explained(cli, result, *question):
    result.save("out")
    outcome = cli("explain", "out", "--json", *question)
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def test_opinions_are_explained_as_opinions(cli):
    weights, start = random_weights(1, 4, 1), np.array([[10.0], [20], [-5], [40]])
    frames = np.array([start, weights.T @ start])
    result = result_of(estimate_of(weights, deltas=np.zeros(4)), frames)
    answer = explained(cli, result, "--target", "b", "--why", "--pin", "a", 7)
    assert "A^2" in answer["measure"]
    assert answer["why"]["total"] == pytest.approx(settled(weights, np.zeros(4), start)[1, 0])
    assert answer["what_if"]["after"]["b"]["opinion"] == pytest.approx(7)
    assert "limit" in cli("explain", "out", "--target", "b", "--depth", "all").out
    assert "number" in cli("explain", "out", "--target", "b", "--pin", "a", "high").err


def test_choices_have_influence_but_no_parts(cli):
    weights = random_weights(1, 4, 1)
    result = result_of(estimate_of(weights), np.zeros((2, 4, 1)), "choice")
    answer = explained(cli, result, "--target", "b", "--drivers")
    assert list(answer["influence"].values()) == pytest.approx((weights @ weights)[:, 1])
    for question in (["--why"], ["--remove", "a"]):
        outcome = cli("explain", "out", "--target", "b", *question)
        assert (outcome.code, "choices are labels" in outcome.err) == (2, True)


def test_negative_weights_keep_their_sign_or_are_refused(cli):
    weights = np.array([[1, -0.5, 0], [0, 1.5, 0.4], [0, 0, 0.6]])
    result = result_of(estimate_of(weights, deltas=np.full(3, 0.5)), np.ones((2, 3, 1)))
    answer = explained(cli, result, "--target", "c", "--source", "a", "--depth", "all")
    expected = np.linalg.inv(np.eye(3) - 0.5 * weights)[:, 2]
    assert list(answer["influence"].values()) == pytest.approx(expected)
    assert answer["path"]["influence"] == pytest.approx(-0.25 * 0.2)
    for question in (["--remove", "a"], ["--depth", "all", "--delta", 0.1]):
        outcome = cli("explain", "out", "--target", "c", *question)
        assert (outcome.code, "negative" in outcome.err) == (2, True)


def test_the_outside_share_is_never_scaled_away(cli):
    outside = np.array([0, 0.3, 0.5, 0.1])
    weights = random_weights(1, 4, 1) * (1 - outside)
    estimate = estimate_of(weights, deltas=np.full(4, 0.2), outside=outside)
    result = result_of(estimate, np.ones((2, 4, 1)))
    expected = 0.2 * np.linalg.inv(np.eye(4) - 0.8 * weights)[:, 2]
    answer = explained(cli, result, "--target", "c", "--depth", "all", "--cut", "a", "b")
    assert list(answer["influence"].values()) == pytest.approx(expected)
    assert result.explainer.influence("c", None).tolist() == pytest.approx(expected)
    assert answer["outside_share"]["c"] == pytest.approx(0.5)
    weights[:, 1] *= [0, *[0.7 / weights[1:, 1].sum()] * 3]
    after = 0.2 * np.linalg.inv(np.eye(4) - 0.8 * weights)[:, 2].sum()
    assert answer["what_if"]["after"]["c"]["opinion"] == pytest.approx(after)


def test_an_unseen_source_is_unknown_and_an_absent_agent_is_left_out(cli):
    weights = np.diag([1, 0.5, 0.25, 0])
    weights[1, 2] = 0.25
    unseen = {"unknown_sources": ("a",), "outside": np.array([0, 0.5, 0.5, 0]), "absent": ("d",)}
    result = result_of(estimate_of(weights, deltas=np.full(4, 0.2), **unseen))
    answer = explained(cli, result, "--target", "c", "--drivers")
    assert answer["influence"]["a"] is None
    assert [row["agent"] for row in answer["drivers"] if row["influence"] is None] == ["a", "d"]
    assert result.top_agent is None
    assert "had left" in cli("explain", "out", "--target", "d").err


@pytest.mark.parametrize("delta", [np.nan, 0, 0.2])
def test_a_stubborn_agent_is_ranked_by_what_it_does_to_the_others(delta):
    weights = np.array([[1, 0.5, 0], [0, 0.5, 0.5], [0, 0, 0.5]])
    result = result_of(estimate_of(weights, deltas=np.array([delta, 0.2, 0.2])))
    assert result.top_agent == "a"
    assert result.agents["influence"][0] == pytest.approx((2 / 3 + 4 / 9) / 2)


def test_in_a_run_one_stubborn_agent_has_its_true_influence_and_two_have_an_unknown_one():
    one, two = (
        run(Scenario(agents=8, steps=400, stubborn=still, observers=["ml"]), engine="array")
        for still in ([3], [3, 5])
    )
    assert one.explainer.reach() == pytest.approx(one.true_explainer.reach(), abs=1e-6)
    assert (one.top_agent, two.top_agent) == ("3", None)
    assert two.agents.set_index("agent").loc[["3", "5"], "influence"].isna().all()
