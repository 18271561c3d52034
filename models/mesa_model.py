"""The Mesa engine: an object per agent."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from ..agents.agent import BeliefAgent
from ..agents.rules import to_beliefs
from ..observer.agent import Observer
from ..observer.estimator import Estimator, read_only
from .collecting import Collecting
from .crowd import AT_A_STEP
from .engine import Engine
from .frames import stacked
from .members import Members
from .world import World


class SocialLearningModel(mesa.Model, Engine):
    """Agents that adapt, publish and combine, and the Observers that watch them.

    With `history=n`, `datacollector` keeps every n-th step. By default it keeps the latest row
    only, so memory does not grow. A collector of one's own in its place keeps all its rows.
    """

    def __init__(
        self,
        world: World,
        estimators: Mapping[str, Estimator] | None = None,
        *,
        agent_type: type[BeliefAgent] = BeliefAgent,
        history: int = 0,
    ) -> None:
        super().__init__(rng=world.seed)
        self._attach(world, estimators)
        self.learners: Any = AgentSet([], random=self.random)
        self.observers: Any = AgentSet([], random=self.random)
        self._agent_type, self._members, self._registered = agent_type, Members(world), 0
        self._wiring = (world.network, world.network.version)
        self._follow_world()
        for estimator in list(self.estimators.values()):
            Observer(self, estimator)
        self._history, self._is_read = history, False
        self.datacollector = self._own_collector = mesa.DataCollector(self.reporters())

    @property
    def datacollector(self) -> Any:
        """Mesa's collector, which the model fills after each step."""
        was_read, self._is_read = self._is_read, True
        if not was_read and self._keeps_latest_only and self.world.step:
            self._collect(self, by_itself=True)
        return self._collect.collector

    @datacollector.setter
    def datacollector(self, collector: Any) -> None:
        self._collect = Collecting(collector)

    def step(self) -> None:
        """Everybody adapts and publishes, then everybody combines; the Observers watch."""
        world = self.world
        self._begin()
        agents = list(self.learners)  # as they stand now: a step may add or remove some
        if world.population.in_unison and world.starting is None:
            for agent in agents:
                agent.adapt()
            for agent in agents:
                agent.step()
        else:
            self._take_turns()
        self._publish()
        if world.population.in_unison:
            self._combine(agents, self.published)
        self._report()

    def reporters(self) -> dict[str, Any]:
        """The model's columns in `datacollector`. Override it to add your own."""
        names = (*AT_A_STEP, "recovery_steps")
        measures = {name: functools.partial(_measure, name) for name in names}
        return {"step": _step, "truth": _truth, "beliefs": _beliefs, **measures}

    def advance(self, steps: int) -> np.ndarray:
        """Take `steps` steps and return what was published, shape (steps, N, H−1)."""
        frames = [self.published[None][:0]]
        for _ in range(steps):
            self.step()
            frames.append(self.published[None])
        return stacked(frames)

    def restore(self, published: np.ndarray) -> None:
        """Continue from these published beliefs."""
        self.published = published
        self._follow_world()
        for position, agent in self._members.at.items():
            agent.published = published[position]
            if self.world.population.likelihood is not self.world.founders.likelihood:
                agent.likelihood = self.world.population.likelihood.of(position)
        if self.world.step and self.world.population.in_unison:
            self._combine(self._members.at.values(), published)

    def admit(self, index: int | None, label: object, sources: Any, listeners: Any) -> int:
        """The position for a `BeliefAgent` that is made in the course of the run."""
        return self._members.admit(index, label, sources, listeners)

    def register_agent(self, agent: Any) -> None:
        self._registered += 1
        # Mesa 3.3 numbers agents in a class-level table, which would keep every model alive.
        if getattr(mesa.Agent, "_ids", {}).pop(self, None) is not None:
            agent.unique_id = self._registered
        super().register_agent(agent)
        if isinstance(agent, BeliefAgent):
            self._members.add(agent)
            self.learners.add(agent)
        elif isinstance(agent, Observer):
            self._seat(agent)

    def deregister_agent(self, agent: Any) -> None:
        super().deregister_agent(agent)
        if isinstance(agent, BeliefAgent):
            self._members.remove(agent)
            self.learners.discard(agent)
        elif isinstance(agent, Observer):
            self.observers.discard(agent)
            self.estimators.pop(agent.label, None)

    def _seat(self, observer: Observer) -> None:
        estimator, kind = observer.estimator, type(observer.estimator).__name__
        name = kind if kind not in self.estimators else f"{kind} {observer.unique_id}"
        observer.label = next((k for k, e in self.estimators.items() if e is estimator), name)
        observer.belief = np.full(len(self.world.population.hypotheses), np.nan)
        observer.prior = observer.published = np.full(self.published.shape[1], np.nan)
        self.audience.admit(self.estimators.values())  # its frames start with all who are here
        self.estimators[observer.label] = estimator
        self.observers.add(observer)
        self.audience.seat(estimator)

    def _begin(self) -> None:
        world = self.world
        events = self._members.tell_world()
        world.begin()
        for name in events:
            world.note_event(name)
        if world.population.holds == "belief":
            world.luck = world.luck[0].tolist()
        if world.population.listening:
            world.listening_luck = world.draw("listening", 1)[0].tolist()
        if self._follow_world() and world.population.in_unison:
            # An event is in force for this step's beliefs, so the last pooling is done again.
            self._combine(self._listening(self._members.at), self._latest())

    def _follow_world(self) -> bool:
        """Returns whether the network has changed."""
        network = self.world.network
        self._members.follow_world(functools.partial(self._agent_type, self))
        rewired = self._wiring != (network, network.version)
        if rewired:
            self._wiring = (network, network.version)
            for position, agent in self._members.at.items():
                agent.sources, agent.weights = network.sources_of(position)
        return rewired

    def _take_turns(self) -> None:
        world, members = self.world, self._members.at
        heard, population, idle = self._latest(), world.population, set(members)
        opening = set()  # a starting opinion or choice is published as it is
        if world.starting is not None and population.holds != "belief":
            opening = set(np.flatnonzero(world.starting).tolist()) - world.stubborn.keys()
        for group in world.turns(1)[0]:
            positions = group.tolist()
            agents = [members[position] for position in positions]
            if not population.in_unison:
                self._combine(self._listening(positions), read_only(heard, copy=False))
            for agent in agents:
                if agent.index not in opening:
                    agent.adapt()
            for agent in agents:
                agent.step()
                heard[agent.index] = agent.published
            idle.difference_update(positions)
        for position in idle.intersection(world.stubborn):
            members[position].published = world.stubborn[position]

    def _latest(self) -> np.ndarray:
        frame = self.world.latest().copy()
        frame[list(self.world.absent)] = np.nan
        return frame

    def _listening(self, positions: Iterable[int]) -> list[BeliefAgent]:
        """An agent that starts has its initial belief as its prior, and hears nobody yet."""
        starting, members = self.world.starting, self._members.at
        return [members[k] for k in positions if starting is None or not starting[k]]

    def _combine(self, agents: Iterable[BeliefAgent], published: np.ndarray) -> None:
        for agent in agents:
            agent.combine(published)

    def _publish(self) -> None:
        members = self._members.at
        frame = rows = np.array([agent.published for agent in members.values()])
        if len(members) < len(self.world.network):
            frame = np.full(self.published.shape, np.nan)
            frame[list(members)] = rows
        self.published = read_only(frame, copy=False)
        self.world.check_finite(frame)

    def _report(self) -> None:
        frames = self.published[None]
        self.crowd.watch(frames)
        if self.observers:
            observers = list(self.observers)
            for seen in self.audience.views(frames.copy(), self.estimators.values()):
                for observer in observers:
                    observer.observe(seen[0])
            for observer in observers:
                observer.step()
        if not self._keeps_latest_only:
            if self.world.step % (self._history or 1) == 0:
                self._collect(self, by_itself=True)
        elif self._is_read:  # a row costs as much as a dozen agents, so none is made for nobody
            self._collect.drop(slice(None))
            self._collect(self, by_itself=True)

    @property
    def _keeps_latest_only(self) -> bool:
        return not self._history and self._collect.collector is self._own_collector


def _step(model: SocialLearningModel) -> int:
    return model.world.step


def _truth(model: SocialLearningModel) -> str:
    return model.world.population.hypotheses[model.world.truth]


def _beliefs(model: SocialLearningModel) -> np.ndarray:
    """Probabilities, or else the opinions or the numbers of the choices."""
    is_belief = model.world.population.holds == "belief"
    return to_beliefs(model.published) if is_belief else model.published[:, 0]


def _measure(name: str, model: SocialLearningModel) -> float | None:
    return model.crowd.now()[name]
