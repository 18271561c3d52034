"""A broken assumption is named, and a sound log gets no such warning."""

import numpy as np
import pytest
from helpers import between_agents, warned

from beliefgraph.observer import MaximumLikelihood, Pull
from beliefgraph.observer.context import Context
from beliefgraph.observer.evidence.rounding import Rounding
from benchmarks import limits, panels

ESTIMATORS = [MaximumLikelihood, Pull]


def degroot(starts, weights):
    """An episode of four steps from each row of `starts`."""
    steps = [starts @ np.linalg.matrix_power(weights, step) for step in range(4)]
    return np.stack([*steps, starts * np.nan], axis=1).reshape(-1, len(weights))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "case",
    [
        "drifting weights",
        "noisy reports",
        "negative weights, no `--signed`",
        "8 drivers of 3 agents each",
    ],
)
def test_the_cause_of_false_edges_is_named(case, estimator):
    make, cause, _ = limits.BROKEN[case]
    assert cause in limits.named(estimator().fit(make(np.random.default_rng(1))[0]))


@pytest.mark.parametrize("case", limits.SOUND)
def test_no_cause_is_named_on_a_sound_panel(case):
    values, _ = limits.SOUND[case](np.random.default_rng(1))
    assert not limits.named(Pull(signed=case == "signed").fit(values))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_negative_pair_that_is_named_is_the_true_one(estimator):
    rng = np.random.default_rng(0)
    weights, values = panels.network(rng, 6), rng.normal(size=(1500, 6))
    source = np.flatnonzero(weights[:, 2] == 0)[0]
    weights[source, 2] = -0.3
    for step in range(1, len(values)):
        values[step] += 0.9 * values[step - 1] @ weights
    assert warned(estimator().fit(values), f"negative, as in {source} → 2.")


def test_slow_answers_on_a_scale_give_a_network_and_name_the_scale():
    estimate, _ = limits.analysed(limits.slow_scale, 1)
    assert estimate.verdict == "supported"
    assert between_agents(estimate.edges).any()
    assert warned(estimate, "a scale of 5 points")
    assert not warned(estimate, "digits")


@pytest.mark.parametrize(
    ("points", "beliefs", "hides_moves", "slow_scale"),
    [
        (2, False, False, False),
        (5, False, False, True),
        (5, True, True, False),
        (40, False, True, False),
    ],
)
def test_only_a_grid_that_is_no_scale_hides_the_moves(points, beliefs, hides_moves, slow_scale):
    frames = np.arange(points, dtype=float).repeat(100)[:, None, None]
    rounding = Rounding.of("whole numbers", 0.29, frames, None, beliefs)
    assert (rounding.hides_moves, rounding.slow_scale) == (hides_moves, slow_scale)
    assert rounding.limits_weights == hides_moves


def test_an_estimator_that_ignores_known_turns_says_so_and_is_not_exact():
    values, _ = panels.episodes(np.random.default_rng(1), 20, 3, turns=True)
    estimator = MaximumLikelihood()
    estimator.context = Context(turns=True)
    estimate = estimator.fit(values)
    assert estimate.verdict != "exact"
    assert warned(estimate, "spoke in turn")


def test_negative_influence_is_named_in_a_few_short_episodes():
    rng = np.random.default_rng(1)
    weights = panels.network(rng) * np.where(
        np.eye(12, k=1) + np.eye(12, k=2) + np.eye(12, k=3), -1, 1
    )
    assert "negative" in limits.named(Pull().fit(degroot(rng.normal(size=(20, 12)), weights)))


def test_a_still_source_whose_weights_are_proven_is_not_called_unseen():
    rng = np.random.default_rng(0)
    weights = panels.network(rng)
    weights[:, 0], weights[0] = 0, 0.2
    weights /= weights.sum(axis=0)
    starts = np.column_stack([np.ones(20), rng.normal(size=(20, 11))])
    estimate = Pull().fit(degroot(starts, weights))
    assert (estimate.verdict, estimate.warnings) == ("exact", [])
    assert estimate.weights == pytest.approx(weights, abs=1e-9)
