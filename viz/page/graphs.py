"""The true network and the Observer's picture of it."""

from collections.abc import Iterable

import numpy as np

from ..style import GREY, PALE
from . import colours
from .chart import Key, Picture, Shape
from .graph_parts import Item, edges_of, graph_of, node_of, ring_chosen
from .scene import Scene
from .watch import Reading


def true_network(scene: Scene) -> Picture:
    world, reading = scene.world, scene.reading
    nodes, legend = _portraits(scene, scene.present), scene.crowd.legend()
    roles: tuple[tuple[str, Iterable[int], Shape, Item, Item], ...] = (
        ("stubborn", world.stubborn, "square", {"symbol": "rect"}, {}),
        ("misinformed", world.misinformed, "diamond", {"symbol": "diamond"}, {}),
        ("hidden", world.hidden, "dashed", {}, {"borderType": [3, 2], "borderWidth": 2}),
    )
    for role, agents, shape, form, border in roles:
        for agent in (marked := nodes.keys() & agents):
            nodes[agent] |= form
            nodes[agent]["itemStyle"] |= border
            nodes[agent]["tip"].append(role)
            nodes[agent]["symbolSize"] *= 1.3 if shape == "diamond" else 1
        legend += [Key(role, colours.INK, shape)] * bool(marked)
    ring_chosen(scene, nodes)
    legend.append(Key("target, source", colours.INK, "ring"))
    weights, missed = world.network.matrix.toarray(), np.zeros(world.network.matrix.shape, bool)
    if reading.estimate is not None:
        missed = _among_all(scene, reading, (reading.truth != 0) & ~reading.estimate.edges)
    ignored = np.isin(np.arange(len(weights)), list(world.stubborn))
    kinds = {
        "": (weights * ~(missed | ignored), GREY),
        "missed": (weights * (missed & ~ignored), colours.MISSING),
        "ignored": (weights * ignored, PALE),
    }
    edges, notes = edges_of(scene, nodes, kinds)
    return Picture("The true network", graph_of(nodes, edges), legend + notes)


def learned_network(scene: Scene) -> Picture:
    """Only what the Observer claims. The truth decides no more than an edge's colour."""
    reading, estimate = scene.reading, scene.reading.estimate
    nodes = _portraits(scene, (a for a in scene.present if a not in scene.world.hidden))
    title = f"What the Observer sees ({reading.observer or 'none'})"
    if estimate is None:
        return Picture(title, graph_of(nodes, []), [Key("no edges yet")])
    nodes |= {agent: node_of(scene, agent, GREY, ["silent"]) for agent in scene.presumed_present}
    marked = _among_all(scene, reading, estimate.weights * estimate.edges)
    real = _among_all(scene, reading, reading.truth != 0)
    kinds = {"right": (marked * real, colours.RIGHT), "false": (marked * ~real, colours.FALSE)}
    edges, legend = edges_of(scene, nodes, kinds)
    for agent in (flagged := nodes.keys() & reading.agents[list(estimate.dissent)].tolist()):
        nodes[agent]["itemStyle"] |= {"borderColor": colours.FLAGGED, "borderWidth": 4}
        nodes[agent]["tip"].append("flagged: its evidence opposes the consensus")
    legend += [Key("flagged", colours.FLAGGED, "ring")] * bool(flagged)
    return Picture(title, graph_of(nodes, edges), legend or [Key("no edges yet")])


def _among_all(scene: Scene, reading: Reading, matrix: np.ndarray) -> np.ndarray:
    """A matrix over those that the Observer saw, placed among all agents."""
    whole = np.zeros((len(scene.labels),) * 2, matrix.dtype)
    whole[np.ix_(reading.agents, reading.agents)] = matrix
    return whole


def _portraits(scene: Scene, agents: Iterable[int]) -> dict[int, Item]:
    published = scene.engine.published
    return {
        agent: node_of(scene, agent, *scene.crowd.portray(published[agent])) for agent in agents
    }
