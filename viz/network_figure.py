"""The picture of a result's network, with what each agent and edge tells when pointed at."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from scipy import sparse

from ..analysis.results.result import Result
from ..observer.edges import between_agents
from ..observer.influence.walks import influence_map
from . import networks
from .style import BLUE, GREY, PALE, PINK, RED, SHADES, Picture, Spot, new_figure

_NAMED = 5  # in a network too large to label everybody
_FEW = 12  # agents, who need no large picture
_TOLD = {
    "influence": "influence {:.3g}",
    "source_score": "source score {:.3g}",
    "moved_others": "moved others {:.2g}",
    "listeners": "marked listeners {:.0f}",
    "outside_share": "outside share {:.2g}",
    "weight_on_others": "weight on others {:.2g}",
}


def positions_of(result: Result) -> np.ndarray:
    known = result.network if result.truth is None else result.truth
    return networks.layout(_marked(result) if known is None else 1.0 * known)


def network_figure(result: Result, positions: np.ndarray) -> Picture:
    """The learned network, beside the true one on the same layout if that is known."""
    truth, labels, marked = result.truth, result.explainer.agents, _marked(result)
    side = 5 if len(labels) <= _FEW else 7.5
    figure, panels = new_figure(side, side) if truth is None else new_figure(11, 6.3, 2)
    axes, order = panels[-1], pd.Index(result.agents["agent"]).get_indexer(list(labels))
    table, supported = result.agents.iloc[order], result.ranking.supported[order]
    named = [agent for agent in np.argsort(order)[:_NAMED] if supported[agent]]
    title = "Learned network" if result.estimate else "True network"
    if truth is not None:
        networks.draw_edges(panels[0], positions, abs(truth), GREY)
        networks.draw_nodes(panels[0], positions, labels, "white", named)
        panels[0].set_title("True network")
        legend = networks.draw_comparison(axes, positions, marked, truth)
    else:
        legend = _draw_marked(axes, positions, marked, result.network)
        if result.network is not None and not between_agents(marked != 0).any():
            title = "The given network"
    scores = np.nan_to_num(table[result.ranking.by].to_numpy(float)) * supported
    colours = SHADES(influence_map(scores))
    for group, colour, meaning in _special(result):
        colours[np.isin(labels, group)] = to_rgba(colour)
        legend.append(Line2D([], [], color=colour, label=meaning, marker="o", linestyle=""))
    networks.draw_nodes(axes, positions, labels, colours, named)
    axes.set_title(title)
    if legend:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.02)}
        axes.legend(handles=legend, ncols=4, fontsize=9, frameon=False, **place)

    radius, spots = networks.radius(len(labels)), []
    told = [_about_agent(result, row) for row in table.to_dict("records")]
    for panel in panels:
        drawn = [marked, truth, result.network] if panel is axes else [truth]
        strength = sum(abs(1.0 * matrix) for matrix in drawn if matrix is not None)
        for pair in _linked_pairs(np.asarray(strength)):
            ways = [way for way in (pair, pair[::-1]) if np.asarray(strength)[way]]
            about = "; ".join(_about_edge(result, marked, way) for way in ways)
            spots.append(Spot(panel, positions[list(pair)], radius, about))
        spots += [Spot(panel, positions[[k]], radius, about) for k, about in enumerate(told)]
    figure.spots = spots
    return figure


def _marked(result: Result) -> np.ndarray:
    if result.estimate:
        return result.estimate.weights * result.estimate.edges
    return sparse.csc_array(result.explainer.weights).toarray()


def _draw_marked(
    axes: Any, positions: np.ndarray, marked: np.ndarray, given: np.ndarray | None
) -> list[Line2D]:
    kinds = {"marked edge": (marked, GREY if given is None else BLUE), "negative": (-marked, RED)}
    if given is not None:
        kinds["given, not marked"] = 1.0 * given * (marked == 0), PALE
    kinds = {name: kind for name, kind in kinds.items() if between_agents(kind[0] > 0).any()}
    for weights, colour in kinds.values():
        networks.draw_edges(axes, positions, weights, colour)
    entries = [Line2D([], [], color=colour, label=name) for name, (_, colour) in kinds.items()]
    return entries if len(entries) > 1 else []


def _special(result: Result) -> Iterator[tuple[list[str], str, str]]:
    """The agents that get a colour of their own, that colour, and what it means."""
    groups = (
        (result.explainer.unknown, PALE, "influence unknown"),
        (result.explainer.absent, GREY, "left"),
        (result.dissenters, PINK, "flagged"),
    )
    return ((list(agents), colour, meaning) for agents, colour, meaning in groups if agents)


def _linked_pairs(strength: np.ndarray) -> list[tuple[int, int]]:
    """Each linked pair once, weakest first. Of very many, the strongest."""
    both = np.triu(np.maximum(strength, strength.T), 1)
    pairs = np.argwhere(both)
    strongest = np.argsort(both[tuple(pairs.T)], kind="stable")[-networks.MOST_LINES :]
    return [(one, other) for one, other in pairs[strongest].tolist()]


def _about_agent(result: Result, row: dict[Any, Any]) -> str:
    agent, by = row["agent"], result.ranking.by
    # Only the figure that the ranking rests on is a measure of influence here.
    keys = [key for key in _TOLD if key == by or key not in ("influence", "source_score")]
    facts = [_TOLD[key].format(row[key]) for key in keys if pd.notna(row.get(key))]
    facts += [meaning for group, _, meaning in _special(result) if agent in group]
    return f"{agent}: {', '.join(facts)}"


def _about_edge(result: Result, marked: np.ndarray, edge: tuple[int, ...]) -> str:
    estimate, labels = result.estimate, result.explainer.agents
    facts = [f"weight {marked[edge]:.3g}" if marked[edge] else "not marked"]
    errors = estimate.std_errors if estimate and estimate.verdict != "exact" else None
    if marked[edge] and errors is not None and np.isfinite(errors[edge]):
        facts[0] += f" ± {errors[edge]:.2g}"
    if result.true_weights is not None:
        facts.append(f"true weight {result.true_weights[edge]:.3g}")
    elif result.truth is not None:
        facts.append("a true tie" if result.truth[edge] else "no true tie")
    return f"{labels[edge[0]]} → {labels[edge[1]]}: {', '.join(facts)}"
