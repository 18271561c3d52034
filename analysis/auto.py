"""Trying the estimators that suit a log, and keeping the one that is exact or predicts best."""

import numpy as np

from ..files.reading.logs.belief_log import BeliefLog
from ..observer.evidence.contest import Comparison, compare
from .candidates import Candidate
from .method import Method

_MOST_CELLS = 10_000_000  # of a log that `pull` is tried on unasked; more takes minutes
_CLEAR = 2.0  # the z-score at which a challenger's gain is no luck
# And the least share of the error that it must save. Beliefs that `ml` predicts nearly as well
# still follow the paper's rule, under which its weights are the better ones.
_WORTHWHILE = {"ml": 0.05, "pull": 0.02, "copying": 0.02}


def candidates_for(
    log: BeliefLog, method: Method, network: np.ndarray | None, progress: bool
) -> list[Candidate]:
    """The estimators that were tried, with the chosen one first."""
    tried: list[Candidate] = []
    for name, reading in _suitable(log, method):
        if not (tried and tried[0].name == "ml" and _is_exact(tried[0])):
            tried.append(Candidate(name, reading, method, network, progress))
    best, *others = sorted(tried, key=lambda candidate: bool(method.beyond(candidate.name)))
    for challenger in others:
        if not method.beyond(challenger.name) and _beats(challenger, best):
            best = challenger
    return sorted(tried, key=lambda candidate: candidate is not best)


def _suitable(log: BeliefLog, method: Method) -> list[tuple[str, BeliefLog]]:
    """The first is kept unless another is clearly better."""
    if log.values == "choice":
        numbers = ["pull", "ml"] if len(log.choices) <= 2 else ["pull"] * method.signed
        return [(name, log) for name in ("copying", *numbers)]
    asked = method.turns or method.signed
    if log.frames.size > _MOST_CELLS and not asked:
        return [("ml", log)]
    both = [("pull", log.alternative or log), ("ml", log)]
    plain_opinions = log.values == "opinion" and method.delta is None and not method.track
    return both if asked or plain_opinions else both[::-1]


def _is_exact(candidate: Candidate) -> bool:
    fit = candidate.fit
    return len(fit.proven) + len(fit.network.absent) == len(fit.network.agents) and not fit.blended


def _beats(challenger: Candidate, holder: Candidate) -> bool:
    proven = len(challenger.fit.proven), len(holder.fit.proven)
    if 2 * max(proven) > len(holder.log.agents):
        return proven[0] > proven[1]
    if (contest := comparison(challenger, holder)) is None:
        return False
    if challenger.log is not holder.log:  # nothing but the fit speaks for either reading
        return contest.gain > 0
    return contest.z > _CLEAR and contest.gain > _WORTHWHILE[holder.name]


def comparison(candidate: Candidate, other: Candidate) -> Comparison | None:
    """How much better `candidate` predicts the held-out steps."""
    mine, theirs = candidate.forecast_errors, other.forecast_errors
    if mine is None or theirs is None:
        return None
    if candidate.log is other.log:
        return compare(mine, theirs)
    # One reads probabilities and the other opinions; the slope of the logistic relates them.
    as_opinions = other.log.values == "probability"
    values = (candidate if as_opinions else other).log.frames[..., 0]
    middle = (values[:-1] + values[1:]) / 2
    stretch = (middle * (1 - middle)) ** 2
    return compare(mine, theirs * stretch) if as_opinions else compare(mine * stretch, theirs)


def standing(candidate: Candidate, chosen: Candidate) -> dict[str, object]:
    """How an estimator did beside the chosen one, for its entry in the summary."""
    rule = candidate.fit.network.rule
    entry: dict[str, object] = {"description": rule.description if rule else ""}
    if candidate is chosen:
        return entry
    if option := candidate.method.beyond(candidate.name):
        return entry | {"note": f"has no use for {option}"}
    if chosen.estimate.verdict == "exact":
        return entry | {"note": "is exact too" if _is_exact(candidate) else "is not exact"}
    if (contest := comparison(candidate, chosen)) is None:
        return entry | {"note": "could not be compared on held-out steps"}
    size = f"{abs(contest.gain):.0%} {'smaller' if contest.gain > 0 else 'larger'}"
    about_equal = abs(contest.gain) < _WORTHWHILE["pull"] or abs(contest.z) < _CLEAR
    note = "predicts about as well" if about_equal else f"has a held-out error that is {size}"
    return entry | {"note": note, "held_out_gain": contest.gain}
