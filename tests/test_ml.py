"""The maximum-likelihood estimator on data that follow the model."""

import numpy as np
import pytest
from helpers import DIRECTED, between_agents, log_table, msd, simulate, warned
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from beliefgraph.observer import MaximumLikelihood
from beliefgraph.observer.context import Context
from beliefgraph.observer.ml import gls
from beliefgraph.observer.ml.nonnegative import NonNegative
from beliefgraph.scenarios import Scenario, infer, run

GAUSSIAN = {"hypotheses": 2, "likelihoods": {"kind": "gaussian"}}


def fit(frames, **options):
    return MaximumLikelihood(**options).fit(frames)


def assert_exact(estimate, truth):
    assert (estimate.verdict, estimate.warnings) == ("exact", [])
    assert msd(estimate, truth) < 1e-10
    assert np.array_equal(estimate.edges, truth > 0)


@pytest.mark.parametrize("network", [{}, DIRECTED])
@pytest.mark.parametrize(
    ("steps", "settings"),
    [
        (50, {}),
        (500, {"hypotheses": 2}),
        (100, {"likelihoods": {"outcomes": 4}}),
        (60, {"likelihoods": {"kind": "gaussian"}}),
    ],
)
@pytest.mark.parametrize("seed", [11, 12])
def test_it_is_exact_when_told_nothing(seed, steps, settings, network):
    frames, truth = simulate(steps, seed=seed, network=network, **settings)
    estimate = fit(frames)
    assert_exact(estimate, truth)
    assert estimate.delta == pytest.approx(0.1, abs=1e-6)


@given(
    st.integers(0, 10**6),
    st.integers(2, 8),
    st.integers(2, 5),
    st.integers(2, 4),
    st.integers(2, 80),
)
def test_exact_is_never_claimed_wrongly(seed, agents, hypotheses, outcomes, steps):
    settings = {"agents": agents, "hypotheses": hypotheses, "likelihoods": {"outcomes": outcomes}}
    frames, truth = simulate(steps, seed=seed, network={"p": 0.5, **DIRECTED}, **settings)
    estimate = fit(frames)
    assert estimate.weights.sum(axis=0) == pytest.approx(1)
    assert estimate.verdict != "exact" or msd(estimate, truth) < 1e-10


def test_with_one_log_ratio_the_fit_equals_statsmodels_least_squares():
    from statsmodels.api import OLS, add_constant

    frames, _ = simulate(300, agents=5, **GAUSSIAN)
    ours = gls.solve(gls.Moments.of(frames[:-1], frames[1:], np.zeros(299, int)))
    theirs = OLS(frames[1:, 2, 0], add_constant(frames[:-1, :, 0])).fit()
    assert ours.coefficients[2] == pytest.approx(
        theirs.params[1:], abs=0.02 * theirs.bse[1:].max() + 0.01
    )
    assert ours.std_errors[2] == pytest.approx(theirs.bse[1:], rel=0.05)


def test_many_agents_are_screened_and_still_exact():
    frames, truth = simulate(200, agents=210, network={"kind": "scale-free", "degree": 6})
    assert_exact(fit(frames), truth)


def test_a_shared_fit_of_many_agents_is_exact_and_sees_a_change_through_noise():
    frames, truth = simulate(45, agents=70)
    assert_exact(fit(frames), truth)
    settings = {"agents": 70, "network": {"p": 0.05}, "events": [{"at": 500, "do": "regenerate"}]}
    frames, _ = simulate(1000, **settings, **GAUSSIAN)
    assert [change.step for change in fit(frames).changes] == [pytest.approx(500, abs=10)]


@given(st.integers(0, 10**6), st.floats(0, 3))
def test_likelihood_ratios_are_near_those_of_refitting_without_each_source(seed, overlap):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(200, 25)) + overlap * rng.normal(size=(200, 1))
    y = x[:, :3] @ [0.5, 0.3, 0.1] + rng.normal(size=200)
    ours = NonNegative(x.T @ x, np.linalg.lstsq(x, y)[0]).likelihood_ratios()
    theirs = [nnls(np.delete(x, k, axis=1), y)[1] ** 2 - nnls(x, y)[1] ** 2 for k in range(25)]
    assert ours == pytest.approx(theirs, rel=0.1, abs=1e-6)


