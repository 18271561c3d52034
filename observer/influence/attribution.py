"""Why an agent believes what it does, and what would change that.

`evidence` is each agent's mean log-likelihood ratios, shape (N, H−1). Results are log-ratios
against the first hypothesis, as frames are. For opinions, the starting values take the place of
the evidence.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..estimator import as_frames
from .long_run import LongRun, carry_over, one_hot
from .walks import influence


def contrast(log_ratios: np.ndarray, favoured: int, over: int) -> np.ndarray:
    """log belief(favoured) / belief(over), from log-ratios along the last axis."""
    padded = np.concatenate([np.zeros_like(log_ratios[..., :1]), log_ratios], axis=-1)
    return padded[..., over] - padded[..., favoured]


def steady_state(
    weights: Any,
    delta: ArrayLike,
    evidence: ArrayLike,
    *,
    remove: Iterable[int] = (),
    cut: Iterable[tuple[int, int]] = (),
    pin: Mapping[int, ArrayLike] | None = None,
) -> np.ndarray:
    """Everybody's long-run mean log-ratios, Λ = (I − (1−δ)Aᵀ)⁻¹ δL̄, shape (N, H−1).

    What if: `remove` agents (their rows become NaN), `cut` edges (source, target), or `pin`
    agents to given log-ratios. A listener shares a lost weight among its other sources, and one
    that is left with none listens to itself.
    """
    remove, cut = list(remove), list(cut)
    links: Any = sparse.coo_array(weights, dtype=float, copy=True)
    if remove or cut:
        lost = np.isin(links.row, remove)
        for source, target in cut:
            lost |= (links.row == source) & (links.col == target)
        before = links.sum(axis=0)  # less than 1 where some sources are out of sight
        links.data[lost] = 0
        after = links.sum(axis=0)
        alone = sparse.diags_array(before * (after == 0))
        links = links @ sparse.diags_array(before / np.where(after == 0, 1, after)) + alone
    evidence = np.array(evidence, dtype=float)
    deltas = np.array(np.broadcast_to(delta, len(evidence)), dtype=float)
    for agent, belief in (pin or {}).items():  # its belief is all the evidence that it heeds
        evidence[agent], deltas[agent] = belief, 1
    state = LongRun(*carry_over(links, deltas)).state(evidence)
    state[remove] = np.nan
    return state


def attribute_steady_state(
    weights: Any, delta: ArrayLike, evidence: ArrayLike, target: int
) -> np.ndarray:
    """Each agent's part in the target's steady state, shape (N, H−1). The rows sum to it."""
    return influence(weights, delta, None, target=target)[:, None] * np.asarray(evidence)


def attribute_step(weights: Any, delta: ArrayLike, frames: ArrayLike, target: int) -> np.ndarray:
    """Each agent's part in the target's belief in the last frame, shape (N, H−1).

    An agent's evidence at a step is what the recursion leaves as its residual, so the rows sum
    to the observed log-ratios. Its belief in the first frame, or after a gap, counts as its own.
    """
    frames = as_frames(frames)
    present, frames = ~np.isnan(frames[..., 0]), np.nan_to_num(frames)
    matrix, deltas = carry_over(weights, delta)
    listening = matrix.T.tocsr()
    carried = one_hot(len(deltas), target)
    parts = np.zeros(frames.shape[1:])
    for step in range(len(frames) - 1, -1, -1):
        if step == 0 or abs(carried).max() < 1e-18:
            return parts + carried[:, None] * frames[step]
        parts += carried[:, None] * (frames[step] - listening @ frames[step - 1])
        carried = (matrix @ carried) * present[step - 1]
    return parts


def pinning_effects(weights: Any, delta: ArrayLike) -> np.ndarray:
    """How far the others' steady state moves, on average, per unit by which one agent is pinned
    away from its own. Shape (N,); it needs N² memory."""
    matrix, deltas = carry_over(weights, delta)
    walks = LongRun(matrix, deltas).visits(np.eye(len(deltas)))
    return (walks.sum(axis=1) / walks.diagonal() - 1) / max(len(deltas) - 1, 1)


def informativeness(evidence: ArrayLike, consensus: int) -> np.ndarray:
    """Each agent's mean evidence for the consensus over the other hypotheses, in nats per step.

    For an agent whose signals follow the consensus, this is its mean KL divergence.
    """
    evidence = np.asarray(evidence)
    others = evidence.shape[1]
    margins = [contrast(evidence, consensus, other) for other in range(others + 1)]
    return np.sum(margins, axis=0) / others
