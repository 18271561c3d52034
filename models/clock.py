"""Counting steps: through the run, within episodes, and in the frames that observers get."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Clock:
    """Everything counts from 1. Observers get every `every`-th step of an episode, and an empty
    frame between two episodes.

    >>> clock = Clock(length=10, every=5)
    >>> clock.locate(15), clock.frame_at(15), clock.step_of(4)
    ((2, 5), 4, 15)
    """

    length: int | None = None
    """The steps of an episode, or None for one without end."""
    every: int = 1

    def locate(self, step: Any) -> tuple[Any, Any]:
        """The episode of a step of the run, and the step within it. Arrays work too."""
        if self.length is None:
            return 0 * step + 1, step
        episode, within = divmod(step - 1, self.length)
        return episode + 1, within + 1

    def next_start(self, after: int) -> int | None:
        """The step at which the next episode starts."""
        return None if self.length is None else self.locate(after)[0] * self.length + 1

    def frame_at(self, step: int) -> int:
        """The first frame that is recorded at this step or after it."""
        episode, within = self.locate(step)
        return (episode - 1) * self._frames_per_episode - (-within // self.every)

    def step_of(self, frame: int) -> int:
        """The step at which a frame was recorded."""
        if self.length is None:
            return frame * self.every
        episodes, within = divmod(frame - 1, self._frames_per_episode)
        return episodes * self.length + min((within + 1) * self.every, self.length + 1)

    @property
    def _frames_per_episode(self) -> int:
        return (self.length or 0) // self.every + 1
