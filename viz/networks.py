"""Drawing networks and their matrices on given axes."""

import functools
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.collections import EllipseCollection, LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from scipy.sparse import csgraph

from ..observer.edges import between_agents
from ..observer.influence.walks import influence_map
from .style import BLUE, GREEN, GREY, PALE, SHADES, text

_LABELLED_AGENTS = 60
_MOST_ARROWS = 500
MOST_LINES = 3000
SIGNED_SHADES = "RdBu"


def layout(weights: np.ndarray) -> np.ndarray:
    """Positions in [−1, 1]², shape (N, 2), which depend only on which agents are linked."""
    links = between_agents((weights != 0) | (weights != 0).T)
    linked = links.sum(axis=0) > 0
    if linked.any() and not linked.all():
        return _with_loners(layout(links[np.ix_(linked, linked)]), linked)
    graph, agents = nx.from_numpy_array(links), len(links)
    if not links.any() or links.mean() > 0.7:
        places = nx.circular_layout(graph)
    elif agents <= 150:
        hops = csgraph.shortest_path(links, unweighted=True)
        hops = np.minimum(hops, hops[np.isfinite(hops)].max() + 1)  # keeps separate parts in view
        places = nx.kamada_kawai_layout(graph, {k: dict(enumerate(r)) for k, r in enumerate(hops)})
    else:
        places = nx.spring_layout(graph, seed=0, iterations=30)
    positions = np.array([places[agent] for agent in range(agents)], dtype=float)
    return _spaced(positions) if agents <= 150 else _filling(positions)


def _with_loners(inner: np.ndarray, linked: np.ndarray) -> np.ndarray:
    """Agents without links go to the corners or, if they are more, in a ring around the rest."""
    loners, positions = int((~linked).sum()), np.empty((len(linked), 2))
    angles = np.pi / 4 + 2 * np.pi * np.arange(loners) / max(loners, 4)
    ring = np.sqrt(2) if loners <= 4 else 1
    positions[~linked] = ring * np.column_stack([np.cos(angles), np.sin(angles)])
    room = ring - 3 * radius(len(linked))
    positions[linked] = inner * min(room / np.linalg.norm(inner, axis=1).max(), 1)
    return _spaced(positions) if len(linked) <= 150 else positions


def _filling(positions: np.ndarray) -> np.ndarray:
    """Keep each node's direction and its order from the centre, but fill the disc evenly."""
    offsets = positions - np.median(positions, axis=0)
    radii = np.linalg.norm(offsets, axis=1) + 1e-12
    return offsets * (np.sqrt((radii.argsort().argsort() + 1) / len(radii)) / radii)[:, None]


def _spaced(positions: np.ndarray) -> np.ndarray:
    """Push apart the nodes that would overlap."""
    least = min(1.15 / np.sqrt(len(positions)), 0.3)
    positions = positions + np.random.default_rng(0).normal(0, 1e-3, positions.shape)
    for _ in range(60):
        offsets = positions[:, None] - positions
        distances = np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-9
        positions += 0.3 * (offsets / distances * np.maximum(least - distances, 0)).sum(axis=1)
        positions -= (positions.max(axis=0) + positions.min(axis=0)) / 2
        positions /= abs(positions).max()
    return positions


def draw_edges(axes: Any, positions: np.ndarray, weights: np.ndarray, colour: Any) -> None:
    """Arrows from source to target, darker for more weight. Of very many, the strongest."""
    sources, targets = np.nonzero(between_agents(weights > 0))
    if not len(sources):
        return
    kept = np.argsort(weights[sources, targets], kind="stable")[-MOST_LINES:]
    sources, targets = sources[kept], targets[kept]
    strength = weights[sources, targets] / weights[sources, targets].max()
    colours = np.repeat(to_rgba_array(colour), len(kept), axis=0)
    colours[:, 3] = (0.35 + 0.6 * strength) * min(1, 18 / np.sqrt(len(kept)))
    starts, spans = positions[sources], positions[targets] - positions[sources]
    if len(kept) > _MOST_ARROWS:
        lines: Any = np.stack([starts, starts + spans], axis=1)
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.5, zorder=1))
        return
    along = spans / np.maximum(np.linalg.norm(spans, axis=1, keepdims=True), 1e-9)
    margin = along * radius(len(weights))
    aside = 0.008 * along[:, ::-1] * [1, -1]  # so that both directions of a link show
    axes.quiver(
        *(starts + margin + aside).T,
        *(spans - 2 * margin).T,
        color=colours,
        angles="xy",
        scale_units="xy",
        scale=1,
        width=0.0024 if len(kept) > 60 else 0.004,
        headwidth=5,
        headlength=7,
        headaxislength=6,
        zorder=1,
    )


def radius(agents: int) -> float:
    """Of an agent's disc."""
    return min(0.42 / np.sqrt(agents), 0.1)


