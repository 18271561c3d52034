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


def test_a_run_that_died_gets_another_try_away_from_the_sweeps_process(tmp_path):
    switch = tmp_path / "fatal"
    switch.touch()
    fatal = {"at": 5, "do": lambda w: w.seed == 2 and switch.exists() and os._exit(1)}
    scenario = SMALL.with_settings({"events": [fatal]})
    options = {"seeds": 2, "jobs": 1, "out": tmp_path, "resume": True}
    sweep(scenario, **options | {"seeds": 1})
    with (tmp_path / "runs.csv").open("a") as file:
        file.write("1,2,ml,,,,,,,it killed several workers,,,,,\n")
    assert sweep(scenario, **options)["error"].iloc[-1] == "its worker process died"
    switch.unlink()
    assert sweep(scenario, **options)["error"].isna().tolist() == [True] * 4


def test_a_sweep_without_observers_measures_the_crowd(cli):
    quiet = ("--set", "observers=", "--set", "steps=60", "--set", "episodes=2", "--jobs", 1)
    outcome = cli(
        "sweep", *quiet, "--vary", "delta=0.05,0.3", "--plot", "disagreement", "--out", "s"
    )
    alone = run(Scenario(observers=[], steps=60, episodes=2, delta=0.3), engine="array").measures
    row = pd.read_csv("s/runs.csv").iloc[-1].dropna()
    assert row["truth_share":].to_dict() == pytest.approx(pd.Series(alone).dropna().to_dict())
    assert "mean_truth_share" in outcome.out
    assert Path("s/sweep.png").exists()
    assert "disagreement" in cli("sweep", "--plot", "nothing").err


@pytest.mark.parametrize("seed", [2**53 + 1, 2**63 - 1, 2**100 + 1])
def test_large_seeds_stay_exact_across_a_resume(tmp_path, seed):
    scenario = SMALL.with_settings({"seed": seed, "observers": ["ogl"]})
    for seeds in (2, 1, 3):
        table = sweep(scenario, seeds=seeds, jobs=1, out=tmp_path, resume=True)
        assert table["seed"].tolist() == [seed + k for k in range(seeds)]
        written = pd.read_csv(tmp_path / "runs.csv", dtype=str)["seed"].tolist()
        assert written == [str(seed + k) for k in range(max(seeds, 2))]
    assert table["msd"].nunique() == 3


def test_a_sweep_does_not_mix_two_readings_of_a_network_file(cli):
    Path("net.csv").write_text("source,target,count\na,b,9\nb,b,1\nb,a,1\n")
    command = ("sweep", "--set", "network.file=net.csv", "--set", "steps=30", "--out", "s")
    command += ("--no-report", "--resume")
    first = cli(*command)
    assert ("weights from 'count'" in first.out, "is new" in first.err) == (True, True)
    assert cli(*command).code == 0
    Path("net.csv").write_text("source,target,count\na,b,5\nb,b,1\nb,a,1\n")
    assert "network_files" in cli(*command).err
    released = json.loads(Path("s/sweep.json").read_text())
    del released["network_files"]
    Path("s/sweep.json").write_text(json.dumps(released))
    assert "cannot resume: This reading" in cli(*command).err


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
