"""What a Dask cluster's troubles do to the work. Each test starts its own, on this machine."""

import os
import socket
import threading
import time

import dask
import pandas as pd
import pytest
from distributed import LocalCluster
from helpers import log_table, simulate

from beliefgraph.compute import cluster
from beliefgraph.compute.workers import completed
from beliefgraph.scenarios import Scenario, infer, sweep

LOCAL = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}
SMALL = Scenario(agents=4, steps=20, observers=[])


def test_only_a_task_that_dies_alone_is_blamed(tmp_path):
    def work(fatal):
        """The first time, the healthy task is sure to be under way when the other strikes."""
        if not fatal and not (tmp_path / "started").exists():
            (tmp_path / "started").touch()
            time.sleep(60)
        while not (tmp_path / "started").exists():
            time.sleep(0.01)
        return os._exit(1) if fatal else "fine"

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=2, **LOCAL) as local,
    ):
        outcomes = dict(completed(work, [(False,), (True,)], None, local.scheduler_address))
    assert (outcomes[False,], str(outcomes[True,])) == ("fine", "its worker process died")


def test_a_sweep_says_that_it_waits_for_a_worker_and_touches_nothing(tmp_path, monkeypatch):
    (tmp_path / "runs.csv").write_text("earlier")
    said, seen = threading.Event(), []
    monkeypatch.setattr(cluster, "_LOOK_SECONDS", 0.05)
    monkeypatch.setattr(cluster.notices, "warning", lambda *_: said.set())

    def help_out():
        seen.extend([said.wait(60), *os.listdir(tmp_path)])
        local.scale(1)

    with LocalCluster(n_workers=0, processes=False, **LOCAL) as local:
        threading.Thread(target=help_out).start()
        table = sweep(SMALL, seeds=2, scheduler=local.scheduler_address, out=tmp_path)
    assert seen == [True, "runs.csv"]
    assert table["truth_share"].notna().tolist() == [True, True]


def test_without_a_scheduler_the_earlier_rows_stay_in_place(tmp_path, monkeypatch):
    (tmp_path / "runs.csv").write_text("earlier")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="no Dask scheduler answers"):
            sweep(SMALL, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}", out=tmp_path)
    assert os.listdir(tmp_path) == ["runs.csv"]


def test_groups_come_back_from_a_cluster_as_from_this_process():
    logs = (log_table(simulate(30, agents=4, seed=seed)[0]).assign(team=seed) for seed in (0, 1))
    table = pd.concat(logs)
    with LocalCluster(n_workers=1, processes=False, **LOCAL) as local:
        study = infer(table, group_column="team", scheduler=local.scheduler_address)
    assert study.groups["verdict"].tolist() == ["exact", "exact"]
    assert study.groups.equals(infer(table, group_column="team", jobs=1).groups)
