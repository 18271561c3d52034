"""The tables of a report."""

from typing import Any

import numpy as np
import pandas as pd

from ..analysis.results import digest, leads, standings
from ..analysis.results.result import Result
from ..files.reading.phrases import counted, some
from ..observer.edges import between_agents
from .result_figures import Focus

_MOST_AGENTS, _MOST_EDGES, _MOST_LEADS, _MOST_PARTS = 200, 500, 15, 8
_MOST_CHANGES = 100
_BESIDE = {
    "source_score": ["source_p_value"],
    "moved_others": ["weight_on_others", "weight_on_others_low", "weight_on_others_high"],
    "influence": ["influence_low", "influence_high"],
}
_HEADINGS = {"influence_rank": "rank", "source_p_value": "p"}


def agents(result: Result) -> pd.DataFrame:
    """The ranking. An agent whose influence could be chance has no rank in it."""
    ranking = result.ranking
    columns = ["influence_rank", "agent", ranking.by, *_BESIDE[ranking.by]]
    if ranking.by == "influence" and ranking.supported.any():
        columns += ["listeners"] + ["outside_share"] * bool(result.explainer.outside.any())
        # With δ = 0 these repeat the influence, and one edge left unmarked can upset them all.
        if result.explainer.deltas.any() and (result.verdict == "exact" or not result.estimate):
            columns += ["centrality", "pinning_effect"]
            columns += ["informativeness", "drive"] * (result.holds == "belief")
    table = ranking.table.filter(columns).dropna(axis=1, how="all").round(7)
    if ranking.by in table:
        shared = table[ranking.by].rank(method="min", ascending=False)  # ties share a rank
        table["influence_rank"] = shared.where(ranking.supported)
    return table.head(_MOST_AGENTS).rename(columns=_heading)


def _heading(column: str) -> str:
    if column.endswith(("_low", "_high")):
        return "from" if column.endswith("_low") else "to"
    return _HEADINGS.get(column, column.replace("_", " "))


def estimators(result: Result) -> pd.DataFrame:
    meanings = standings.terms(result)
    # Without a network, the parts of a fitted rule may be noise as well.
    has_rule = result.ranking.by == "influence" and result.ranking.supported.any()
    return (
        pd.DataFrame(
            {
                "estimator": name,
                "what it is": meanings.get(name),
                "its rule": result.observers[name].get("description") if has_rule else None,
                "how it did": standing,
            }
            for name, standing in standings.standings(result).items()
        )
        .replace("", None)
        .dropna(axis=1, how="all")
        .fillna("")
    )


def edges(result: Result) -> pd.DataFrame:
    """The strongest marked edges between different agents."""
    estimate = result.estimate
    if estimate is None:
        return pd.DataFrame()
    sources, targets = np.nonzero(between_agents(estimate.edges))
    order = np.argsort(-abs(estimate.weights[sources, targets]).round(7), kind="stable")
    cells = sources[order[:_MOST_EDGES]], targets[order[:_MOST_EDGES]]
    labels, uncertain = np.array(estimate.agents, dtype=object), result.verdict != "exact"
    only_ties = result.truth is not None and result.true_weights is None
    columns = {
        "weight": estimate.weights,
        "standard error": estimate.std_errors if uncertain else None,
        "p": estimate.p_values if uncertain else None,
        "true weight": result.true_weights,
        "true tie": np.where(np.asarray(result.truth), "yes", "no") if only_ties else None,
    }
    values = {name: matrix[cells] for name, matrix in columns.items() if matrix is not None}
    return pd.DataFrame({"source": labels[cells[0]], "target": labels[cells[1]], **values})


