"""What all events share. An event at step i is in force for the beliefs of step i."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..models.world import World
from .settings import at_least


@dataclass(frozen=True, kw_only=True)
class Event(ABC):
    """Happens once `at` a step, or `every` so many steps (from `at`, and `until` a step)."""

    word: ClassVar[str]
    """What `do` calls a built-in event in a scenario file."""

    at: int | None = None
    every: int | None = None
    until: int | None = None

    def __post_init__(self) -> None:
        if self.at is None and self.every is None:
            raise ValueError(f"the event {self.name} needs a time; add at = STEP or every = STEPS")
        for key in ("at", "every", "until"):
            at_least(1, f"{key} of the event {self.name}", getattr(self, key))

    @property
    def name(self) -> str:
        # Not inherited, so that a user's subclass is not taken for the built-in event.
        return vars(type(self)).get("word", type(self).__name__)

    @abstractmethod
    def apply(self, world: World, rng: np.random.Generator) -> None:
        """Change the world. Draw only from `rng`, which is this event's own."""

    def check(self, world: World) -> None:  # noqa: B027
        """Raise a ValueError before the run if the event cannot happen in this world."""

    def next_step(self, after: int, seed: int) -> int | None:
        first = self.at or self.every or 1
        if first <= after:
            if self.every is None:
                return None
            first += ((after - first) // self.every + 1) * self.every
        return first if first <= (self.until or first) else None

    def is_due(self, step: int, seed: int) -> bool:
        return self.next_step(step - 1, seed) == step
