"""The array engine: all agents at once, many steps at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ..agents import rules
from ..observer.estimator import Estimator, read_only
from .world import World

_DENSE_AGENTS = 100  # below this, a dense product beats the overhead of a sparse one


class ArrayModel:
    """Steps a world as `SocialLearningModel` does, without an object per agent."""

    def __init__(self, world: World, estimators: Mapping[str, Estimator] | None = None) -> None:
        self.world = world
        self.estimators = dict(estimators or {})
        self.published: np.ndarray = world.population.initial
        """Everybody's latest log-ratios, shape (N, H−1)."""
        deltas = world.population.deltas
        self._delta = deltas[:, None] if np.ptp(deltas) > 0 else float(deltas[0])
        self._operator: tuple[object, Any] = (None, None)

    def advance(self, steps: int) -> np.ndarray:
        """Take `steps` steps and return what was published, shape (steps, N, H−1)."""
        blocks = []
        while steps > 0:
            blocks.append(self._block(steps))
            steps -= len(blocks[-1])
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)

    def step(self) -> None:
        """Take one step."""
        self.advance(1)

    def restore(self, published: np.ndarray) -> None:
        """Continue from these published beliefs."""
        self.published = published

    def _block(self, most: int) -> np.ndarray:
        world, population = self.world, self.world.population
        at_start = world.step == 0  # the first prior is the initial belief, not a pooled one
        world.begin(1 if at_start else most)
        frames = self._evidence()
        linear = (
            population.update in rules.UPDATES.values()
            and population.pooling is rules.geometric_pooling
        )
        if linear and not at_start:
            self._step_linear(frames)
        else:
            self._step_general(frames, at_start)
        self.published = frames[-1]
        if not (linear and population.likelihood.bounded):
            world.check_finite(self.published)
        if self.estimators:
            seen = read_only(frames[:, world.visible] if world.hidden else frames)
            for estimator in self.estimators.values():
                estimator.update_many(seen)
        return read_only(frames, copy=False)

    def _evidence(self) -> np.ndarray:
        world, likelihood = self.world, self.world.population.likelihood
        evidence = likelihood.evidence(world.luck, world.truth)
        for agent, believed in world.misinformed.items():
            evidence[:, agent] = likelihood.of(agent).evidence(world.luck[:, agent], believed)
        evidence[:, sorted(world.uninformed)] = 0
        return evidence

    def _step_general(self, frames: np.ndarray, at_start: bool) -> None:
        """Overwrite each step's evidence with the beliefs that follow from it."""
        population, listening = self.world.population, self.world.network.matrix.T
        previous = self.published
        for frame in frames:
            prior = previous if at_start else population.pooling(listening, previous)
            frame[:] = population.update(prior, frame, self._delta)
            for agent, belief in self.world.stubborn.items():
                frame[agent] = belief
            previous = frame

    def _step_linear(self, frames: np.ndarray) -> None:
        """As `_step_general`, with the linear rules folded into one product and one sum."""
        frames *= self.world.population.update(0.0, 1.0, self._delta)
        for agent, belief in self.world.stubborn.items():
            frames[:, agent] = belief
        carry, previous = self._carry_over().dot, self.published
        for frame in frames:
            frame += carry(previous)
            previous = frame

    def _carry_over(self) -> Any:
        """The matrix that takes published beliefs to their part in the next ones."""
        world = self.world
        key = (world.network, world.network.version, sorted(world.stubborn))
        if self._operator[0] != key:
            kept = np.ones((len(world.network), 1)) * world.population.update(1.0, 0.0, self._delta)
            kept[sorted(world.stubborn)] = 0
            matrix = sparse.diags_array(kept[:, 0]) @ world.network.matrix.T
            self._operator = key, matrix.toarray() if len(kept) <= _DENSE_AGENTS else matrix.tocsr()
        return self._operator[1]
