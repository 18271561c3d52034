"""The classic models against their equations and closed forms, and what is recorded of a run."""

import numpy as np
import pandas as pd
import pytest
from helpers import warned

from beliefgraph.agents import to_beliefs, to_log_ratios
from beliefgraph.files import read_beliefs
from beliefgraph.models import ArrayModel
from beliefgraph.observer import OGL, Estimator
from beliefgraph.scenarios import Scenario, run


def unwatched(name, **changes):
    return Scenario.load(name).with_settings({"observers": [], **changes})


def saved(scenario, folder, engine="array"):
    result = run(scenario, engine=engine, out=folder, save_beliefs=True, history=True)
    return pd.read_csv(folder / "beliefs.csv"), result


def saved_values(name, folder, engine):
    """What the files hold: the values by episode, step and agent, and the weights."""
    scenario = unwatched(name, episodes=3)
    table, _ = saved(scenario, folder, engine)
    assert list(table) == ["episode", "step", "agent", scenario.holds]
    edges, weights = pd.read_csv(folder / "true_weights.csv"), np.zeros((20, 20))
    weights[edges["source"], edges["target"]] = edges["weight"]
    return table[scenario.holds].to_numpy().reshape(3, scenario.steps, 20), weights


def bounded_mean(x, weights):
    near = weights * (abs(x[..., :, None] - x[..., None, :]) <= 0.5)
    return (near * x[..., :, None]).sum(axis=-2) / near.sum(axis=-2)


EQUATIONS = {
    "degroot": lambda x, weights: x @ weights,
    "friedkin-johnsen": lambda x, weights: 0.7 * x @ weights + 0.3 * x[:, :1],
    "bounded-confidence": bounded_mean,
}


@pytest.mark.parametrize("engine", ["agents", "array"])
@pytest.mark.parametrize("name", EQUATIONS)
def test_saved_opinions_obey_their_equation(name, engine, tmp_path):
    x, weights = saved_values(name, tmp_path, engine)
    assert abs(x[:, 1:] - EQUATIONS[name](x[:, :-1], weights)).max() < 1e-14
    assert x[:, 0].std() > 0.4


def test_a_saved_choice_is_the_last_one_of_a_source(tmp_path):
    choices, weights = saved_values("voter", tmp_path, "agents")
    offered = (choices[:, :-1, :, None] == choices[:, 1:, None, :]) & (weights > 0)
    assert offered.any(axis=2).all()
    assert set(choices.ravel()) == {"yes", "no"}


def centrality(weights):
    return np.linalg.matrix_power(weights, 4096)[:, 0]


@pytest.mark.parametrize("name", ["degroot", "friedkin-johnsen"])
def test_steady_states_equal_their_closed_forms(name):
    world = unwatched(name, episodes=1).world()
    x, weights = ArrayModel(world).advance(1500)[..., 0], world.network.matrix.toarray()
    if name == "degroot":
        expected = np.full(20, centrality(weights) @ x[0])
    else:
        expected = 0.3 * np.linalg.solve(np.eye(20) - 0.7 * weights.T, x[0])
    assert x[-1] == pytest.approx(expected, abs=1e-12)


def test_a_voters_choice_wins_as_often_as_its_first_holders_are_central():
    # Many copies of one small network vote side by side.
    small = [[0, 0, 3], [1, 0, 1], [0, 1, 2], [2, 1, 1], [1, 1, 1], [0, 2, 1], [2, 2, 1]]
    copies, start = 2000, ["yes", "no", "no"]
    edges = [[s + 3 * c, t + 3 * c, w] for c in range(copies) for s, t, w in small]
    keys = {"holds": "choice", "listening": "one", "hypotheses": ["yes", "no"]}
    world = Scenario(network={"edges": edges}, initial=start * copies, **keys).world()
    last = ArrayModel(world).advance(60)[-1].reshape(copies, 3)
    expected = centrality(world.network.matrix[:3, :3].toarray())[0]
    assert (last == last[:, :1]).all()
    assert (
        abs((last[:, 0] == 0).mean() - expected) < 3.5 * (expected * (1 - expected) / copies) ** 0.5
    )
    assert expected > 0.6  # far from the third that a head count would give


@pytest.mark.parametrize("name", [*EQUATIONS, "voter"])
def test_the_observers_of_the_classic_models_find_the_network(name):
    scenario = Scenario.load(name)
    result = run(scenario.with_settings({"record_every": scenario.total_steps}), engine="array")
    (entry,) = result.observers.values()
    assert entry["verdict"] == ("supported" if name == "voter" else "exact")
    assert entry["auc"] > 0.95


class Keeper(Estimator):
    def __init__(self):
        self.frames = Keeper.latest = []

    def update(self, frame):
        self.frames.append(frame)

    def weights(self):
        return np.eye(6)


def recorded(folder, **recording):
    scenario = Scenario(agents=6, hypotheses=3, steps=300, observers=[Keeper], recording=recording)
    table, result = saved(scenario, folder)
    return table, np.array(Keeper.latest), result.frames


