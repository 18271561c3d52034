"""What is worth a look although it proves nothing: likely ties, and who gives way to whom."""

from typing import Any

import numpy as np

from ...observer.edges import between_agents
from ...observer.estimate import Estimate


def highest(values: np.ndarray, count: int) -> list[int]:
    """The places of the `count` highest values. A tie for the last place is left out whole, so
    that nobody wins by the alphabet."""
    known = np.flatnonzero(~np.isnan(values))
    order = known[np.argsort(-values[known], kind="stable")]
    if not len(order):
        return []
    bar = values[order[min(count, len(order) - 1)]]
    return [int(k) for k in order[:count] if values[k] > bar and not np.isclose(values[k], bar)]


def likely_ties(estimate: Estimate, count: int) -> dict[str, float]:
    """The unmarked pairs with the best scores, best first. A mutual tie is listed once."""
    scores, agents = estimate.scores, estimate.agents
    if scores is None or estimate.verdict == "exact" or estimate.network_test:
        return {}
    mutual = np.allclose(scores, scores.T, equal_nan=True)
    open_pairs = between_agents(~estimate.edges)
    candidates = np.where(np.triu(open_pairs) if mutual else open_pairs, scores, np.nan)
    best = (divmod(place, len(agents)) for place in highest(candidates.ravel(), count))
    link = "↔" if mutual else "→"
    return {f"{agents[one]} {link} {agents[other]}": scores[one, other] for one, other in best}


def giving_way(estimate: Estimate) -> list[dict[str, Any]]:
    """The pairs in which one gave way to the other, with many of many before 1 of 1."""
    rows = [row for row in estimate.tables.get("gives_way", []) if row["gave_way"]]
    return sorted(rows, key=lambda row: -row["gave_way"] * row["share"])
