"""`pull` on panels with a known network, and its regression against independent truth."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from beliefgraph.analysis.scoring import score
from beliefgraph.observer import Pull
from beliefgraph.observer.edges import between_agents
from beliefgraph.observer.evidence.held_out import hold_out
from beliefgraph.observer.pull.design import Panel
from beliefgraph.observer.pull.parts import Parts
from beliefgraph.observer.pull.regression import Regression
from beliefgraph.observer.transitions import Transitions
from benchmarks import panels

seeds = st.integers(0, 10**6)
quickly = settings(max_examples=10, deadline=None, derandomize=True)


def rng(seed=0):
    return np.random.default_rng(seed)


def right_and_found(logs, **options):
    entries = [score(Pull(**options).fit(values), weights) for values, weights in logs]
    right, false, missed = (
        sum(entry[f"edges_{kind}"] for entry in entries) for kind in ("right", "false", "missed")
    )
    return right / max(right + false, 1), right / (right + missed)


def bounded(seed, bound, scaled):
    generator = rng(seed)
    weights, rows = panels.network(generator, 8), []
    for _ in range(40):
        values = generator.random(8)
        for _ in range(4):
            rows.append(values)
            gaps = values[:, None] - values
            heard = weights * (abs(gaps) <= bound)
            values = values + (heard * gaps).sum(axis=0) / (heard.sum(axis=0) if scaled else 1)
        rows.append(np.full(8, np.nan))
    return np.array(rows), weights


@quickly
@given(seeds, st.booleans(), st.booleans(), st.floats(1e-3, 1e3), st.floats(-1e3, 1e3))
def test_without_noise_it_is_exact_in_any_unit(seed, anchored, turns, unit, origin):
    steps = 2 + (anchored or turns)
    values, weights = panels.episodes(rng(seed), 20, steps, anchored=anchored, turns=turns)
    estimate = Pull(turns=turns).fit(origin + unit * values)
    assert estimate.verdict == "exact"
    assert estimate.weights == pytest.approx(weights, abs=1e-6)
    assert (estimate.edges == (weights > 0)).all()
    assert (estimate.deltas > 0.09).all() if anchored else not estimate.deltas.any()


@pytest.mark.parametrize("scaled", [False, True])
def test_a_bound_is_found_to_the_last_gap(scaled):
    values, weights = bounded(1, 0.4, scaled)
    estimate = Pull().fit(values)
    assert estimate.verdict == "exact"
    assert estimate.weights == pytest.approx(weights, abs=1e-6)
    assert estimate.rule.parts["confidence_bound"] == pytest.approx(0.4, abs=0.005)
    assert "within 0.4 of them, and ignore the rest" in estimate.rule.description


def test_missing_values_do_not_cost_the_proof():
    values, weights = panels.episodes(rng(), 60, 4)
    values[rng(1).random(values.shape) < 0.15] = np.nan
    estimate = Pull().fit(values)
    assert estimate.verdict == "exact"
    assert estimate.weights == pytest.approx(weights, abs=1e-6)


def test_as_many_rows_as_unknowns_prove_nothing():
    values = np.where(np.arange(36)[:, None] % 3 == 2, np.nan, rng().normal(size=(36, 12)))
    assert Pull(signed=True).fit(values).verdict == "insufficient"


@pytest.mark.parametrize("case", [case for case in panels.SERIES if case != "typos"])
def test_noisy_series(case):
    logs = [panels.series(rng(seed), case) for seed in (20, 21)]
    right, found = right_and_found(logs, signed=case == "signed")
    assert right >= 0.9
    assert found >= 0.8


@pytest.mark.parametrize("count, steps, anchored", [(20, 3, False), (40, 6, True)])
def test_noisy_episodes(count, steps, anchored):
    logs = [
        panels.episodes(rng(s), count, steps, noise=2, anchored=anchored) for s in range(20, 24)
    ]
    right, found = right_and_found(logs)
    assert right >= 0.9
    assert found >= 0.8


@pytest.mark.parametrize(
    "case, parts", [("clean", (1, None)), ("weekly", (1, 7)), ("delays", (3, None))]
)
def test_the_rule_has_the_parts_of_the_data_and_no_others(case, parts):
    estimate = Pull().fit(panels.series(rng(3), case)[0])
    found = estimate.rule.parts
    assert (found["delay"], found["period"], found["confidence_bound"]) == (*parts, None)
    assert estimate.delta == pytest.approx(0.1, abs=0.05)


def test_negative_weights_keep_their_sign():
    values, weights = panels.series(rng(), "signed")
    estimate = Pull(signed=True).fit(values)
    marked = estimate.edges & (weights != 0)
    assert (weights[marked] < 0).sum() > 3
    assert (np.sign(estimate.weights[marked]) == np.sign(weights[marked])).all()


def test_a_given_delta_scales_what_two_steps_cannot_tell():
    values, weights = panels.episodes(rng(), 20, 2)
    estimate = Pull(0.2).fit(values)
    others = between_agents(weights > 0)
    assert estimate.weights[others] == pytest.approx(weights[others] / 0.8)
    assert estimate.weights.sum(axis=0) == pytest.approx(1)


NOBODY_LISTENS = {
    "short walks": lambda g: g.normal(size=(80, 8)).cumsum(axis=0),
    "long walks": lambda g: g.normal(size=(500, 20)).cumsum(axis=0),
    "smooth walks": lambda g: g.normal(size=(80, 8)).cumsum(axis=0).cumsum(axis=0),
    "curves of their own": lambda g: (
        g.normal(0, 10, 8) * np.exp(-np.linspace(0, 1, 60)[:, None] * g.uniform(1, 6, 8))
        + g.normal(0, 0.5, (60, 8))
    ),
    "trends, and no weekends": lambda g: np.where(
        np.arange(300)[:, None] % 6 == 5, np.nan, panels.own_trends(g, 300, 8)[0]
    ),
    "a slow driver": lambda g: (
        g.normal(0, 0.1, (400, 1)).cumsum(axis=0) + g.normal(size=(400, 8)) * g.uniform(0.3, 1.5, 8)
    ),
}


@pytest.mark.parametrize("kind", NOBODY_LISTENS)
def test_agents_who_do_not_listen_get_no_network(kind):
    verdicts = {Pull().fit(NOBODY_LISTENS[kind](rng(seed))).verdict for seed in range(6)}
    assert verdicts == {"insufficient"}


def test_screening_many_agents_does_not_flatter_noise():
    pull = Pull()
    pull.feed(rng().normal(size=(150, 170)))
    assert hold_out(pull.fitted()).over_alone < 2.5


def test_screening_many_agents_keeps_the_proof():
    values, weights = panels.episodes(rng(), 220, 2, agents=130)
    assert Pull().fit(values).weights == pytest.approx(weights, abs=1e-6)


def test_a_run_that_settles_early_is_short_however_long_it_goes_on():
    generator = rng()
    weights, rows = panels.network(generator, 20), [generator.normal(size=20)]
    for _ in range(300):
        acts = generator.random(20) < 0.7
        rows.append(
            np.where(acts, rows[-1] @ weights, rows[-1]) * (1 + 1e-4 * generator.random(20))
        )
    estimate = Pull().fit(rows)
    assert estimate.verdict == "insufficient"
    assert any("several episodes" in warning for warning in estimate.warnings)


def design_of(seed):
    values = panels.series(rng(seed), "volatile", steps=120, agents=5)[0]
    panel = Panel(Transitions.of(values[..., None]), None, None)
    return panel.design(2, Parts(level=True, trend=1, noise="moves"))


@quickly
@given(seeds, st.booleans())
def test_the_regression_equals_statsmodels(seed, robust):
    design = design_of(seed)
    columns = np.hstack([design.columns[:-1, :, 0].T, design.clock]) * design.weights[:, None]
    theirs = sm.OLS(design.moves[:, 0] * design.weights, columns)
    theirs = theirs.fit(cov_type="HC3" if robust else "nonrobust", use_t=True)
    mine = Regression(design, signed=True)
    errors, _, p_values = mine.tests(robust, 0)
    assert mine.full.coefficients == pytest.approx(theirs.params[:5], abs=1e-6)
    assert errors == pytest.approx(theirs.bse[:5], rel=1e-5)
    assert p_values == pytest.approx(theirs.pvalues[:5], abs=1e-5)


@quickly
@given(seeds)
def test_without_negative_pulls_it_equals_bounded_least_squares(seed):
    design = design_of(seed)
    columns = np.hstack([design.columns[:-1, :, 0].T, design.clock]) * design.weights[:, None]
    lower = [0] * 4 + [-np.inf] * 3
    best = optimize.lsq_linear(
        columns, design.moves[:, 0] * design.weights, (lower, np.inf), "bvls"
    )
    assert Regression(design, False).full.coefficients == pytest.approx(best.x[:5], abs=1e-6)
