"""Analysing a log that came from anywhere."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..files import folder
from ..files.reading.beliefs import BeliefLog, read_beliefs
from ..files.reading.known_network import KnownNetwork
from ..observer.estimator import Estimator
from .known_networks import analyse_beside
from .method import Method
from .result import Report, Result


def infer(
    source: str | Path | pd.DataFrame | np.ndarray | BeliefLog,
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
    out: str | Path | None = None,
    report: Report | None = None,
    progress: bool = False,
    **reading: Any,
) -> Result:
    """Learn the network behind a log. The arguments are the options of `beliefgraph infer`.

    `reading` goes to `beliefgraph.files.read_beliefs`. `truth` is only used to score the result.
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
    log = source if isinstance(source, BeliefLog) else read_beliefs(source, **reading)
    known = [
        None if file is None else KnownNetwork(file, encoding=method.encoding).among(log.agents)
        for file in (network, truth)
    ]
    result = analyse_beside(log, method, known[0], known[1], progress)
    if out is not None:
        result.save(out, report)
    return result
