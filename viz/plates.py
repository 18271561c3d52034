"""Whole figures for a result or a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from scipy import sparse

from ..observer.walks import influence_map
from ..scenarios.explaining import Explainer
from ..scenarios.result import Result
from . import networks, series
from .style import BLUE, GREY, SERIES, SHADES, new_figure, text, tidy

MOST_DRAWN = 2000
PATH_DEPTH = 3


@dataclass(frozen=True)
class Focus:
    """The pair of agents that the explanations are about."""

    target: str
    source: str | None


def focus_of(result: Result) -> Focus | None:
    """The scenario's focus or the agent with the most sources, and its strongest indirect one."""
    explainer = result.explainer
    links = sparse.csc_array(explainer.weights) != 0
    sources = links.sum(axis=0) - links.diagonal()
    target = str(result.settings.get("focus"))
    if target not in explainer.agents or result.settings.get("focus") is None:
        if not sources.any():
            return None
        target = explainer.agents[int(sources.argmax())]
    place = explainer.agents.index(target)
    reach = influence_map(explainer.influence(target, PATH_DEPTH), without=place)
    indirect = reach * ~links[:, [place]].toarray()[:, 0]
    best = indirect if indirect.any() else reach
    return Focus(target, explainer.agents[int(best.argmax())] if best.any() else None)


def figures(result: Result) -> dict[str, Figure]:
    """All figures that apply to a result, by name."""
    estimate, explainer = result.estimate, result.explainer
    made = {"ranking": ranking_figure(result)}
    events = result.world.events if result.world else []
    if len(explainer.agents) <= MOST_DRAWN:
        weights = sparse.csc_array(explainer.weights).toarray()
        positions = networks.layout(weights if result.truth is None else result.truth)
        made["network"] = network_figure(result, positions)
        if estimate:
            made["matrices"] = matrix_figure(estimate.weights, result.truth, estimate.agents)
        if focus := focus_of(result):
            made["influence"] = influence_figure(explainer, positions, focus.target, (1, 2, 3))
            if focus.source is not None:
                made["path"] = influence_figure(
                    explainer, positions, focus.target, (PATH_DEPTH,), focus.source
                )
    if result.world and len(result.metrics):
        made["msd"] = error_figure(result.metrics, events)
    if result.mean_beliefs is not None:
        made["beliefs"], (axes,) = new_figure(9, 3.2)
        series.draw_beliefs(axes, result.mean_beliefs, events)
        axes.set_title("Belief in each hypothesis, averaged over the agents")
    elif result.log and estimate:
        made["beliefs"], (axes,) = new_figure(9, 3.2)
        leaders = [estimate.agents.index(agent) for agent in result.agents["agent"][:3]]
        series.draw_log(axes, result.log.frames, estimate.agents, leaders)
        series.draw_events(axes, [(change.step, "change") for change in estimate.changes])
        first, second = (text(name) for name in result.hypotheses[:2])
        ratio = result.log.values != "opinion"
        scale = " (log scale)" if result.settings["reading"].get("transform") else ""
        axes.set_ylabel(f"log({first} / {second})" if ratio else f"opinion{scale}")
        axes.set_title("The log, with the three highest-ranked agents in colour")
    return made


def error_figure(metrics: pd.DataFrame, events: Sequence[tuple[int, str]]) -> Figure:
    """An exact observer stretches the scale over 20 decades, so a second panel shows the rest."""
    least = metrics.groupby("observer")["msd"].transform("min")
    inexact = least[least > 1e-6]
    figure, panels = new_figure(10, 3.5, 2 if 0 < len(inexact) < len(least) else 1)
    for axes in panels:
        series.draw_errors(axes, metrics, events)
    panels[0].set_title("Distance from the true network")
    for axes in panels[1:]:
        axes.set(ylim=(inexact.min() / 2, metrics["msd"].max() * 1.5), title="The top of the scale")
        series.log_scale(axes)
        axes.get_legend().remove()
    return figure


def ranking_figure(result: Result) -> Figure:
    table = result.agents.head(15)
    column = "source_score" if "source_score" in table else "influence"
    figure, (axes,) = new_figure(6.5, 0.9 + 0.23 * len(table))
    axes.barh(
        range(len(table)), table[column], color=GREY if result.verdict == "insufficient" else BLUE
    )
    axes.set_yticks(range(len(table)), [text(agent) for agent in table["agent"]])
    axes.invert_yaxis()
    axes.set_xlabel(
        "how much of the others' movement it accounts for"
        if column == "source_score"
        else "its share in the others' long-run beliefs"
    )
    tidy(axes)
    return figure


