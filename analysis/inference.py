"""Analysing a log that came from anywhere."""

from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from ..files import folder
from ..files.reading.logs.belief_log import BeliefLog
from ..files.reading.logs.read import read_beliefs, read_groups
from ..files.reading.networks.known_network import KnownNetwork
from ..files.reading.options import Options
from ..observer.estimator import Estimator
from .groups import analyse_groups
from .known_networks import analyse_beside
from .method import Method
from .results.result import Report, Result
from .studies.study import Study

Source = str | Path | pd.DataFrame | np.ndarray | BeliefLog


@overload
def infer(source: Source, *, group_column: str, **options: Any) -> Study: ...
@overload
def infer(source: Source, *, group_column: None = None, **options: Any) -> Result: ...
def infer(
    source: Source,
    *,
    estimator: Literal["auto", "ml", "pull", "copying", "ogl"] | Estimator = "auto",
    delta: float | None = None,
    divergences: str | Path | pd.DataFrame | np.ndarray | None = None,
    learning_rate: float | Literal["auto"] | None = None,
    track: bool = False,
    fdr: float = 0.05,
    turns: bool = False,
    signed: bool = False,
    mutual: bool = False,
    network: str | Path | pd.DataFrame | None = None,
    truth: str | Path | pd.DataFrame | None = None,
    group_column: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    report: Report | None = None,
    progress: bool = False,
    **reading: Any,
) -> Result | Study:
    """Learn the network behind a log. The arguments are the options of `beliefgraph infer`.

    `reading` goes to `beliefgraph.files.read_beliefs`. `truth` is only used to score the result.
    With `group_column`, it returns a `Study` of the groups, which run on `jobs` processes or on a
    Dask `scheduler`.
    """
    rules = {"turns": turns, "signed": signed, "mutual": mutual}
    options = {"delta": delta, "track": track, "fdr": fdr, "learning_rate": learning_rate, **rules}
    files = {
        "file": source,
        "divergences": divergences,
        "truth_file": truth,
        "network_file": network,
    }
    settings = {
        key: str(file) if isinstance(file, str | Path) else None for key, file in files.items()
    }
    settings |= {"group_column": group_column}
    name = estimator if isinstance(estimator, str) else type(estimator).__name__
    method = Method(
        estimator=estimator,
        divergences=divergences,
        encoding=reading.get("encoding"),
        settings={**settings, "estimator": name, **options, "reading": reading},
        **options,
    )
    if out is not None:
        folder.prepare(Path(out))
    where = Options(where=reading.get("where")).conditions
    known = [
        None
        if file is None
        else KnownNetwork(file, group_column=group_column, where=where, encoding=method.encoding)
        for file in (network, truth)
    ]
    if group_column is None:
        log = source if isinstance(source, BeliefLog) else read_beliefs(source, **reading)
        among = [one and one.among(log.agents) for one in known]
        result = analyse_beside(log, method, among[0], among[1], progress)
    elif isinstance(source, str | Path | pd.DataFrame):
        result = analyse_groups(
            read_groups(source, group_column, **reading),
            method,
            group_column,
            network=known[0],
            truth=known[1],
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    else:
        raise ValueError("group_column needs a table with that column; give a file or a DataFrame")
    if out is not None:
        result.save(out, report)
    return result
