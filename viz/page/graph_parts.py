"""Agents and edges as ECharts draws them. All pictures of the network share one layout."""

from typing import Any

import numpy as np

from ...observer.edges import between_agents
from ..style import GREY
from . import colours
from .chart import Key, rows_of
from .scene import Scene

SCALE = 500  # pixels, roughly; ECharts misdraws arrows in units that are far from them
_MARGIN = 1.16  # room for the outermost discs and their labels
_CLEAR_EDGES = 100  # more are drawn fainter, so that the agents stand out
_MOST_EDGES = 600  # more are a grey smear, and slow to draw
_LABELLED_AGENTS = 60
_LONGEST_LABEL = 12

Item = dict[str, Any]


def node_of(scene: Scene, agent: int, colour: str, tip: list[str]) -> Item:
    label, count = scene.labels[agent], len(scene.labels)
    x, y = (round(SCALE * value, 1) for value in scene.positions[agent].tolist())
    node: Item = {"id": str(agent), "agents": [agent], "x": x, "y": y, "tip": [label, *tip]}
    node["symbolSize"] = round(min(100 / count**0.5, 24))
    node["itemStyle"] = {"color": colour, "borderColor": GREY, "borderWidth": 1}
    if count <= _LABELLED_AGENTS or agent in scene.pair:
        node["text"] = label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
        if count <= _LABELLED_AGENTS and len(label) <= 2:
            ink = colours.ink_on(colour)
            node["label"] = {"position": "inside", "color": ink, "textBorderWidth": 0}
    return node


def ring_chosen(scene: Scene, nodes: dict[int, Item]) -> None:
    for agent, role, width in zip(scene.pair, ("target", "source"), (4, 2.5), strict=True):
        nodes[agent]["itemStyle"] |= {"borderColor": colours.INK, "borderWidth": width}
        nodes[agent]["tip"].append(f"the {role}")


def edges_of(
    scene: Scene, nodes: dict[int, Item], kinds: dict[str, tuple[np.ndarray, str]]
) -> tuple[list[Item], list[Key]]:
    """A bundle for each kind and colour, and their legend.

    Of too many, it keeps those of the chosen agents, and then the strongest.
    """
    drawn = np.isin(np.arange(len(scene.labels)), list(nodes))
    shown = between_agents(drawn & drawn[:, None])
    pairs = {kind: np.argwhere(shown & (weights != 0)) for kind, (weights, _) in kinds.items()}
    counts = {kind: len(found) for kind, found in pairs.items() if len(found)}
    total, bundles = sum(counts.values()), []
    top = max(abs(weights[shown]).max(initial=0) for weights, _ in kinds.values())
    for kind in counts:
        (weights, colour), found = kinds[kind], pairs[kind]
        if total > _MOST_EDGES:
            worth = abs(weights[tuple(found.T)]) + top * np.isin(found, scene.pair).any(axis=1)
            found = found[np.argsort(-worth, kind="stable")[: _MOST_EDGES // len(counts)]]
        style = {"color": colour, "opacity": min(1, (_CLEAR_EDGES / len(found)) ** 0.5)}
        bundles.append({"edges": rows_of(weights, found), "style": style, "kind": kind, "top": top})
    legend = [Key(f"{n:,} {kind}", kinds[kind][1], "line") for kind, n in counts.items() if kind]
    kept = sum(len(bundle["edges"]) for bundle in bundles)
    return bundles, legend + [Key(f"{kept:,} of {total:,} edges drawn")] * (kept < total)


def graph_of(nodes: dict[int, Item], bundles: list[Item]) -> Item:
    # ECharts frames whatever nodes it is given, so two unseen corners hold the frame still.
    unseen = {"symbolSize": 1, "itemStyle": {"opacity": 0}, "tooltip": {"show": False}}
    corners = [
        {"id": f"corner {end}", "x": end * _MARGIN * SCALE, "y": end * _MARGIN * SCALE, **unseen}
        for end in (-1, 1)
    ]
    label = {"show": True, "position": "bottom", "distance": 2, "fontSize": 11}
    label |= {"color": colours.INK, "textBorderColor": "white", "textBorderWidth": 2}
    series = {
        "id": "network",
        "type": "graph",
        "data": [*corners, *nodes.values()],
        "bundles": bundles,
        "label": label,
        "edgeSymbol": ["none", "arrow"],
        "edgeSymbolSize": 7 if sum(len(b["edges"]) for b in bundles) < _CLEAR_EDGES else 5,
        "lineStyle": {"curveness": 0.06},  # so that both directions of a link show
        "emphasis": {"itemStyle": {"color": "inherit"}, "lineStyle": {"width": 3, "opacity": 1}},
        "scaleLimit": {"min": 1, "max": 12},
        "nodeScaleRatio": 0.2,
    }
    return {"series": [series]}
