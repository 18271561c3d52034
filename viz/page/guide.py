"""Guiding a visitor through a scenario: the agents that it is about, and its next event."""

from typing import Any

import numpy as np

from ...analysis.explaining.explainer import Explainer
from ...models.world import World

_MOST_TRIES = 10  # a rare drift offers steps at which nothing happens, some thousands apart


def opening_pair(world: World, focus: object = None) -> tuple[int, int]:
    """A target and a source, by position.

    The target is `focus`, and the source the first agent that is set apart or that an event names.
    Whichever is left open is the one most closely tied to the other.
    """
    network, script = world.network, world.script
    target = None if focus is None else network.index(focus)
    named = [*world.misinformed, *world.stubborn]
    for event in getattr(script, "events", []):
        target = _position(world, event, "target") if target is None else target
        named += [_position(world, event, key) for key in ("source", "agent")]
    named += [*sorted(world.hidden), *sorted(world.uninformed)]
    source = next((agent for agent in named if agent not in (None, target)), None)
    if target is None:
        target = 0 if source is None else _strongest(network.matrix.toarray()[source], source)
    if source is None:
        influence = Explainer.of_world(world).influence(network.labels[target])
        source = _strongest(influence.to_numpy(), target)
    return target, source


def next_event(world: World) -> tuple[int, str] | None:
    """Its step and its name."""
    step, events = world.step, getattr(world.script, "events", [])
    for _ in range(_MOST_TRIES):
        if (step := world.script.next_step(step)) is None:
            break
        if names := [event.name for event in events if event.is_due(step, world.seed)]:
            return step, names[0]
    return None


def _position(world: World, event: Any, key: str) -> int | None:
    """None too for an agent who has yet to join."""
    label, labels = getattr(event, key, None), world.network.labels
    return labels.index(str(label)) if label is not None and str(label) in labels else None


def _strongest(values: np.ndarray, without: int) -> int:
    return int(np.where(np.arange(len(values)) == without, -np.inf, values).argmax())
