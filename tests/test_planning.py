"""The advice on how much to record agrees with studies of that size."""

import runpy

import numpy as np
import pytest
from helpers import ROOT

from beliefgraph.observer import Pull
from beliefgraph.observer.context import Context
from beliefgraph.observer.edges import between_agents
from beliefgraph.observer.evidence.planning import advice, size_needed
from beliefgraph.observer.transitions import Transitions
from beliefgraph.scenarios import infer, run
from benchmarks import panels


def pilot(values):
    return Transitions.of(np.atleast_3d(values))


def share_marked(values, weights):
    return Pull().fit(values).edges[between_agents(weights > 0)].mean()


@pytest.mark.parametrize(("noise", "rounds"), [(4, 2), (6, 3), (12, 6)])
def test_the_advised_questions_mark_most_edges_and_an_eighth_of_them_do_not(noise, rounds):
    def study(questions):
        return panels.episodes(np.random.default_rng(0), questions, rounds, noise=noise)

    size = size_needed(pilot(study(4)[0]), Context())
    assert size.steps == rounds
    assert share_marked(*study(size.episodes)) > 0.6
    assert share_marked(*study(size.episodes // 8)) < 0.5


def test_a_series_is_advised_in_steps():
    short = pilot(panels.series(np.random.default_rng(0), steps=20)[0])
    size = size_needed(short, Context())
    assert f"roughly {size.steps:,} steps" in advice(short, Context())
    assert share_marked(*panels.series(np.random.default_rng(0), steps=size.steps)) > 0.6


def test_no_size_is_advised_where_none_would_help_or_the_log_has_it():
    rng = np.random.default_rng(0)
    apart = rng.normal(0, 10, 12) + rng.normal(0, 0.1, (9, 12))
    assert "hardly move" in advice(pilot(apart), Context())
    assert advice(pilot(panels.episodes(rng, 200, 3, noise=2)[0]), Context()) == ""


def test_the_example_finds_the_size_that_a_pilot_is_advised(tmp_path):
    example = runpy.run_path(str(ROOT / "examples/plan_a_study.py"))
    found = example["plan"](questions=[5, 20, 80], rounds=[3], seeds=2, jobs=1)["found"]
    scenario = example["STUDY"].with_settings({"episodes": 4, "steps": 3})
    run(scenario, engine="array", out=tmp_path, save_beliefs=True)
    size = size_needed(pilot(infer(tmp_path / "beliefs.csv").frames), Context())
    assert found[3, 5] < 0.5 < found[3, 80]
    assert 20 <= size.episodes <= 80


def test_the_advice_assumes_no_more_sources_than_there_can_be():
    pair = pilot(np.random.default_rng(0).normal(size=(8, 2)))
    assert "follows about 1 of the others" in advice(pair, Context())
