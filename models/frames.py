"""Frames of a population that grows, or is very large."""

import numpy as np

_AGENTS_SAMPLED = 10_000  # enough for a mean to within 1%


def with_rows(frames: np.ndarray, agents: int) -> np.ndarray:
    """A frame or a stack of them, with NaN for the agents who joined later."""
    if frames.shape[-2] == agents:
        return frames
    rows = [(0, 0)] * (frames.ndim - 2) + [(0, agents - frames.shape[-2]), (0, 0)]
    return np.pad(frames, rows, constant_values=np.nan)


def sampled(frames: np.ndarray) -> np.ndarray:
    """A frame or a stack of them, with an even sample of the agents."""
    return frames[..., :: (frames.shape[-2] - 1) // _AGENTS_SAMPLED + 1, :]


def stacked(blocks: list[np.ndarray]) -> np.ndarray:
    """Stacks of frames as one, in the order given."""
    if len(blocks) == 1:
        return blocks[0]
    return np.concatenate([with_rows(block, blocks[-1].shape[1]) for block in blocks])
