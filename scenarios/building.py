"""From a scenario's settings to a world at step 0."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ..agents.likelihoods import Likelihood
from ..compute.memory import require_memory
from ..models.clock import Clock
from ..models.network import Network
from ..models.population import PAPER_HYPOTHESES, Population, Starts
from ..models.shapes import Given, Shape
from ..models.streams import stream
from ..models.world import World
from ..observer.estimator import read_only
from ..observer.labels import check_labels, position_of
from . import parts, recipes
from .agent_events import check_agent
from .keys import ScenarioKeys
from .roles import Misinformed, Stubborn, row_of
from .settings import Label, as_numbers, at_least, build, choose
from .timeline import Timeline

T = TypeVar("T")
_PAPER_AGENTS = 30


def check(scenario: ScenarioKeys) -> None:
    """Check all that can be checked without drawing anything or reading a file."""
    recipes.network_recipe(scenario.network)
    recipes.likelihood_recipe(scenario.likelihoods)
    _entries(Stubborn, scenario.stubborn, "stubborn")
    _entries(Misinformed, scenario.misinformed, "misinformed")
    parts.check(scenario)
    for key in ("agents", "hypotheses"):
        at_least(2, key, _count(getattr(scenario, key)))


def world_of(scenario: ScenarioKeys) -> World:
    notes: list[str] = []
    shape, own_agents = recipes.shape_of(recipes.network_recipe(scenario.network), notes)
    try:
        return _world_on(shape, own_agents, scenario, notes)
    except ValueError as error:
        if isinstance(shape, Given) and shape.new_reading:  # which may be why a label is unknown
            raise ValueError(f"{error}. {shape.new_reading}") from None
        raise


def _world_on(
    shape: Shape, own_agents: tuple[str, ...] | None, scenario: ScenarioKeys, notes: list[str]
) -> World:
    seed = scenario.seed
    holds, recipe = parts.holds_of(scenario), recipes.likelihood_recipe(scenario.likelihoods)
    given = recipe.parameters if isinstance(recipe, Likelihood) else recipe.given
    agents = _agents(scenario, own_agents, given)
    if given is not None:
        given = _per_agent(given, agents, "likelihoods")
    usual = PAPER_HYPOTHESES if holds == "belief" else 2
    count = _count(scenario.hypotheses) or (
        given.shape[1] if given is not None and given.ndim > 1 else usual
    )
    _check_memory(len(agents), count * getattr(recipe, "outcomes", 2))
    hypotheses = check_labels(_listed(scenario.hypotheses), count, "h")

    rng = stream(seed, "network")
    network = Network.weighted(shape.draw(len(agents), rng, notes), agents, shape.weights, rng)
    if isinstance(recipe, Likelihood):
        signals, recipe = recipe, None
    else:
        signals = recipe.make(given, (len(agents), count), stream(seed, "likelihoods"))
    if signals.hypotheses != count:
        raise ValueError(
            f"the likelihoods cover {signals.hypotheses} hypotheses but the scenario has {count}; "
            "leave hypotheses out, or make them agree"
        )
    deltas = scenario.delta if isinstance(scenario.delta, list) else [scenario.delta] * len(agents)
    deltas = _per_agent(deltas, agents, "delta")
    if holds == "choice":
        if (deltas != 0).any() and scenario.delta != ScenarioKeys.delta:
            notes.append("Agents that hold a choice weigh no evidence, so delta has no effect.")
        deltas = np.zeros(len(agents))
    starts = Starts(holds, count, seed, _initial(scenario, holds, agents, hypotheses))
    population = Population(
        hypotheses,
        signals,
        read_only(deltas, copy=False),
        starts(1, len(agents)),
        *parts.rules_of(scenario),
        holds=holds,
        activation=parts.activation_of(scenario),
        listening=parts.listening_of(scenario),
        starts=starts,
        recipe=recipe,
    )
    truth = 0 if scenario.truth is None else position_of(scenario.truth, hypotheses, "hypothesis")
    stubborn = {}
    for entry in _entries(Stubborn, scenario.stubborn, "stubborn"):
        agent = network.index(entry.agent)
        stubborn[agent] = entry.pinned(population, truth, population.initial[agent])
    recording = parts.recording_of(scenario)
    world = World(
        network,
        population,
        shape,
        Timeline(scenario.events, seed),
        seed,
        truth=truth,
        stubborn=stubborn,
        uninformed={network.index(agent) for agent in scenario.uninformed},
        hidden=_hidden(scenario, network),
        warnings=notes,
        clock=Clock(scenario.steps if scenario.episodes > 1 else None, recording.every),
        recording=recording,
    )
    for entry in _entries(Misinformed, scenario.misinformed, "misinformed"):
        entry.mislead(world)
    for event in scenario.events:
        event.check(world)
    if scenario.focus is not None:
        check_agent(world, scenario.focus)
    return world


def _count(value: int | list[Label] | None) -> int | None:
    return len(value) if isinstance(value, list) else value


def _listed(value: int | list[Label] | None) -> list[Label] | None:
    return value if isinstance(value, list) else None


def _check_memory(agents: int, values: int) -> None:
    what = f"simulating {agents:,} agents with these hypotheses and outcomes"
    require_memory(agents * (200 + 50 * values), what, "use fewer")


def _agents(scenario: ScenarioKeys, own: tuple[str, ...] | None, given: Any) -> tuple[str, ...]:
    count, labels = _count(scenario.agents), _listed(scenario.agents)
    if own is None:
        if labels is None and isinstance(given, Mapping):
            labels = list(given)
        count = count or (_PAPER_AGENTS if given is None else len(given))
        at_least(2, "agents", count)
        _check_memory(count, 0)
        return check_labels(labels, count)
    if count not in (None, len(own)) or set(map(str, labels or own)) != set(own):
        raise ValueError(
            f"agents does not match the {len(own)} agents of the network; leave agents out"
        )
    at_least(2, "the number of agents in the network", len(own))
    return check_labels(own, len(own))


def _per_agent(values: Any, agents: Sequence[str], key: str) -> np.ndarray:
    """From a list in the agents' order, or a table by label."""
    if isinstance(values, Mapping):
        by_label = {str(label): row for label, row in values.items()}
        for label in by_label.keys() - set(agents):
            position_of(label, agents, "agent")
        if missing := [agent for agent in agents if agent not in by_label]:
            raise ValueError(f"{key} has no entry for agent {missing[0]!r}; add one")
        values = [by_label[agent] for agent in agents]
    _require_one_each(values, agents, key)
    return as_numbers(values, key)


