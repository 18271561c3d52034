"""Ranking the agents by influence, and how much of that order the data support."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ...observer.edges import between_agents
from ...observer.estimate import Estimate
from ..explaining.explainer import Explainer
from ..explaining.network import NEGLIGIBLE, completed

LEVEL = 0.05  # a p-value up to this counts as evidence
_DRAWS = 100
_MOST_REDRAWN = 300  # agents; each draw is an N × N solve
_SURE = 0.95  # the share of draws in which the top agent must stay on top
_CLEAR_LEAD = 1.25  # what it needs over the next where the weights have no standard errors
_Z_OVERSTATED = 1.5  # a weight is surer to be above 0 than it is precise; from simulated voters
_VISIBLE = 1e-4  # narrower intervals, as of weights that are all but proven, are left out
_INFLATED = 2  # times its usual value in the draws: an influence that rests on edges left unmarked


@dataclass(frozen=True, eq=False)
class Ranking:
    table: pd.DataFrame
    """A row per agent, most influential first."""
    by: str
    """The column that gives the order."""
    supported: np.ndarray
    """For each row, whether the data show that it has any influence."""
    leaders: tuple[str, ...]
    """The agents who may be the most influential; none if the data support nobody."""


def rank(explainer: Explainer, estimate: Estimate | None, favours: Mapping[str, str]) -> Ranking:
    if estimate is None:
        table = explainer.drivers(by_influence=False)
        reach = table["influence"].to_numpy()
        return _ordered(table, "influence", reach > NEGLIGIBLE, _on_top(reach[None], 1))
    has_edges = between_agents(estimate.edges).any(axis=1)
    by_fit = estimate.verdict == "insufficient" or not has_edges.any()
    if by_fit:
        fitted = completed(np.maximum(estimate.weights, 0), estimate.outside)
        explainer = replace(explainer, weights=fitted)
    table = explainer.drivers(by_influence=False).assign(**_columns(estimate, favours))
    claims = estimate.verdict != "insufficient"
    if estimate.source_scores is not None and estimate.source_p_values is not None:
        # One source at a time cannot tell a second leader from a follower of the first.
        best = estimate.source_scores == np.nanmax(estimate.source_scores)
        best &= claims & has_edges & (estimate.source_p_values <= LEVEL)
        if best.any() or estimate.network_test is None:
            return _ordered(table, "source_score", best, best)
    if by_fit:
        nobody = np.zeros(len(table), bool)
        return _ordered(table, "moved_others" if estimate.network_test else "influence", nobody)

    reach = table["influence"].to_numpy()
    draws = np.array([reach, *_redrawn(explainer, estimate)])
    supported = has_edges & (reach > NEGLIGIBLE)
    if len(draws) > 2 and np.nanmax(np.ptp(draws, axis=0)) > _VISIBLE:
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        table["influence_low"], table["influence_high"] = np.fmin(low, reach), np.fmax(high, reach)
        supported &= low > NEGLIGIBLE
    leaders = _on_top(draws, 1 if estimate.verdict == "exact" or len(draws) > 2 else _CLEAR_LEAD)
    # The weight given to an agent who never moves can also pass for a larger δ of its listeners.
    disguised = explainer.holds == "belief" and np.ptp(explainer.deltas) > _VISIBLE
    if explainer.unknown and (explainer.outside.any() or disguised):
        leaders[:] = False  # one whose influence is unknown is heard, and may well lead
    leaders &= has_edges
    if len(draws) > 2:  # an agent whose sources all went unmarked passes for one who hears nobody
        supported &= (reach <= _INFLATED * np.median(draws, axis=0)) | (
            leaders & (leaders.sum() == 1)
        )
    return _ordered(table, "influence", supported, leaders & (supported | (leaders.sum() > 1)))


def _columns(estimate: Estimate, favours: Mapping[str, str]) -> dict[str, object]:
    columns: dict[str, object] = {
        "listeners": between_agents(estimate.edges).sum(axis=1),
        "delta": np.nan if estimate.deltas is None else estimate.deltas,
        "favours": pd.Series(estimate.agents).map(favours),
        "outside_share": estimate.outside,
        "source_score": estimate.source_scores,
        "source_p_value": estimate.source_p_values,
    }
    if test := estimate.network_test:
        columns |= {
            "weight_on_others": test.agent_weights,
            "weight_on_others_low": test.agent_intervals[:, 0],
            "weight_on_others_high": test.agent_intervals[:, 1],
            "moved_others": test.moved_others,
            "held_firm": np.isin(estimate.agents, test.held_firm),
        }
    return {name: values for name, values in columns.items() if values is not None}


def _redrawn(explainer: Explainer, estimate: Estimate) -> Iterator[np.ndarray]:
    """Everybody's influence on other networks that the data allow.

    Each weight moves by its standard error, and one that is fitted but not marked may be real
    or not. Without standard errors, the only other network is the whole fit.
    """
    weights, errors, deltas = estimate.weights, _errors(estimate), explainer.deltas
    least = -np.inf if explainer.signed else 0

    def reach(weights: np.ndarray, deltas: np.ndarray) -> np.ndarray:
        weights = completed(np.maximum(weights, least), estimate.outside)
        return replace(explainer, weights=weights, deltas=deltas.clip(0, 1)).reach()

    if estimate.verdict == "exact":
        return
    if errors is None or len(weights) > _MOST_REDRAWN:
        yield reach(weights, deltas)
        return
    known = np.isfinite(errors) & (weights != 0)
    errors = np.where(known, errors, np.median(errors[known]) if known.any() else 0)
    # An agent's own δ is what its weights leave, and its influence is proportional to that.
    delta_errors = np.linalg.norm(errors * estimate.edges, axis=0) * (np.ptp(deltas) > NEGLIGIBLE)
    # Signed noise would only add up, since the ranking takes each weight's size.
    rng, doubtful = np.random.default_rng(0), (weights != 0) & (not explainer.signed)
    for _ in range(_DRAWS):
        kept = estimate.edges | (doubtful & (rng.random(weights.shape) < rng.random()))
        shifts = rng.normal(0, delta_errors)
        # By a factor, so that a δ which was found to be above 0 stays there.
        drawn = deltas * np.exp(shifts / np.maximum(deltas, delta_errors).clip(NEGLIGIBLE))
        yield reach(kept * rng.normal(weights, errors), np.where(deltas > 0, drawn, shifts))


def _errors(estimate: Estimate) -> np.ndarray | None:
    """The standard errors, or else those that the p-values imply."""
    if estimate.std_errors is not None or estimate.p_values is None:
        return estimate.std_errors
    z = -special.ndtri(np.maximum(estimate.p_values, 1e-300))
    return abs(estimate.weights) / np.maximum(z / _Z_OVERSTATED, 1)


def _on_top(draws: np.ndarray, margin: float) -> np.ndarray:
    """The fewest agents among whom the top one is found in nearly all draws."""
    draws = np.nan_to_num(draws)
    close = (draws * margin >= draws.max(axis=1, keepdims=True) - NEGLIGIBLE) & (draws > NEGLIGIBLE)
    chosen = close[0].copy()
    for agent in np.argsort(-close.sum(axis=0), kind="stable"):
        if (~close[:, ~chosen].any(axis=1)).mean() >= _SURE:
            break
        chosen[agent] = True
    return chosen


def _ordered(
    table: pd.DataFrame, by: str, supported: np.ndarray, leaders: np.ndarray | None = None
) -> Ranking:
    order = np.argsort(-table[by].to_numpy(), kind="stable")
    table = table.iloc[order].reset_index(drop=True)
    ranks = pd.Series(np.arange(1, len(table) + 1))
    unranked = table[by].isna()
    table.insert(
        1, "influence_rank", ranks.astype("Int64").mask(unranked) if unranked.any() else ranks
    )
    named = () if leaders is None else tuple(table["agent"][leaders[order]])
    return Ranking(table, by, supported[order], named)
