"""Frames of a population that grows."""

import numpy as np


def with_rows(frames: np.ndarray, agents: int) -> np.ndarray:
    """A frame or a stack of them, with NaN for the agents who joined later."""
    if frames.shape[-2] == agents:
        return frames
    rows = [(0, 0)] * (frames.ndim - 2) + [(0, agents - frames.shape[-2]), (0, 0)]
    return np.pad(frames, rows, constant_values=np.nan)


def stacked(blocks: list[np.ndarray]) -> np.ndarray:
    """Stacks of frames as one, in the order given."""
    if len(blocks) == 1:
        return blocks[0]
    return np.concatenate([with_rows(block, blocks[-1].shape[1]) for block in blocks])