def knowing(frames, **context):
    estimator = MaximumLikelihood()
    estimator.context = Context(**context)
    return estimator.fit(frames)


@pytest.mark.parametrize(("steps", "settings"), [(8, {}), (150, {"hypotheses": 2})])
def test_a_known_network_needs_fewer_steps(steps, settings):
    frames, truth = simulate(steps, agents=60, network={"p": 0.06, **DIRECTED}, **settings)
    known, blind = knowing(frames, network=between_agents(truth)), fit(frames)
    assert not known.weights[truth == 0].any()
    assert msd(known, truth) < msd(blind, truth) / 10


def test_mutual_ties_pool_the_evidence_of_both_directions():
    frames, truth = simulate(1500, **GAUSSIAN)
    mutual, plain = knowing(frames, mutual=True), fit(frames)
    marked, real = between_agents(mutual.edges), between_agents(truth)
    assert np.array_equal(mutual.scores, mutual.scores.T)
    assert (marked & real).sum() > (plain.edges & real).sum()
    assert (marked & ~real).sum() <= 0.1 * marked.sum()


@pytest.mark.parametrize("world", [{"activation": 0.5}, {"listening": "one"}])
def test_agents_who_follow_the_rule_only_now_and_then_show_no_change(world):
    assert fit(simulate(400, agents=10, **world)[0]).changes == []


def test_delta_is_found_per_agent():
    deltas = np.linspace(0.05, 0.6, 30)
    frames, truth = simulate(60, delta=list(deltas))
    estimate = fit(frames)
    assert_exact(estimate, truth)
    assert estimate.deltas == pytest.approx(deltas, abs=1e-6)


def test_a_given_delta_is_used_and_a_wrong_one_is_questioned():
    frames, truth = simulate(50)
    assert_exact(fit(frames, delta=0.1), truth)
    wrong = fit(frames, delta=0.3)
    assert (wrong.delta, wrong.verdict) == (0.3, "supported")
    assert warned(wrong, "point to 0.1")


def test_beliefs_after_pooling_work_too():
    frames, truth = simulate(500, network=DIRECTED)
    assert_exact(fit(truth.T @ frames), truth)


def test_many_outcomes_give_a_close_fit_with_honest_errors():
    frames, truth = simulate(1000, likelihoods={"outcomes": 20})
    estimate = fit(frames)
    assert estimate.verdict == "supported"
    assert msd(estimate, truth) < 0.03
    absent = truth == 0
    assert (estimate.p_values[absent] < 0.05).mean() < 0.08
    assert (abs(estimate.weights - truth) < 2 * estimate.std_errors)[~absent].mean() > 0.9


def test_gaussian_edges_respect_the_false_discovery_rate():
    frames, truth = simulate(5000, **GAUSSIAN)
    marked, real = between_agents(fit(frames).edges), between_agents(truth)
    assert (marked & ~real).sum() <= 0.1 * marked.sum()
    assert (marked & real).sum() >= 0.7 * real.sum()


def test_the_online_fit_uses_the_steps_that_it_no_longer_holds():
    frames, truth = simulate(8000, agents=8, network={"p": 0.4}, **GAUSSIAN)
    online = MaximumLikelihood()
    online.update_many(frames)
    assert online.estimate().std_errors == pytest.approx(fit(frames).std_errors, rel=0.15)
    assert msd(online.estimate(), truth) < msd(fit(frames[-1000:]), truth)


@pytest.mark.parametrize(
    ("decimals", "verdict", "limit"),
    [
        (7, "exact", 1e-7),
        (4, "supported", 1e-3),
        (3, "supported", 0.05),
        (2, "insufficient", np.inf),
    ],
)
def test_rounded_files(decimals, verdict, limit):
    frames, truth = simulate(1000)
    result = infer(log_table(frames).round(decimals))
    assert result.verdict == verdict
    assert msd(result.estimate, truth) < limit
    assert warned(result, f"{decimals} decimals") == (verdict != "exact")
    assert not warned(result, "outside")


