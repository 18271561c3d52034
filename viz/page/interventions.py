"""What a visitor can do to a running world. Each is an ordinary event, so the run replays."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...models.world import World
from ...scenarios import agent_events, events
from ...scenarios.event import Event
from .scene import Scene

Maker = Callable[..., Event]
"""Makes an event, given `at`."""

_CHURNED_LINKS = 4  # the paper's 0.5% would often change nothing among few agents


def offers(scene: Scene) -> list[tuple[str, dict[str, Maker]]]:
    """What can be done to the target, to its link from the source, and to the world."""
    world, (target, source) = scene.world, scene.pair
    agent, other = scene.labels[target], scene.labels[source]
    believes = world.population.holds == "belief"
    to_agent: dict[str, Any] = {"Make stubborn": agent_events.MakeStubborn}
    to_agent |= {"Misinform": agent_events.Misinform} if believes else {}
    if target in world.stubborn or target in world.misinformed:
        to_agent = {"Make ordinary": agent_events.MakeOrdinary}
    to_agent["Remove"] = agent_events.Leave
    linked = source in world.network.sources_of(target)[0]
    to_link = {"Cut link": events.RemoveEdge} if linked else {"Add link": events.AddEdge}
    pairs = max(len(scene.present) * (len(scene.present) - 1) / 2, 1)
    to_world: dict[str, Maker] = {"Switch truth": events.SwitchTruth} if believes else {}
    to_world["Regenerate"] = events.Regenerate
    to_world["Churn"] = partial(events.Churn, p=min(max(0.005, _CHURNED_LINKS / pairs), 0.5))
    return [
        (f"Agent {agent}", {label: partial(kind, agent=agent) for label, kind in to_agent.items()}),
        (
            f"{other} → {agent}",
            {label: partial(kind, source=other, target=agent) for label, kind in to_link.items()},
        ),
        ("All", to_world),
    ]


def delta_of(world: World) -> float | None:
    """The typical δ, or None where agents have none."""
    population = world.population
    return None if population.holds == "choice" else float(np.median(population.deltas))


def least_delta(world: World) -> float:
    return 0.01 if world.population.holds == "belief" else 0.0


def set_delta(value: float) -> Maker:
    return partial(agent_events.SetDelta, delta=value)


def happen(model: Any, scene: Scene, make: Maker) -> None:
    """Take the next step with this event, or raise a ValueError and leave the run as it is."""
    with scene.lock:
        world: Any = scene.world
        if not model.running:
            raise ValueError("the run has stopped; press Reset")
        event, trial = make(at=world.step + 1), copy.deepcopy(world, {id(world.script): None})
        event.check(world)
        event.apply(trial, np.random.default_rng(0))
        world.script.add(event)
        model.advance(1)
    scene.watch.wait()
