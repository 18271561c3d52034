"""What Mesa users are used to."""

import copy
import inspect
import pickle

import mesa
import numpy as np
import pandas as pd
import pytest

from beliefgraph.agents import BeliefAgent
from beliefgraph.models import ArrayModel, SocialLearningModel
from beliefgraph.observer import MaximumLikelihood, Observer
from beliefgraph.scenarios import BatchModel, Scenario, run

SMALL = Scenario(agents=6, network={"p": 0.7}, observers=[])
HUGE_SEED = 2**127 + 1


def with_events(steps, *events, scenario=SMALL):
    return ArrayModel(scenario.with_settings({"events": events}).world()).advance(steps)


def test_removing_and_adding_agents_is_leaving_and_joining():
    model = SMALL.model()
    model.advance(3)
    model.learners.select(lambda agent: agent.label == "2").do("remove")
    newcomer = BeliefAgent(model, label="x", sources=[0], listeners=[1])
    unnamed = BeliefAgent(model, len(model.world.network))
    model.advance(2)
    back = BeliefAgent(model, 2)
    expected = with_events(
        8,
        {"at": 4, "do": "join", "agent": "x", "sources": [0], "listeners": [1]},
        {"at": 4, "do": "join", "agent": "7"},
        {"at": 4, "do": "leave", "agent": 2},
        {"at": 6, "do": "join", "agent": 2},
    )
    assert model.advance(3) == pytest.approx(expected[5:])
    assert (newcomer.index, unnamed.label, back.label) == (6, "7", "2")
    assert model.world.events == [(4, "join"), (4, "join"), (4, "leave"), (6, "join")]


def test_events_keep_the_agent_set_up_to_date():
    events = [{"at": 2, "do": "leave", "agent": 0}, {"at": 3, "do": "join", "agent": "x"}]
    model = SMALL.with_settings({"events": events}).model()
    model.advance(3)
    assert [agent.label for agent in model.agents] == [*"12345x"]


@pytest.mark.parametrize("remove_first", [False, True])
def test_an_agent_takes_the_place_of_another(remove_first):
    model = SMALL.model()
    model.advance(3)
    if remove_first:
        model.learners.select(lambda agent: agent.index == 1).do("remove")
    successor = BeliefAgent(model, 1)
    assert model.advance(3) == pytest.approx(with_events(6)[3:])
    assert len(model.agents) == 6
    assert np.array_equal(successor.published, model.published[1])


def test_what_a_class_of_agents_sets_for_itself_stays():
    class Hermit(BeliefAgent):
        def __init__(self, model, index):
            super().__init__(model, index)
            self.prior, self.delta = self.prior + 1, 0.5
            self.sources, self.weights = np.array([index]), np.ones(1)

        def observe(self):
            return self.index

    frames = SMALL.with_settings({"agent_type": Hermit}).model().advance(3)
    assert frames[-1, :, 0] == pytest.approx(1 / 8 + 7 / 8 * np.arange(6))


class Mortal(BeliefAgent):
    """In the middle of step 2, agent 0 has a child and dies."""

    calls = 0

    def step(self):
        self.calls += 1
        if (self.label, self.world.step) == ("0", 2):
            Mortal(self.model, label="child", sources=[1], listeners=[2])
            self.remove()


@pytest.mark.parametrize("keys", [{}, {"activation": "turns", "pooling": "arithmetic"}])
def test_an_agents_own_step_is_called_and_may_change_the_population(keys):
    model = SMALL.with_settings({"agent_type": Mortal, **keys}).model()
    birth = {"at": 3, "do": "join", "agent": "child", "sources": [1], "listeners": [2]}
    death = {"at": 3, "do": "leave", "agent": 0}
    expected = with_events(5, birth, death, scenario=SMALL.with_settings(keys))
    np.testing.assert_allclose(model.advance(5), expected)
    assert model.learners.get("calls") == [5] * 5 + [3]


def test_an_observer_can_be_added_and_removed_in_the_course_of_a_run():
    model = SMALL.model()
    model.advance(5)
    observer = Observer(model, MaximumLikelihood())
    model.advance(60)
    estimate = model.estimators["MaximumLikelihood"].estimate()
    assert estimate.weights == pytest.approx(model.world.network.matrix.toarray(), abs=1e-9)
    observer.remove()
    assert not model.estimators and not model.observers


