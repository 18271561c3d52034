"""The Mesa agent that learns socially."""

from typing import Any

import mesa
import numpy as np

from .rules import to_beliefs


class BeliefAgent(mesa.Agent):
    """An agent with a private likelihood. Override `observe`, `adapt` or `combine`.

    `prior` (μ) and `published` (ψ) are log-ratios of shape (H−1,).
    """

    def __init__(self, model: Any, index: int) -> None:
        super().__init__(model)
        self.world = model.world
        self.index = index
        self.label: str = self.world.network.labels[index]
        population = self.world.population
        self.likelihood = population.likelihood.of(index)
        self.delta = float(population.deltas[index])
        self.prior: np.ndarray = population.initial[index].copy()
        self.published: np.ndarray = self.prior
        self.sources, self.weights = self.world.network.sources_of(index)
        self._update, self._pool = population.update, population.pooling

    @property
    def belief(self) -> np.ndarray:
        """The published belief as probabilities, shape (H,)."""
        return to_beliefs(self.published)

    def observe(self) -> np.ndarray:
        """Draw this step's private signal and return its log-likelihood ratios."""
        world = self.world
        if self.index in world.uninformed:
            return np.zeros_like(self.prior)
        truth = world.misinformed.get(self.index, world.truth)
        return self.likelihood.evidence(world.luck[self.index], truth)

    def adapt(self) -> None:
        """Weigh the private signal against the prior; the result is published."""
        if self.index in self.world.stubborn:
            self.published = self.world.stubborn[self.index]
        else:
            self.published = self._update(self.prior, self.observe(), self.delta)

    def combine(self, published: np.ndarray) -> None:
        """Pool the neighbours' rows of everybody's published beliefs into the next prior."""
        self.prior = self._pool(self.weights, published.take(self.sources, axis=0))
