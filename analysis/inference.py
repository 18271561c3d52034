"""Analysing a log of beliefs that came from anywhere."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..files import folder
from ..files.reading.beliefs import BeliefLog, read_beliefs
from ..files.reading.networks import read_network
from ..observer.estimator import Estimator
from ..observer.labels import unknown
from .result import Report, Result
from .scoring import Truth
from .single_log import Method, analyse


def infer(
    source: str | Path | pd.DataFrame | np.ndarray | BeliefLog,
    *,
    estimator: Literal["ml", "ogl"] | Estimator = "ml",
    delta: float | None = None,
    divergences: str | Path | pd.DataFrame | np.ndarray | None = None,
    learning_rate: float | Literal["auto"] | None = None,
    track: bool = False,
    fdr: float = 0.05,
    truth: str | Path | pd.DataFrame | None = None,
    out: str | Path | None = None,
    report: Report | None = None,
    progress: bool = False,
    **reading: Any,
) -> Result:
    """Learn the network behind a log. The arguments are the options of `beliefgraph infer`.

    `reading` goes to `beliefgraph.files.read_beliefs`. `truth` is only used to score the result.
    """
    name = estimator if isinstance(estimator, str) else type(estimator).__name__
    _check_options(name, estimator, delta, divergences, learning_rate)
    if out is not None:
        folder.prepare(Path(out))
    log = source if isinstance(source, BeliefLog) else read_beliefs(source, **reading)
    known = None
    if truth is not None:
        network = read_network(truth, encoding=reading.get("encoding"))
        known = Truth(network.among(log.agents, _named(truth) or "the truth").toarray())
    settings = {"file": _named(source), "estimator": name, "delta": delta, "track": track}
    settings |= {"fdr": fdr, "divergences": _named(divergences), "truth_file": _named(truth)}
    method = Method(
        estimator=estimator,
        delta=delta,
        divergences=divergences,
        learning_rate=learning_rate,
        track=track,
        fdr=fdr,
        encoding=reading.get("encoding"),
        settings={**settings, "learning_rate": learning_rate, "reading": reading},
    )
    result = analyse(log, method, truth=known, progress=progress)
    if out is not None:
        result.save(out, report)
    return result


def _named(source: object) -> str | None:
    return str(source) if isinstance(source, str | Path) else None


def _check_options(
    name: str, estimator: object, delta: float | None, divergences: object, learning_rate: object
) -> None:
    if isinstance(estimator, str) and name not in ("ml", "ogl"):
        raise ValueError(unknown("estimator", name, ("ml", "ogl")))
    if name == "ogl" and (delta is None or divergences is None):
        raise ValueError(
            "the estimator ogl needs --delta and --divergences; give both, or use the estimator "
            "ml, which needs neither"
        )
    if name == "ml" and not (divergences is None and learning_rate is None):
        raise ValueError(
            "--divergences and --learning-rate are for OGL; add --estimator ogl, or leave them out"
        )
