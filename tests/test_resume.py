import signal
import subprocess
import time
from pathlib import Path

import pytest
from helpers import COMMAND

from beliefgraph.files.checkpoints import read_checkpoint
from beliefgraph.scenarios import Scenario, run
from beliefgraph.scenarios.running.unfinished_run import UnfinishedRun

EVENTS = [
    {"at": 300, "do": "regenerate"},
    {"every": 450, "do": "churn", "p": 0.05},
    {"do": "drift", "p": 0.002},
]


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def stop_at(monkeypatch, step):
    """Checkpoint after every block, and break off once `step` is passed."""
    note = UnfinishedRun.note

    def breaking(self, frames):
        self.due = 0
        note(self, frames)
        if self.simulation.world.step >= step:
            monkeypatch.undo()
            raise KeyboardInterrupt

    monkeypatch.setattr(UnfinishedRun, "note", breaking)


@pytest.mark.parametrize(
    ("engine", "step", "likelihoods"),
    [("array", 1, {}), ("array", 301, {}), ("agents", 1200, {}), ("array", 1600, {"outcomes": 9})],
)
def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path, monkeypatch, engine, step, likelihoods):
    scenario = Scenario(agents=6, hypotheses=4, steps=1900, events=EVENTS, likelihoods=likelihoods)
    options = {"engine": engine, "save_beliefs": True}
    run(scenario, out=tmp_path / "whole", **options)
    stop_at(monkeypatch, step)
    with pytest.raises(KeyboardInterrupt):
        run(scenario, out=tmp_path / "broken", **options)
    with (tmp_path / "broken/unfinished/beliefs.csv").open("a") as beliefs:
        beliefs.write("half a row")
    with pytest.raises(ValueError, match=r"delta = 0\.1, not 0\.2"):
        run(scenario.with_settings({"delta": 0.2}), out=tmp_path / "broken", resume=True, **options)
    run(scenario, out=tmp_path / "broken", resume=True, **options)
    assert files(tmp_path / "broken") == files(tmp_path / "whole")


OPEN = [
    {"at": 20, "do": "leave", "agent": 1},
    {"at": 25, "do": "join", "agent": "x"},
    {"at": 30, "do": "make-stubborn", "agent": "x"},
    {"at": 70, "do": "join", "agent": 1},
    {"at": 75, "do": "join", "agent": "y"},
]
SWITCHES = [
    {"at": 31, "do": "misinform", "agent": 0},
    {"at": 32, "do": "set-delta", "delta": 0.2},
    {"at": 33, "do": "leave", "agent": 2},
    {"at": 34, "do": "join", "agent": 2, "likelihood": [[0.4, 0.6]] + [[0.5, 0.5]] * 9},
    {"at": 39, "do": "switch-truth"},
]


@pytest.mark.parametrize("engine", ["agents", "array"])
@pytest.mark.parametrize(
    "keys",
    [
        {"events": OPEN + SWITCHES, "initial": "random", "recording": {"grid": 0.001, "every": 2}},
        {"holds": "opinion", "activation": 0.7, "confidence_bound": 1, "recording": {"noise": 0.1}},
        {
            "holds": "choice",
            "listening": "one",
            "activation": "turns",
            "recording": {"missing": 0.1},
        },
    ],
)
def test_a_world_of_other_parts_resumes(tmp_path, monkeypatch, engine, keys):
    sizes = {"agents": 5, "steps": 30, "episodes": 3, "record_every": 90}
    scenario = Scenario(**{"events": OPEN, **sizes} | keys)
    options = {"engine": engine, "save_beliefs": True}
    run(scenario, out=tmp_path / "whole", **options)
    stop_at(monkeypatch, 40)
    with pytest.raises(KeyboardInterrupt):
        run(scenario, out=tmp_path / "broken", **options)
    run(scenario, out=tmp_path / "broken", resume=True, **options)
    assert files(tmp_path / "broken") == files(tmp_path / "whole")


def test_a_run_resumes_from_before_its_first_step(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    scenario = Scenario(agents=4, steps=2, initial="random", observers=[])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(UnfinishedRun, "note", interrupt)
        run(scenario, out=tmp_path)
    assert run(scenario, out=tmp_path, resume=True).measures == run(scenario).measures


def test_a_damaged_checkpoint_is_refused(tmp_path):
    (tmp_path / "unfinished").mkdir()
    (tmp_path / "unfinished/checkpoint.npz").write_bytes(b"PK\x03\x04")
    with pytest.raises(ValueError, match="damaged"):
        run(Scenario(steps=5), out=tmp_path, resume=True)


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_killed_command_resumes(cli, stop, code):
    words = ["run", "rewire", "--set", "agents=10", "--set", "steps=30000", "--no-report"]
    process = subprocess.Popen(
        [*COMMAND, *words, "--out", "broken"], stderr=subprocess.PIPE, text=True
    )
    checkpoint = Path("broken/unfinished/checkpoint.npz")
    while not (checkpoint.exists() and read_checkpoint(checkpoint)["simulation"]["world"]["step"]):
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == code
    assert (
        cli(*words, "--out", "broken", "--resume").code == cli(*words, "--out", "whole").code == 0
    )
    assert files("broken") == files("whole")
