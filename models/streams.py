"""Independent random streams that all follow from one seed."""

import zlib

import numpy as np


def stream(seed: int, name: str, *place: int) -> np.random.Generator:
    """The stream for one purpose. Its draws depend on these arguments and on nothing else."""
    key = (zlib.crc32(name.encode()), *place)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))
