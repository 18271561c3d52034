"""A leader is named where the crowd follows it, and not where the crowd only drifts its way."""

import numpy as np

from beliefgraph.observer.evidence.leaders import score_sources
from beliefgraph.observer.transitions import Transitions
from benchmarks.panels import own_trends


def around_the_first(seed, restlessness, steps=30):
    rng = np.random.default_rng(seed)
    values, pulls = [rng.normal(0, 9, 12)], rng.uniform(0.1, 0.5, 12)
    for _ in range(steps - 1):
        noise = rng.normal(size=12) * [restlessness, *[0.3] * 11]
        values.append(values[-1] + pulls * (values[-1][0] - values[-1]) + noise)
    return Transitions.of(np.array(values)[..., None])


def test_own_trends_have_no_leader():
    logs = (own_trends(np.random.default_rng(seed))[0][..., None] for seed in range(12))
    assert not any(len(score_sources(Transitions.of(log)).leaders) for log in logs)


def test_own_trends_have_no_leader_when_repeated_from_the_same_start():
    log = own_trends(np.random.default_rng(0), steps=4, agents=20)[0][..., None]
    episode = np.concatenate([log + 3 * np.arange(4)[:, None, None], np.full((1, 20, 1), np.nan)])
    test = score_sources(Transitions.of(np.tile(episode, (6, 1, 1))))
    assert test.scores.max() > 0.5  # all do move toward the highest
    assert (len(test.leaders), test.p_values.min()) == (0, 1)


def test_one_episode_names_a_leader_whose_ups_and_downs_are_followed():
    found = [score_sources(around_the_first(seed, 2)).leaders.tolist() for seed in range(5)]
    assert found == [[0]] * 5


def test_a_still_agent_that_the_crowd_nears_gets_a_caveat_instead():
    rng = np.random.default_rng(0)
    starts, pace = np.append(0, rng.uniform(5, 9, 11)), rng.uniform(0.8, 0.95, 12)
    values = starts * pace ** np.arange(15)[:, None] + rng.normal(0, 0.05, (15, 12))
    test = score_sources(Transitions.of(values[..., None]))
    assert (len(test.leaders), test.scores.argmax()) == (0, 0)
    assert "where agent a stands" in test.doubt(tuple("abcdefghijkl"))
