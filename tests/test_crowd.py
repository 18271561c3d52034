"""Measures of the crowd, against plain loops over the published beliefs."""

import numpy as np
import pytest
from helpers import warned

from beliefgraph.agents import to_beliefs
from beliefgraph.scenarios import Scenario, run
from beliefgraph.scenarios.running.simulation import Simulation

EVENTS = [
    {"at": 20, "do": "leave", "agent": 1},
    {"at": 30, "do": "join", "agent": "new"},
    {"at": 50, "do": "switch-truth", "to": "h2"},
]
SWITCHING = Scenario(agents=9, hypotheses=3, steps=150, observers=[], events=EVENTS)


@pytest.mark.parametrize("engine", ["agents", "array"])
def test_the_measures_of_beliefs(engine):
    result = run(SWITCHING, engine=engine, history=True)
    rows, winners = [], []
    for step, frame in enumerate(result.frames, 1):
        beliefs = to_beliefs(frame[~np.isnan(frame[:, 0])])
        favourites = beliefs.argmax(axis=1)
        votes = np.bincount(favourites, minlength=3)
        winners += [step] if step >= 50 and votes[2] > votes[:2].max() else []
        variation = np.mean([abs(belief - beliefs.mean(axis=0)).sum() / 2 for belief in beliefs])
        rows.append(
            [step, np.mean(favourites == 2 * (step >= 50)), variation, len(set(favourites))]
        )
    assert result.crowd.to_numpy() == pytest.approx(np.array(rows))
    expected = [*rows[-1][1:], np.mean([row[1] for row in rows]), winners[0] - 49]
    assert list(result.measures.values()) == pytest.approx(expected)


def test_a_sweep_and_the_collector_get_the_measures_of_a_run():
    simulation, model = Simulation(SWITCHING, "array", record=False), SWITCHING.model()
    simulation.advance(150)
    model.advance(150)
    measures = run(SWITCHING, engine="array").measures
    assert simulation.result().measures == measures
    del measures["mean_truth_share"]
    row = model.datacollector.get_model_vars_dataframe().iloc[-1]
    assert row[list(measures)].to_dict() == pytest.approx(measures)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"holds": "opinion", "initial": [-1, 0, 0.001, 2.999]}, [0.625, 1.2495, 3]),
        (
            {"holds": "choice", "hypotheses": 3, "initial": ["h0", "h2", "h2", "h2"]},
            [0.25, 0.375, 2],
        ),
        ({"uninformed": [0, 1, 2, 3], "hypotheses": 5}, [0.2, 0, 1]),
    ],
)
def test_the_measures_of_opinions_choices_and_the_undecided(keys, expected):
    result = run(Scenario(agents=4, steps=1, observers=[], **keys), engine="array")
    assert result.crowd.to_numpy().tolist() == [pytest.approx([1, *expected])]


def test_every_episode_is_measured_at_the_same_steps():
    scenario = Scenario(holds="choice", steps=7, episodes=3, record_every=3, observers=[])
    assert run(scenario, engine="array").crowd["step"].tolist() == [3, 6, 10, 13, 17, 20, 21]


def test_a_crowd_that_has_not_recovered_gets_no_time():
    result = run(SWITCHING.with_settings({"steps": 51, "delta": 0.01}), engine="array")
    assert result.measures["recovery_steps"] is None
    assert warned(result, "1 of 1 switches")


def test_a_larger_delta_adapts_sooner_and_errs_more():
    events = [{"every": 1000, "until": 3000, "do": "switch-truth"}]
    slow, quick = (
        run(Scenario(steps=4000, delta=d, observers=[], events=events), engine="array").measures
        for d in (0.03, 0.5)
    )
    assert slow["recovery_steps"] > 3 * quick["recovery_steps"]
    assert slow["mean_truth_share"] > quick["mean_truth_share"] + 0.2
