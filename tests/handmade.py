"""Estimates and results written by hand, to test what is said about them."""

from beliefgraph.files import BeliefLog
from beliefgraph.observer import Estimate
from beliefgraph.scenarios import Result


def estimate_of(weights, **fields):
    agents = tuple("abcdefghijkl"[: len(weights)])
    defaults = {"agents": agents, "edges": weights != 0, "verdict": "exact"}
    return Estimate(weights=weights, **defaults | fields)


def result_of(estimate, frames=None, values="opinion", steps=None):
    log = None
    if frames is not None:
        log = BeliefLog(
            frames=frames,
            agents=estimate.agents,
            hypotheses=("h0", "h1"),
            steps=steps or list(range(1, len(frames) + 1)),
            values=values,
            description="Read a table.",
        )
    return Result(
        kind="infer",
        settings={"file": None, "reading": {}, "track": False},
        hypotheses=("h0", "h1"),
        estimate=estimate,
        observers={"pull": {"verdict": estimate.verdict}},
        frames=frames,
        log=log,
    )
