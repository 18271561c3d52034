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
from scipy.sparse import csgraph

from .long_run import DIRECT_SOLVE_AGENTS, LongRun, carry_over, one_hot, perron_vector, sum_of_walks


@dataclass(frozen=True)
class Path:
    nodes: tuple[int, ...]
    influence: float


def without_evidence(matrix: Any, deltas: np.ndarray) -> np.ndarray:
    """Which agents no evidence reaches: their δ is 0, and so is that of all upstream."""
    if deltas.all() or not deltas.any():
        return deltas == 0
    informed = np.flatnonzero(deltas)
    return np.isinf(csgraph.dijkstra(abs(matrix), indices=informed, unweighted=True, min_only=True))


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
    Where δ is 0 there is no evidence, and the influence is (A^d)[l, k] or its limit: the share
    of l's opinion in k's after d steps.

    >>> influence([[1, 0.5], [0, 0.5]], delta=0.5, depth=1, target=1).tolist()
    [0.125, 0.625]
    """
    _check(depth, hypotheses)
    matrix, deltas = carry_over(weights, delta)
    start = np.eye(len(deltas)) if target is None else one_hot(len(deltas), target)[:, None]
    if depth is None:
        shares = LongRun(matrix, deltas).shares(start)
    else:
        shares = deltas[:, None] * sum_of_walks(matrix, start, depth) if deltas.any() else 0 * start
        if (bare := without_evidence(matrix, deltas)).any():
            for _ in range(depth):
                start = matrix @ start
            shares[bare] = start[bare]
    shares *= _ratios(deltas, hypotheses)
    return shares if target is None else shares[:, 0]


def _ratios(deltas: np.ndarray, hypotheses: int) -> int:
    """Evidence moves each of the H−1 log-ratios. A share of an opinion is counted once."""
    return hypotheses - 1 if deltas.any() else 1


def _at_source(matrix: Any, deltas: np.ndarray, source: int, hypotheses: int) -> float:
    own = 1.0 if without_evidence(matrix, deltas)[source] else float(deltas[source])
    return own * _ratios(deltas, hypotheses)


def influence_map(values: ArrayLike, without: int | None = None) -> np.ndarray:
    """Scale influences on one target to [0, 1]. `without` leaves an agent out, as 0."""
    scaled = np.maximum(np.array(values, dtype=float), 0)
    if without is not None:
        scaled[without] = 0
    return scaled / (scaled.max() or 1)


def path_influence(
    weights: Any, delta: ArrayLike, nodes: ArrayLike, *, hypotheses: int = 2
) -> float:
    """(H−1) δ (1−δ)^r times the product of the weights along the r edges of the path.

    Where δ is 0, the product alone.
    """
    matrix, deltas = carry_over(weights, delta)
    nodes = np.asarray(nodes, dtype=int)
    steps = [matrix[source, target] for source, target in pairwise(nodes)]
    return _at_source(matrix, deltas, nodes[0], hypotheses) * float(np.prod(steps))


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
    scale = _at_source(matrix, deltas, source, hypotheses)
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
            found.append(Path(nodes, scale * float(product)))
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
    agents, long_run = len(deltas), LongRun(matrix, deltas)
    if agents <= DIRECT_SOLVE_AGENTS:
        visits = long_run.visits(np.eye(agents))
        others = visits.sum(axis=1) - visits.diagonal()
    else:
        others = long_run.visits(np.ones(agents)) - 1 / (1 - long_run.stopped.diagonal())
    return np.maximum(long_run.parts * others, 0) / max(agents - 1, 1)


def centrality(weights: Any) -> np.ndarray:
    """The Perron vector u = Au, which sums to 1: each agent's say in the long-run consensus.

    Where the network has several closed parts, each counts by the agents that it reaches.
    """
    return perron_vector(weights)


def _check(depth: int | None, hypotheses: int) -> None:
    if depth is not None and depth < 0:
        raise ValueError(f"depth counts edges and must be at least 0; got {depth}")
    if hypotheses < 2:
        raise ValueError(f"hypotheses must be at least 2; got {hypotheses}")
