import re

import numpy as np
import pytest
from helpers import simulate, warned
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from beliefgraph.agents import to_beliefs
from beliefgraph.observer import OGL, DivergenceError, clean_weights, kmeans_edges, threshold_edges
from beliefgraph.observer.edges import fdr_edges
from beliefgraph.scenarios import Scenario, run
from beliefgraph.scenarios.paper.theorem import second_moments

STRONG = {"likelihoods": {"kind": "gaussian", "spread": 4}, "steps": 600}


@pytest.mark.parametrize("known", [False, True])
def test_it_equals_algorithm_1_written_out(known):
    events = [{"at": 50, "do": "switch-truth", "to": "h3"}]
    frames, _ = simulate(700, events=events)
    frames[5] = 0  # a tie among all hypotheses
    table = Scenario().world().population.likelihood.divergences()
    weights = np.full((30, 30), 1 / 30)
    for step in range(1, len(frames)):
        vote = np.bincount(to_beliefs(frames[step]).argmax(axis=1)).argmax()
        state = (3 if step + 1 >= 50 else 0) if known else vote
        mean = table[:, state, 1:] - table[:, state, :1]
        error = frames[step] - 0.9 * weights.T @ frames[step - 1] - 0.1 * mean
        weights = weights + 0.1 * 0.9 * frames[step - 1] @ error.T
    estimator = OGL(0.1, table, true_states={1: 0, 50: 3} if known else None)
    assert estimator.fit(frames).weights == pytest.approx(weights, abs=1e-13)


def errors_of(name, seed):
    scenario = Scenario.load(name).with_settings({"seed": seed, "observers": ["ogl", "ogl-known"]})
    return run(scenario, engine="array").metrics.pivot(
        index="step", columns="observer", values="msd"
    )


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_papers_curves(seed):
    paper, rewire, switch = (errors_of(name, seed) for name in ("paper", "rewire", "state-change"))
    assert paper["ogl"].iloc[-1] < 0.2
    assert paper["ogl"].iloc[-1] == pytest.approx(paper["ogl-known"].iloc[-1], rel=0.1)
    assert rewire["ogl"][7000] > 10 * rewire["ogl"][6999]
    assert rewire["ogl"].iloc[-1] < rewire["ogl"][7000] / 10
    assert switch["ogl"].loc[3000:4000].max() < 1.1 * switch["ogl"][2999]


@pytest.mark.parametrize("settings", [STRONG, {"agents": 300, "steps": 600, "learning_rate": 2}])
def test_divergence_is_reported_with_a_rate_that_works(settings):
    scenario = Scenario(observers=["ogl"], **settings)
    with pytest.raises(DivergenceError) as caught:
        run(scenario, engine="array")
    advised = float(re.search(r"rate to ([\d.e-]+),", str(caught.value))[1])
    for rate in (advised, "auto"):
        errors = run(scenario.with_settings({"learning_rate": rate}), engine="array").metrics["msd"]
        assert errors.iloc[-1] < errors.iloc[0]


def test_a_diverged_second_observer_costs_only_its_own_result():
    result = run(Scenario(observers=["ml", "ogl"], **STRONG), engine="array")
    assert (result.verdict, result.observers["ogl"]["msd"]) == ("exact", None)
    assert warned(result, "diverged")


def test_the_theorems_moments_equal_a_long_simulation():
    settings = {"agents": 5, "hypotheses": 3, "network": {"p": 0.5, "weights": "random"}}
    frames, weights = simulate(200_000, **settings)
    moments, noise = second_moments(Scenario(**settings).world())
    signals = (frames[1:] - 0.9 * weights.T @ frames[:-1]) / 0.1
    assert moments == pytest.approx(
        np.einsum("tkj,tlj->kl", frames, frames) / len(frames), rel=0.05
    )
    assert noise == pytest.approx(signals.var(axis=0).sum(axis=1), rel=0.02)


@given(st.integers(0, 1000))
def test_kmeans_finds_the_best_split(seed):
    values = np.random.default_rng(seed).random((3, 3))

    def spread(marked):
        return sum(((part - part.mean()) ** 2).sum() for part in (values[marked], values[~marked]))

    best = min(spread(values > cut) for cut in np.sort(values, axis=None)[:-1])
    assert spread(kmeans_edges(values)) == pytest.approx(best)


@given(st.integers(0, 1000))
def test_edge_selection_equals_scipys_benjamini_hochberg(seed):
    p_values = np.random.default_rng(seed).random(40) ** 4
    assert (fdr_edges(p_values, 0.05) == (stats.false_discovery_control(p_values) <= 0.05)).all()


def test_cleaning_drops_what_is_unmarked_and_rescales():
    weights = np.array([[0.3, -0.1], [0.05, 0.02]])
    assert clean_weights(weights, threshold_edges(weights, 0.1)).tolist() == [[1, 0], [0, 1]]
