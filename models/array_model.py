"""The array engine: all agents at once, many steps at a time."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from ..agents import rules
from ..agents.listening import Ties, weights_heard
from ..observer.estimator import Estimator
from .engine import Engine
from .frames import stacked
from .network import Network
from .population import Population
from .world import World

_DENSE_AGENTS = 100  # below this, a dense product beats the overhead of a sparse one


class ArrayModel(Engine):
    """Steps a world as `SocialLearningModel` does, without an object per agent."""

    def __init__(self, world: World, estimators: Mapping[str, Estimator] | None = None) -> None:
        self._attach(world, estimators)
        for estimator in self.estimators.values():
            self.audience.seat(estimator)
        self._listeners = _Listeners(world.network)
        self._operator: tuple[object, object, Any] = (None, None, None)

    def advance(self, steps: int) -> np.ndarray:
        """Take `steps` steps and return what was published, shape (steps, N, H−1)."""
        blocks = []
        while steps > 0:
            blocks.append(self._block(steps))
            steps -= len(blocks[-1])
        return stacked(blocks)

    def step(self) -> None:
        """Take one step."""
        self.advance(1)

    def restore(self, published: np.ndarray) -> None:
        """Continue from these published beliefs."""
        self.published = published

    def _block(self, most: int) -> np.ndarray:
        world = self.world
        frames = self._evidence(world.begin(most))
        population = world.population
        linear = (
            population.update in rules.UPDATES.values()
            and population.pooling is rules.geometric_pooling
        )
        if linear and population.in_unison and world.starting is None:
            self._step_linear(frames)
        else:
            self._step_general(frames)
        if not (linear and population.likelihood.bounded):
            world.check_finite(frames[-1])
        if world.absent:
            frames[:, list(world.absent)] = np.nan
        self.published = frames[-1].copy()
        frames.flags.writeable = False  # observers and the caller share it
        self.crowd.watch(frames)
        estimators = self.estimators.values()
        for seen in self.audience.views(frames, estimators) if estimators else ():
            for estimator in estimators:
                estimator.update_many(seen)
        return frames[:]

    def _evidence(self, steps: int) -> np.ndarray:
        world, likelihood = self.world, self.world.population.likelihood
        if world.population.holds != "belief":
            return np.tile(world.population.initial, (steps, 1, 1))
        evidence = likelihood.evidence(world.luck, world.truth)
        for agent, believed in world.misinformed.items():
            evidence[:, agent] = likelihood.of(agent).evidence(world.luck[:, agent], believed)
        evidence[:, sorted(world.uninformed)] = 0
        return evidence

    def _step_general(self, frames: np.ndarray) -> None:
        """Overwrite each step's evidence with the beliefs that follow from it."""
        world, population = self.world, self.world.population
        if not self._listeners.are_of(world.network):
            self._listeners = _Listeners(world.network)
        state, starting = world.latest().copy(), world.starting
        luck = world.draw("listening", len(frames)) if population.listening else frames[..., 0]
        for frame, turns, listening_luck in zip(
            frames, world.turns(len(frames)), luck, strict=True
        ):
            for group in turns:
                self._act(group, state, frame, listening_luck, starting)
            for agent, belief in world.stubborn.items():
                state[agent] = belief
            frame[:] = state

    def _act(
        self,
        group: np.ndarray,
        state: np.ndarray,
        evidence: np.ndarray,
        luck: np.ndarray,
        starting: np.ndarray | None,
    ) -> None:
        """These agents combine what they hear in `state`, adapt, and publish there."""
        world, population = self.world, self.world.population
        if len(group) == 1 and starting is None:
            agent = int(group[0])
            sources, weights = world.network.sources_of(agent)
            prior = population.pool(weights, state[agent], state[sources], luck[agent])
            belief = population.update(prior, evidence[agent], population.deltas[agent])
            state[agent] = world.stubborn.get(agent, belief)
            return
        prior = state
        if starting is None or not starting.all():
            prior = self._listeners.pool(population, state, luck)
            prior = prior if starting is None else np.where(starting[:, None], state, prior)
        beliefs = np.array(population.update(prior, evidence, population.delta))
        if starting is not None and population.holds != "belief":
            beliefs[starting] = state[starting]
        for agent, belief in world.stubborn.items():
            beliefs[agent] = belief
        acting = slice(None) if len(group) == len(state) else group
        state[acting] = beliefs[acting]

    def _step_linear(self, frames: np.ndarray) -> None:
        """As `_step_general`, with the linear rules folded into one product and one sum."""
        population = self.world.population
        frames *= population.update(0.0, 1.0, population.delta)
        for agent, belief in self.world.stubborn.items():
            frames[:, agent] = belief
        matrix, previous = self._carry_over(), self.world.latest()
        if isinstance(matrix, np.ndarray) and frames.flags.c_contiguous and frames.dtype == float:
            _accumulate(matrix, previous, frames)
        else:
            for frame in frames:
                frame += matrix.dot(previous)
                previous = frame

    def _carry_over(self) -> Any:
        """The matrix that takes published beliefs to their part in the next ones."""
        world, population = self.world, self.world.population
        key = (world.network, world.network.version, sorted(world.stubborn))
        if self._operator[0] != key or self._operator[1] is not population.deltas:
            kept = np.ones((len(world.network), 1)) * population.update(1.0, 0.0, population.delta)
            kept[sorted(world.stubborn)] = 0
            matrix = sparse.diags_array(kept[:, 0]) @ world.network.matrix.T
            matrix = matrix.toarray() if len(kept) <= _DENSE_AGENTS else matrix.tocsr()
            self._operator = key, population.deltas, matrix
        return self._operator[2]


