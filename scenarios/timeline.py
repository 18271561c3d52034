"""Playing events at their steps."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..models.streams import stream
from ..models.world import World
from .events import Event


class Timeline:
    """Plays events at their steps, each with a random stream that no other event affects."""

    def __init__(self, events: Iterable[Event], seed: int) -> None:
        self.events, self._seed = list(events), seed
        self._known: tuple[int, int | None] | None = None

    def add(self, event: Event) -> None:
        self.events.append(event)
        self._known = None

    def next_step(self, after: int) -> int | None:
        if self._known is None or not self._known[0] <= after < (self._known[1] or np.inf):
            steps = (event.next_step(after, self._seed) for event in self.events)
            self._known = after, min(filter(None, steps), default=None)
        return self._known[1]

    def play(self, world: World) -> None:
        played: Counter[str] = Counter()
        for event in self.events:
            if event.is_due(world.step, self._seed):
                rng = stream(self._seed, f"event {event.name}", world.step, played[event.name])
                played[event.name] += 1
                try:
                    event.apply(world, rng)
                except ValueError as error:
                    raise ValueError(f"{event.name} at step {world.step}: {error}") from error
                world.note_event(event.name)
