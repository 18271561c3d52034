import gc
import weakref

import mesa
import numpy as np
import pytest
from helpers import simulate, warned
from scipy import stats

from beliefgraph.agents import BeliefAgent, to_beliefs
from beliefgraph.models import ArrayModel, SocialLearningModel
from beliefgraph.observer import Estimator
from beliefgraph.scenarios import BatchModel, Scenario, run

EVENTS = [
    {"at": 1, "do": "add-edge", "source": 0, "target": 3},
    {"at": 10, "do": "switch-truth"},
    {"at": 20, "do": "regenerate"},
    {"every": 7, "do": "churn", "p": 0.05},
    {"at": 30, "do": "reweight", "source": 1, "target": 2, "weight": 0.4},
    {"at": 31, "do": "remove-edge", "source": 1, "target": 2},
    {"do": "drift", "p": 0.1},
    {"at": 40, "do": lambda world: world.stubborn.update({4: np.ones(3)})},
]
VARIANTS = [
    {},
    {"initial": "random", "delta": list(np.linspace(0.05, 0.5, 8))},
    {"update": "bayes", "likelihoods": {"outcomes": 5}},
    {"pooling": "arithmetic", "likelihoods": {"kind": "gaussian"}},
    {"update": lambda prior, evidence, delta: np.tanh(prior) + delta * evidence},
    {"likelihoods": {"kind": "laplace"}, "network": {"kind": "ring", "weights": "metropolis"}},
    {"likelihoods": {"kind": "scipy", "distribution": "t", "shapes": [3]}},
    {"likelihoods": stats.poisson(np.random.default_rng(0).uniform(1, 4, (8, 4)))},
    {"stubborn": [0], "misinformed": [1], "uninformed": [2], "hidden": 2},
    {"agents": 120, "network": {"degree": 6, "directed": True, "weights": "random"}},
]


@pytest.mark.parametrize("variant", VARIANTS)
def test_both_engines_publish_the_same_beliefs(variant):
    settings = {"agents": 8, "hypotheses": 4, "steps": 60, "observers": [], "events": EVENTS}
    scenario = Scenario(**settings | {"network": {"p": 0.5}} | variant)
    agents, array = (run(scenario, engine=engine, history=True) for engine in ("agents", "array"))
    assert abs(agents.frames - array.frames).max() < 1e-11
    assert agents.world.events == array.world.events


def test_beliefs_equal_a_second_implementation_on_probabilities():
    scenario = Scenario(
        agents=5, hypotheses=3, initial="random", network={"weights": "random", "p": 0.6}
    )
    model = scenario.with_settings({"observers": []}).model()
    table, weights = (
        model.world.population.likelihood.parameters,
        model.world.network.matrix.toarray(),
    )
    prior = to_beliefs(model.published)
    for _ in range(30):
        model.step()
        signals = [int(luck >= table[k, 0, 0]) for k, luck in enumerate(model.world.luck)]
        psi = table[range(5), :, signals] ** 0.1 * prior**0.9
        psi /= psi.sum(axis=1, keepdims=True)
        prior = np.array([np.prod(psi ** weights[:, [k]], axis=0) for k in range(5)])
        prior /= prior.sum(axis=1, keepdims=True)
        assert np.array([agent.belief for agent in model.learners]) == pytest.approx(psi, rel=1e-12)


@pytest.mark.parametrize(
    "event", [{"do": "regenerate"}, {"do": "switch-truth"}, {"do": "churn", "p": 0.1}]
)
def test_an_event_is_in_force_at_its_step_and_leaves_earlier_draws_alone(event):
    plain, _ = simulate(20)
    changed, _ = simulate(20, events=[{"at": 12, **event}])
    assert np.array_equal(plain[:11], changed[:11])
    assert not np.allclose(plain[11], changed[11])


def test_an_event_leaves_later_signals_and_other_events_alone():
    regenerate = {"at": 5, "do": "regenerate"}
    runs = [
        simulate(20, events=events)
        for events in ([], [regenerate], [{"at": 2, "do": "churn"}, regenerate])
    ]
    signals = [frames[-1] - 0.9 * weights.T @ frames[-2] for frames, weights in runs]
    assert signals[0] == pytest.approx(signals[1])
    assert np.array_equal(runs[1][1], runs[2][1])


def test_no_underflow_with_decisive_signals_and_no_forgetting():
    table = [[[1 - 1e-200, 1e-200], [1e-200, 1 - 1e-200]]] * 3
    frames, _ = simulate(
        2000, likelihoods={"table": table}, update="bayes", network={"kind": "ring"}
    )
    assert frames[-1] == pytest.approx(2000 * 200 * np.log(10))


def test_drift_follows_its_markov_chain():
    matrix = [[0.9, 0.1, 0.0], [0.0, 0.7, 0.3], [0.05, 0.0, 0.95]]
    world = Scenario(agents=2, hypotheses=3, events=[{"do": "drift", "matrix": matrix}]).world()
    counts = np.zeros((3, 3))
    for _ in range(6000):
        before = world.truth
        world.begin()
        counts[before, world.truth] += 1
    assert counts / counts.sum(axis=1, keepdims=True) == pytest.approx(np.array(matrix), abs=0.05)


