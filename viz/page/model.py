"""The model behind the page: a simulation made from the controls, stepped a frame at a time."""

from dataclasses import dataclass, replace
from typing import Any

import mesa

from ...scenarios.events import Event
from ...scenarios.running.simulation import Simulation
from ...scenarios.scenario import Scenario
from ...scenarios.settings import parse_value
from ..serving import STOPPING
from .scene import Scene

OWN_NETWORK = "the scenario's own"
_LIMITS = {"agents": 200, "hypotheses": 50}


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
            self.simulation = Simulation(choices.chosen(), "array")
            self.scene = Scene(self.simulation.recorder)
        except ValueError as error:
            self.error, self.running = str(error), False

    def step(self) -> None:
        self.advance(self.choices.steps_per_frame)

    def advance(self, steps: int) -> None:
        if self.scene is None or self.error or STOPPING.is_set():
            self.running = False
            return
        with self.scene.lock:
            try:
                self.simulation.advance(steps)
            except ValueError as error:
                self.error, self.running = str(error), False
            self.steps = self.simulation.world.step

    def scenario_file(self) -> str:
        """The run so far, with the events that were clicked, as a file that `run` replays."""
        world: Any = self.simulation.world
        steps = max(world.step, 1)
        events: list[Event] = [e for e in world.script.events if (e.at or e.every) <= steps]
        return replace(self.simulation.scenario, steps=steps, events=events).to_toml()
