import itertools

import numpy as np
import pytest
from helpers import random_weights
from hypothesis import given
from hypothesis import strategies as st

from beliefgraph.agents import BeliefAgent, to_log_ratios
from beliefgraph.models import ArrayModel, Network
from beliefgraph.observer import (
    best_paths,
    centrality,
    influence,
    influence_map,
    path_influence,
    pinning_effects,
    steady_state,
)
from beliefgraph.scenarios import Scenario, run

seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("delta", [0.2, [0.1, 0.5, 0.3, 0.2, 0.7]])
@pytest.mark.parametrize("depth", [0, 1, 3])
def test_influence_equals_finite_differences_on_the_simulator(depth, delta):
    weights = random_weights(4, 5)

    def final_beliefs(nudged):
        class Nudged(BeliefAgent):
            def observe(self):
                return super().observe() + 1e-4 * (self.index == nudged)

        settings = {"hypotheses": 4, "delta": delta, "observers": [], "agent_type": Nudged}
        return Scenario(network=Network(weights), **settings).model().advance(depth + 1)[-1]

    measured = [
        (final_beliefs(source) - final_beliefs(None)).sum(axis=1) / 1e-4 for source in range(5)
    ]
    assert influence(weights, delta, depth, hypotheses=4) == pytest.approx(
        np.array(measured), abs=1e-9
    )


@given(seeds)
def test_unlimited_depth_is_the_limit_and_one_target_is_a_column(seed):
    weights = random_weights(seed, 6)
    unlimited = influence(weights, 0.3, None, hypotheses=5)
    assert unlimited == pytest.approx(influence(weights, 0.3, 200, hypotheses=5))
    assert unlimited.sum(axis=0) == pytest.approx(4)
    assert influence(weights, 0.3, 2, target=4) == pytest.approx(influence(weights, 0.3, 2)[:, 4])


@given(seeds, st.sampled_from([0, 1, 2, 3, None]), st.integers(0, 5))
def test_best_paths_equal_brute_force(seed, depth, source):
    weights = random_weights(seed, 6) ** 3
    weights[np.random.default_rng(seed).random((6, 6)) < 0.1] = -0.05  # as learned weights can be
    everything = [
        2
        * 0.1
        * 0.9 ** (len(nodes) - 1)
        * np.prod([max(weights[e], 0) for e in itertools.pairwise(nodes)])
        for size in range(1, 2 + (5 if depth is None else depth))
        for nodes in itertools.permutations(range(6), size)
        if (nodes[0], nodes[-1]) == (source, 5)
    ]
    found = best_paths(weights, 0.1, source, 5, depth, hypotheses=3, count=4)
    assert [path.influence for path in found] == pytest.approx(
        sorted(filter(None, everything), reverse=True)[:4]
    )
    for path in found:
        assert path_influence(weights, 0.1, path.nodes, hypotheses=3) == pytest.approx(
            path.influence
        )


def test_the_limit_on_edges_binds():
    weights = np.zeros((4, 4))
    weights[[0, 1, 2, 0], [1, 2, 3, 3]] = 1, 1, 0.95, 0.05
    assert [best_paths(weights, 0.1, 0, 3, depth)[0].nodes for depth in (2, 3)] == [
        (0, 3),
        (0, 1, 2, 3),
    ]
    assert influence_map([0.2, 0.1, 0.9], without=2).tolist() == [1, 0.5, 0]


@pytest.mark.parametrize("agents", [7, 600])
def test_centrality_is_proportional_to_degree_on_an_undirected_network(agents):
    weights = Scenario(agents=agents, network={"kind": "scale-free"}).world().network.matrix
    degrees = (weights > 0).sum(axis=0)
    assert centrality(weights) == pytest.approx(degrees / degrees.sum())


def test_in_hidden_influencer_the_strongest_source_is_no_neighbour():
    result = run(Scenario.load("hidden-influencer").with_settings({"steps": 100}), engine="array")
    for depth in (2, 3, None):
        assert result.explainer.influence(0, depth).drop("0").idxmax() == "4"
    assert not result.graph.has_edge("4", "0")


