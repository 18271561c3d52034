"""Whole figures for a result or a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from scipy import sparse

from ..analysis.explainer import Explainer
from ..analysis.result import Result
from ..observer.influence.walks import influence_map
from . import networks, series
from .style import BLUE, GREY, SERIES, SHADES, new_figure, text, tidy

MOST_DRAWN = 2000
PATH_DEPTH = 3
_LEGIBLE_AGENTS, _CLOSE_UP = 60, 30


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
    if result.world and result.metrics["step"].nunique() > 1:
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
    named = np.argsort(ranks["influence_rank"].to_numpy())[:5]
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
    depths: Sequence[int],
    source: str | None = None,
) -> Figure:
    """The influence on a target at each depth, with the best path from `source` if given."""
    best_paths = ([] if source is None else explainer.paths(source, target, d, 1) for d in depths)
    routes = [paths[0].nodes if paths else () for paths in best_paths]
    labels, weights = list(explainer.agents), sparse.csc_array(explainer.weights).toarray()
    figure, panels = new_figure(*((6.4, 5.6) if len(depths) == 1 else (12.4, 4.2)), len(depths))
    if len(labels) > _LEGIBLE_AGENTS:
        strongest = explainer.influence(target, max(depths)).nlargest(_CLOSE_UP).index
        labels = list(dict.fromkeys([target, *routes[-1], *strongest]))
        places = [explainer.agents.index(label) for label in labels]
        weights = weights[np.ix_(places, places)]
        positions = networks.layout(weights)
        figure.supxlabel(f"Only the {len(labels)} agents that matter most are drawn.", fontsize=9)
    for axes, depth, route in zip(panels, depths, routes, strict=True):
        values = explainer.influence(target, depth)[labels].to_numpy()
        networks.draw_influence(axes, positions, weights, labels, values, labels.index(target))
        networks.draw_path(axes, positions, [labels.index(node) for node in route])
        best = f"\nBest path: {' → '.join(text(node, 10) for node in route)}" if route else ""
        axes.set_title(f"Influence on {text(target)} (green), d = {depth}{best}", fontsize=11)
    scale = ScalarMappable(cmap=SHADES)
    figure.colorbar(scale, ax=panels, shrink=0.6, label="influence, scaled to [0, 1]")
    return figure


def sweep_figure(runs: pd.DataFrame) -> Figure:
    """For each observer: the mean MSD over seeds, with its range, against the first varied key."""
    columns = list(runs.columns)
    across, *others = columns[columns.index("seed") + 1 : columns.index("observer")] or ["observer"]
    scored = runs.dropna(subset="msd")
    observers = list(dict.fromkeys(scored["observer"]))
    figure, panels = new_figure(2.5 + 3.4 * max(len(observers), 1), 3.8, max(len(observers), 1))
    numeric = runs[across].dtype.kind in "iuf"
    for axes, observer in zip(panels, observers, strict=False):
        rows = scored[scored["observer"] == observer]
        levels = list(dict.fromkeys(rows[across]))
        places = rows[across] if numeric else rows[across].map(levels.index)
        names = pd.Series("", rows.index)
        for key in others:
            names += f"{key} = " + rows[key].astype(str) + "  "
        errors = rows["msd"].clip(lower=series.LEAST_ERROR)
        for (name, part), colour in zip(errors.groupby(names), cycle(SERIES), strict=False):
            spread = part.groupby(places).agg(["mean", "min", "max"])
            bars = abs(spread[["min", "max"]].to_numpy().T - spread["mean"].to_numpy())
            style = {"fmt": "o-" if numeric else "o", "color": colour, "label": text(name, 50)}
            axes.errorbar(spread.index, spread["mean"], bars, capsize=3, **style)
        if not numeric:
            axes.set_xticks(range(len(levels)), [text(level, 14) for level in levels], rotation=20)
        axes.set(xlabel=text(across, 40), title=text(observer))
        series.log_scale(axes)
        tidy(axes)
    panels[0].set_ylabel("error (MSD): mean over seeds, and range")
    if others and observers:
        panels[-1].legend(fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
