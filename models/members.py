"""Keeping a Mesa model's agents in line with its world, as either of them changes."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..agents.agent import BeliefAgent
from .world import World


class Members:
    """The agent at each position. Agents that are added or removed take effect at the next step,
    as events do, so either may happen in the middle of one."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.at: dict[int, BeliefAgent] = {}
        """Those who take part in the current step."""
        self._new: dict[int, BeliefAgent] = {}
        self._ties: dict[int, tuple[Any, Any]] = {}
        self._removed: set[BeliefAgent] = set()
        self._deltas = world.population.deltas

    def admit(
        self,
        index: int | None,
        label: object,
        sources: Iterable[object] | None,
        listeners: Iterable[object] | None,
    ) -> int:
        """The position of an agent that is about to join."""
        network = self.world.network
        if index is not None and not 0 <= index <= len(network):
            raise ValueError(
                f"there are {len(network)} positions, and no position {index}; leave the index "
                "out to add an agent"
            )
        if index in network.absent:
            label = network.labels[index]
        elif label is None:
            free = map(str, range(len(network), 2 * len(network) + 1))
            label = next(number for number in free if number not in network.labels)
        ties = [None if others is None else list(others) for others in (sources, listeners)]
        for other in (*(ties[0] or []), *(ties[1] or [])):
            network.index(other)
        position = self.world.enrol(label)
        self._ties[position] = ties[0], ties[1]
        return position

    def add(self, agent: BeliefAgent) -> None:
        if earlier := self._new.get(agent.index) or self.at.get(agent.index):
            agent.prior, agent.published = earlier.prior, earlier.published
            earlier.remove()
        self._new[agent.index] = agent

    def remove(self, agent: BeliefAgent) -> None:
        self._removed.add(agent)

    def tell_world(self) -> list[str]:
        """Let those who were added join, and those who were removed leave. Names these events."""
        if not self._new and not self._removed:
            return []
        world, labels, events = self.world, self.world.network.labels, []
        agents = self.at | self._new
        gone = sorted(position for position, agent in agents.items() if agent in self._removed)
        for position, ties in self._ties.items():
            if position not in gone:
                world.join(labels[position], *ties)
                events.append("join")
        self._ties = {}
        for position in gone:
            if position not in world.absent:
                world.leave(labels[position])
                events.append("leave")
        return events

    def follow_world(self, make: Callable[[int], BeliefAgent]) -> None:
        """Have an agent for each position that is present, as it stands in the world."""
        world, population = self.world, self.world.population
        # At step 1 an agent is as it was made, with whatever prior its class gave it.
        restarts = world.step > 1 and world.clock.locate(world.step)[1] == 1
        for position in self.at if restarts else world.joined.intersection(self.at):
            agent = self.at[position]
            agent.prior = agent.published = population.initial[position].copy()
            if position in world.joined:  # it left and came back within this step
                agent.likelihood = population.likelihood.of(position)
        if population.deltas is not self._deltas:
            moved = population.deltas[: len(self._deltas)] != self._deltas
            for position in np.flatnonzero(moved).tolist():
                if agent := self._new.get(position) or self.at.get(position):
                    agent.delta = float(population.deltas[position])
            self._deltas = population.deltas
        all_here = len(self.at) == len(world.network) - len(world.absent)
        if all_here and world.absent.isdisjoint(self.at) and not (self._new or self._removed):
            return
        agents = {k: a for k, a in (self.at | self._new).items() if a not in self._removed}
        for position in world.absent.intersection(agents):
            agents.pop(position).remove()
        self.at, self._new = {}, {}
        self.at = {k: agents.get(k) or make(k) for k in world.network.present.tolist()}
        self._new, self._removed = {}, set()
