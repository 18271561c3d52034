"""Who acts, whom it hears, episodes, and agents who come and go."""

import numpy as np
import pytest
from helpers import simulate, warned
from hypothesis import given, settings
from hypothesis import strategies as st

from beliefgraph.agents import to_beliefs
from beliefgraph.models import ArrayModel
from beliefgraph.observer import Estimator
from beliefgraph.scenarios import Scenario, run

ENGINES = ["agents", "array"]
DENSE = {"p": 0.6, "weights": "random"}
COMING_AND_GOING = [
    {"at": 3, "do": "leave", "agent": 5},
    {"at": 5, "do": "join", "agent": "new", "sources": [0, 1], "listeners": [2]},
    {"at": 7, "do": "join", "agent": 5},
    {"at": 9, "do": "leave", "agent": "new"},
    {"at": 9, "do": "leave", "agent": 4},
    {"at": 9, "do": "join", "agent": 4, "sources": [1], "listeners": [0, 5]},
]
OTHER_EVENTS = [
    {"at": 4, "do": "make-stubborn", "agent": 1},
    {"at": 8, "do": "make-ordinary", "agent": 1},
    {"at": 6, "do": "regenerate"},
    {"every": 5, "do": "churn", "p": 0.2},
]


def pairs_at_random(step, luck):
    return np.array_split(luck.argsort(), 3)


def homophily(ties):
    return ties.weights * np.exp(-abs(ties.heard - ties.own).sum(axis=1))