def _accumulate(matrix: np.ndarray, previous: np.ndarray, frames: np.ndarray) -> None:
    """Add `matrix` times the frame before it to each frame, in place.

    BLAS does both in one call, in little over half of NumPy's time. It wants columns first.
    """
    gemm: Any = blas.dgemm  # pyright: ignore[reportAttributeAccessIssue]
    matrix, previous = matrix.T, previous.T
    for frame in frames.swapaxes(1, 2):
        previous = gemm(1.0, previous, matrix, 1.0, frame, 0, 0, True)


class _Listeners:
    """One version of a network, laid out so that all listeners can pool at once."""

    def __init__(self, network: Network) -> None:
        self._network, self._version = network, network.version

    def are_of(self, network: Network) -> bool:
        return network is self._network and network.version == self._version

    def pool(self, population: Population, state: np.ndarray, luck: np.ndarray) -> np.ndarray:
        """`Population.pool` for everybody."""
        matrix = self._matrix
        if not population.listening:
            return population.pooling(matrix, state)
        listeners, sources, given, cumulative = self._ties
        ties = Ties(
            given,
            state.take(listeners, 0),
            state.take(sources, 0),
            luck.take(listeners),
            cumulative,
        )
        weights = weights_heard(population.listening, ties)
        totals = np.add.reduceat(weights, matrix.indptr[:-1])
        alone = totals == 0
        matrix.data = weights * (1 / (totals + alone)).take(listeners)
        with np.errstate(divide="ignore", invalid="ignore"):  # ignored sources have the weight 0
            return np.where(alone[:, None], state, population.pooling(matrix, state))

    @cached_property
    def _matrix(self) -> Any:
        """A row per listener. An absent agent hears itself, so that no row is empty."""
        matrix, absent = self._network.matrix.T, list(self._network.absent)
        if absent:
            matrix = matrix + sparse.csr_array(
                ([1.0] * len(absent), (absent, absent)), matrix.shape
            )
            matrix.sort_indices()
        return matrix

    @cached_property
    def _ties(self) -> tuple[np.ndarray, ...]:
        matrix = self._matrix
        listeners = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        # Each listener's weights sum to 1, so this restarts the running sum.
        cumulative = matrix.data.cumsum() - listeners
        return listeners, matrix.indices.astype(np.intp), matrix.data, cumulative