def test_observers_and_the_file_get_the_same_noise_and_gaps(tmp_path):
    table, seen, frames = recorded(tmp_path, noise=0.2, missing=0.3)
    assert np.nanstd(seen - frames) == pytest.approx(0.2, rel=0.05)
    assert np.isnan(seen).mean() == pytest.approx(0.3, abs=0.04)
    assert len(table) == np.isfinite(seen[..., 0]).sum()
    rows = seen[table["step"] - 1, table["agent"]]
    assert to_log_ratios(table[["h0", "h1", "h2"]].to_numpy()) == pytest.approx(rows)
    assert np.array_equal(frames, recorded(tmp_path)[1])


def test_a_grid_rounds_probabilities_and_every_skips_steps(tmp_path):
    table, seen, frames = recorded(tmp_path, grid=0.05, every=7)
    values = table[["h0", "h1", "h2"]].to_numpy().reshape(-1, 6, 3)
    assert table["step"].unique().tolist() == list(range(7, 301, 7))
    assert np.array_equal(values, values.round(2))
    assert 0.02 < abs(values - to_beliefs(frames[6::7])).max() <= 0.025
    assert seen == pytest.approx(to_log_ratios(values))


def test_choices_record_the_favourite_alone(tmp_path):
    table, seen, frames = recorded(tmp_path, choices=True)
    favourites = to_beliefs(frames).argmax(axis=2)
    assert list(table) == ["step", "agent", "choice"]
    assert table["choice"].tolist() == [f"h{number}" for number in favourites.ravel()]
    assert np.array_equal(seen[..., 0], favourites)


def test_a_recording_of_ones_own_combines_with_the_others(tmp_path):
    def shy(frames, luck):
        return np.where(frames > 0, frames, np.nan)

    _, seen, frames = recorded(tmp_path, distort=shy, every=2)
    assert np.array_equal(np.isfinite(seen[..., 0]), (frames[1::2] > 0).all(axis=2))


def test_an_absent_agent_has_no_rows_and_no_edges(tmp_path):
    events = [{"at": 3, "do": "leave", "agent": 1}, {"at": 4, "do": "join", "agent": "=x,y"}]
    table, _ = saved(Scenario(agents=4, steps=5, observers=[], events=events), tmp_path)
    steps = table.groupby("agent")["step"].agg(list)
    assert (steps["1"], steps["'=x,y"]) == ([1, 2], [4, 5])
    assert "=x,y" in read_beliefs(tmp_path / "beliefs.csv").agents
    edges = pd.read_csv(tmp_path / "true_weights.csv", dtype=str)
    assert {*edges["source"], *edges["target"]} == {"0", "2", "3", "'=x,y"}


def test_changes_are_reported_at_the_steps_of_the_run():
    keys = {"agents": 8, "steps": 100, "episodes": 3, "events": [{"at": 250, "do": "regenerate"}]}
    result = run(Scenario(observers=["ml"], **keys), engine="array")
    assert (result.verdict, result.summary()["changes"]) == ("exact", [250])


def test_observers_that_cannot_read_the_record_give_way():
    keys = {"agents": 4, "steps": 5, "recording": {"choices": True}}
    assert list(run(Scenario(**keys), engine="array").observers) == ["copying"]
    assert warned(run(Scenario(observers=["ogl"], **keys), engine="array"), "ogl cannot read")


def test_beliefs_in_turns_are_watched_by_an_observer_that_knows_of_turns():
    result = run(
        Scenario(agents=8, steps=600, activation="turns", record_every=600), engine="array"
    )
    assert (result.estimate.rule.estimator, result.observers["pull"]["edges_false"]) == ("pull", 0)


def test_ogl_is_granted_a_newcomers_divergences():
    events = [{"at": 1, "do": "join", "agent": "x"}]
    keys = {"agents": 4, "steps": 50, "observers": ["ogl"], "events": events}
    result = run(Scenario(**keys), engine="array", history=True)
    table = result.world.population.likelihood.divergences()
    by_hand = OGL(0.1, table[:4])
    by_hand.add_agents(1, table[4:])
    assert result.estimate.weights == pytest.approx(by_hand.fit(result.frames).weights)


def test_the_observer_ends_exact_on_those_present():
    result = run("turnover", engine="array")
    assert result.verdict == "exact"
    assert result.observers["ml"]["msd"] < 1e-12
    assert result.estimate.arrivals == [(2000, "new"), (4000, "3")]
    assert result.estimate.departures == [(1000, "3"), (3000, "4")]


@pytest.mark.parametrize(
    ("recording", "words"),
    [
        ({"noise": -1}, "recording.noise"),
        ({"missing": 1}, "below 1"),
        ({"every": 0}, "at least 1"),
        ({"every": 11}, "none of the 10 steps"),
        ({"grid": 5}, "probabilities"),
        ({"choices": "yes"}, "true or false"),
        ({"nois": 1}, "did you mean 'noise'"),
    ],
)
def test_a_wrong_recording_is_refused(recording, words):
    with pytest.raises(ValueError, match=words):
        Scenario(steps=10, recording=recording)