@st.composite
def scenarios(draw):
    def one_of(*options):
        return draw(st.sampled_from(options))

    holds = one_of("belief", "opinion", "choice")
    keys = {
        "holds": holds,
        "hypotheses": 2 if holds == "opinion" else 3,
        "seed": draw(st.integers(0, 2**128)),
        "activation": one_of("all", 0.6, "turns", pairs_at_random),
        "listening": one_of("all", "one", homophily),
        "episodes": one_of(1, 3),
        "initial": one_of("uniform", "random"),
        "stubborn": one_of([], [2]),
        "hidden": one_of([], [0]),
        "network": one_of(DENSE, {"kind": "ring", "directed": True}),
        "events": one_of([], COMING_AND_GOING) + one_of([], OTHER_EVENTS),
        "recording": one_of({}, {"noise": 0.1, "missing": 0.2, "every": 2}, {"choices": True}),
    }
    if holds != "choice":
        keys["confidence_bound"] = one_of(None, 0.05, 0.6)
        keys["pooling"] = one_of("geometric", "arithmetic")
        keys["events"] += one_of([], [{"at": 6, "do": "set-delta", "delta": 0.4, "agent": 0}])
    return Scenario(agents=6, steps=12 // keys["episodes"], observers=[Spy], **keys)


class Spy(Estimator):
    def __init__(self):
        self.frames, self.rows = [], 0

    def update(self, frame):
        assert len(frame) == (self.rows or len(frame))
        self.frames.append(frame)
        self.rows = len(frame)

    def add_agents(self, count):
        self.rows += count

    def weights(self):
        return np.eye(self.rows)


def models_of(scenario):
    world = scenario.world()
    return scenario.model(), ArrayModel(world, scenario.estimators(world))


@settings(max_examples=80)
@given(scenarios())
def test_both_engines_publish_and_show_the_same_under_every_combination(scenario):
    models = models_of(scenario)
    agents, array = (model.advance(12) for model in models)
    np.testing.assert_allclose(agents, array, atol=1e-12)
    for seen in zip(*(model.estimators["Spy"].frames for model in models), strict=True):
        np.testing.assert_allclose(*seen, atol=1e-12)
    assert models[0].world.events == models[1].world.events
    assert len(models[0].learners) == np.isfinite(array[-1, :, 0]).sum()


@given(
    scenarios(),
    st.sampled_from(
        [
            {"do": "leave", "agent": 3},
            {"do": "join", "agent": "late", "sources": [0], "listeners": [3]},
        ]
    ),
)
def test_an_event_at_step_200_changes_nothing_before_it(scenario, event):
    scenario = scenario.with_settings({"steps": 210 // scenario.episodes})
    changed = scenario.with_settings({"events": [*scenario.events, {"at": 200, **event}]})
    plain, changed = (ArrayModel(s.world()).advance(200) for s in (scenario, changed))
    np.testing.assert_array_equal(plain[:199], changed[:199, : plain.shape[1]])
    assert np.isnan(changed[:199, plain.shape[1] :]).all()
    assert np.isfinite(plain[199]).sum() != np.isfinite(changed[199]).sum()


def test_those_who_stay_keep_their_signals_when_others_come_and_go():
    def signals(events):
        frames, weights = simulate(20, agents=6, network=DENSE, events=events)
        return (frames[-1] - 0.9 * weights.T @ np.nan_to_num(frames[-2]))[:6]

    assert signals(COMING_AND_GOING) == pytest.approx(signals([]))


def test_leaving_and_joining_share_out_the_weights():
    edges = [["a", "a", 2], ["b", "a", 1], ["c", "a", 1], ["c", "b", 1], ["a", "c", 1]]
    events = [
        {"at": 2, "do": "leave", "agent": "c"},
        {"at": 4, "do": "join", "agent": "d", "sources": ["a", "b"], "listeners": ["a"]},
    ]
    for model in models_of(Scenario(network={"edges": edges}, events=events, observers=[])):
        network = model.world.network
        assert np.isnan(model.advance(3)[:, 2, 0]).tolist() == [False, True, True]
        assert 3 * network.matrix.toarray() == pytest.approx(
            np.array([[2, 0, 0], [1, 3, 0], [0] * 3])
        )
        newcomer = model.advance(1)[0, 3]
        expected = [[4, 0, 0, 3], [2, 9, 0, 3], [0] * 4, [3, 0, 0, 3]]
        assert 9 * network.matrix.toarray() == pytest.approx(np.array(expected))
        assert list(network.graph) == ["a", "b", "d"]
        table = model.world.population.likelihood.parameters[3] ** 0.1
        from_uniform = (table / table.sum(axis=0)).T
        assert abs(from_uniform - to_beliefs(newcomer)).max(axis=1).min() < 1e-12


@pytest.mark.parametrize(
    ("likelihoods", "own"),
    [({}, [[0.1, 0.9], [0.8, 0.2]]), ({"kind": "gaussian", "scale": 2}, [[0, 2], [5, 2]])],
)
def test_a_newcomer_has_the_likelihood_that_it_is_given(likelihoods, own):
    row = [mean for mean, _ in own] if likelihoods else own
    event = {"at": 2, "do": "join", "agent": "x", "likelihood": row}
    keys = {"agents": 4, "hypotheses": 2, "likelihoods": likelihoods, "events": [event]}
    world = run(Scenario(steps=3, observers=[], **keys), engine="array").world
    assert world.population.likelihood.parameters[4].tolist() == own


@pytest.mark.parametrize("engine", ENGINES)
def test_an_agent_that_does_not_act_keeps_its_belief(engine):
    keys = {"agents": 10, "steps": 400, "likelihoods": "gaussian", "observers": []}
    frames = run(Scenario(activation=0.3, **keys), engine=engine, history=True).frames
    assert (frames[1:] != frames[:-1]).any(axis=2).mean() == pytest.approx(0.3, abs=0.025)


def test_in_turns_each_hears_what_was_already_said():
    frames, weights = simulate(5, holds="opinion", delta=0, activation="turns", agents=8)
    earlier = np.triu(weights, 1)
    expected = earlier.T @ frames[1:] + (weights - earlier).T @ frames[:-1]
    assert frames[1:] == pytest.approx(expected, abs=1e-15)


def test_one_source_is_drawn_by_weight():
    keys = {"holds": "opinion", "delta": 0, "listening": "one", "agents": 5, "network": DENSE}
    world = Scenario(steps=2, episodes=2000, initial=[0, 1, 2, 3, 4], **keys).world()
    copied, weights = ArrayModel(world).advance(4000)[1::2, :, 0], world.network.matrix.toarray()
    shares = (copied[:, None] == np.arange(5)[:, None]).mean(axis=0)
    assert shares == pytest.approx(weights, abs=0.04)
    assert not shares[weights == 0].any()


@pytest.mark.parametrize("engine", ENGINES)
def test_with_no_source_in_bounds_a_listener_keeps_its_own(engine):
    edges = [["a", "b", 1], ["b", "a", 1], ["c", "a", 3], ["a", "c", 1]]
    keys = {"holds": "opinion", "delta": 0, "network": {"edges": edges}, "initial": [0, 0.25, 1]}
    scenario = Scenario(steps=2, confidence_bound=0.25, observers=[], **keys)
    assert run(scenario, engine=engine, history=True).frames[1, :, 0].tolist() == [0.25, 0, 1]


def test_choices_that_hear_all_follow_the_plurality_and_stay_put_in_a_draw():
    edges = [[source, target] for source in "abcd" for target in "abcd"] + [["a", "e"]]
    keys = {"holds": "choice", "hypotheses": list("xyz"), "network": {"edges": edges}}
    frames, _ = simulate(2, initial=list("yyxzz"), **keys)
    assert frames[1, :, 0].tolist() == [1, 1, 1, 1, 2]


@pytest.mark.parametrize("engine", ENGINES)
def test_episodes_start_afresh_and_events_count_through_the_run(engine):
    events = [{"at": 7, "do": "leave", "agent": 0}]
    keys = {"holds": "opinion", "agents": 5, "steps": 4, "episodes": 3, "events": events}
    result = run(Scenario(observers=[], **keys), engine=engine, history=True)
    starts = result.frames[::4, 1:, 0]
    assert len(np.unique(starts)) == starts.size
    assert np.isnan(result.frames[:, 0, 0]).tolist() == [False] * 6 + [True] * 6
    assert result.opinions.loc[(2, 1)].tolist() == result.frames[4, :, 0].tolist()


def test_observers_get_an_empty_frame_between_episodes():
    model, _ = models_of(Scenario(agents=3, steps=2, episodes=3, observers=[Spy]))
    model.advance(6)
    empty = np.isnan(model.estimators["Spy"].frames).all(axis=(1, 2))
    assert empty.tolist() == [False, False, True, False, False, True, False, False]


@pytest.mark.parametrize("engine", ENGINES)
def test_events_change_how_an_agent_learns(engine):
    keys = {"agents": 4, "hypotheses": 3, "steps": 9, "observers": [], "network": DENSE}
    roles = {"stubborn": [{"agent": 0, "hypothesis": "h2"}], "misinformed": [1], "delta": 0.3}
    events = [
        {"at": 1, "do": "make-stubborn", "agent": 0, "hypothesis": "h2"},
        {"at": 1, "do": "misinform", "agent": 1},
        {"at": 1, "do": "set-delta", "delta": 0.3},
    ]
    undoing = [{"at": 1, "do": "make-ordinary", "agent": agent} for agent in (0, 1)]

    def frames(**more):
        return run(Scenario(**keys, **more), engine=engine, history=True).frames

    assert frames(events=events) == pytest.approx(frames(**roles))
    assert frames(events=undoing, **roles) == pytest.approx(frames(delta=0.3))


def test_an_opinion_made_stubborn_stays_where_it_is():
    events = [{"at": 3, "do": "make-stubborn", "agent": 0}]
    frames, _ = simulate(6, holds="opinion", agents=5, events=events)
    assert (frames[1:, 0] == frames[1, 0]).all()
    assert frames[0, 0] != frames[1, 0]


def test_one_who_left_is_no_broken_assumption():
    events = [{"at": 2, "do": "leave", "agent": 0}]
    result = run(Scenario(agents=8, steps=5, observers=[], network=DENSE, events=events))
    assert not warned(result, "connected")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"activation": 0}, r"\(0, 1\]"),
        ({"activation": "turn"}, "did you mean 'turns'"),
        ({"activation": lambda step, luck: luck < 0.5}, "list of groups"),
        ({"activation": lambda step, luck: [[9]]}, "list of groups"),
        ({"listening": "two"}, "unknown listening"),
        ({"confidence_bound": -1}, "at least 0"),
        ({"episodes": 0}, "at least 1"),
        ({"holds": "view"}, "opinion"),
        ({"holds": "opinion", "delta": 1}, "less than 1"),
        ({"holds": "opinion", "hypotheses": 3}, "one log-ratio"),
        ({"holds": "opinion", "misinformed": [0]}, "private signals"),
        ({"holds": "opinion", "initial": [0, 1, None]}, "agent '2'"),
        ({"holds": "opinion", "stubborn": [{"agent": 0, "hypothesis": "h1"}]}, "give its opinion"),
        ({"holds": "choice", "initial": {"0": "maybe"}}, "unknown choice"),
        ({"holds": "choice", "confidence_bound": 1}, "no distance"),
        ({"events": [{"at": 9, "do": "leave", "agent": "x"}]}, "unknown agent 'x'"),
        ({"events": [{"at": 9, "do": "join", "agent": "x", "sources": ["y"]}]}, "unknown agent"),
        ({"events": [{"at": 9, "do": "join", "agent": "x", "likelihood": [1]}]}, "like the others"),
        ({"events": [{"at": 2, "do": "join", "agent": 0}]}, "step 2.*here already"),
        ({"events": [{"every": 2, "do": "leave", "agent": 0}]}, "step 4.*not here"),
        ({"events": [{"at": 2, "do": "leave", "agent": k} for k in range(3)]}, "last one"),
    ],
)
def test_wrong_parts_are_refused_with_the_reason(keys, words):
    with pytest.raises(ValueError, match=words):
        run(Scenario(**{"agents": 3, "steps": 5, "observers": []} | keys), engine="array")
