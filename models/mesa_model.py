"""The Mesa engine: an object per agent."""

import itertools
from collections.abc import Mapping
from typing import Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from ..agents.agent import BeliefAgent
from ..agents.rules import to_beliefs
from ..observer.agent import Observer
from ..observer.estimator import Estimator, read_only
from .world import World


class SocialLearningModel(mesa.Model):
    """Agents that adapt, publish and combine, and the Observers that watch them.

    With `history=n`, `datacollector` keeps every n-th step. By default it keeps the latest row
    only, so memory does not grow.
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
        self.world = world
        self._numbers = itertools.count(1)
        self.estimators = dict(estimators or {})
        self.published: np.ndarray = world.population.initial
        """Everybody's latest log-ratios, shape (N, H−1)."""
        self._members = [agent_type(self, index) for index in range(len(world.network))]
        self.learners: Any = AgentSet(self._members, random=self.random)
        observers = [Observer(self, estimator) for estimator in self.estimators.values()]
        self.observers: Any = AgentSet(observers, random=self.random)
        self._history = history
        self._wiring = (world.network, world.network.version)
        self.datacollector = mesa.DataCollector(model_reporters=self.reporters())

    def step(self) -> None:
        """Everybody adapts and publishes, then everybody combines; the Observers watch."""
        self._begin()
        self.learners.do("adapt")
        self._publish()
        self.learners.do("combine", self.published)
        self.observers.do("observe", read_only(self.published[self.world.visible]))
        self._collect()

    def reporters(self) -> dict[str, Any]:
        """The model's columns in `datacollector`. Override it to add your own."""
        return {
            "step": lambda model: model.world.step,
            "truth": lambda model: model.world.population.hypotheses[model.world.truth],
            "beliefs": lambda model: to_beliefs(model.published),
        }

    def advance(self, steps: int) -> np.ndarray:
        """Take `steps` steps and return what was published, shape (steps, N, H−1)."""
        frames = np.empty((steps, *self.published.shape))
        for step in range(steps):
            self.step()
            frames[step] = self.published
        return frames

    def restore(self, published: np.ndarray) -> None:
        """Continue from these published beliefs."""
        self.published = published
        for agent, row in zip(self._members, published, strict=True):
            agent.published = row
        self._rewire(combine=True)

    def register_agent(self, agent: Any) -> None:
        # Mesa 3.3 numbers agents in a class-level table, which would keep every model alive.
        if getattr(mesa.Agent, "_ids", {}).pop(self, None) is not None:
            agent.unique_id = next(self._numbers)
        super().register_agent(agent)

    def _begin(self) -> None:
        world = self.world
        world.begin()
        world.luck = world.luck[0].tolist()
        if self._wiring != (world.network, world.network.version):
            # An event is in force for this step's beliefs, so the last pooling is done again.
            self._rewire(combine=world.step > 1)

    def _rewire(self, combine: bool) -> None:
        network = self.world.network
        self._wiring = (network, network.version)
        for agent in self._members:
            agent.sources, agent.weights = network.sources_of(agent.index)
        if combine:
            self.learners.do("combine", self.published)

    def _publish(self) -> None:
        self.published = read_only(np.array([agent.published for agent in self._members]), False)
        self.world.check_finite(self.published)

    def _collect(self) -> None:
        if not self._history:
            for column in self.datacollector.model_vars.values():
                column.clear()
            getattr(self.datacollector, "_collection_steps", []).clear()
        if not self._history or self.world.step % self._history == 0:
            self.datacollector.collect(self)
