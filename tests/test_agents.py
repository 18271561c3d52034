import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, sparse, stats

from beliefgraph import agents
from beliefgraph.agents import Categorical, Gaussian, Laplace, ScipyLikelihood
from beliefgraph.agents import to_beliefs as beliefs
from beliefgraph.agents import to_log_ratios as ratios

seeds = st.integers(0, 10**6)
MEANS = np.array([[0.0, 0.5, 2.0], [1.0, -1.0, 0.3]])


@given(seeds, st.floats(0.01, 0.99))
def test_updates_equal_the_formulas_on_probabilities(seed, delta):
    prior, likelihood = np.random.default_rng(seed).dirichlet(np.ones(4), 2)
    for rule, product in (
        (agents.adaptive_update, likelihood**delta * prior ** (1 - delta)),
        (agents.bayes_update, likelihood * prior),
    ):
        assert beliefs(rule(ratios(prior), ratios(likelihood), delta)) == pytest.approx(
            product / product.sum()
        )


@given(seeds)
def test_pooling_equals_the_formulas_for_one_row_and_for_all(seed):
    rng = np.random.default_rng(seed)
    published, weights = rng.dirichlet(np.ones(4), 3), rng.dirichlet(np.ones(3), 3)
    product = np.prod(published[None] ** weights[..., None], axis=1)
    for rule, expected in (
        (agents.geometric_pooling, product / product.sum(axis=1, keepdims=True)),
        (agents.arithmetic_pooling, weights @ published),
    ):
        assert beliefs(rule(weights[0], ratios(published))) == pytest.approx(expected[0])
        assert beliefs(rule(sparse.csr_array(weights), ratios(published))) == pytest.approx(
            expected
        )


def test_arithmetic_pooling_does_not_underflow():
    pooled = agents.arithmetic_pooling(np.array([0.5, 0.5]), np.array([[5000.0], [6000.0]]))
    assert pooled == pytest.approx([5000 + np.log(2)])


def test_categorical_signals_have_the_given_frequencies():
    table = np.array([[[0.2, 0.3, 0.5], [0.6, 0.3, 0.1]]])
    luck = (np.arange(1000)[:, None] + 0.5) / 1000
    values, counts = np.unique(Categorical(table).evidence(luck, 1), return_counts=True)
    assert values == pytest.approx(np.log([0.2 / 0.6, 1, 5]))
    assert counts.tolist() == [600, 300, 100]


def test_the_categorical_lookup_equals_the_general_route():
    likelihood = Categorical.random(5, 4, 3, np.random.default_rng(0))
    luck = np.random.default_rng(1).random((50, 5))
    general = agents.Likelihood.evidence(likelihood, luck, 2)
    assert likelihood.evidence(luck, 2) == pytest.approx(general)
    assert likelihood.of(3).evidence(luck[:, 3], 2) == pytest.approx(general[:, 3])


def test_categorical_divergences_equal_scipys():
    likelihood = Categorical.random(3, 4, 5, np.random.default_rng(0))
    table = likelihood.parameters
    expected = stats.entropy(table[:, :, None], table[:, None], axis=3)
    assert likelihood.divergences() == pytest.approx(expected)


@pytest.mark.parametrize(("own", "family"), [(Gaussian, stats.norm), (Laplace, stats.laplace)])
def test_continuous_signals_equal_scipys(own, family):
    luck = np.random.default_rng(0).random((20, 2))
    likelihood = own(MEANS, 1.5)
    twin = ScipyLikelihood(family(MEANS, scale=1.5))
    assert likelihood.evidence(luck, 1) == pytest.approx(twin.evidence(luck, 1))
    true, other = family(0.5, 1.5), family(2.0, 1.5)
    divergence = integrate.quad(
        lambda x: true.pdf(x) * (true.logpdf(x) - other.logpdf(x)), -40, 40, points=[0.5, 2]
    )
    assert likelihood.divergences()[0, 1, 2] == pytest.approx(divergence[0], rel=1e-3)