@pytest.mark.parametrize("engine", ["agents", "array"])
def test_an_observer_gets_a_read_only_copy_of_the_visible_beliefs(engine):
    seen = []

    class Spy(Estimator):
        def update(self, frame):
            seen.append(frame)

        def weights(self):
            return np.eye(3)

    result = run(
        Scenario(agents=4, steps=5, hidden=[1], observers=[Spy]), engine=engine, history=True
    )
    assert np.array_equal(seen, result.frames[:, [0, 2, 3]])
    assert not any(frame.flags.writeable for frame in seen)
    world = Scenario(agents=3).world()
    model = (ArrayModel if engine == "array" else SocialLearningModel)(world, {"spy": Spy()})
    model.step()
    assert not np.shares_memory(seen[-1], model.published)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"network": {"edges": [["a", "b"]]}}, "not strongly connected"),
        ({"network": {"edges": [["a", "b", 1], ["b", "a", 1]]}}, "self-loop"),
        ({"likelihoods": {"table": [[[0.5, 0.5], [0.5, 0.5]]] * 2}}, "not identifiable"),
        ({"likelihoods": {"kind": "gaussian"}}, "unbounded"),
        (
            {"agents": 2, "events": [{"at": 3, "do": "remove-edge", "source": 0, "target": 1}]},
            "From step 3",
        ),
    ],
)
def test_a_broken_assumption_is_a_warning(settings, words):
    assert warned(run(Scenario(steps=5, observers=[], **settings), engine="array"), words)


@pytest.mark.parametrize(
    "settings",
    [
        {"initial": {"bob": [1] + [0] * 9}},
        {"likelihoods": {"table": [[[0.5, 0.5], [0.4, 0.6]], [[1, 0], [0.5, 0.5]]]}},
        {"likelihoods": {"table": [[[0.5, 0.5], [0.4, 0.6]], [[0.7, 0.7], [0.5, 0.5]]]}},
        {"likelihoods": stats.uniform([[0, 0], [0, 0.5]])},
        {"network": {"edges": [["bob", "ann", 1.0]]}},
        {"network": {"edges": [["bob", "ann", 1.0], ["ann", "bob", -1.0]]}},
    ],
)
def test_undefined_mathematics_is_an_error_that_names_the_agent(settings):
    with pytest.raises(ValueError, match="'bob'"):
        Scenario(agents=["ann", "bob"], **settings).world()


def test_custom_agents_run_on_mesa_and_are_refused_by_the_array_engine():
    class Deaf(BeliefAgent):
        def observe(self):
            return np.ones_like(self.prior)

    scenario = Scenario(agents=4, steps=3, observers=[], agent_type=Deaf)
    assert run(scenario, history=True).frames[-1] == pytest.approx(1 - 0.9**3)
    with pytest.raises(ValueError, match="Deaf"):
        run(scenario, engine="array")


def test_keys_that_are_none_are_left_out_of_the_scenario_file(tmp_path):
    keys = {"network": {"p": None}, "stubborn": [{"agent": 0, "belief": None}], "observers": []}
    result = run(Scenario(agents=4, steps=2, **keys), out=tmp_path, history=True)
    assert np.array_equal(run(tmp_path / "replay.toml", history=True).frames, result.frames)


def test_the_collector_keeps_history_only_when_asked():
    for history, steps in ((0, [12]), (5, [5, 10])):
        model = Scenario(agents=4).model(history=history)
        model.advance(12)
        table = model.datacollector.get_model_vars_dataframe()
        assert table["step"].tolist() == steps
        assert table["beliefs"].iloc[-1].shape == (4, 10)


def test_a_finished_model_is_freed():
    model = Scenario(agents=4).model()
    model.step()
    assert len({agent.unique_id for agent in model.agents}) == 7
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_mesas_batch_run_gives_our_results():
    parameters = {"agents": 6, "steps": 40, "delta": [0.1, 0.3], "seed": 3}
    rows = mesa.batch_run(BatchModel, parameters, display_progress=False)
    for row in rows:
        ours = run(Scenario(agents=6, steps=40, delta=row["delta"], seed=3), engine="array")
        assert (row["step"], row["msd_ogl"]) == (40, pytest.approx(ours.observers["ogl"]["msd"]))
    assert len(rows) == 2


def test_a_sparse_simulation_builds_nothing_of_size_n_squared(tmp_path):
    # An N × N array of these agents would take 20 GB.
    scenario = Scenario(agents=50_000, hypotheses=2, steps=3, network={"degree": 6}, observers=[])
    explainer = run(scenario, engine="array", out=tmp_path).explainer
    assert explainer.influence(7, None).sum() == pytest.approx(1)
    assert explainer.paths(9, 7, None)[0].nodes[-1] == "7"


def test_the_array_model_starts_from_beliefs_that_are_set_by_hand():
    model = ArrayModel(Scenario(agents=3, uninformed=[0, 1, 2]).world())
    model.published = np.ones((3, 9))
    assert model.advance(1) == pytest.approx(0.9)


@pytest.mark.parametrize("convert", [np.asfortranarray, np.float32])
def test_the_array_model_takes_evidence_in_any_layout(convert, monkeypatch):
    expected = ArrayModel(Scenario(agents=5).world()).advance(20)
    world = Scenario(agents=5).world()
    likelihood = world.population.likelihood
    evidence = likelihood.evidence
    monkeypatch.setattr(likelihood, "evidence", lambda *given: convert(evidence(*given)))
    assert ArrayModel(world).advance(20) == pytest.approx(expected, abs=1e-6)


def test_the_array_model_steps_singly_as_in_blocks():
    single, block = (ArrayModel(Scenario(events=EVENTS[:7]).world()) for _ in range(2))
    for _ in range(50):
        single.step()
    assert np.array_equal(single.published, block.advance(50)[-1])
