"""Events that happen to agents: they come, go, and change how they learn."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..models.world import World
from ..observer.estimator import read_only
from ..observer.labels import as_label, check_labels
from .event import Event
from .parts import check_deltas, require_signals
from .roles import Misinformed, Stubborn
from .settings import Label, as_numbers


@dataclass(frozen=True, kw_only=True)
class _AgentEvent(Event):
    agent: Label

    def check(self, world: World) -> None:
        check_agent(world, self.agent)


@dataclass(frozen=True, kw_only=True)
class Leave(_AgentEvent):
    """The agent falls silent. Its listeners share its weight among their other sources."""

    word = "leave"

    def apply(self, world: World, rng: np.random.Generator) -> None:
        world.leave(self.agent)


@dataclass(frozen=True, kw_only=True)
class Join(_AgentEvent):
    """A new agent, or one that left, starts from a uniform belief.

    Its self-loop and its edges get equal shares. With neither `sources` nor `listeners`, it is
    tied to agents at random. `likelihood` is its row of `likelihoods.table` or `means`.
    """

    word = "join"
    sources: list[Label] | None = None
    listeners: list[Label] | None = None
    likelihood: list[Any] | None = None

    def check(self, world: World) -> None:
        check_labels([self.agent], 1)
        for other in [*(self.sources or []), *(self.listeners or [])]:
            check_agent(world, other)
        if self.likelihood is not None:
            require_signals(world.population.holds, "join.likelihood")
            given = as_numbers(self.likelihood, "join.likelihood")
            world.population.parameters_for(self.agent, given, np.random.default_rng(0))

    def apply(self, world: World, rng: np.random.Generator) -> None:
        world.join(self.agent, self.sources, self.listeners, self.likelihood)


@dataclass(frozen=True, kw_only=True)
class MakeStubborn(_AgentEvent, Stubborn):
    """From now on, the agent publishes one belief, opinion or choice, as in `stubborn`."""

    word = "make-stubborn"

    def check(self, world: World) -> None:
        super().check(world)
        self.pinned(world.population, world.truth, world.population.initial[0])

    def apply(self, world: World, rng: np.random.Generator) -> None:
        agent = world.network.index_present(self.agent)
        world.stubborn[agent] = self.pinned(world.population, world.truth, world.latest()[agent])


@dataclass(frozen=True, kw_only=True)
class Misinform(_AgentEvent, Misinformed):
    """From now on, the agent's signals follow a false hypothesis, as in `misinformed`."""

    word = "misinform"

    def check(self, world: World) -> None:
        super().check(world)
        require_signals(world.population.holds, f"the event {self.name}")
        if self.hypothesis is not None:
            world.hypothesis(self.hypothesis)

    def apply(self, world: World, rng: np.random.Generator) -> None:
        require_signals(world.population.holds, "it")
        self.mislead(world)


@dataclass(frozen=True, kw_only=True)
class MakeOrdinary(_AgentEvent):
    """The agent stops being stubborn, misinformed or uninformed."""

    word = "make-ordinary"

    def apply(self, world: World, rng: np.random.Generator) -> None:
        agent = world.network.index(self.agent)
        world.stubborn.pop(agent, None)
        world.misinformed.pop(agent, None)
        world.uninformed.discard(agent)


@dataclass(frozen=True, kw_only=True)
class SetDelta(Event):
    """Set δ for one agent, or else for all."""

    word = "set-delta"
    delta: float
    agent: Label | None = None

    def check(self, world: World) -> None:
        if world.population.holds == "choice":
            raise ValueError("agents that hold a choice have no δ to set; leave the event out")
        check_deltas(self.delta, world.population.holds)
        if self.agent is not None:
            check_agent(world, self.agent)

    def apply(self, world: World, rng: np.random.Generator) -> None:
        self.check(world)
        deltas = world.population.deltas.copy()
        deltas[slice(None) if self.agent is None else world.network.index(self.agent)] = self.delta
        world.population = replace(world.population, deltas=read_only(deltas, copy=False))
        if world.population.holds == "belief":
            world.warn("set-delta", "δ has moved, and OGL keeps the one that it was given.")


AGENT_EVENTS = (Leave, Join, MakeStubborn, Misinform, MakeOrdinary, SetDelta)


def check_agent(world: World, label: Label) -> None:
    """Refuse a label that is neither in the network nor due to join it."""
    events = getattr(world.script, "events", [])
    if as_label(label) not in {as_label(e.agent) for e in events if isinstance(e, Join)}:
        world.network.index(label)
