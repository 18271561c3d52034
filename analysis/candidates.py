"""One estimator, fitted to one reading of a log."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..compute.progress import progress_bar
from ..files.reading.divergences import read_divergences
from ..files.reading.logs.belief_log import BeliefLog
from ..observer.context import Context
from ..observer.copying.estimator import Copying
from ..observer.estimate import Estimate
from ..observer.evidence.fit import Fit
from ..observer.evidence.rounding import Rounding
from ..observer.evidence.verdict import allow_for_rounding, judge
from ..observer.ml.estimator import MaximumLikelihood
from ..observer.ogl import OGL, PAPER_RATE
from ..observer.pull.estimator import Pull
from .memory import check_memory
from .method import Method


@dataclass(eq=False)
class Candidate:
    name: str
    log: BeliefLog
    method: Method
    network: np.ndarray | None = None
    """(N, N): who could hear whom."""
    progress: bool = False

    def __post_init__(self) -> None:
        log = self.log
        if self.name == "copying" and log.values != "choice":
            raise ValueError(
                "the estimator copying is for choices, but the values were read as numbers; add "
                "--values choice, or use --estimator pull"
            )
        if self.name in ("ml", "pull", "ogl") and len(log.choices) > 2:
            raise ValueError(
                f"the values were read as {len(log.choices):,} labels, which only the estimator "
                "copying can fit, without --signed; if they are numbers, add --values opinion"
            )
        check_memory(self.name, len(log.agents), log.frames.shape[2], len(log.frames), whole=True)

    @cached_property
    def context(self) -> Context:
        log, rounding = self.log, None
        if log.rounding is not None:
            beliefs = log.values == "probability"
            rounding = Rounding.of(
                log.rounding, log.typical_error, log.frames, log.carried, beliefs
            )
        return Context(
            may_skip_steps=True,
            values=log.values,
            rounding=rounding,
            network=self.network,
            mutual=self.method.mutual,
            turns=self.method.turns,
            order=log.order,
        )

    @cached_property
    def fit(self) -> Fit:
        """Of the estimators that `auto` can choose."""
        log, method = self.log, self.method
        if self.name == "ml":
            fitter = MaximumLikelihood(
                method.delta, track=method.track, fdr=method.fdr, precision=log.largest_error
            )
            fitter.context = self.context
            with progress_bar(len(log.frames), "step", self.progress) as bar:
                fitter.feed(log.frames, carried=log.carried, progress=bar.update)
                bar.update(bar.total - bar.n)
            return fitter.fitted(log.agents)
        if self.name == "copying":
            fitter = Copying(method.fdr, turns=method.turns)
        else:
            fitter = Pull(
                method.delta,
                fdr=method.fdr,
                signed=method.signed,
                turns=method.turns,
                precision=log.largest_error,
            )
        fitter.context = self.context
        fitter.feed(log.frames)
        return fitter.fitted(log.agents)

    @cached_property
    def forecast_errors(self) -> np.ndarray | None:
        return self.fit.forecast_errors()

    @cached_property
    def estimate(self) -> Estimate:
        log, own = self.log, self.method.estimator
        if not isinstance(own, str):
            own.context = self.context
            return allow_for_rounding(own.fit(log.frames, log.agents), self.context.rounding)
        return self._descend() if self.name == "ogl" else judge(self.fit, self.context)

    @cached_property
    def brief_estimate(self) -> Estimate:
        """For an estimator that was not chosen."""
        return judge(self.fit, self.context, briefly=True)

    def _descend(self) -> Estimate:
        log, method = self.log, self.method
        table, frames = method.divergences, log.frames
        if not isinstance(table, np.ndarray):
            table = read_divergences(table, log.agents, log.hypotheses, encoding=method.encoding)
        if log.carried is not None:
            frames = np.where(log.carried[..., None], np.nan, frames)
        rate = PAPER_RATE if method.learning_rate is None else method.learning_rate
        assert method.delta is not None
        descent = OGL(method.delta, table, learning_rate=rate)
        descent.context = self.context
        return descent.fit(frames, log.agents)
