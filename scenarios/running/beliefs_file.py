"""A run's beliefs.csv: a row for each agent at each step that was recorded."""

from typing import Any, BinaryIO

import numpy as np

from ...files import writing
from ...models.world import World


class BeliefsFile:
    """`[episode,]step,agent`, and then the probabilities, the `opinion` or the `choice`."""

    def __init__(self, file: BinaryIO, world: World) -> None:
        self.file, self._world = file, world
        population = world.population
        self._kind = world.recording.kind(population.holds)
        self._has_episodes = world.clock.length is not None or population.holds != "belief"
        self._choices = writing.Labels(population.hypotheses)
        self._agents = world.network.labels, writing.Labels(world.network.labels)

    def write_header(self) -> None:
        values = self._world.population.hypotheses if self._kind == "belief" else [self._kind]
        writing.write_header(
            self.file, ["episode"] * self._has_episodes + ["step", "agent", *values]
        )

    def append(self, frames: np.ndarray) -> None:
        """Add what is recorded of the latest steps."""
        world = self._world
        if self._agents[0] is not world.network.labels:
            self._agents = world.network.labels, writing.Labels(world.network.labels)
        values = world.recording.saved(frames, world.population, world.draw_for(frames))
        episodes, steps = world.clock.locate(np.arange(-len(frames), 0) + world.step + 1)
        recorded = ~np.isnan(values[..., 0]) & (steps % world.recording.every == 0)[:, None]
        times, agents = recorded.nonzero()
        labels, quoted = self._agents[1], self._agents[1].need_quotes
        columns: list[Any] = list(np.ascontiguousarray(values[recorded].T))
        if self._kind == "choice":
            columns = [self._choices.at(columns[0].astype(int))]
            quoted |= self._choices.need_quotes
        when = [episodes[times]] * self._has_episodes + [steps[times]]
        writing.write_rows(self.file, [*when, labels.at(agents), *columns], quoted)
