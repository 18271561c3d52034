"""`infer` chooses the estimator that fits, and says how the others did."""

import numpy as np
import pandas as pd
import pytest
from helpers import simulate
from hypothesis import given, settings
from hypothesis import strategies as st

from beliefgraph import infer
from beliefgraph.agents import to_beliefs
from beliefgraph.analysis.scoring import score
from beliefgraph.observer import OGL
from benchmarks import choices, panels


def table_of(values, name="opinion", order=None):
    """A tidy log, with each step's rows in the given order of agents."""
    breaks = np.isnan(values).all(axis=1)
    rows = [
        (episode, step, f"a{agent:02}", values[step, agent])
        for step, episode in enumerate(breaks.cumsum())
        for agent in (range(values.shape[1]) if order is None else order)
        if not breaks[step]
    ]
    return pd.DataFrame(rows, columns=["episode", "step", "agent", name])


def rng(seed=0):
    return np.random.default_rng(seed)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_the_papers_beliefs_stay_with_ml():
    for keys in ({}, {"likelihoods": {"outcomes": 20}}):
        frames = simulate(300, agents=8, **keys)[0]
        assert infer(to_beliefs(frames)).estimate.rule.estimator == "ml"


def test_opinions_go_to_pull_and_ml_is_listed():
    values, weights = panels.series(rng(), "weekly")
    result = infer(table_of(values))
    assert list(result.observers) == ["pull", "ml"]
    assert result.observers["ml"]["held_out_gain"] < -0.1
    assert "larger" in result.observers["ml"]["note"]
    assert result.summary()["rule"]["estimator"] == "pull"
    assert score(result.estimate, weights)["edges_right"] > 30


def test_ml_says_when_it_leaves_out_agents_who_stayed_put():
    values = pd.DataFrame(panels.series(rng(), steps=200)[0])
    table = table_of(values.mask(rng(1).random(values.shape) < 0.6).ffill().bfill().to_numpy())
    assert warned(infer(table, estimator="ml"), "pull counts staying put")
    assert not warned(infer(table, estimator="pull"), "pull counts staying put")


def test_typos_are_left_out():
    values, weights = panels.series(rng(), "typos")
    entry = score(infer(table_of(values)).estimate, weights)
    assert entry["edges_right"] >= 30
    assert entry["edges_false"] <= 3


def test_labels_go_to_copying_and_no_other_estimator_takes_them():
    table = table_of(choices.voters(rng(), 6, 1, 300, 3)[0], "answer")
    table["answer"] = table["answer"].map(dict(enumerate(["red", "green", "blue"])))
    result = infer(table, track=True, delta=0.1)
    assert (list(result.observers), result.verdict) == (["copying"], "supported")
    assert warned(result, "--track cannot apply")
    assert warned(result, "--delta cannot apply")
    with pytest.raises(ValueError, match="only the estimator copying"):
        infer(table, estimator="ml")


def test_the_fit_decides_between_opinions_and_probabilities():
    values = panels.episodes(rng(), 30, 3, anchored=True)[0]
    opinions = infer(table_of((values + 50) / 200, "value"))
    assert (opinions.log.values, opinions.verdict) == ("opinion", "exact")
    assert opinions.settings["reading"]["values"] == "opinion"
    beliefs = to_beliefs(simulate(500, agents=6, hypotheses=2)[0])[..., 0]
    probabilities = infer(table_of(beliefs, "value"))
    assert (probabilities.log.values, probabilities.verdict) == ("probability", "exact")


@pytest.mark.parametrize("noise", [0, 1])
def test_turns_are_pointed_to_only_where_they_were_taken(noise):
    for turns in (True, False):
        result = infer(table_of(panels.episodes(rng(), 80, 4, noise=noise, turns=turns)[0]))
        assert warned(result, "Try --turns") == turns
        assert "from one recorded step to the next" in result.estimate.basis


def test_turns_follow_the_order_of_the_rows():
    values, weights = panels.episodes(rng(), 20, 3, turns=True)
    places = rng(1).permutation(12)  # the agent who speaks first is not the first by name
    result = infer(table_of(values[:, np.argsort(places)], order=places), turns=True)
    speakers = [result.estimate.agents.index(f"a{agent:02}") for agent in places]
    assert result.verdict == "exact"
    assert result.estimate.weights[np.ix_(speakers, speakers)] == pytest.approx(weights, abs=1e-6)


def test_only_the_pairs_of_a_given_network_are_candidates():
    values, weights = panels.series(rng(), steps=600)
    pairs = [(f"a{s:02}", f"a{t:02}") for s, t in np.argwhere(weights) if s != t][:-6]
    result = infer(table_of(values), network=pd.DataFrame(pairs, columns=["source", "target"]))
    marked = {edge for edge in result.graph.edges if edge[0] != edge[1]}
    assert len(marked) > 20
    assert marked <= set(pairs)


def test_an_estimator_that_cannot_test_a_network_says_so():
    values = panels.series(rng(), steps=50, agents=4)[0]
    network = pd.DataFrame({"source": ["a00", "a01", "a02"], "target": ["a01", "a02", "a03"]})
    own = OGL(0.1, np.zeros((4, 2, 2)), learning_rate="auto")
    assert warned(infer(table_of(values), estimator=own, network=network), "could not test")


@pytest.mark.parametrize(
    "options, words",
    [
        ({"estimator": "ml", "signed": True}, "no use for --signed"),
        ({"estimator": "ml", "turns": True}, "no use for --turns"),
        ({"estimator": "copying"}, "--values choice"),
        ({"estimator": "pul"}, "did you mean 'pull'"),
        ({"learning_rate": 0.1}, "are for OGL"),
        ({"fdr": 2}, "between 0 and 1"),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        infer(table_of(panels.series(rng(), steps=20)[0]), **options)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.tuples(st.integers(2, 40), st.integers(2, 5), st.integers(1, 2)),
    st.sampled_from(["noise", "grid", "constant", "twins", "settles", "huge", "tiny"]),
    st.sampled_from([0, 0.1, 0.5]),
    st.sampled_from([0, 3, 5]),
    st.sets(st.sampled_from(["turns", "signed", "mutual", "track"]), max_size=2),
)
def test_any_small_panel_gets_a_verdict_and_finite_weights(seed, shape, kind, gaps, cycle, flags):
    generator = rng(seed)
    noise = generator.normal(size=shape)
    values = {
        "noise": noise,
        "grid": noise.round(),
        "constant": noise[:1] + 0 * noise,
        "twins": noise[:, :1] + 0 * noise,
        "settles": noise[:1] * 0.3 ** np.arange(shape[0])[:, None, None],
        "huge": 1e12 * noise,
        "tiny": 1e-12 * noise,
    }[kind]
    values[2:][generator.random(shape[:2])[2:] < gaps] = np.nan
    if cycle:
        values[cycle - 1 :: cycle] = np.nan
    result = infer(values, values="log-ratio", **dict.fromkeys(flags, True))
    assert np.isfinite(result.estimate.weights).all()
    assert result.estimate.basis or result.warnings
    assert kind != "constant" or result.verdict == "insufficient"