def _require_one_each(values: Any, agents: Sequence[str], key: str) -> None:
    if len(values) != len(agents):
        raise ValueError(
            f"{key} has {len(values)} entries; give one for each of {len(agents)} agents"
        )


def _initial(
    scenario: ScenarioKeys, holds: str, agents: Sequence[str], hypotheses: Sequence[str]
) -> np.ndarray:
    """A row per agent, with NaN for what is drawn in each episode."""
    initial, is_belief = scenario.initial, holds == "belief"
    rows = np.full((len(agents), len(hypotheses) - 1 if is_belief else 1), np.nan)
    if isinstance(initial, str):
        is_uniform = choose({"uniform": True, "random": False}, initial, "initial belief")
        return np.zeros_like(rows) if is_uniform and is_belief else rows
    if isinstance(initial, list):
        _require_one_each(initial, agents, "initial")
        initial = dict(zip(agents, initial, strict=True))
    if is_belief:
        rows[:] = 0
    positions = {agent: position for position, agent in enumerate(agents)}
    for agent, value in initial.items():
        position = positions.get(str(agent))
        position = position_of(agent, agents, "agent") if position is None else position
        rows[position] = row_of(value, holds, hypotheses, agent)
    return rows


def _hidden(scenario: ScenarioKeys, network: Network) -> frozenset[int]:
    count = len(set(scenario.hidden)) if isinstance(scenario.hidden, list) else scenario.hidden
    if not 0 <= count <= len(network) - 2:
        raise ValueError(f"hidden must leave at least 2 of {len(network)} agents; got {count}")
    if isinstance(scenario.hidden, list):
        return frozenset(network.index(agent) for agent in scenario.hidden)
    return frozenset(stream(scenario.seed, "hidden").choice(len(network), count, False).tolist())


def _entries(kind: type[T], entries: list[Any], key: str) -> list[T]:
    """Tables, or bare labels for agents with the default settings."""
    tables = (entry if isinstance(entry, Mapping) else {"agent": entry} for entry in entries)
    return [build(kind, table, key) for table in tables]
