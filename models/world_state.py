"""What built-in events and episodes change in a world, as plain values and arrays."""

from dataclasses import replace
from typing import Any

from .world import World


def state_of(world: World) -> dict[str, Any]:
    matrix, population, founders = world.network.matrix, world.population, world.founders
    changed = [
        key
        for key in ("deltas", "initial")
        if getattr(population, key) is not getattr(founders, key)
    ]
    same_signals = population.likelihood is founders.likelihood
    return {
        "step": world.step,
        "truth": world.truth,
        "truths": list(world.truths.items()),
        "network": [matrix.data, matrix.indices, matrix.indptr],
        "warnings": world.warnings,
        "reported": sorted(world.reported),
        "events": world.events,
        "newcomers": world.network.labels[len(founders.deltas) :],
        "absent": sorted(world.absent),
        "population": {key: getattr(population, key) for key in changed},
        "likelihood": None if same_signals else population.likelihood.parameters,
        "stubborn": list(world.stubborn.items()),
        "misinformed": list(world.misinformed.items()),
        "uninformed": sorted(world.uninformed),
    }


def restore(world: World, state: dict[str, Any]) -> None:
    """Bring a fresh world to a `state_of`. What an earlier release did not store stays as it is."""
    state = state_of(world) | state
    if state["newcomers"]:
        world.add_places(state["newcomers"])
    network = world.network
    network.absent = set(state["absent"])
    network.assign(type(network.matrix)(tuple(state["network"]), shape=network.matrix.shape))
    changed = state["population"]
    if state["likelihood"] is not None:
        changed["likelihood"] = world.population.likelihood.with_parameters(state["likelihood"])
    world.population = replace(world.population, **changed)
    world.step, world.truth = state["step"], state["truth"]
    world.truths.update(state["truths"])
    world.warnings, world.reported = state["warnings"], set(state["reported"])
    world.events = [(step, name) for step, name in state["events"]]
    world.stubborn, world.misinformed = dict(state["stubborn"]), dict(state["misinformed"])
    world.uninformed = set(state["uninformed"])
