"""Who moves whom, and along which paths.

`weights` is a dense or sparse matrix indexed [source, target]. `delta` is one number or one per
agent. Agents are given by position.
"""

import heapq
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..estimator import check_delta

_DIRECT_SOLVE_AGENTS = 2000


@dataclass(frozen=True)
class Path:
    nodes: tuple[int, ...]
    influence: float


def carry_over(weights: Any, delta: ArrayLike) -> tuple[Any, np.ndarray]:
    """B = A diag(1−δ), the part of a belief that the next step keeps, and δ per agent."""
    check_delta(delta)
    matrix: Any = sparse.csc_array(weights, dtype=float)
    deltas = np.broadcast_to(np.asarray(delta, dtype=float), matrix.shape[:1])
    return sparse.csc_array(matrix @ sparse.diags_array(1 - deltas)), deltas


def sum_of_walks(matrix: Any, start: np.ndarray, depth: int | None = None) -> np.ndarray:
    """Σ_{r=0..depth} matrix^r start. Without a depth, (I − matrix)⁻¹ start."""
    if depth is None and len(start) <= _DIRECT_SOLVE_AGENTS:
        return np.linalg.solve(np.eye(len(start)) - matrix.toarray(), start)
    total, term, length = start.astype(float), start, 0
    while length != depth and abs(term).max() > 1e-17 * abs(total).max():
        term, length = matrix @ term, length + 1
        total += term
        if not np.isfinite(total.sum()):
            raise ValueError("influence grows without limit; clean the weights first")
    return total


def influence(
    weights: Any,
    delta: ArrayLike,
    depth: int | None = 2,
    *,
    hypotheses: int = 2,
    target: int | None = None,
) -> np.ndarray:
    """η_d[l, k] = (H−1) δ Σ_{r=0..d} (1−δ)^r (A^r)[l, k]: how far l's evidence moves k's belief.

    `depth=None` sums walks of any length. With a `target`, only that column is computed.

    >>> influence([[1, 0.5], [0, 0.5]], delta=0.5, depth=1, target=1).tolist()
    [0.125, 0.625]
    """
    _check(depth, hypotheses)
    matrix, deltas = carry_over(weights, delta)
    scale = (hypotheses - 1) * deltas
    if target is None:
        return scale[:, None] * sum_of_walks(matrix, np.eye(len(deltas)), depth)
    start = np.zeros(len(deltas))
    start[target] = 1
    return scale * sum_of_walks(matrix, start, depth)


def influence_map(values: ArrayLike, without: int | None = None) -> np.ndarray:
    """Scale influences on one target to [0, 1]. `without` leaves an agent out, as 0."""
    scaled = np.maximum(np.array(values, dtype=float), 0)
    if without is not None:
        scaled[without] = 0
    return scaled / (scaled.max() or 1)


def path_influence(
    weights: Any, delta: ArrayLike, nodes: ArrayLike, *, hypotheses: int = 2
) -> float:
    """(H−1) δ (1−δ)^r times the product of the weights along the r edges of the path."""
    matrix, deltas = carry_over(weights, delta)
    nodes = np.asarray(nodes, dtype=int)
    steps = [matrix[source, target] for source, target in pairwise(nodes)]
    return float((hypotheses - 1) * deltas[nodes[0]] * np.prod(steps))


