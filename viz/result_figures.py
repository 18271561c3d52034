"""The figures of a result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from scipy import sparse

from ..analysis.explaining.explainer import Explainer
from ..analysis.results.result import Result
from ..observer.edges import between_agents
from ..observer.influence.walks import influence_map
from . import networks
from .agent_figures import listening_figure, ranking_figure
from .network_figure import network_figure, positions_of
from .style import SHADES, new_figure, text
from .time_figures import time_figures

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
    # Under another ranking, only some edges were tested, so no path is known.
    if len(explainer.agents) > MOST_DRAWN or result.ranking.by != "influence":
        return None
    links = sparse.csc_array(explainer.weights) != 0
    sources = links.sum(axis=0) - links.diagonal()
    wanted = result.settings.get("focus")
    target = str(wanted)
    if wanted is None or target not in explainer.agents or target in explainer.absent:
        if not sources.any():
            return None
        target = explainer.agents[int(sources.argmax())]
    place = explainer.agents.index(target)
    reach = influence_map(explainer.influence(target, PATH_DEPTH).fillna(0).abs(), without=place)
    indirect = reach * ~links[:, [place]].toarray()[:, 0]
    best = indirect if indirect.any() else reach
    return Focus(target, explainer.agents[int(best.argmax())] if best.any() else None)


def figures(result: Result) -> dict[str, Figure]:
    """All figures that apply to a result, by name."""
    estimate, explainer = result.estimate, result.explainer
    made = {"ranking": ranking_figure(result)}
    if estimate and (test := estimate.network_test) and np.isfinite(test.agent_weights).any():
        made["listening"] = listening_figure(test, estimate.agents)
    if len(explainer.agents) <= MOST_DRAWN:
        positions = positions_of(result)
        made["network"] = network_figure(result, positions)
        if estimate:
            marked = estimate.weights[between_agents(estimate.edges)]
            shades = networks.SIGNED_SHADES if (marked < 0).any() else "Blues"
            shades = shades if len(marked) else "Greys"
            made["matrices"] = matrix_figure(
                estimate.weights, result.true_weights, estimate.agents, shades
            )
        if focus := focus_of(result):
            made["influence"] = influence_figure(explainer, positions, focus.target, (1, 2, 3))
            if focus.source is not None:
                made["path"] = influence_figure(
                    explainer, positions, focus.target, (PATH_DEPTH,), focus.source
                )
    return made | time_figures(result)


def matrix_figure(
    weights: np.ndarray, truth: np.ndarray | None, labels: Sequence[str], shades: str = "Blues"
) -> Figure:
    shown = {"True weights": truth, "Fitted weights": weights}
    shown = {title: matrix for title, matrix in shown.items() if matrix is not None}
    figure, panels = new_figure(0.8 + 4.9 * len(shown), 4.9, len(shown))
    top = max(float(abs(matrix).max()) for matrix in shown.values())
    images = [
        networks.draw_matrix(axes, matrix, labels, top, shades)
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
        strongest = explainer.influence(target, max(depths)).abs().nlargest(_CLOSE_UP).index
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
    scale, size = ScalarMappable(cmap=SHADES), "size of the " * explainer.signed
    figure.colorbar(scale, ax=panels, shrink=0.6, label=f"{size}influence, scaled to [0, 1]")
    return figure
