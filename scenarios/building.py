"""From a scenario's settings to a world at step 0."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..agents import rules
from ..agents.likelihoods import Likelihood
from ..compute.memory import require_memory
from ..models.network import Network
from ..models.population import PAPER_HYPOTHESES, Population
from ..models.streams import stream
from ..models.world import World
from ..observer.estimator import check_delta, read_only
from ..observer.labels import check_labels, position_of
from . import recipes
from .keys import ScenarioKeys
from .settings import Label, as_numbers, at_least, build, choose
from .timeline import Timeline

T = TypeVar("T")
_PAPER_AGENTS = 30


@dataclass(frozen=True, kw_only=True)
class Stubborn:
    """Always publishes `belief`, or else `confidence` in `hypothesis` (by default a false one)."""

    agent: Label
    hypothesis: Label | None = None
    confidence: float = 0.9
    belief: list[float] | None = None


@dataclass(frozen=True, kw_only=True)
class Misinformed:
    """Its signals follow `hypothesis`: by default the one that it tells best from the truth."""

    agent: Label
    hypothesis: Label | None = None


def check(scenario: ScenarioKeys) -> None:
    """Check all that can be checked without drawing anything or reading a file."""
    recipes.network_recipe(scenario.network)
    recipes.likelihood_recipe(scenario.likelihoods)
    _entries(Stubborn, scenario.stubborn, "stubborn")
    _entries(Misinformed, scenario.misinformed, "misinformed")
    _rules(scenario)
    check_delta(as_numbers(scenario.delta, "delta"))
    for key in ("agents", "hypotheses"):
        at_least(2, key, _count(getattr(scenario, key)))


def world_of(scenario: ScenarioKeys) -> World:
    notes: list[str] = []
    seed = scenario.seed
    shape, own_agents = recipes.shape_of(recipes.network_recipe(scenario.network), notes)
    signals = recipes.likelihood_recipe(scenario.likelihoods)
    given = signals.parameters if isinstance(signals, Likelihood) else signals.given
    agents = _agents(scenario, own_agents, given)
    if given is not None:
        given = _per_agent(given, agents, "likelihoods")
    count = _count(scenario.hypotheses) or (
        given.shape[1] if given is not None and given.ndim > 1 else PAPER_HYPOTHESES
    )
    _check_memory(len(agents), count * getattr(signals, "outcomes", 2))
    hypotheses = check_labels(_listed(scenario.hypotheses), count, "h")

    rng = stream(seed, "network")
    network = Network.weighted(shape.draw(len(agents), rng, notes), agents, shape.weights, rng)
    if not isinstance(signals, Likelihood):
        signals = signals.make(given, (len(agents), count), stream(seed, "likelihoods"))
    if signals.hypotheses != count:
        raise ValueError(
            f"the likelihoods cover {signals.hypotheses} hypotheses but the scenario has {count}; "
            "leave hypotheses out, or make them agree"
        )
    deltas = scenario.delta if isinstance(scenario.delta, list) else [scenario.delta] * len(agents)
    population = Population(
        hypotheses,
        signals,
        read_only(_per_agent(deltas, agents, "delta"), copy=False),
        read_only(_initial(scenario, agents, count), copy=False),
        *_rules(scenario),
    )
    truth = 0 if scenario.truth is None else position_of(scenario.truth, hypotheses, "hypothesis")
    world = World(
        network,
        population,
        shape,
        Timeline(scenario.events, seed),
        seed,
        truth=truth,
        stubborn=_stubborn(scenario, network, hypotheses, truth),
        uninformed={network.index(agent) for agent in scenario.uninformed},
        hidden=_hidden(scenario, network),
        warnings=notes,
    )
    for entry in _entries(Misinformed, scenario.misinformed, "misinformed"):
        agent = network.index(entry.agent)
        if entry.hypothesis is None:
            believed = int(np.append(0, signals.mean_evidence(truth)[agent]).argmax())
        else:
            believed = world.hypothesis(entry.hypothesis)
        world.misinformed[agent] = believed
    for event in scenario.events:
        event.check(world)
    if scenario.focus is not None:
        network.index(scenario.focus)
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
    if len(values) != len(agents):
        raise ValueError(
            f"{key} has {len(values)} entries; give one for each of {len(agents)} agents"
        )
    return as_numbers(values, key)


def _rules(scenario: ScenarioKeys) -> tuple[rules.Update, rules.Pooling]:
    update, pooling = scenario.update, scenario.pooling
    return (
        choose(rules.UPDATES, update, "update") if isinstance(update, str) else update,
        choose(rules.POOLINGS, pooling, "pooling") if isinstance(pooling, str) else pooling,
    )


def _initial(scenario: ScenarioKeys, agents: Sequence[str], hypotheses: int) -> np.ndarray:
    initial = scenario.initial
    if isinstance(initial, str):
        if choose({"uniform": True, "random": False}, initial, "initial belief"):
            return np.zeros((len(agents), hypotheses - 1))
        draws = stream(scenario.seed, "initial").exponential(size=(len(agents), hypotheses))
        return rules.to_log_ratios(draws)
    if isinstance(initial, dict):
        uniform = dict.fromkeys(agents, [1.0] * hypotheses)
        initial = uniform | {str(label): belief for label, belief in initial.items()}
    beliefs = _per_agent(initial, agents, "initial")
    return np.array([_belief(row, hypotheses, a) for row, a in zip(beliefs, agents, strict=True)])


def _belief(belief: Any, hypotheses: int, agent: object) -> np.ndarray:
    values = as_numbers(belief, f"the belief of agent {str(agent)!r}")
    if values.shape != (hypotheses,) or not (np.isfinite(values) & (values > 0)).all():
        raise ValueError(
            f"the belief of agent {str(agent)!r} must be {hypotheses} positive numbers, since a "
            f"hypothesis at 0 can never recover; got {values.tolist()}"
        )
    return rules.to_log_ratios(values)


def _stubborn(
    scenario: ScenarioKeys, network: Network, hypotheses: Sequence[str], truth: int
) -> dict[int, np.ndarray]:
    pinned = {}
    for entry in _entries(Stubborn, scenario.stubborn, "stubborn"):
        held = (truth + 1) % len(hypotheses)
        if entry.hypothesis is not None:
            held = position_of(entry.hypothesis, hypotheses, "hypothesis")
        belief = entry.belief or rules.confident(held, len(hypotheses), entry.confidence)
        pinned[network.index(entry.agent)] = _belief(belief, len(hypotheses), entry.agent)
    return pinned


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
