"""A grid of settings times seeds, with rows that reach the disk as the runs finish."""

import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ...compute.progress import progress_bar
from ...compute.workers import completed
from ..observers import observer_names
from ..scenario import Scenario
from ..settings import UnknownKeyError, at_least
from .runs_table import SCORES, RunsFile, table_of_runs
from .simulation import Simulation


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

    Returns a row per run and observer; a run that fails has its message in `error`. `jobs` is
    the number of local processes (by default all cores), and `scheduler` the address of a Dask
    scheduler to use instead. With `out`, rows are added to runs.csv there as they arrive.
    """
    scenario = Scenario.load(scenario)
    grid = {key: list(values) for key, values in (vary or {}).items()}
    _check(scenario, grid, seeds, engine)
    at_least(1, "jobs", jobs)
    if resume and out is None:
        raise ValueError("resume needs the folder of the earlier sweep; give out")
    combinations = [dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())]
    # Seeds come first, so that a run keeps its number when a resumed sweep adds more of them.
    tasks = {
        number: (number, scenario, changes, scenario.seed + replicate, engine)
        for number, (replicate, changes) in enumerate(itertools.product(range(seeds), combinations))
    }
    columns = ["run", "seed", *grid, "observer", *SCORES]
    plan = {"vary": _shown(grid), "engine": engine}
    runs_file = RunsFile(Path(out), columns, scenario, plan, resume) if out is not None else None
    rows = [row for row in runs_file.rows if row["run"] in tasks] if runs_file else []
    for row in rows:
        row |= _cells(tasks[row["run"]][2])
    done = {row["run"] for row in rows}
    pending = [task for number, task in tasks.items() if number not in done]
    with progress_bar(len(tasks), "run", progress, len(done)) as bar:
        for task, outcome in completed(run_one, pending, jobs, scheduler):
            new = _rows(task, {}, str(outcome)) if isinstance(outcome, BaseException) else outcome
            rows += new
            if runs_file:
                runs_file.add(new)
            bar.update()
    table = table_of_runs(rows, columns)
    if runs_file:
        runs_file.sort()
    return table


def run_one(number: int, base: Scenario, changes: dict[str, Any], seed: int, engine: str) -> Any:
    task = (number, base, changes, seed, engine)
    try:
        scenario = base.with_settings({**changes, "seed": seed})
        simulation = Simulation(scenario, engine, record=False)
        simulation.advance(scenario.steps)
        return _rows(task, simulation.result().observers)
    except Exception as error:  # whatever went wrong in one run, the others go on
        return _rows(task, {}, str(error) or type(error).__name__)


def _rows(task: Any, observers: dict[str, Any], error: str | None = None) -> list[dict[str, Any]]:
    number, base, changes, seed, _ = task
    if not observers:
        names = observer_names(base.observers) if "observers" not in changes else []
        entry = {"error": " ".join(error.split()) if error else None}
        observers = dict.fromkeys(names or [None], entry)  # pyright: ignore[reportAssignmentType]
    shared = {"run": number, "seed": seed, **_cells(changes)}
    return [{**shared, "observer": name, **entry} for name, entry in observers.items()]


def _cells(changes: dict[str, Any]) -> dict[str, Any]:
    return {key: _cell(value) for key, value in changes.items()}


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return "+".join(str(_cell(part)) for part in value)
    if hasattr(value, "item") and not getattr(value, "shape", ()):
        return value.item()
    plain = value is None or isinstance(value, str | int | float)
    return value if plain else getattr(value, "__name__", None) or " ".join(str(value).split())


def _shown(grid: dict[str, list[Any]]) -> list[Any]:
    return [[key, [_cell(value) for value in values]] for key, values in grid.items()]


def _check(scenario: Scenario, grid: dict[str, list[Any]], seeds: int, engine: str) -> None:
    """Refuse at once what would fail in every run."""
    at_least(1, "seeds", seeds)
    if "seed" in grid:
        raise ValueError(
            "seed cannot be varied; set the first with seed and the count with --seeds"
        )
    if empty := [key for key, values in grid.items() if not values]:
        raise ValueError(f"{empty[0]} has no values to vary; list some, as in delta=0.05,0.1")
    errors = []
    for row in itertools.product(*grid.values()):
        try:
            Simulation(scenario.with_settings(dict(zip(grid, row, strict=True))), engine)
        except ValueError as error:
            errors.append(error)
        else:
            return
    raise next((error for error in errors if isinstance(error, UnknownKeyError)), errors[0])
