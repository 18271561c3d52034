"""Sources whose moves cannot be seen: still agents, and hidden ones."""

import pickle

import numpy as np
import pytest
from helpers import DIRECTED, between_agents, log_table, msd, simulate, warned

from beliefgraph.observer import MaximumLikelihood
from beliefgraph.scenarios import Explainer, Scenario, infer, run


def with_stubborn(agents, steps=200, **settings):
    """The frames, and the weights in which a stubborn agent hears only itself."""
    frames, truth = simulate(steps, stubborn=agents, network=DIRECTED, **settings)
    truth[:, agents] = np.eye(len(truth))[:, agents]
    return frames, truth


@pytest.mark.parametrize("delta", [None, 0.1])
@pytest.mark.parametrize("settings", [{}, {"hypotheses": 2, "steps": 500}])
def test_the_listeners_of_a_stubborn_agent_get_their_weights(settings, delta):
    frames, truth = with_stubborn([4], **settings)
    estimate = MaximumLikelihood(delta).fit(frames)
    assert abs(estimate.weights - truth).max() < 1e-10
    assert np.array_equal(between_agents(estimate.edges), between_agents(truth))
    assert (estimate.verdict, estimate.unknown_sources) == ("supported", ())
    assert estimate.delta == pytest.approx(0.1)
    assert warned(estimate, "rests on a δ that all share")
    assert not warned(estimate, "was fixed at")


def test_a_stubborn_agent_is_ranked_by_its_real_influence():
    frames, _ = with_stubborn([4])
    found = infer(log_table(frames)).agents.set_index("agent")["influence"]
    world = Scenario(stubborn=[4], network=DIRECTED).world()
    real = Explainer.of_world(world).drivers().set_index("agent")["influence"]
    assert found.index[0] == "4"
    assert found[real.index].to_numpy() == pytest.approx(real.to_numpy(), abs=1e-6)


def test_it_is_found_in_noisy_beliefs_too():
    frames, truth = with_stubborn([4], 1000, likelihoods={"outcomes": 20})
    estimate = MaximumLikelihood().fit(frames)
    assert estimate.weights[4] == pytest.approx(truth[4], abs=0.05)
    assert estimate.edges[4, between_agents(truth > 0.1)[4]].all()


def test_of_several_still_agents_only_the_total_is_known():
    frames, truth = with_stubborn([4, 7])
    estimate, movers = MaximumLikelihood().fit(frames), np.setdiff1d(range(30), [4, 7])
    assert estimate.unknown_sources == ("4", "7")
    assert estimate.outside[movers] == pytest.approx(truth[[4, 7]].sum(axis=0)[movers], abs=1e-7)
    assert estimate.weights[movers] == pytest.approx(truth[movers], abs=1e-7)


def test_without_a_shared_delta_its_influence_is_unknown():
    frames, _ = with_stubborn([4], delta=list(np.linspace(0.05, 0.3, 30)))
    estimate = MaximumLikelihood().fit(frames)
    assert (estimate.unknown_sources, estimate.outside) == (("4",), None)
    assert not between_agents(estimate.edges)[4].any()


def test_opinions_that_linger_unequally_are_not_blamed_on_a_constant_one():
    rng = np.random.default_rng(0)
    values, lingering = np.ones((1000, 9)), np.append(np.full(6, 0.9), [0.5, 0.5])
    for step in range(1, 1000):
        mixed = (values[step - 1, :8] + np.roll(values[step - 1, :8], 1)) / 2
        values[step, :8] = lingering * mixed + rng.normal(size=8)
    result = infer(values, values="opinion", layout="time-by-agents", estimator="ml")
    assert result.estimate.unknown_sources == ("8",)


@pytest.fixture(scope="module")
def partly_hidden():
    visible = Scenario(hidden=10).world().visible
    frames, truth = simulate(5000, hidden=10)
    return frames[:, visible], truth[np.ix_(visible, visible)]


@pytest.mark.parametrize("delta", [None, 0.1])
def test_what_goes_to_hidden_agents_is_not_scaled_away(partly_hidden, delta):
    frames, truth = partly_hidden
    estimate = MaximumLikelihood(delta, track=False).fit(frames)
    assert msd(estimate, truth) < 0.15
    assert estimate.weights.sum(axis=0) + estimate.outside == pytest.approx(1)
    assert np.corrcoef(estimate.outside, 1 - truth.sum(axis=0))[0, 1] > 0.85
    assert warned(estimate, "give --delta") == (delta is None)


def test_hidden_agents_are_allowed_for_across_a_checkpoint(partly_hidden):
    frames, truth = partly_hidden
    first, second = MaximumLikelihood(), MaximumLikelihood()
    first.update_many(frames[:4400])
    second.restore(pickle.loads(pickle.dumps(first.state())))
    second.update_many(frames[4400:])
    assert ((second.weights() - truth) ** 2).sum() < 0.15


def test_errors_of_recording_are_not_taken_for_hidden_agents():
    scenario = Scenario(steps=1000, observers=["ml"], recording={"noise": 0.01}, record_every=1000)
    assert run(scenario, engine="array").estimate.outside is None


@pytest.mark.parametrize("steps", [300, 1700])
def test_an_agent_who_turns_stubborn_keeps_the_influence_that_it_had(steps):
    frames, truth = simulate(
        steps, agents=10, events=[{"at": 150, "do": "make-stubborn", "agent": 3}]
    )
    estimator = MaximumLikelihood()
    estimator.update_many(frames)
    estimate = estimator.estimate()
    assert (estimate.unknown_sources, warned(estimate, "outside")) == ((), False)
    assert np.delete(estimate.weights - truth, 3, axis=1) == pytest.approx(0, abs=1e-8)


def test_an_agent_that_turns_stubborn_is_shown_to_hear_only_itself():
    events = [{"at": 61, "do": "make-stubborn", "agent": "Dev"}]
    scenario = Scenario.load("classroom").with_settings({"events": events, "steps": 300})
    result = run(scenario, engine="array")
    assert result.observers["ml"]["msd"] < 1e-12
    assert result.observers["ml"]["edges_false"] == 0
    assert any("Dev have stopped moving" in warning for warning in result.warnings)