class Counted(SocialLearningModel):
    """Collects by itself, as Mesa's tutorial teaches."""

    def step(self):
        super().step()
        self.datacollector.collect(self)


@pytest.mark.parametrize("kind", [SocialLearningModel, Counted])
def test_a_collector_of_ones_own_keeps_a_row_per_step(kind):
    model = kind(SMALL.world(), {"ml": MaximumLikelihood()})
    model.datacollector = mesa.DataCollector({"t": "steps"}, {"b": lambda a: a.belief[0]})
    model.advance(4)
    assert model.datacollector.get_model_vars_dataframe()["t"].tolist() == [1, 2, 3, 4]
    beliefs = model.datacollector.get_agent_vars_dataframe()["b"]
    assert (len(beliefs), beliefs.count()) == (28, 24)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
@pytest.mark.parametrize("name", ["state-change", "voter", "bounded-confidence"])
def test_a_copy_of_a_model_goes_on_as_the_model_does(name, duplicate):
    model = BatchModel(name, agents=8, activation=0.8)
    model.advance(3)
    other = duplicate(model)
    assert np.array_equal(other.advance(4), model.advance(4))
    assert other.steps == model.steps == 7
    assert BeliefAgent(other).unique_id == BeliefAgent(model).unique_id
    assert b"itertools" not in pickle.dumps(model)  # which Python 3.14 cannot pickle


def batch(parameters, replicates=1, **options):
    seeded_by_mesa = "rng" in inspect.signature(mesa.batch_run).parameters
    options |= {"rng": [None] * replicates} if seeded_by_mesa else {"iterations": replicates}
    parameters = {"agents": 5, "steps": 40, "observers": [["ogl"]], **parameters}
    return pd.DataFrame(mesa.batch_run(BatchModel, parameters, display_progress=False, **options))


def replayed(row):
    scenario = Scenario(agents=5, steps=row["step"], seed=row["seed"], observers=["ogl"])
    result = run(scenario, engine="array")
    return result.observers["ogl"]["msd"], result.measures["disagreement"]


@pytest.mark.parametrize("base", [{}, {"base": Scenario(delta=0.1)}])
def test_replicates_differ_report_their_seeds_and_are_scored_where_mesa_stops_them(base):
    rows = batch(base, replicates=3, max_steps=25)
    assert rows["seed"].nunique() == 3
    for row in rows.to_dict("records"):
        assert row["step"] < 40
        assert (row["msd_ogl"], row["disagreement"]) == pytest.approx(replayed(row))


def test_a_collection_period_keeps_the_last_step():
    rows = batch({"seed": 4}, data_collection_period=7)
    assert rows["step"].tolist() == [*range(1, 40, 7), 40]
    assert rows["msd_ogl"].iloc[-1] == pytest.approx(replayed({"step": 40, "seed": 4})[0])


def test_a_seed_that_is_given_anywhere_counts():
    def seed_of(*base, **keys):
        return BatchModel(*base, agents=3, observers=[], **keys).world.seed

    assert seed_of(Scenario(seed=1)) == seed_of(seed=1) == seed_of(rng=np.int64(1)) == 1
    assert seed_of(rng=HUGE_SEED) == HUGE_SEED
    assert len({seed_of(seed=seed, rng=rng) for seed in (1, 2) for rng in (1, 2, 2)}) == 4
    assert seed_of(rng=np.random.default_rng(1)) == seed_of(rng=np.random.default_rng(1))


def test_a_huge_seed_is_stored_to_the_last_digit(cli):
    words = ["--set", "agents=3", "--set", "steps=3", "--no-report", "--out", "out"]
    assert cli("run", "--set", f"seed={HUGE_SEED}", *words).code == 0
    assert Scenario.load("out/replay.toml").seed == HUGE_SEED
    frames = [with_events(2, scenario=Scenario(seed=HUGE_SEED + more)) for more in (0, 1)]
    assert not np.array_equal(*frames)