def draw_nodes(
    axes: Any, positions: np.ndarray, labels: Sequence[str], colours: Any, named: Any = ()
) -> None:
    """Discs with labels. In a large network only the agents in `named` get one."""
    agents = len(positions)
    colours = np.broadcast_to(to_rgba_array(colours), (agents, 4))
    size = 2 * radius(agents)
    discs = EllipseCollection(
        size, size, 0, units="xy", offsets=positions, offset_transform=axes.transData, zorder=3
    )
    discs.set(facecolor=colours, edgecolor=GREY, linewidth=0.6 if agents < 300 else 0.2)
    axes.add_collection(discs)
    if agents <= _LABELLED_AGENTS and all(_is_short(label) for label in labels):
        # One collection of outlines draws many times faster than a text per agent.
        inks = np.where(colours[:, :3] @ [0.3, 0.6, 0.1] < 0.5, "white", "black")
        outlines = [
            Path(outline.vertices * size + position, outline.codes)
            for outline, position in zip(map(_outline, labels), positions, strict=True)
        ]
        axes.add_collection(PathCollection(outlines, facecolors=inks, linewidths=0, zorder=4))
    else:
        for agent in range(agents) if agents <= _LABELLED_AGENTS else named:
            x, y = positions[agent]
            box = {"color": "white", "alpha": 0.75, "pad": 0.5}
            style = {"fontsize": 10 if agents <= 15 else 7.5, "ha": "center", "va": "bottom"}
            axes.text(x, y + size / 2, text(labels[agent], 16), bbox=box, zorder=4, **style)
    axes.set(xlim=(-1.14, 1.14), ylim=(-1.14, 1.17), aspect="equal")
    axes.set_axis_off()


def _is_short(label: str) -> bool:
    return len(label) <= 3 and label.isascii() and label.isalnum()


@functools.lru_cache(maxsize=1024)
def _outline(label: str) -> Any:
    """A short label, centred, to fit a disc of diameter 1."""
    outline: Any = TextPath((0, 0), text(label), size=1)
    box = outline.get_extents()
    scale = min(0.58, 0.84 / max(box.width, 0.1))
    return Path((outline.vertices - [box.x0 + box.width / 2, 0.36]) * scale, outline.codes)


def draw_comparison(
    axes: Any, positions: np.ndarray, marked: np.ndarray, truth: np.ndarray
) -> list[Line2D]:
    """The marked weights as right, false or missing edges. Returns the legend's entries."""
    kinds = {
        "right": (abs(marked) * (truth != 0), BLUE),
        "missing": (abs(truth) * (marked == 0), "#e8b400"),
        "false": (abs(marked) * (truth == 0), "#c1121f"),
    }
    entries = []
    for kind, (weights, colour) in kinds.items():
        draw_edges(axes, positions, weights, colour)
        count = between_agents(weights > 0).sum()
        entries.append(Line2D([], [], color=colour, label=f"{count:,} {kind}"))
    return entries


def draw_matrix(
    axes: Any, weights: np.ndarray, labels: Sequence[str] | None, top: float, shades: str = "Blues"
) -> Any:
    """Rows are sources and columns are targets. A large matrix shows each block's extreme."""
    agents = len(weights)
    starts = np.arange(0, agents, -(-agents // 250))
    high, low = (
        extreme.reduceat(extreme.reduceat(weights, starts), starts, axis=1)
        for extreme in (np.maximum, np.minimum)
    )
    signed = shades == SIGNED_SHADES
    shown = np.where(signed & (-low > high), low, high)
    scale = {"cmap": shades, "vmin": -top * signed, "vmax": top}
    span = (-0.5, agents - 0.5, agents - 0.5, -0.5)
    image = axes.imshow(shown, interpolation="nearest", extent=span, **scale)
    ticks = range(0, agents, -(-agents // 30) if agents <= 60 else -(-agents // 10))
    ticks, names = (ticks, [text(labels[tick], 12) for tick in ticks]) if labels else ([], [])
    axes.set_xticks(ticks, names, rotation=90, fontsize=7)
    axes.set_yticks(ticks, names, fontsize=7)
    axes.set(xlabel="target (listens)", ylabel="source (is heard)")
    return image


def draw_influence(
    axes: Any,
    positions: np.ndarray,
    weights: np.ndarray,
    labels: Sequence[str],
    influence: np.ndarray,
    target: int,
) -> None:
    """The target in green, and the others darker for more influence on it; grey if unknown."""
    shades = influence_map(abs(np.nan_to_num(influence)), without=target)
    colours = SHADES(shades)
    colours[np.isnan(influence)] = to_rgba_array(PALE)[0]
    colours[target] = to_rgba_array(GREEN)[0]
    draw_edges(axes, positions, abs(weights), PALE)
    draw_nodes(axes, positions, labels, colours, [target, *np.argsort(-shades)[:5]])


def draw_path(axes: Any, positions: np.ndarray, nodes: Sequence[int]) -> None:
    for start, end in pairwise(positions[list(nodes)]):
        margin = (end - start) / np.linalg.norm(end - start) * radius(len(positions))
        arrow = {"arrowstyle": "-|>", "color": BLUE, "lw": 2.5, "shrinkA": 0, "shrinkB": 0}
        arrow["mutation_scale"] = 18
        # Bent and on top, so that it is not taken to pass through an agent that lies between.
        arrow["connectionstyle"] = "arc3,rad=0.2"
        axes.annotate("", end - margin, start + margin, arrowprops=arrow, zorder=3.5)
