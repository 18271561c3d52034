import numpy as np
import pytest
from helpers import DIRECTED, msd, simulate, warned

from beliefgraph.observer import MaximumLikelihood
from beliefgraph.scenarios import Scenario, run


def track(frames):
    estimator = MaximumLikelihood()
    estimator.update_many(frames)
    return estimator.estimate()


def named(edges):
    return {(str(source), str(target)) for source, target in np.argwhere(edges)}


@pytest.mark.parametrize("at", [20, 300, 1001, 1499])
def test_a_new_network_is_dated_and_exact_again_within_60_steps(at):
    frames, truth = simulate(
        max(at + 60, 200), network=DIRECTED, events=[{"at": at, "do": "regenerate"}]
    )
    estimate = track(frames)
    assert [change.step for change in estimate.changes] == [at]
    assert estimate.verdict == "exact"
    assert msd(estimate, truth) < 1e-10


def test_the_edges_that_came_and_went_are_reported_and_the_rest_is_kept():
    events = [{"at": 200, "do": "churn", "p": 0.01}]
    (_, before), (frames, after) = simulate(1), simulate(300, events=events)
    (change,) = track(frames).changes
    assert set(change.added) == named((after > 0) & (before == 0)) != set()
    assert set(change.removed) == named((after == 0) & (before > 0))
    untouched = np.isclose(before, after).all(axis=0)
    just_after = track(frames[:201])
    assert just_after.verdict == "supported"
    assert just_after.weights[:, untouched] == pytest.approx(after[:, untouched], abs=1e-7)


def test_a_change_at_the_last_step_is_not_called_exact():
    event = {"at": 300, "do": "reweight", "source": 1, "target": 1, "weight": 0.7}
    estimate = track(simulate(300, events=[event])[0])
    assert (estimate.verdict, estimate.changes[0].agents) == ("supported", ("1",))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"hypotheses": 2},
        {"likelihoods": {"outcomes": 6}},
        {"likelihoods": {"outcomes": 20}},
        {"hypotheses": 2, "likelihoods": {"kind": "gaussian"}},
    ],
)
def test_a_new_truth_is_no_change_of_the_network(settings):
    estimate = track(simulate(2500, events=[{"at": 1200, "do": "switch-truth"}], **settings)[0])
    assert (estimate.changes, estimate.dissent) == ([], {})
    assert estimate.delta == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize(
    "settings",
    [
        {"hypotheses": 2},
        {"likelihoods": {"outcomes": 20}},
        {"hypotheses": 2, "likelihoods": {"kind": "gaussian"}},
    ],
)
def test_changes_are_dated_without_noise_free_directions(settings):
    frames, _ = simulate(2000, events=[{"at": 1130, "do": "regenerate"}], **settings)
    assert [change.step for change in track(frames).changes] == [pytest.approx(1130, abs=10)]


def test_a_typing_error_is_no_change():
    frames, truth = simulate(400)
    frames[250, 3] += 0.5
    estimate = track(frames)
    assert estimate.changes == []
    assert msd(estimate, truth) < 1e-10


def test_without_tracking_a_changed_log_points_to_the_option():
    frames, _ = simulate(400, events=[{"at": 200, "do": "regenerate"}])
    estimate = MaximumLikelihood(track=False).fit(frames)
    assert estimate.verdict != "exact"
    assert warned(estimate, "--track")


def test_a_simulation_follows_churn():
    result = run(Scenario.load("churn").with_settings({"steps": 3500}), engine="array")
    assert result.summary()["changes"] == [1000, 2000, 3000]
    assert result.observers["ml"]["msd"] < 1e-10