def timeline(result: Result) -> list[tuple[object, str]]:
    """The first changes, departures and arrivals in order, each with its step."""
    estimate = result.estimate
    if estimate is None:
        return []
    entries = [(step, f"agent {agent} left.") for step, agent in estimate.departures]
    entries += [(step, f"agent {agent} arrived.") for step, agent in estimate.arrivals]
    for change in estimate.changes[:_MOST_CHANGES]:
        text = f"the sources of {counted(len(change.agents), 'agent')} changed."
        for word, pairs in (("New", change.added), ("Lost", change.removed)):
            named = [f"{source} → {target}" for source, target in pairs]
            text += f" {word} edges: {some(named)}." * bool(named)
        entries.append((change.step, text))
    entries.sort(key=lambda entry: entry[0])
    return [(result.step_name(step), text) for step, text in entries[:_MOST_CHANGES]]


def likely_ties(result: Result) -> pd.DataFrame:
    ties = leads.likely_ties(result.estimate, _MOST_LEADS) if result.estimate else {}
    return pd.DataFrame({"pair": list(ties), "score": list(ties.values())})


def giving_way(result: Result) -> dict[str, Any] | None:
    estimate = result.estimate
    if estimate is None or not estimate.tables.get("gives_way"):
        return None
    every = {(row["agent"], row["to"]): row for row in estimate.tables["gives_way"]}
    headings = {"gave_way": "gave way"}
    pairs = pd.DataFrame(leads.giving_way(estimate)[:_MOST_LEADS])
    pairs = pairs.drop(columns="alone", errors="ignore")
    firmness = pd.DataFrame(estimate.tables.get("firmness", [])[:_MOST_AGENTS])
    grid = {}
    if len(estimate.agents) <= digest.SMALL_GROUP:
        grid = {one: [every.get((one, to)) for to in estimate.agents] for one in estimate.agents}
    return {
        "grid": grid,
        "pairs": pairs.rename(columns=headings),
        "firmness": firmness.rename(columns=headings),
    }


def example(result: Result, focus: Focus | None) -> dict[str, Any] | None:
    """What moves one agent, along which paths, and what would change that."""
    if focus is None or focus.source is None:
        return None
    explainer = result.explainer
    depth = 3 if explainer.signed else None  # signed walks need not die away
    influence = explainer.influence(focus.target, depth).drop(focus.target).abs()
    # Without evidence, a source may have no say in the long run, yet matter on the way there.
    path_depth = depth if influence[focus.source] > 0 else 3
    found = explainer.paths(focus.source, focus.target, path_depth)
    routes = [" → ".join(path.nodes) for path in found]
    if explainer.signed:
        paths = pd.DataFrame({"path": routes, "influence": [path.influence for path in found]})
    else:
        shares = [path.share_with_loops or 0 for path in found]
        rows = [*zip(routes, shares, strict=True), ("all other paths", 1 - sum(shares))]
        shown = [(route, f"{share:.0%}") for route, share in rows if share >= 0.005]
        paths = pd.DataFrame(shown, columns=["path", "share"])
    return {
        "focus": focus,
        "strongest": [influence.index[k] for k in leads.highest(influence.to_numpy(), 1)],
        "depth": depth,
        "paths": paths,
        "only_direct": [len(path.nodes) for path in found] == [2],
        "why": _why(result, focus.target) if result.holds == "belief" and depth is None else None,
    }


def _why(result: Result, target: str) -> dict[str, Any] | None:
    explainer, leader = result.explainer, result.top_agent
    if explainer.evidence is None:
        return None
    parts = explainer.attribute(target)
    largest = parts.iloc[np.argsort(-parts.abs().to_numpy())[:_MOST_PARTS]]
    rows = [*largest.items(), ("all others", parts.sum() - largest.sum())][: len(parts)]
    pair: Any = parts.name
    cases: dict[str, Any] = {
        "as it is": {},
        f"without agent {leader}": {"remove": [leader]},
        f"agent {leader} pinned to {pair[1]} at 90%": {"pin": {leader: pair[1]}},
    }
    states = {case: explainer.steady_state(**what) for case, what in cases.items() if leader}
    return {
        "pair": pair,
        "total": float(parts.sum()),
        "parts": pd.DataFrame(rows, columns=["evidence of", "contribution"]).round(9),
        "what_if": pd.DataFrame(
            {"case": case} | {f"belief in {h}": state[h].drop(leader).mean() for h in pair}
            for case, state in states.items()
        ),
    }