def best_paths(
    weights: Any,
    delta: ArrayLike,
    source: int,
    target: int,
    depth: int | None = 2,
    *,
    hypotheses: int = 2,
    count: int = 1,
) -> list[Path]:
    """The `count` most influential paths of at most `depth` edges, best first.

    No path visits an agent twice, and only positive weights count. Paths grow backward from the
    target, best first, guided by the best that the remaining edges could still achieve.
    """
    _check(depth, hypotheses)
    matrix, deltas = carry_over(weights, delta)
    matrix.data = np.clip(matrix.data, 0, 1)
    matrix.eliminate_zeros()
    limit = len(deltas) - 1 if depth is None else min(depth, len(deltas) - 1)
    bounds = _best_products(matrix, source, limit, keep_all=depth is not None)
    queue: list[tuple[float, float, tuple[int, ...]]] = [(-1.0, 1.0, (target,))]
    found: list[Path] = []
    patience = 200_000  # partial paths that lead nowhere could otherwise be very many
    while queue and len(found) < count and (patience > 0 or not found):
        _, product, nodes = heapq.heappop(queue)
        if nodes[0] == source:
            found.append(Path(nodes, float((hypotheses - 1) * deltas[source] * product)))
            continue
        if len(nodes) > limit:
            continue
        bound = bounds[min(limit - len(nodes), len(bounds) - 1)]
        span = slice(*matrix.indptr[nodes[0] : nodes[0] + 2])
        for node, weight in zip(matrix.indices[span].tolist(), matrix.data[span], strict=True):
            if bound[node] > -np.inf and node not in nodes:
                # Rounding makes equal paths tie, and ties go to the one nearest to completion.
                promise = round(np.log(max(product * weight, 1e-320)) + bound[node], 11)
                heapq.heappush(queue, (-promise, product * weight, (node, *nodes)))
                patience -= 1
    return found


def _best_products(matrix: Any, source: int, limit: int, keep_all: bool) -> list[np.ndarray]:
    """For r = 0, 1, …: the log of the best product from the source over at most r edges."""
    best = np.full(matrix.shape[0], -np.inf)
    best[source] = 0
    bounds, logs = [best], np.log(matrix.data)
    listening = np.flatnonzero(np.diff(matrix.indptr))
    for _ in range(limit if len(listening) else 0):
        longer = best.copy()
        arrivals = np.maximum.reduceat(logs + best[matrix.indices], matrix.indptr[listening])
        longer[listening] = np.maximum(best[listening], arrivals)
        if np.array_equal(longer, best):
            break
        best = longer
        bounds = [*bounds, best] if keep_all else [best]
    return bounds


def reach(weights: Any, delta: ArrayLike) -> np.ndarray:
    """Each agent's share in the steady-state beliefs of the others, on average over them.

    Above 2,000 agents, what returns to an agent through others is counted with the rest.
    """
    matrix, deltas = carry_over(weights, delta)
    agents = len(deltas)
    if agents <= _DIRECT_SOLVE_AGENTS:
        walks = sum_of_walks(matrix, np.eye(agents))
        others = walks.sum(axis=1) - walks.diagonal()
    else:
        others = sum_of_walks(matrix, np.ones(agents)) - 1 / (1 - matrix.diagonal())
    return np.maximum(deltas * others, 0) / max(agents - 1, 1)


def centrality(weights: Any) -> np.ndarray:
    """The Perron vector u = Au, which sums to 1: each agent's say in the long-run consensus.

    Where the network has several closed parts, each counts by the agents that it reaches.
    """
    matrix: Any = sparse.csc_array(weights, dtype=float)
    agents = matrix.shape[0]
    vector = np.full(agents, 1 / agents)
    # The lazy chain (A + I)/2 has the same vector, and cannot oscillate.
    if agents <= _DIRECT_SOLVE_AGENTS // 4:
        power = (matrix.toarray() + np.eye(agents)) / 2
        for _ in range(40):
            power = power @ power
            power /= power.sum(axis=0)
        return power @ vector
    for _ in range(max(200, 10**9 // (matrix.nnz + 10**4))):
        vector, last = (vector + matrix @ vector) / 2, vector
        if abs(vector - last).sum() < 1e-12:
            break
    return vector / vector.sum()


def _check(depth: int | None, hypotheses: int) -> None:
    if depth is not None and depth < 0:
        raise ValueError(f"depth counts edges and must be at least 0; got {depth}")
    if hypotheses < 2:
        raise ValueError(f"hypotheses must be at least 2; got {hypotheses}")
