"""From one log, already read, to its result."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..compute.progress import progress_bar
from ..compute.threads import suitable_threads
from ..files.reading.beliefs import BeliefLog
from ..files.reading.networks import read_divergences
from ..observer.context import Context
from ..observer.estimator import Estimator
from ..observer.evidence.rounding import Rounding
from ..observer.evidence.verdict import allow_for_rounding
from ..observer.ml.estimator import MaximumLikelihood
from ..observer.ogl import OGL, PAPER_RATE
from . import scoring
from .memory import check_memory
from .result import Result


@dataclass(frozen=True, eq=False, kw_only=True)
class Method:
    """How to analyse a log: the options of `infer` that are the same for every group."""

    estimator: str | Estimator = "ml"
    delta: float | None = None
    divergences: Any = None
    learning_rate: float | Literal["auto"] | None = None
    track: bool = False
    fdr: float = 0.05
    turns: bool = False
    signed: bool = False
    mutual: bool = False
    encoding: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    """What the summary records of the options."""

    @property
    def name(self) -> str:
        return self.estimator if isinstance(self.estimator, str) else type(self.estimator).__name__


def analyse(
    log: BeliefLog,
    method: Method,
    *,
    network: np.ndarray | None = None,
    truth: scoring.Truth | None = None,
    progress: bool = False,
) -> Result:
    """`network` says who could hear whom, (N, N). `truth` is only used to score the result."""
    name, delta = method.name, method.delta
    check_memory(name, len(log.agents), log.frames.shape[2], len(log.frames))
    context = Context(
        from_log=True,
        values=log.values,
        rounding=_rounding_of(log),
        network=network,
        mutual=method.mutual,
        order=log.order,
    )
    if isinstance(method.estimator, Estimator):
        estimate = allow_for_rounding(
            method.estimator.fit(log.frames, log.agents), context.rounding
        )
    elif name == "ml":
        fitter = MaximumLikelihood(
            delta, track=method.track, fdr=method.fdr, precision=log.largest_error
        )
        fitter.context = context
        with (
            suitable_threads(len(log.agents)),
            progress_bar(len(log.frames), "step", progress) as bar,
        ):
            estimate = fitter.fit(log.frames, log.agents, carried=log.carried, progress=bar.update)
            bar.update(bar.total - bar.n)
    else:
        assert delta is not None
        table = method.divergences
        if not isinstance(table, np.ndarray):
            table = read_divergences(table, log.agents, log.hypotheses, encoding=method.encoding)
        rate = PAPER_RATE if method.learning_rate is None else method.learning_rate
        frames = log.frames
        if log.carried is not None:
            frames = np.where(log.carried[..., None], np.nan, frames)
        descent = OGL(delta, table, learning_rate=rate)
        descent.context = context
        estimate = descent.fit(frames, log.agents)
    if log.values == "opinion":  # opinions have no hypotheses to oppose
        estimate.dissent = {}

    entry = scoring.score(estimate, truth)
    steps = sum(step is not None for step in log.steps)
    return Result(
        kind="infer",
        settings=method.settings,
        hypotheses=log.hypotheses,
        estimate=estimate,
        observers={name: entry},
        warnings=[*estimate.warnings, *log.warnings],
        truth=truth and truth.weights,
        metrics=pd.DataFrame({"step": [steps], "observer": name, "msd": entry.get("msd", np.nan)}),
        frames=log.frames,
        log=log,
    )


def _rounding_of(log: BeliefLog) -> Rounding | None:
    if log.rounding is None:
        return None
    beliefs = log.values == "probability"
    return Rounding.of(log.rounding, log.typical_error, log.frames, log.carried, beliefs)
