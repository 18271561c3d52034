"""The classic opinion models beside NDlib's, per agent update, and the Mesa agents' own cost."""

from typing import Any

import networkx as nx
import numpy as np

from beliefgraph.models import ArrayModel
from beliefgraph.scenarios import Scenario

from .measure import side_by_side, table

AGENTS, DEGREE, STEPS, ROUNDS = 1000, 10, 200, 5
DELTA, BOUND = 0.3, 0.5
OURS = {
    "DeGroot": {"holds": "opinion", "delta": 0},
    "Friedkin-Johnsen": {"holds": "opinion", "delta": DELTA},
    "bounded confidence": {"holds": "opinion", "delta": 0, "confidence_bound": BOUND},
    "voter": {"holds": "choice", "listening": "one"},
}


def main() -> None:
    graph = nx.gnm_random_graph(AGENTS, AGENTS * DEGREE // 2, seed=1)
    header = [f"{AGENTS:,} agents, degree {DEGREE}", "NDlib, µs per update", "array engine, µs"]
    table([*header, "× as fast"], (_beside_ndlib(name, graph) for name in OURS))
    model = Scenario(observers=[]).model()
    (taken,) = side_by_side([lambda: model.advance(2000)], ROUNDS)
    table(
        ["`paper`, no observer", "µs per agent and step"], [("Mesa agents", taken * 1e6 / 60_000)]
    )


def _beside_ndlib(name: str, graph: nx.Graph) -> tuple[str, float, float, float]:
    model = ArrayModel(Scenario(network=graph, observers=[], **OURS[name]).world())
    peer = _ndlib(name, graph)
    model.step()  # in both, the first step only publishes the starting values
    peer.iteration()
    # NDlib's voter updates one agent in an iteration, and its other models compute N updates.
    iterations, updates = (500, 500) if name == "voter" else (5, 5 * AGENTS)
    works = [lambda: peer.iteration_bunch(iterations, False), lambda: model.advance(STEPS)]
    theirs, ours = 1e6 * np.array(side_by_side(works, ROUNDS)) / [updates, STEPS * AGENTS]
    return name, theirs, ours, theirs / ours


def _ndlib(name: str, graph: nx.Graph) -> Any:
    from ndlib.models import ModelConfig, opinions

    config = ModelConfig.Configuration()
    if name == "voter":
        peer = opinions.VoterModel(graph, seed=1)
        config.add_model_parameter("fraction_infected", 0.5)
    elif name == "bounded confidence":
        peer = opinions.HKModel(graph)
        config.add_model_parameter("epsilon", BOUND)
    else:  # DeGroot is Friedkin-Johnsen without an anchor
        peer = opinions.FJModel(graph)
        for node in graph:
            config.add_node_configuration("stubbornness", node, OURS[name]["delta"])
    peer.set_initial_status(config)
    return peer
