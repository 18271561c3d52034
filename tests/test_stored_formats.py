"""What a release stored opens in every later one. Never write the files in stored/ again."""

import shutil

import pytest
from helpers import ROOT

from beliefgraph.files import open_results
from beliefgraph.scenarios import Explainer, run, sweep

FORMAT_1 = ROOT / "tests/stored/format-1"


def test_results_open_and_explain():
    results = open_results(FORMAT_1 / "results")
    assert (results.summary["verdict"], results.summary["changes"]) == ("exact", [40])
    assert set(results.table("agents")["agent"]) == {"=a", "007", "Zoë"}
    explainer = Explainer.open(results.folder)
    assert explainer.influence("007", depth=1)["=a"] == pytest.approx(2 * 0.1 * 0.9 * 0.25)
    assert explainer.steady_state().sum(axis=1).tolist() == pytest.approx([1, 1, 1])


def test_a_scenario_file_and_its_checkpoint_resume(tmp_path):
    shutil.copytree(FORMAT_1 / "unfinished", tmp_path / "unfinished")
    result = run(FORMAT_1 / "results/replay.toml", engine="array", out=tmp_path, resume=True)
    stored = open_results(FORMAT_1 / "results").summary
    assert result.summary()["changes"] == stored["changes"]
    assert result.observers["ogl"]["msd"] == pytest.approx(stored["observers"]["ogl"]["msd"])


def test_a_sweep_resumes(tmp_path):
    shutil.copytree(FORMAT_1 / "sweep", tmp_path, dirs_exist_ok=True)
    options = {"vary": {"delta": [0.1, 0.2]}, "jobs": 1, "out": tmp_path, "resume": True}
    runs = sweep(FORMAT_1 / "results/replay.toml", seeds=2, **options)
    assert runs["seed"].tolist() == [1] * 4 + [2] * 4
    assert runs["msd"].notna().all()


def test_a_run_of_opinions_opens_and_resumes(tmp_path):
    stored = FORMAT_1 / "opinions"
    assert Explainer.open(stored).influence("a", depth=1)["b"] == pytest.approx(0.5)
    shutil.copytree(stored / "unfinished", tmp_path / "unfinished")
    result = run(stored / "replay.toml", engine="array", out=tmp_path, resume=True)
    summary = open_results(stored).summary
    assert (result.verdict, result.estimate.absent) == ("exact", ("d",))
    assert result.measures == pytest.approx(summary["measures"])
