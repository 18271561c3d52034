"""How much of a source's influence runs along one path, once its loops are counted with it.

Influence sums walks, and most walks linger on a self-loop or go round a cycle. Erasing a walk's
loops, from the target back, leaves one path. So the paths' shares sum to 1.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .long_run import LongRun, carry_over, one_hot
from .walks import without_evidence


def share_with_loops(
    weights: Any, delta: ArrayLike, nodes: Sequence[int], depth: int | None
) -> float:
    """Of the influence of `nodes[0]` on `nodes[-1]`, the share whose walks reduce to this path."""
    matrix, deltas = carry_over(weights, delta)
    source, target = nodes[0], nodes[-1]
    product = np.prod([matrix[edge] for edge in pairwise(nodes)])
    if depth is None:
        # Loops at the source are common to all paths, so walks may as well end there.
        for place, node in enumerate(nodes[1:], 2):
            product *= _visits(_ending_at(matrix, [source, *nodes[place:]]), deltas, node)[node]
        whole = _visits(_ending_at(matrix, [source]), deltas, target)[source]
        return float(product / whole) if whole else 0.0
    spare = depth - (len(nodes) - 1)
    by_length = one_hot(spare + 1, 0) * product
    for place, node in enumerate(nodes, 1):
        loops = _by_length(_ending_at(matrix, nodes[place:]), node, node, spare)
        by_length = np.convolve(by_length, loops)[: spare + 1]
    every = _by_length(matrix, source, target, depth)
    if without_evidence(matrix, deltas)[source]:  # only walks of the full length count
        by_length, every = by_length[-1:], every[-1:]
    return float(by_length.sum() / every.sum()) if every.sum() else 0.0


def _ending_at(matrix: Any, ends: Sequence[int]) -> Any:
    going_on = np.ones(matrix.shape[0])
    going_on[list(ends)] = 0
    stopped = sparse.csc_array(matrix @ sparse.diags_array(going_on))
    stopped.eliminate_zeros()
    return stopped


def _visits(matrix: Any, deltas: np.ndarray, target: int) -> np.ndarray:
    return LongRun(matrix, deltas).visits(one_hot(len(deltas), target))


def _by_length(matrix: Any, source: int, target: int, depth: int) -> np.ndarray:
    """(B^r)[source, target] for r = 0..depth."""
    term, values = one_hot(matrix.shape[0], target), []
    for _ in range(depth + 1):
        values.append(term[source])
        term = matrix @ term
    return np.array(values)
