"""Walks of any length: where everybody's belief comes from in the long run."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph, linalg

DIRECT_SOLVE_AGENTS = 2000  # an N × N solve then takes about a second
_MOST_TERMS = 1000  # enough for δ ≥ 0.04; slower sums go to a Krylov solver
_MOST_RESTARTS = 30  # a well-mixed network needs a few
_LEAK = 1e-9  # what rounding may take from weights that sum to 1


def carry_over(weights: Any, delta: ArrayLike) -> tuple[Any, np.ndarray]:
    """B = A diag(1−δ), the part of a belief that the next step keeps, and δ per agent."""
    matrix: Any = sparse.csc_array(weights, dtype=float)
    deltas = np.broadcast_to(np.asarray(delta, dtype=float), matrix.shape[:1])
    if (wrong := ~((deltas >= 0) & (deltas <= 1))).any():
        raise ValueError(f"delta must lie between 0 and 1, such as 0.1; got {deltas[wrong][0]:g}")
    matrix = sparse.csc_array(matrix @ sparse.diags_array(1 - deltas))
    matrix.eliminate_zeros()
    return matrix, deltas


def one_hot(count: int, place: int) -> np.ndarray:
    return 1.0 * (np.arange(count) == place)


def sum_of_walks(matrix: Any, start: np.ndarray, depth: int | None = None) -> np.ndarray:
    """Σ_{r=0..depth} matrix^r start. Without a depth, (I − matrix)⁻¹ start."""
    if depth is None and (len(start) <= DIRECT_SOLVE_AGENTS or start.size >= len(start) ** 2):
        return np.linalg.solve(np.eye(len(start)) - matrix.toarray(), start)
    total, term, length = start.astype(float), start, 0
    while length != depth and abs(term).max() > 1e-17 * abs(total).max():
        if depth is None and length == _MOST_TERMS:
            return total - term + np.apply_along_axis(_by_krylov, 0, term, matrix)
        term, length = matrix @ term, length + 1
        total += term
        if not np.isfinite(total.sum()):
            raise ValueError("influence grows without limit; clean the weights first")
    return total


def _by_krylov(start: np.ndarray, matrix: Any) -> np.ndarray:
    system = sparse.csc_array(sparse.eye_array(len(start)) - matrix)
    solution, failed = linalg.lgmres(system, start, rtol=1e-10, maxiter=_MOST_RESTARTS)
    # What mixes too slowly for it, such as a ring or a grid, is cheap to factorise.
    return np.asarray(linalg.spsolve(system, start)) if failed else solution


def perron_vector(weights: Any) -> np.ndarray:
    """u = Au, summing to 1. Each closed part of the network counts by the agents it reaches."""
    matrix: Any = sparse.csc_array(weights, dtype=float)
    agents = matrix.shape[0]
    vector = np.full(agents, 1 / agents)
    # The lazy chain (A + I)/2 has the same vector, and cannot oscillate.
    if agents <= DIRECT_SOLVE_AGENTS // 4:
        power = (matrix.toarray() + np.eye(agents)) / 2
        for _ in range(40):
            power = power @ power
            power /= np.maximum(power.sum(axis=0), 1e-300)
        vector = power @ vector
        return vector / vector.sum()
    for _ in range(max(200, 10**9 // (matrix.nnz + 10**4))):
        vector, last = vector + matrix @ vector, vector
        vector /= vector.sum()
        if abs(vector - last).sum() < 1e-12:
            break
    return vector


def closed_groups(matrix: Any) -> np.ndarray:
    """For each agent the number of its closed group, or −1.

    The members of a closed group hear only one another and take in no evidence, so walks that
    enter it never end, and their starting opinions never fade.
    """
    if (abs(matrix.sum(axis=0) - 1) > _LEAK).all():
        return np.full(matrix.shape[0], -1)
    count, groups = csgraph.connected_components(matrix, connection="strong")
    links: Any = sparse.coo_array(matrix)
    within = links.data * (groups[links.row] == groups[links.col])
    leaking = abs(np.bincount(links.col, within, len(groups)) - 1) > _LEAK
    return np.where(np.bincount(groups, leaking, count)[groups] == 0, groups, -1)


class LongRun:
    """The shares S[l, k] of l's evidence in k's long-run belief, as S = M (I − B′)⁻¹.

    B′ is B with walks stopped where they enter a closed group. M holds δ for the other agents,
    and deals what reaches a closed group out to its members by their centrality in it. With every
    δ above 0 this is diag(δ) (I − B)⁻¹, and with δ = 0 the limit of A^d (its mean over a cycle,
    if opinions circle for ever).
    """

    def __init__(self, matrix: Any, deltas: np.ndarray) -> None:
        groups = closed_groups(matrix)
        closed = groups >= 0
        self.stopped = matrix @ sparse.diags_array(1.0 * ~closed) if closed.any() else matrix
        self.groups = np.where(closed, groups, len(groups) + np.arange(len(groups)))
        """Every other agent is a group by itself."""
        self.parts = np.array(deltas)
        """What each agent gets of the walks that reach its group."""
        if closed.any():
            members = np.flatnonzero(closed)
            self.parts[members] = perron_vector(matrix[:, members].tocsr()[members])
            self.parts[members] /= self._pooled(self.parts)[members]

    def visits(self, targets: np.ndarray) -> np.ndarray:
        """How often walks back from the targets reach each agent's group. (N,) or (N, K)."""
        return self._pooled(sum_of_walks(self.stopped, targets))

    def shares(self, targets: np.ndarray) -> np.ndarray:
        """S @ targets"""
        return (self.visits(targets).T * self.parts).T

    def state(self, evidence: np.ndarray) -> np.ndarray:
        """Sᵀ @ evidence"""
        return sum_of_walks(self.stopped.T, self._pooled(self.parts[:, None] * evidence))

    def _pooled(self, values: np.ndarray) -> np.ndarray:
        if self.groups.min() >= len(values):
            return values
        totals = np.zeros((2 * len(values), *values.shape[1:]))
        np.add.at(totals, self.groups, values)
        return totals[self.groups]
