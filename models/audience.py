"""What the observers get of a world: its recorded frames, and how they were recorded."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..agents.activation import in_turns
from ..observer.context import Context
from ..observer.estimator import Estimator, read_only
from ..observer.evidence.rounding import Rounding
from .frames import with_rows
from .world import World

_FRAMES_MEASURED = 50  # enough to set a typical move beside the grid


class Audience:
    """Both engines show their frames through this, so observers cannot tell them apart."""

    def __init__(self, world: World) -> None:
        self.world = world
        self._rows = len(world.visible)
        self._early: list[np.ndarray] = []

    def seat(self, estimator: Estimator) -> None:
        """Tell an estimator what kind of frames it will get."""
        world, recording = self.world, self.world.recording
        kind, known = recording.kind(world.population.holds), {}
        known |= {"values": kind} if kind != "belief" else {}
        known |= {"may_skip_steps": True} if recording.every > 1 else {}
        known |= {"turns": True} if world.population.activation is in_turns else {}
        known |= {"rounding": self._rounding()} if self._early else {}
        if known:
            estimator.context = replace(getattr(estimator, "context", Context()), **known)

    def admit(self, estimators: Iterable[Estimator]) -> None:
        """Make room for the agents who have joined."""
        if newcomers := len(self.world.visible) - self._rows:
            tables = self.world.divergences(self.world.visible[-newcomers:])
            self.world.granted.update(enumerate(tables, self._rows))
            self._rows += newcomers
            for estimator in estimators:
                estimator.add_agents(newcomers)

    def views(self, frames: np.ndarray, estimators: Iterable[Estimator]) -> Iterator[np.ndarray]:
        """The stacks of frames that observers get for the latest steps, all of one episode.

        They may be views of `frames`, which must share no memory with the engine's state.
        """
        world, every = self.world, self.world.recording.every
        self.admit(estimators)
        episode, first = world.clock.locate(world.step - len(frames) + 1)
        if first == 1 and episode > 1:
            yield read_only(np.full((1, self._rows, frames.shape[2]), np.nan), copy=False)
        seen = world.recording.seen(frames, world.population, world.draw_for(frames))
        seen = seen[-first % every :: every]
        seen = read_only(seen[:, world.visible] if world.hidden else seen, copy=False)
        if world.recording.rounds and len(self._early) < _FRAMES_MEASURED:
            self._early += list(seen[: _FRAMES_MEASURED - len(self._early)])
            for estimator in estimators:
                self.seat(estimator)
        if len(seen):
            yield seen

    def state(self) -> list[np.ndarray]:
        return self._early

    def restore(self, state: list[np.ndarray], estimators: Iterable[Estimator]) -> None:
        self._early = state
        self.admit(estimators)
        for estimator in estimators:
            self.seat(estimator)

    def _rounding(self) -> Rounding:
        frames = np.array([with_rows(frame, self._rows) for frame in self._early])
        grid, is_belief = self.world.recording.grid, self.world.population.holds == "belief"
        error = self.world.recording.error(self.world.population)
        return Rounding.of(f"multiples of {grid:g}", error, frames, None, is_belief)
