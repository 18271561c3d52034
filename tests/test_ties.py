"""Likely ties on panels that are too short to prove any."""

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from beliefgraph.observer.context import Context
from beliefgraph.observer.evidence import ties
from beliefgraph.observer.transitions import Transitions
from benchmarks import panels
from benchmarks.crowds import guesses, regular_network


def scores_of(values, /, **context):
    return ties.likely_ties(Transitions.of(np.atleast_3d(values)), Context(**context))


def auc(scores, network):
    between = ~np.eye(len(scores), dtype=bool)
    true, false = scores[between & (network > 0)], scores[between & (network == 0)]
    return mannwhitneyu(true, false).statistic / true.size / false.size


def test_sampling_ranks_mutual_ties_better_than_the_regression_alone(monkeypatch):
    rng = np.random.default_rng(0)
    networks = [regular_network(rng, 24) for _ in range(4)]
    logs = [guesses(rng, network, 0.35, questions=5)[0] for network in networks]
    both = [scores_of(log, mutual=True) for log in logs]
    monkeypatch.setattr(ties, "_WORK", 0)
    alone = [scores_of(log, mutual=True) for log in logs]
    assert both[0] == pytest.approx(both[0].T)
    assert np.mean([*map(auc, both, networks)]) > np.mean([*map(auc, alone, networks)]) > 0.65


def test_one_way_ties_point_from_source_to_listener():
    values, weights = panels.episodes(np.random.default_rng(0), 8, 3, noise=1)
    scores = scores_of(values)
    assert auc(scores, weights) > 0.85 > auc(scores.T, weights)


@pytest.mark.parametrize(
    ("shape", "context"),
    [((9, 6, 1), {"values": "choice"}), ((9, 6, 2), {}), ((99, 6, 1), {}), ((1, 6, 1), {})],
)
def test_other_logs_keep_their_estimators_scores(shape, context):
    assert scores_of(np.random.default_rng(0).normal(size=shape), **context) is None


@pytest.mark.parametrize("seed", range(8))
def test_tiny_panels_with_ties_and_gaps_give_finite_scores(seed):
    rng = np.random.default_rng(seed)
    values = rng.choice([1, 1, 2, np.nan], (4, 3 + seed % 3))
    values[:2, 0] = 1, 2
    assert np.isfinite(scores_of(values, mutual=seed > 3)).all()