SMALL = Scenario(
    network=Network(random_weights(2, 6)),
    hypotheses=3,
    delta=[0.1, 0.2, 0.3, 0.1, 0.4, 0.2],
    observers=["ml"],
    steps=150,
)


def test_attributions_sum_to_the_observed_ratio_and_equal_silencing_the_others():
    result = run(SMALL, engine="array", history=True)
    for step in (1, 40, 150):
        parts = result.explainer.attribute(4, "h2", "h1", step=step)
        assert parts.sum() == pytest.approx(result.frames[step - 1, 4] @ [1, -1], abs=1e-12)
    for source in range(6):
        others = [agent for agent in range(6) if agent != source]
        alone = ArrayModel(SMALL.with_settings({"uninformed": others}).world()).advance(150)
        assert parts.iloc[source] == pytest.approx(alone[-1, 4] @ [1, -1], abs=1e-7)


def test_the_steady_states_parts_sum_to_it():
    explainer = run(SMALL, engine="array").true_explainer
    state = explainer.steady_state().loc["4"]
    assert explainer.attribute(4, "h0", "h2").sum() == pytest.approx(
        np.log(state["h0"] / state["h2"])
    )


SOURCE = int(np.flatnonzero(random_weights(2, 6)[1:, 0])[0]) + 1


def leave(world):
    for target in np.flatnonzero(world.network.matrix.toarray()[SOURCE]):
        if target != SOURCE:
            world.network.remove_edge(SOURCE, target)


@pytest.mark.parametrize(
    ("question", "settings"),
    [
        ({}, {}),
        ({}, {"misinformed": [1], "uninformed": [2], "stubborn": [3]}),
        (
            {"cut": [(SOURCE, 0)]},
            {"events": [{"at": 1, "do": "remove-edge", "source": SOURCE, "target": 0}]},
        ),
        ({"remove": [SOURCE]}, {"events": [{"at": 1, "do": leave}]}),
        (
            {"pin": {2: "h1"}, "confidence": 0.5},
            {"stubborn": [{"agent": 2, "hypothesis": "h1", "confidence": 0.5}]},
        ),
    ],
)
def test_what_if_lies_within_the_sampling_error_of_simulating_it(question, settings):
    changed = SMALL.with_settings(settings)
    asked = SMALL if question else changed
    predicted = run(asked, engine="array").true_explainer.steady_state(**question).to_numpy()
    batches = ArrayModel(changed.world()).advance(101_000)[1000:].reshape(50, -1, 6, 2).mean(axis=1)
    present = ~np.isnan(predicted[:, 0])
    errors = abs(batches.mean(axis=0) - to_log_ratios(predicted))
    assert (errors <= 4 * batches.std(axis=0) / np.sqrt(50) + 1e-9)[present].all()
    assert present.sum() == 6 - len(question.get("remove", []))


def test_pinning_effects_equal_pinning_each_agent_in_turn():
    weights, evidence = random_weights(3, 6), np.random.default_rng(0).normal(size=(6, 1))
    free = steady_state(weights, 0.2, evidence)
    moved = [
        (steady_state(weights, 0.2, evidence, pin={k: free[k] + 1}) - free).sum() for k in range(6)
    ]
    assert pinning_effects(weights, 0.2) == pytest.approx((np.array(moved) - 1) / 5)


def test_learned_drivers_match_the_true_ones():
    result = run(
        SMALL.with_settings({"steps": 30_000, "likelihoods.kind": "gaussian"}), engine="array"
    )
    learned, true = (
        e.drivers().set_index("agent") for e in (result.explainer, result.true_explainer)
    )
    divergences = result.world.population.likelihood.divergences()[:, 0, 1:].mean(axis=1)
    assert true["informativeness"].sort_index().tolist() == pytest.approx(divergences)
    assert abs(learned - true).max().max() < 0.01