@pytest.mark.parametrize("settings", [{}, GAUSSIAN, {"likelihoods": {"outcomes": 20}}])
def test_no_edge_is_found_where_nobody_listens(settings):
    frames, _ = simulate(1000, network={"p": 0}, **settings)
    assert not between_agents(fit(frames).edges).any()


def test_identical_and_still_agents_are_named():
    frames, _ = simulate(200, agents=8, stubborn=[5])
    estimate = MaximumLikelihood().fit(frames[:, [*range(8), 2]], [*"abcdefgh", "copy"])
    assert estimate.verdict != "exact"
    assert warned(estimate, "agents c and copy are identical")
    assert warned(estimate, "agent f never move")
    assert not estimate.edges[[2, 8]].any()


def test_hidden_agents_leave_the_rest_ranked_and_are_warned_of():
    result = run(
        Scenario(steps=5000, hidden=10, observers=["ml"], record_every=5000), engine="array"
    )
    assert result.observers["ml"]["auc"] >= 0.98
    assert result.verdict == "supported"
    assert warned(result, "outside")


def test_the_verdict_shows_which_rule_breaks_the_model():
    frames, truth = simulate(300, update="bayes")
    bayes = fit(frames)
    assert (bayes.verdict, bayes.delta) == ("exact", 0)
    assert msd(bayes, truth) < 1e-10
    arithmetic = fit(simulate(1000, pooling="arithmetic")[0])
    assert arithmetic.verdict == "supported"
    assert warned(arithmetic, "another rule")


@pytest.mark.parametrize("settings", [{}, {"hypotheses": 2}])
def test_one_agents_gap_does_not_cost_the_others_their_step(settings):
    frames, truth = simulate(900, agents=12, network={"p": 0.25}, **settings)
    # With 9 log-ratios no step is complete; with one, a third are.
    for step in range(900):
        if not settings or step % 3 == 0:
            frames[step, step // 3 % 12] = np.nan
    frames[:100, 4] = np.nan
    assert_exact(fit(frames), truth)


@pytest.mark.parametrize("seed", range(6))
def test_filled_gaps_cannot_fake_a_proof(seed):
    # Two agents leave most directions constant, where only a filled-in value tells them apart.
    signals = {"kind": "gaussian", "spread": 8}
    frames, truth = simulate(
        1300,
        seed=seed,
        agents=2,
        hypotheses=6,
        delta=0.02,
        likelihoods=signals,
        network={"p": 1, "weights": "random"},
    )
    frames[np.random.default_rng(seed).random((1300, 2)) < 0.5] = np.nan
    estimate = fit(frames)
    assert estimate.verdict != "exact" or msd(estimate, truth) < 1e-10


def test_the_listeners_of_a_stubborn_agent_are_not_called_misinformed():
    assert fit(simulate(3000, stubborn=[4])[0]).dissent == {}


def test_carried_values_are_no_evidence():
    frames, truth = simulate(400, agents=10, network={"p": 0.3})
    for step, agent in np.argwhere(np.random.default_rng(0).random((399, 10)) < 0.1):
        frames[step + 1, agent] = frames[step, agent]
    result = infer(log_table(frames))
    assert warned(result, "carried forward")
    assert msd(result.estimate, truth) < 1e-10


def test_the_misinformed_agent_is_named_and_nobody_else():
    named = blamed = 0
    for seed in range(1, 11):
        scenario = Scenario.load("misinformation").with_settings(
            {"seed": seed, "observers": ["ml"], "record_every": 10_000}
        )
        named += list(run(scenario, engine="array").dissenters) == ["7"]
        blamed += bool(run(scenario.with_settings({"misinformed": []}), engine="array").dissenters)
    assert named >= 9
    assert blamed <= 1
