"""Who moves the target, and along which path the source does."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from scipy import sparse

from ...analysis.explaining.explainer import Explainer
from ...analysis.explaining.influences import LabelledPath
from ...observer.influence.walks import influence_map
from ..style import PALE, SHADES
from . import colours
from .chart import Key, Picture, rows_of
from .graph_parts import edges_of, graph_of, node_of, ring_chosen
from .scene import Scene

# Bent, so that it is not taken to pass through an agent that lies between.
_PATH = {"color": colours.RIGHT, "width": 3, "opacity": 1, "curveness": 0.2}


def explain(scene: Scene) -> tuple[Picture, str]:
    """The map of influence with the best path, and a sentence on both."""
    (explainer, whose), index = _explainer(scene), scene.world.network.index
    target, source = (scene.labels[agent] for agent in scene.pair)
    title = f"Who moves {target} ({whose} network)"
    try:
        values = explainer.influence(target, scene.depth)
        paths = explainer.paths(source, target, scene.depth, 1)
    except ValueError as error:
        return Picture(title, graph_of({}, [])), f"In the {whose} network, {error}."
    places = [index(label) for label in explainer.agents]
    present = {*scene.present, *(scene.presumed_present if whose == "learned" else ())}
    shades = influence_map(values.abs().fillna(0), without=explainer.agents.index(target))
    nodes = {}
    for agent, rgba, value in zip(places, SHADES(shades, bytes=True), values, strict=True):
        tip = f"influence on the target: {'unknown' if np.isnan(value) else f'{value:.3g}'}"
        if agent in present:
            nodes[agent] = node_of(scene, agent, f"#{bytes(rgba[:3]).hex()}", [tip])
    ring_chosen(scene, nodes)
    weights = np.zeros((len(scene.labels),) * 2)
    weights[np.ix_(places, places)] = sparse.csc_array(explainer.weights).toarray()
    edges, _ = edges_of(scene, nodes, {"": (weights, PALE)})
    if hops := list(pairwise(map(index, paths[0].nodes if paths else ()))):
        edges.append({"edges": rows_of(weights, np.array(hops)), "style": _PATH, "arrow": 11})

    legend = [Key("darker: more influence", to_hex(SHADES(0.8)), "disc")]
    legend += [Key("best path", colours.RIGHT, "line")] * bool(paths)
    sentence = f"In the {whose} network, {_strongest(explainer.agents, shades, target)}"
    route = _route(paths[0]) if paths else f"no path leads from {source} within this depth"
    return Picture(title, graph_of(nodes, edges), legend), f"{sentence}; {route}."


def _explainer(scene: Scene) -> tuple[Explainer, str]:
    """On the Observer's network if it has one with the chosen agents, or else on the true one."""
    world, estimate = scene.world, scene.reading.estimate
    if estimate and estimate.verdict != "insufficient":
        seen = set(estimate.agents) - set(estimate.absent)
        if seen >= {scene.labels[agent] for agent in scene.pair}:
            holds: Any = world.recording.kind(world.population.holds)
            return Explainer.of_estimate(estimate, world.population.hypotheses, holds), "learned"
    return Explainer.of_world(world), "true"


def _strongest(agents: tuple[str, ...], shades: np.ndarray, target: str) -> str:
    """A tie is called one, and not given to whoever comes first."""
    tied = [agents[agent] for agent in np.flatnonzero(np.isclose(shades, 1))]
    if not tied:
        return f"nobody else moves agent {target}"
    if len(tied) == 1:
        return f"agent {tied[0]} moves agent {target} most"
    who = f"agents {' and '.join(tied)}" if len(tied) == 2 else f"{len(tied)} agents equally"
    return f"{who} move agent {target} most"


def _route(path: LabelledPath) -> str:
    route = f"the best path from {path.nodes[0]} is {' → '.join(path.nodes)}"
    share = path.share_with_loops
    return route if share is None else f"{route}, which carries {share:.0%} of its influence"
