"""The Mesa agent that learns socially."""

from collections.abc import Iterable
from typing import Any

import mesa
import numpy as np

from .rules import to_beliefs


class BeliefAgent(mesa.Agent):
    """An agent with a private likelihood. Override `observe`, `adapt`, `combine` or `step`.

    `prior` (μ) and `published` (ψ) are log-ratios of shape (H−1,), or one opinion or choice.

    Made without an `index`, or with that of an agent that left, it joins at the next step, as by
    the event `join`. With the `index` of an agent that is present, it takes that one's place.
    """

    def __init__(
        self,
        model: Any,
        index: int | None = None,
        *,
        label: object = None,
        sources: Iterable[object] | None = None,
        listeners: Iterable[object] | None = None,
    ) -> None:
        self.world = world = model.world
        if index is None or not 0 <= index < len(world.network) or index in world.absent:
            index = int(model.admit(index, label, sources, listeners))
        self.index = index
        self.label: str = world.network.labels[index]
        self.delta = float(world.population.deltas[index])
        self.sources, self.weights = world.network.sources_of(index)
        self._update = world.population.update
        self.likelihood = world.population.likelihood.of(index)
        self.prior: np.ndarray = world.population.initial[index].copy()
        self.published: np.ndarray = self.prior
        super().__init__(model)

    @property
    def belief(self) -> np.ndarray:
        """The published belief as probabilities, shape (H,). A choice is held with certainty."""
        population = self.world.population
        if population.holds == "choice":
            return 1.0 * (self.published == np.arange(len(population.hypotheses)))
        return to_beliefs(self.published)

    def observe(self) -> np.ndarray:
        """Draw this step's private signal and return its log-likelihood ratios. An opinion's
        evidence is the one that it started from."""
        world, index = self.world, self.index
        if world.population.holds != "belief":
            return world.population.initial[index]
        if index in world.uninformed:
            return np.zeros_like(self.prior)
        truth = world.misinformed.get(index, world.truth)
        return self.likelihood.evidence(world.luck[index], truth)

    def adapt(self) -> None:
        """Weigh the private signal against the prior; the result is published."""
        if self.index in self.world.stubborn:
            self.published = self.world.stubborn[self.index]
        else:
            self.published = self._update(self.prior, self.observe(), self.delta)

    def step(self) -> None:
        """Called whenever the agent has adapted, before the others hear it. It does nothing."""

    def combine(self, published: np.ndarray) -> None:
        """Pool the neighbours' rows of everybody's published beliefs into the next prior."""
        world, heard = self.world, published.take(self.sources, 0)
        population = world.population
        if population.listening:
            own, luck = published[self.index], world.listening_luck[self.index]
            self.prior = population.pool(self.weights, own, heard, luck)
        else:
            self.prior = population.pooling(self.weights, heard)
