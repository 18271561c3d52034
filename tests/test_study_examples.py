"""The tutorial's made-up experiment and debate give back what was put into them."""

import runpy

import pytest
from helpers import ROOT

from beliefgraph.scenarios import infer


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_experiment_shows_each_groups_trust():
    trust = runpy.run_path(str(ROOT / "examples/experiment.py"))["TRUST"]
    groups = infer("guesses.csv", group_column="group", network="ties.csv", jobs=1).groups
    assert list(groups.verdict) == ["supported"] * 3 + ["insufficient"]
    assert list(groups.network_weight) == pytest.approx([*trust.values()], abs=0.1)


def test_the_debate_shows_who_gives_way():
    runpy.run_path(str(ROOT / "examples/debate.py"))
    result = infer("debate.jsonl")
    marked = {(source, target) for source, target in result.graph.edges if source != target}
    assert marked == {("judge", "junior"), ("junior", "scribe")}
    assert result.estimate.tables["firmness"][0]["agent"] == "judge"
