"""A grid of settings times seeds, with rows that reach the disk as the runs finish."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...compute.progress import notices, progress_bar
from ...compute.workers import DIED, workers_for
from ...files.reading.networks.edge_list import EdgeList
from ..scenario import Scenario
from ..settings import at_least
from .grid import Grid
from .runs_table import OUTCOMES, RunsFile, table_of_runs
from .simulation import Simulation

_DEATHS = (DIED, "it killed several workers")  # the second is in files of release 0.1.0


def sweep(
    scenario: Scenario | str | Path = "paper",
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    engine: Literal["agents", "array"] = "array",
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Run every combination in `vary` with `seeds` seeds, counted up from the scenario's.

    Returns a row per run and observer, with its scores and the measures of the crowd; a run that
    fails has its message in `error`. `jobs` is the number of local processes (by default all
    cores), and `scheduler` the address of a Dask scheduler to use instead. With `out`, rows are
    added to runs.csv there as they arrive.
    """
    grid = Grid(Scenario.load(scenario), vary or {})
    at_least(1, "seeds", seeds)
    if resume and out is None:
        raise ValueError("resume needs the folder of the earlier sweep; give out")
    watching = list(grid.first_simulation(engine).model.estimators)
    if "observers" in grid.values or not watching:
        watching = [None]
    networks = grid.network_files()
    columns = ["run", "seed", *grid.values, "observer", *OUTCOMES]
    plan = {"vary": grid.shown(), "engine": engine, "network_files": list(map(_digest, networks))}
    file = None if out is None else RunsFile(Path(out), columns, grid.scenario, plan)
    new_reading = next((network.new_reading for network in networks if network.new_reading), "")
    earlier = file.resume(new_reading) if file and resume else []
    _announce(networks)

    # A worker may have died of its machine, so such a run gets another try.
    runs = range(seeds * len(grid.combinations))
    again = {row["run"] for row in earlier if row["error"] in _DEATHS and row["run"] in runs}
    rows = [row | grid.cells(row["run"]) for row in earlier if row["run"] not in again]
    done = {row["run"] for row in rows}
    tasks = [(run, grid.scenario, grid.changes(run), engine) for run in runs if run not in done]
    with workers_for(run_one, tasks, jobs, scheduler, dangerous=bool(again)) as outcomes:
        if file:
            file.start(rows)
        with progress_bar(len(runs), "run", progress, len(runs) - len(tasks)) as bar:
            for (run, *_), outcome in outcomes:
                if isinstance(outcome, Exception):
                    error = " ".join(str(outcome).split())
                    outcome = [{"observer": name, "error": error} for name in watching]
                new = [grid.cells(run) | entry for entry in outcome]
                rows += new
                if file:
                    file.add(new)
                bar.update()
    if file:
        file.write(rows)
    return table_of_runs([row for row in rows if row["run"] in runs], columns)


def run_one(
    _run: int, base: Scenario, changes: dict[str, Any], engine: str
) -> list[dict[str, Any]] | Exception:
    """An entry for each observer, or one for none."""
    try:
        scenario = base.with_settings(changes)
        simulation = Simulation(scenario, engine, record=False)
        simulation.advance(scenario.total_steps)
        result = simulation.result()
    except Exception as error:  # whatever went wrong in one run, the others go on
        return RuntimeError(str(error) or type(error).__name__)
    entries = [{"observer": name, **entry} for name, entry in result.observers.items()]
    return [entry | result.measures for entry in entries or [{}]]


def _announce(networks: list[EdgeList]) -> None:
    for network in networks:
        notices.info(network.description)
        for warning in filter(None, [*network.warnings, network.new_reading]):
            notices.warning(warning)


def _digest(network: EdgeList) -> str:
    """A file can change while the settings stay the same."""
    edges = network.matrix.tocoo()
    return hashlib.sha256(np.stack([edges.row, edges.col, edges.data]).tobytes()).hexdigest()
