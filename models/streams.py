"""Independent random streams that all follow from one seed."""

import zlib
from typing import Any

import numpy as np

_PERIOD = 2**128


def stream(seed: int, name: str, *place: int) -> np.random.Generator:
    """The stream for one purpose. Its draws depend on these arguments and on nothing else."""
    key = (zlib.crc32(name.encode()), *place)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


class Luck:
    """`width` uniform numbers per step and agent, which depend on nothing else.

    The founders share a stream and each later agent has its own, so that a newcomer changes
    nobody's luck. Any step can be looked up, so a checkpoint needs nothing of this.
    """

    def __init__(self, seed: int, name: str, founders: int, width: int = 1) -> None:
        self._seed, self._name, self._founders, self._width = seed, name, founders, width
        self._streams: dict[tuple[int, ...], tuple[np.random.Generator, int]] = {}

    def at(self, first: int, steps: int, agents: int) -> np.ndarray:
        """The shape (steps, agents × width), from the step `first` on."""
        luck = self._draw((), first, steps, self._founders * self._width)
        if agents == self._founders:
            return luck
        later = range(self._founders, agents)
        return np.hstack([luck, *(self._draw((k,), first, steps, self._width) for k in later)])

    def _draw(self, place: tuple[int, ...], first: int, steps: int, count: int) -> np.ndarray:
        rng, upcoming = self._streams.get(place) or (stream(self._seed, self._name, *place), 1)
        if first != upcoming:
            bits: Any = rng.bit_generator
            bits.advance((first - upcoming) * count % _PERIOD)
        self._streams[place] = rng, first + steps
        return rng.random((steps, count))
