"""Logs from NDlib, whose models nobody here wrote. Each comes with its true network."""

import random
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np
from ndlib.models import ModelConfig, opinions

from .panels import Panel

AGENTS, BOUND = 25, 0.32
# The model, its parameters, and the iterations in which each agent acts about once.
MODELS: dict[str, tuple[Callable[..., Any], dict[str, float], int]] = {
    "Deffuant": (opinions.AlgorithmicBiasModel, {"epsilon": BOUND, "gamma": 0}, 1),
    "Hegselmann-Krause": (opinions.HKModel, {"epsilon": BOUND}, AGENTS),
    "Friedkin-Johnsen": (opinions.FJModel, {}, 1),
    "biased gossip": (opinions.AlgorithmicBiasModel, {"epsilon": BOUND, "gamma": 1}, 1),
    "voter": (opinions.VoterModel, {"fraction_infected": 0.5}, AGENTS),
    "q-voter": (opinions.QVoterModel, {"fraction_infected": 0.5, "q": 2}, AGENTS),
    "majority, which ignores the network": (
        opinions.MajorityRuleModel,
        {"fraction_infected": 0.5, "q": 3},
        AGENTS // 3,
    ),
}


def simulate(name: str, seed: int, episodes: int = 40, steps: int = 15) -> Panel:
    kind, parameters, iterations = MODELS[name]
    graph, rng, rows = (
        nx.gnm_random_graph(AGENTS, 2 * AGENTS, seed),
        np.random.default_rng(seed),
        [],
    )
    while not nx.is_connected(graph):
        graph = nx.gnm_random_graph(AGENTS, 2 * AGENTS, int(rng.integers(2**31)))
    stubbornness = rng.uniform(0.1, 0.5, AGENTS)
    for _ in range(episodes):
        model, settings = kind(graph), ModelConfig.Configuration()
        # NDlib draws from the global generators, and reseeds one in each constructor.
        random.seed(episode_seed := int(rng.integers(2**31)))
        np.random.seed(episode_seed)  # noqa: NPY002
        for key, value in parameters.items():
            settings.add_model_parameter(key, value)
        if kind is opinions.FJModel:
            settings.add_node_set_configuration("stubbornness", dict(enumerate(stubbornness)))
        model.set_initial_status(settings)
        model.iteration()
        for _ in range(steps):
            rows.append([model.status[agent] for agent in range(AGENTS)])
            model.iteration_bunch(iterations, node_status=False, progress_bar=False)
        rows.append([np.nan] * AGENTS)
    return np.array(rows[:-1], float), nx.to_numpy_array(graph, range(AGENTS))
