"""Trying the estimators that suit a log, and keeping the one that is exact or predicts best."""

from dataclasses import replace

import numpy as np

from ..files.reading.log import BeliefLog
from ..observer.edges import between_agents
from ..observer.evidence.held_out import Comparison, compare
from .candidates import Candidate
from .method import Method

_MOST_CELLS = 10_000_000  # of a log that `pull` is tried on unasked; more takes minutes
_CLEAR = 2.0  # the z-score at which a challenger's gain is no luck
# And the least share of the error that it must save. Beliefs that `ml` predicts nearly as well
# still follow the paper's rule, under which its weights are the better ones.
_WORTHWHILE = {"ml": 0.05, "pull": 0.0, "copying": 0.0}
_CHEAP_CELLS = 100_000  # up to which a second fit, with turns, costs little
_SPARSER = 0.85  # of the edges; two fits of the same network differ by less


def candidates_for(
    log: BeliefLog, method: Method, network: np.ndarray | None, progress: bool
) -> list[Candidate]:
    """Each estimator that was tried, once, with the chosen one first."""
    tried: list[Candidate] = []
    for name, reading in _suitable(log, method):
        if not (tried and tried[0].name == "ml" and _is_exact(tried[0])):
            tried.append(Candidate(name, reading, method, network, progress))
    best, *others = sorted(tried, key=lambda candidate: bool(method.beyond(candidate.name)))
    for challenger in others:
        if not method.beyond(challenger.name) and _beats(challenger, best):
            best = challenger
    same_reading_first = sorted(
        tried, key=lambda other: (other is not best, other.log is not best.log)
    )
    by_name: dict[str, Candidate] = {}
    for candidate in same_reading_first:
        by_name.setdefault(candidate.name, candidate)
    return list(by_name.values())


def _suitable(log: BeliefLog, method: Method) -> list[tuple[str, BeliefLog]]:
    """The first is kept unless another is clearly better."""
    if log.values == "choice":
        numbers = ["pull", "ml"] if len(log.choices) <= 2 else ["pull"] * method.signed
        return [(name, log) for name in ("copying", *numbers)]
    asked = method.turns or method.signed
    if log.frames.size > _MOST_CELLS and not asked:
        return [("ml", log)]
    pulls = [("pull", reading) for reading in (log.alternative, log) if reading]
    if asked or (log.values == "opinion" and method.delta is None and not method.track):
        return [*pulls, ("ml", log)]
    return [("ml", log), *pulls]


def _is_exact(candidate: Candidate) -> bool:
    return len(candidate.fit.proven) == len(candidate.log.agents) and not candidate.fit.blended


def _beats(challenger: Candidate, holder: Candidate) -> bool:
    proven = len(challenger.fit.proven), len(holder.fit.proven)
    if 2 * max(proven) > len(holder.log.agents):
        return proven[0] > proven[1]
    contest = comparison(challenger, holder)
    return contest is not None and contest.z > _CLEAR and contest.gain > _WORTHWHILE[holder.name]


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
    rule = candidate.estimate.rule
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
    about_equal = abs(contest.gain) < 0.005
    note = "predicts as well" if about_equal else f"has a held-out error that is {size}"
    return entry | {"note": note, "held_out_gain": contest.gain}


def turns_hint(chosen: Candidate) -> list[str]:
    """A warning if the agents seem to have spoken in turn."""
    method, estimate, log = chosen.method, chosen.estimate, chosen.log
    if chosen.name not in ("ml", "pull") or not isinstance(method.estimator, str):
        return []
    cheap = log.frames.size <= _CHEAP_CELLS or (chosen.name == "pull" and len(chosen.fit.proven))
    if method.turns or estimate.verdict == "insufficient" or not cheap:
        return []
    if chosen.name == "ml" and _is_exact(chosen) and not chosen.fit.never_forgets:
        return []
    in_turn = Candidate("pull", log, replace(method, estimator="pull", turns=True), chosen.network)
    count, without = (int(between_agents(one.fit.network.edges).sum()) for one in (in_turn, chosen))
    if count > _SPARSER * without:
        return []
    if len(chosen.fit.proven):
        as_good = len(in_turn.fit.proven) >= len(chosen.fit.proven)
    else:
        as_good = (contest := comparison(in_turn, chosen)) is not None and contest.gain > 0
    hint = (
        f"If the agents spoke in the order of the rows, {count:,} edges fit as well as these "
        f"{without:,}, and the rest are indirect. Try --turns."
    )
    return [hint] * as_good