def network_figure(result: Result, positions: np.ndarray) -> Figure:
    """The learned network, beside the true one on the same layout if that is known."""
    estimate, explainer, truth = result.estimate, result.explainer, result.truth
    labels = explainer.agents
    ranks = result.agents.set_index("agent").loc[list(labels)]
    scores = ranks["source_score" if "source_score" in ranks else "influence"]
    shades = SHADES(influence_map(scores) * (result.verdict != "insufficient"))
    named = np.argsort(ranks["influence_rank"].to_numpy())[:8]
    marked = estimate.weights * estimate.edges if estimate else explainer.weights.toarray()
    figure, panels = new_figure(11, 6.3, 2) if truth is not None else new_figure(7.5, 7.5)
    if truth is None:
        networks.draw_edges(panels[0], positions, marked, GREY)
    else:
        networks.draw_edges(panels[0], positions, truth, GREY)
        networks.draw_nodes(panels[0], positions, labels, "white", named)
        panels[0].set_title("True network")
        entries = networks.draw_comparison(panels[1], positions, marked, truth)
        panels[1].legend(
            handles=entries, ncols=3, frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0.02)
        )
    networks.draw_nodes(panels[-1], positions, labels, shades, named)
    panels[-1].set_title("Learned network" if estimate else "True network")
    return figure


def matrix_figure(weights: np.ndarray, truth: np.ndarray | None, labels: Sequence[str]) -> Figure:
    shown = {"True weights": truth, "Learned weights": weights}
    shown = {title: matrix for title, matrix in shown.items() if matrix is not None}
    figure, panels = new_figure(0.8 + 4.9 * len(shown), 4.9, len(shown))
    top = max(float(matrix.max()) for matrix in shown.values())
    images = [
        networks.draw_matrix(axes, matrix, labels, top)
        for axes, matrix in zip(panels, shown.values(), strict=True)
    ]
    for axes, title in zip(panels, shown, strict=True):
        axes.set_title(title)
    figure.colorbar(images[-1], ax=panels, shrink=0.8, label="weight")
    return figure


def influence_figure(
    explainer: Explainer,
    positions: np.ndarray,
    target: str,
    depths: Sequence[int | None],
    source: str | None = None,
) -> Figure:
    """The influence on a target at each depth, with the best path from `source` if given."""
    labels, weights = explainer.agents, sparse.csc_array(explainer.weights).toarray()
    size = (6.4, 5.6) if len(depths) == 1 else (3.9 * len(depths) + 0.7, 4.2)
    figure, panels = new_figure(*size, len(depths))
    for axes, depth in zip(panels, depths, strict=True):
        values = explainer.influence(target, depth).to_numpy()
        networks.draw_influence(axes, positions, weights, labels, values, labels.index(target))
        axes.set_title(
            f"Influence on {text(target)} (green), d = {'all' if depth is None else depth}",
            fontsize=11,
        )
        for path in explainer.paths(source, target, depth, 1) if source is not None else []:
            networks.draw_path(axes, positions, [labels.index(node) for node in path.nodes])
            route = " → ".join(text(node, 10) for node in path.nodes)
            axes.set_title(f"{axes.get_title()}\nBest path: {route}", fontsize=11)
    scale = ScalarMappable(cmap=SHADES)
    figure.colorbar(scale, ax=panels, shrink=0.6, label="influence, scaled to [0, 1]")
    return figure


def sweep_figure(runs: pd.DataFrame) -> Figure:
    """The mean MSD over seeds, with its range, against the first varied key."""
    columns = list(runs.columns)
    keys = columns[columns.index("seed") + 1 : columns.index("observer")]
    figure, (axes,) = new_figure(8, 4.4)
    scored: Any = runs.dropna(subset="msd")
    across = keys[0] if keys else "observer"
    levels = list(dict.fromkeys(runs[across].dropna()))
    numeric = pd.api.types.is_numeric_dtype(runs[across]) and runs[across].dtype != bool
    places = {level: level if numeric else number for number, level in enumerate(levels)}
    groups = scored.groupby(["observer", *keys[1:]], sort=False)
    lines, names = [], []
    for (name, rows), colour in zip(groups, cycle(SERIES), strict=False):
        errors = rows["msd"].clip(lower=series.LEAST_ERROR).groupby(rows[across].map(places))
        spread = errors.agg(["mean", "min", "max"])
        bars = abs(spread[["min", "max"]].to_numpy().T - spread["mean"].to_numpy())
        style = "o-" if numeric else "o"
        lines.append(
            axes.errorbar(spread.index, spread["mean"], bars, fmt=style, color=colour, capsize=3)
        )
        settings = (f"{key} = {value}" for key, value in zip(keys[1:], name[1:], strict=True))
        names.append(text(", ".join([name[0], *settings]), 50))
    if not numeric:
        axes.set_xticks(range(len(levels)), [text(level) for level in levels])
    if lines:
        series.log_scale(axes)
        axes.legend(
            lines, names, fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        )
    axes.set(xlabel=text(across, 40), ylabel="error (MSD)", title="Mean over seeds, and range")
    tidy(axes)
    return figure
