"""The mutable network, whose columns sum to 1 under every change."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import sparse

from ..observer.labels import check_labels, position_of

if TYPE_CHECKING:
    import networkx as nx

SCHEMES = ("uniform", "metropolis", "random", "given")


class Network:
    """A directed, weighted network. `matrix[l, k]` is the weight that k gives to l.

    The weights live in a sparse matrix, which holds a million agents; `graph` shows them as a
    NetworkX graph. The weights into each agent are rescaled to sum to 1. An absent agent keeps
    its position, with an empty row and column.

    >>> network = Network([[1, 1], [0, 1]], labels=["ann", "bob"])
    >>> network.add_edge("bob", "ann", 0.25)
    >>> network.matrix.toarray().tolist()
    [[0.75, 0.5], [0.25, 0.5]]
    """

    def __init__(self, matrix: Any, labels: Iterable[object] | None = None) -> None:
        matrix = sparse.csc_array(matrix, dtype=float, copy=True)
        if matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"a weight matrix must be square; got the shape {matrix.shape}")
        self.labels = check_labels(labels, matrix.shape[0])
        self.scheme = "given"
        self.absent: set[int] = set()
        self.version = 0
        """Counts the changes, so that engines know when to refresh."""
        self.assign(matrix)

    @classmethod
    def from_graph(cls, graph: "nx.Graph", weights: str | None = None, seed: int = 0) -> Self:
        """Build from any NetworkX graph. An edge u → v means that v listens to u.

        `weights` is "given" (the edges' `weight`), "uniform", "metropolis" or "random". All but
        "given" add a self-loop to each agent. The default is "given" if any edge has a weight.
        """
        matrix, labels, weighted = matrix_of_graph(graph)
        scheme = weights or ("given" if weighted else "uniform")
        return cls.weighted(matrix, labels, scheme, np.random.default_rng(seed))

    @classmethod
    def weighted(
        cls, links: Any, labels: Sequence[str] | None, scheme: str, rng: np.random.Generator
    ) -> Self:
        """Build from a sparse matrix of links, weighted by one of `SCHEMES`."""
        if scheme not in SCHEMES:
            raise ValueError(f"unknown weights {scheme!r}; use one of {', '.join(SCHEMES)}")
        if scheme != "given":
            links = (links != 0) + sparse.eye_array(links.shape[0], dtype=bool)
            links = sparse.csc_array(links, dtype=float)
            links.sort_indices()
        if scheme == "random":
            links.data = rng.uniform(0.2, 1.0, links.nnz)
        network = cls(_metropolis(links) if scheme == "metropolis" else links, labels)
        network.scheme = scheme
        return network

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def matrix(self) -> Any:
        """The weights as a read-only SciPy sparse array."""
        return self._matrix

    @property
    def graph(self) -> "nx.DiGraph":
        """A frozen NetworkX view of the current weights."""
        import networkx as nx

        graph = nx.from_scipy_sparse_array(self._matrix, create_using=nx.DiGraph)
        graph.remove_nodes_from(self.absent)
        return nx.freeze(nx.relabel_nodes(graph, dict(enumerate(self.labels))))

    @property
    def present(self) -> np.ndarray:
        """The positions of the agents who are not absent."""
        return np.delete(np.arange(len(self)), list(self.absent))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {label: position for position, label in enumerate(self.labels)}

    def index(self, agent: object) -> int:
        """The position of the agent with this label."""
        found = self._positions.get(str(agent))
        return position_of(agent, self.labels, "agent") if found is None else found

    def index_present(self, agent: object) -> int:
        """As `index`, for an agent that must not be absent."""
        if (position := self.index(agent)) in self.absent:
            raise ValueError(f"agent {str(agent)!r} is not here; let it join first")
        return position

    def add_places(self, labels: Iterable[object]) -> None:
        """Append agents with these labels, who are absent until `add_agent`."""
        first, labels = len(self), [*self.labels, *labels]
        self.labels = check_labels(labels, len(labels))
        vars(self).pop("_positions", None)
        self.absent.update(range(first, len(self)))
        matrix = self._matrix.copy()
        matrix.resize(len(self), len(self))
        self.assign(matrix)

    def add_agent(
        self, agent: object, sources: Iterable[object], listeners: Iterable[object]
    ) -> None:
        """Link an absent agent. Its self-loop and each of its edges get an equal share."""
        position = self.index(agent)
        heard, hearing = (
            sorted({self.index_present(other) for other in others if self.index(other) != position})
            for others in (sources, listeners)
        )
        self.absent.remove(position)
        rows = [position, *heard]
        column = (np.ones(len(rows)), (rows, [position] * len(rows)))
        self.assign(self._matrix + sparse.csc_array(column, shape=self._matrix.shape))
        for listener in hearing:
            self.add_edge(agent, self.labels[listener])

    def remove_agent(self, agent: object) -> None:
        """Make an agent absent. Its listeners share its weight among their other sources."""
        position = self.index_present(agent)
        if len(self.absent) == len(self) - 1:
            raise ValueError(f"agent {str(agent)!r} is the last one; let at least one agent stay")
        self.absent.add(position)
        self.assign(self._with_sources(self._among_present(self._matrix)))

    def sources_of(self, target: int) -> tuple[np.ndarray, np.ndarray]:
        """The positions that the agent at position `target` listens to, and their weights."""
        span = slice(*self._matrix.indptr[target : target + 2])
        return self._matrix.indices[span].astype(np.intp), self._matrix.data[span]

    def add_edge(self, source: object, target: object, weight: float | None = None) -> None:
        """Make `target` listen to `source`, by default with an equal share.

        Without a weight, an edge that exists already stays as it is.
        """
        sources, _ = self.sources_of(self.index(target))
        if weight is not None or self.index(source) not in sources:
            self.set_weight(source, target, 1 / (len(sources) + 1) if weight is None else weight)

    def remove_edge(self, source: object, target: object) -> None:
        """Stop `target` listening to `source`; its other sources share the weight."""
        self.set_weight(source, target, 0.0)

    def set_weight(self, source: object, target: object, weight: float) -> None:
        """Set one weight and scale the target's other weights to make up the rest."""
        if not 0 <= weight <= 1:
            raise ValueError(f"the weight of {source} → {target} must lie in [0, 1]; got {weight}")
        row, column = self.index_present(source), self.index_present(target)
        sources, weights = self.sources_of(column)
        others = weights[sources != row].sum()
        if others == 0 and weight < 1:
            raise ValueError(
                f"agent {str(target)!r} has no other source to give the remaining weight to; "
                "add another edge into it first"
            )
        matrix = self._matrix.copy()
        span = slice(*matrix.indptr[column : column + 2])
        matrix.data[span] = np.where(sources == row, 0, weights * (1 - weight) / (others or 1))
        self.assign(matrix + sparse.csc_array(([weight], ([row], [column])), shape=matrix.shape))

    def flip(self, sources: np.ndarray, targets: np.ndarray) -> None:
        """Remove those of these distinct edges that exist, and add the others with equal shares."""
        shape = self._matrix.shape
        flips = sparse.csc_array((np.ones(len(sources)), (sources, targets)), shape=shape)
        flips = self._among_present(flips)
        removed = self._matrix.multiply(flips)
        shares = sparse.diags_array(1 / np.maximum(np.diff(self._matrix.indptr), 1))
        matrix = self._with_sources(self._matrix - removed + (flips - (removed != 0)) @ shares)
        matrix.eliminate_zeros()
        self.assign(_metropolis(matrix) if self.scheme == "metropolis" else matrix)

    def assign(self, matrix: Any) -> None:
        """Replace all weights with those of an N × N matrix. Absent agents get none."""
        matrix = sparse.csc_array(matrix, dtype=float, copy=True)
        if matrix.shape != (len(self), len(self)):
            raise ValueError(f"expected {len(self)} × {len(self)} weights; got {matrix.shape}")
        matrix = self._among_present(matrix)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        counts = np.diff(matrix.indptr)
        valid = np.isfinite(matrix.data) & (matrix.data > 0)
        if not valid.all():
            agent = self.labels[np.searchsorted(matrix.indptr, valid.argmin(), "right") - 1]
            raise ValueError(
                f"agent {agent!r} gives the weight {matrix.data[valid.argmin()]}; "
                "weights must be finite and at least 0"
            )
        if deaf := set(np.flatnonzero(counts == 0).tolist()) - self.absent:
            raise ValueError(
                f"agent {self.labels[min(deaf)]!r} listens to nobody, so its belief is "
                "undefined; give it a self-loop or an edge from another agent"
            )
        totals = np.add.reduceat(matrix.data, matrix.indptr[:-1][counts > 0])
        # Columns that sum to 1 already keep their bits, so a resumed run repeats exactly.
        totals[abs(totals - 1) < 1e-14] = 1
        matrix.data /= np.repeat(totals, counts[counts > 0])
        matrix.data.flags.writeable = False
        self._matrix: Any = matrix
        self.version += 1

    def assign_present(self, matrix: Any) -> None:
        """As `assign`, from a matrix with a row and a column for each agent that is present."""
        given, present = sparse.coo_array(matrix), self.present.astype(np.int32)
        places = (present[given.row], present[given.col])
        self.assign(sparse.csc_array((given.data, places), shape=self._matrix.shape))

    def _among_present(self, matrix: Any) -> Any:
        if not self.absent:
            return matrix
        kept = sparse.diags_array(1.0 * ~np.isin(np.arange(len(self)), list(self.absent)))
        return sparse.csc_array(kept @ matrix @ kept)

    def _with_sources(self, matrix: Any) -> Any:
        """An agent that lost its last source keeps its own belief."""
        return sparse.csc_array(matrix + sparse.diags_array(1.0 * (matrix.sum(axis=0) == 0)))


def matrix_of_graph(graph: "nx.Graph") -> tuple[Any, list[str], bool]:
    """A graph's sparse weights, its labels, and whether any edge states a weight."""
    import networkx as nx

    if len(graph) == 0:
        raise ValueError("the graph has no agents; add nodes and edges to it")
    weighted = any(weight is not None for *_, weight in graph.edges(data="weight"))
    matrix = nx.to_scipy_sparse_array(graph, dtype=float, format="csc")
    return matrix, [str(node) for node in graph], weighted


def _metropolis(links: Any) -> Any:
    """a_lk = 1 / max(n_l, n_k) with n the neighbourhood size; the self-loop takes the rest."""
    links = sparse.coo_array(links)
    others = links.row != links.col
    sources, targets = links.row[others], links.col[others]
    sizes = np.bincount(targets, minlength=links.shape[0]) + 1
    weights = 1 / np.maximum(sizes[sources], sizes[targets])
    matrix = sparse.csc_array((weights, (sources, targets)), shape=links.shape)
    return matrix + sparse.diags_array(1 - matrix.sum(axis=0))
