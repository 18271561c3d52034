"""Analysing a log of beliefs that came from anywhere."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..compute.progress import progress_bar
from ..compute.threads import suitable_threads
from ..files import folder
from ..files.reading.beliefs import BeliefLog, read_beliefs
from ..files.reading.networks import read_divergences, read_network
from ..observer.estimator import Estimator
from ..observer.evidence.rounding import Rounding
from ..observer.evidence.verdict import allow_for_rounding
from ..observer.labels import unknown
from ..observer.ml.estimator import MaximumLikelihood
from ..observer.ogl import OGL, PAPER_RATE
from . import scoring
from .memory import check_memory
from .result import Report, Result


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
    true_weights = None
    if truth is not None:
        network = read_network(truth, encoding=reading.get("encoding"))
        true_weights = network.among(log.agents, _named(truth) or "the truth").toarray()

    check_memory(name, len(log.agents), log.frames.shape[2], len(log.frames))
    rounding = _rounding_of(log)
    if isinstance(estimator, Estimator):
        estimate = allow_for_rounding(estimator.fit(log.frames, log.agents), rounding)
    elif name == "ml":
        fitter = MaximumLikelihood(delta, track=track, fdr=fdr, precision=log.largest_error)
        fitter.rounding = rounding
        with (
            suitable_threads(len(log.agents)),
            progress_bar(len(log.frames), "step", progress) as bar,
        ):
            estimate = fitter.fit(log.frames, log.agents, carried=log.carried, progress=bar.update)
            bar.update(bar.total - bar.n)
    else:
        assert delta is not None and divergences is not None
        if not isinstance(divergences, np.ndarray):
            encoding = reading.get("encoding")
            table = read_divergences(divergences, log.agents, log.hypotheses, encoding=encoding)
        else:
            table = divergences
        rate = PAPER_RATE if learning_rate is None else learning_rate
        frames = log.frames
        if log.carried is not None:
            frames = np.where(log.carried[..., None], np.nan, frames)
        descent = OGL(delta, table, learning_rate=rate)
        descent.rounding = rounding
        estimate = descent.fit(frames, log.agents)
    if log.values == "opinion":  # opinions have no hypotheses to oppose
        estimate.dissent = {}

    entry = scoring.score(estimate, true_weights)
    steps = sum(step is not None for step in log.steps)
    settings = {"file": _named(source), "estimator": name, "delta": delta, "track": track}
    settings |= {"fdr": fdr, "divergences": _named(divergences), "truth_file": _named(truth)}
    result = Result(
        kind="infer",
        settings={**settings, "learning_rate": learning_rate, "reading": reading},
        hypotheses=log.hypotheses,
        estimate=estimate,
        observers={name: entry},
        warnings=[*estimate.warnings, *log.warnings],
        truth=true_weights,
        metrics=pd.DataFrame({"step": [steps], "observer": name, "msd": entry.get("msd", np.nan)}),
        frames=log.frames,
        log=log,
    )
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


def _rounding_of(log: BeliefLog) -> Rounding | None:
    if log.rounding is None:
        return None
    beliefs = log.values == "probability"
    return Rounding.of(log.rounding, log.typical_error, log.frames, log.carried, beliefs)
