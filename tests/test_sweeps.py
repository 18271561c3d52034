import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import COMMAND

from beliefgraph.scenarios import Scenario, run, sweep
from beliefgraph.scenarios.running import sweeps

SMALL = Scenario(agents=6, steps=100, observers=["ogl", "ml"])
VARY = {"delta": [0.1, 0.3], "network.p": [0.4, 0.8]}


def wait_for_rows(path, count, process):
    while not (Path(path).exists() and Path(path).read_text().count("\n") > count):
        assert process.poll() is None
        time.sleep(0.02)


def test_rows_equal_single_runs_whatever_the_number_of_workers(tmp_path):
    table = sweep(SMALL, vary=VARY, seeds=2, jobs=1, out=tmp_path / "one")
    pd.testing.assert_frame_equal(
        table, sweep(SMALL, vary=VARY, seeds=2, jobs=2, out=tmp_path / "two")
    )
    assert (tmp_path / "one/runs.csv").read_bytes() == (tmp_path / "two/runs.csv").read_bytes()
    ogl = table[table["observer"] == "ogl"]
    assert (len(table), ogl["msd"].nunique()) == (16, 8)
    alone = run(SMALL.with_settings({"delta": 0.3, "network.p": 0.8, "seed": 2}))
    assert ogl["msd"].iloc[-1] == pytest.approx(alone.observers["ogl"]["msd"])


def test_a_failing_run_is_recorded_and_the_others_go_on(cli):
    outcome = cli(
        "sweep", "--set", "steps=50", "--vary", "delta=0.1,7,0.2", "--jobs", 1, "--out", "s"
    )
    table = pd.read_csv("s/runs.csv")
    assert (
        table["msd"].isna().tolist()
        == table["error"].notna().tolist()
        == (table["delta"] == 7).tolist()
    )
    assert (outcome.code, "between 0 and 1" in outcome.err) == (0, True)
    assert Path("s/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_that_kills_its_worker_is_recorded_too():
    scenario = SMALL.with_settings(
        {"events": [{"at": 5, "do": lambda w: w.seed == 2 and os._exit(1)}]}
    )
    table = sweep(scenario, seeds=4, jobs=2)
    assert table["error"].notna().tolist() == (table["seed"] == 2).tolist()
    assert len(table) == 8


def test_resume_runs_only_what_is_missing(tmp_path, monkeypatch):
    whole = sweep(SMALL, vary=VARY, seeds=2, jobs=1, out=tmp_path)
    saved = (tmp_path / "runs.csv").read_text()
    lines = saved.splitlines(keepends=True)
    (tmp_path / "runs.csv").write_text("".join(lines[:12]) + lines[12][:9])
    ran, run_one = [], sweeps.run_one
    monkeypatch.setattr(sweeps, "run_one", lambda *task: ran.append(task[0]) or run_one(*task))
    pd.testing.assert_frame_equal(
        sweep(SMALL, vary=VARY, seeds=2, jobs=1, out=tmp_path, resume=True), whole
    )
    assert (ran, (tmp_path / "runs.csv").read_text()) == ([5, 6, 7], saved)
    with pytest.raises(ValueError, match="other settings"):
        sweep(SMALL, vary={"delta": [0.5]}, out=tmp_path, resume=True)
    sweep(SMALL, jobs=1, out=tmp_path)
    assert (tmp_path / "runs.1.csv").read_text() == saved


LONG = ["sweep", "--set", "observers=ogl", "--set", "steps=15000", "--seeds", "30", "--no-report"]


def test_a_killed_sweep_resumes_and_leaves_no_worker(cli):
    import psutil

    process = subprocess.Popen(
        [*COMMAND, *LONG, "--jobs", "2", "--out", "broken"], stderr=subprocess.DEVNULL
    )
    wait_for_rows("broken/runs.csv", 2, process)
    workers = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    assert Path("broken/runs.csv").read_text().count("\n") < 31
    cli(*LONG, "--jobs", 1, "--out", "broken", "--resume")
    cli(*LONG, "--jobs", 1, "--out", "whole")
    assert Path("broken/runs.csv").read_bytes() == Path("whole/runs.csv").read_bytes()
    _, alive = psutil.wait_procs(workers, timeout=5)
    assert workers
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)


def test_a_dask_cluster_gives_the_same_rows_though_a_worker_is_killed(cli):
    dask = [sys.executable, "-m", "dask"]
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "cluster.json",
    ]
    started = []

    def start(*words):
        started.append(subprocess.Popen(words, stderr=subprocess.DEVNULL))
        return started[-1]

    try:
        wait_for_rows("cluster.json", 2, start(*dask, "scheduler", "--port", "0", *local))
        address = json.loads(Path("cluster.json").read_text())["address"]
        workers = [
            start(*dask, "worker", "--nthreads", "1", "--no-nanny", *local) for _ in range(2)
        ]
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        sweeping = start(*COMMAND, *LONG, "--scheduler", address, "--out", "cluster")
        wait_for_rows("cluster/runs.csv", 3, sweeping)
        workers[0].kill()
        assert Path("cluster/runs.csv").read_text().count("\n") < 31
        assert sweeping.wait(timeout=180) == 0
    finally:
        for process in started:
            process.kill()
            process.wait()
    cli(*LONG, "--jobs", 1, "--out", "local")
    assert Path("cluster/runs.csv").read_bytes() == Path("local/runs.csv").read_bytes()
