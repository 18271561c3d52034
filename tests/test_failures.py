"""A failure is loud and leaves one whole run, and the console's troubles stop no work."""

import os
import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND

from beliefgraph.files import open_results
from beliefgraph.scenarios import Scenario

RUN = ["run", "--set", "agents=4", "--set", "steps=40", "--engine", "array", "--no-report"]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.mark.parametrize(("setting", "code"), [("steps=60000", 0), ("delta=7", 2)])
def test_a_reader_that_leaves_changes_neither_results_nor_exit_code(tmp_path, setting, code):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*COMMAND, *RUN, "--set", "observers=", "--set", setting, "--out", tmp_path]
    done = subprocess.run(command, stdout=writing, stderr=writing)
    os.close(writing)
    assert (done.returncode, (tmp_path / "summary.json").exists()) == (code, code == 0)


@pytest.mark.parametrize("locked", ["agents.csv", "weights.csv", "summary.json", "beliefs.csv"])
def test_a_locked_file_is_named_and_the_earlier_run_stays_whole(cli, monkeypatch, locked):
    cli(*RUN, "--save-beliefs", "--out", "a")
    before = contents("a")

    def guarded(operation):
        def call(*paths, **more):
            if Path("a", locked) in map(Path, paths):
                raise PermissionError(13, "Access is denied")
            return operation(*paths, **more)

        return call

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    outcome = cli(*RUN, "--seed", 2, "--out", "a")
    assert (outcome.code, str(Path("a", locked)) in outcome.err) == (2, True)
    assert contents("a") == before


def test_a_folder_left_between_two_runs_is_not_explained(cli, monkeypatch):
    cli(*RUN, "--out", "a")
    replace = os.replace

    def killed(source, target):
        return replace(source, target) if Path(target).name != "weights.csv" else exit(9)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", killed)
        assert cli(*RUN, "--seed", 2, "--out", "a").code == 9
    assert "may mix two runs" in cli("explain", "a", "--target", 0).err
    cli(*RUN, "--seed", 2, "--out", "a")
    assert open_results("a").summary["settings"]["seed"] == 2


def test_results_never_replace_their_own_input(cli):
    cli(*RUN, "--save-beliefs", "--out", "a")
    before = contents("a")
    outcome = cli("infer", "a/beliefs.csv", "--truth", "a/weights.csv", "--no-report", "--out", "a")
    assert (outcome.code, "is an input" in outcome.err, contents("a")) == (2, True, before)


def test_a_scenario_prints_as_utf8_on_any_console(tmp_path):
    text = Scenario(agents=["Zoë", "李", "Łukasz"]).to_toml()
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.check_output([*COMMAND, "scenarios", tmp_path / "s.toml"], env=narrow)
    assert printed == text.encode()
