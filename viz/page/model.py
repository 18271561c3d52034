"""The model behind the page: a simulation made from the controls, stepped a frame at a time."""

from dataclasses import dataclass, replace
from typing import Any

import mesa
from mesa.visualization.utils import force_update

from ...models.array_model import ArrayModel
from ...models.world import World
from ...scenarios.scenario import Scenario
from ...scenarios.settings import parse_value
from ..serving import STOPPING
from .scene import Scene
from .watch import Watch

OWN_NETWORK = "the scenario's own"
_LIMITS = {"agents": 200, "hypotheses": 50}
_CLOSELY_WATCHED_EVENTS = 25  # beyond this they are routine, and not worth a reading each
_FIRST_LOOK = 10  # steps after an event; ml recovers within a few tens
_VALUES_PER_BLOCK = 2**18  # bounds the memory of a long frame
_SHORT_RUN = 500  # steps; such a scenario is meant to be watched step by step


def network_kind(scenario: Scenario) -> str:
    network = scenario.network
    own = not isinstance(network, dict) or {"file", "edges"} & set(network)
    return OWN_NETWORK if own else network.get("kind", "erdos-renyi")


@dataclass
class Choices:
    """What one tab's controls say. `fields` holds the scenario's keys, as text."""

    name: str
    scenario: Scenario
    fields: dict[str, str]
    steps_per_frame: int = 10

    @classmethod
    def of(cls, name: str, scenario: Scenario) -> "Choices":
        pace = 1 if scenario.steps <= _SHORT_RUN else 10
        return cls(name, scenario, cls.fields_of(scenario), pace)

    @staticmethod
    def fields_of(scenario: Scenario) -> dict[str, str]:
        world = scenario.world()
        delta = scenario.delta if isinstance(scenario.delta, list) else [scenario.delta]
        return {
            "agents": str(len(world.network)),
            "hypotheses": str(len(world.population.hypotheses)),
            "delta": ",".join(map(str, delta)),
            "learning_rate": str(scenario.learning_rate),
            "network.kind": network_kind(scenario),
            "seed": str(scenario.seed),
        }

    def chosen(self) -> Scenario:
        """The scenario with the fields that were changed."""
        original = self.fields_of(self.scenario)
        changed = {key for key, text in self.fields.items() if text != original[key]}
        if "network.kind" in changed and self.scenario.agents is None:
            changed.add("agents")
        values = {key: parse_value(key, text) for key, text in self.fields.items()}
        for key, limit in _LIMITS.items():
            if isinstance(values[key], int | float) and values[key] > limit:
                raise ValueError(
                    f"the page shows up to {limit} {key}; use `beliefgraph run` for more"
                )
        return self.scenario.with_settings({key: values[key] for key in changed})


class PageModel(mesa.Model):
    """Mesa's Reset builds this anew from the same `choices`. A wrong setting becomes `error`."""

    def __init__(self, choices: Choices) -> None:
        super().__init__(rng=0)
        self.choices, self.error = choices, ""
        self.fields = (choices.name, dict(choices.fields))
        self.scene: Scene | None = None
        try:
            self.chosen = choices.chosen()
            world = self.chosen.world()
            altered = choices.fields != choices.fields_of(choices.scenario)
            self.description = self.chosen.description + " (Settings changed.)" * altered
            watch: Any = Watch(self.chosen.estimators(world), force_update)
            engine = ArrayModel(world, {"watch": watch} if watch.estimators else {})
            self.scene = Scene(engine, watch, self.chosen.focus)
        except ValueError as error:
            self.error, self.running = str(error), False
        self._reached = 0

    def step(self) -> None:
        self.play(self.choices.steps_per_frame)

    def play(self, steps: int) -> None:
        """One frame. It takes no step while the observers have too much to catch up on."""
        if self.scene is not None and not self.scene.watch.swamped:
            self.advance(steps)
            self.scene.watch.wait()

    def advance(self, steps: int) -> None:
        if (scene := self.scene) is None or self.error or STOPPING.is_set():
            self.running = False
            return
        with scene.lock:
            world, end = scene.world, scene.world.step + steps
            try:
                while world.step < end:
                    look = _next_look(world)
                    block = max(_VALUES_PER_BLOCK // scene.engine.published.size, 1)
                    stop = min(look, end, world.step + block, _end_of_calm(world) or end)
                    scene.crowd.note(scene.engine.advance(stop - world.step))
                    self.steps = self._reached = stop
                    if stop in (look, end):
                        scene.watch.ask(world, scene.observer, telling=stop == look)
            except ValueError as error:
                self.error, self.running = str(error), False

    def scenario_file(self) -> str:
        """The run so far, with the events that were clicked, as a file that `run` replays.

        A file holds whole episodes and at least one recorded step, so the run goes on to there.
        """
        assert self.scene is not None
        with self.scene.lock:
            world: Any = self.scene.world
            length = world.clock.length
            if length and self._reached > length:
                self.advance(-self._reached % length)
            elif self._reached:
                self.advance(world.recording.every - self._reached)
            last = max(self._reached, world.recording.every)
            steps = min(length or last, last)
            events = [event for event in world.script.events if (event.at or event.every) <= last]
        run = replace(self.chosen, steps=steps, episodes=last // steps, events=events)
        return run.to_toml()


def _end_of_calm(world: World) -> int | None:
    """The step before the next event, or that of the event if it comes at once."""
    event = world.script.next_step(world.step)
    return event and max(event - 1, world.step + 1)


def _next_look(world: World) -> int:
    """The next step whose error the curve needs, however long the frames: both sides of an event,
    and ever wider steps after it or the start."""
    routine = len(world.events) > _CLOSELY_WATCHED_EVENTS
    latest = 0 if routine or not world.events else world.events[-1][0]
    doubled = latest + _FIRST_LOOK * 2 ** ((world.step - latest) // _FIRST_LOOK).bit_length()
    return doubled if routine else min(doubled, _end_of_calm(world) or doubled)
