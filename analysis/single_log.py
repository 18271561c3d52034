"""From one log, already read, to its result."""

import numpy as np
import pandas as pd

from ..compute.threads import suitable_threads
from ..files.reading.logs.belief_log import BeliefLog
from ..observer.copying.giving_way import giving_way
from . import auto, scoring
from .candidates import Candidate
from .method import Method
from .results.result import Result
from .turns import turns_hint


def analyse(
    log: BeliefLog,
    method: Method,
    *,
    network: np.ndarray | None = None,
    truth: scoring.Truth | None = None,
    progress: bool = False,
) -> Result:
    """`network` says who could hear whom, (N, N). `truth` is only used to score the result."""
    if network is not None:
        ties = np.asarray(network != 0)
        network = ties | ties.T if method.mutual else ties
    with suitable_threads(len(log.agents)):
        if method.estimator == "auto":
            tried = auto.candidates_for(log, method, network, progress)
        else:
            reading = (method.estimator == "pull" and log.alternative) or log
            tried = [Candidate(method.name, reading, method, network, progress)]
        chosen = tried[0]
        observers = {chosen.name: scoring.score(chosen.estimate, truth)}
        observers |= {one.name: scoring.score(one.brief_estimate, truth) for one in tried[1:]}
        for one in tried if method.estimator == "auto" else ():
            observers[one.name] |= auto.standing(one, chosen)
        hints = turns_hint(chosen)
    settings = method.settings
    if chosen.log is not log:  # so that `explain` reads the file in the same way
        settings = {**settings, "reading": {**settings.get("reading", {}), "values": "opinion"}}
    log, estimate = chosen.log, chosen.estimate
    if log.values in ("opinion", "choice"):  # these have no hypotheses to oppose
        estimate.dissent = {}
    if log.values == "choice":
        estimate.tables |= giving_way(
            log.frames, log.agents, turns=method.turns, order=log.order, network=network
        )
    if network is not None and estimate.network_test is None:
        hints.append(
            f"The estimator {chosen.name} could not test the network given with --network."
        )
    if network is not None and truth is not None:
        hints.append("Only the pairs in --network were candidates, so --truth flatters the scores.")
    steps = sum(step is not None for step in log.steps)
    errors = [entry.get("msd") for entry in observers.values()]
    return Result(
        kind="infer",
        settings=settings,
        hypotheses=log.hypotheses,
        estimate=estimate,
        observers=observers,
        warnings=[*estimate.warnings, *hints, *method.unheeded(chosen.name), *log.warnings],
        truth=truth and truth.weights,
        metrics=pd.DataFrame(
            {"step": steps, "observer": list(observers), "msd": np.array(errors, float)}
        ),
        network=network,
        frames=log.frames,
        log=log,
    )
