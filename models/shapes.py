"""Network shapes. Each draws who listens to whom, without building anything of size N²."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..compute.memory import require_memory

Pairs = tuple[np.ndarray, np.ndarray]

_BYTES_PER_EDGE = 120
_MOST_TRIES = 200
_EDGES_PER_ATTEMPT = 3_000_000


def random_pairs(agents: int, p: float, directed: bool, rng: np.random.Generator) -> Pairs:
    """Each pair of different agents with probability p; if not directed, both ways at once."""
    require_memory(
        p * agents**2 * _BYTES_PER_EDGE,
        f"linking {agents:,} agents with p = {p:g}",
        "lower p, or give the mean number of neighbours instead (network.degree=10)",
    )
    sources, targets = _random_cells(agents, agents, p, rng)
    keep = sources != targets if directed else sources < targets
    return _both_ways(sources[keep], targets[keep], directed)


def _random_cells(rows: int, columns: int, p: float, rng: np.random.Generator) -> Pairs:
    cells = rng.choice(rows * columns, rng.binomial(rows * columns, p), False, shuffle=False)
    return np.divmod(cells, columns)


def _both_ways(sources: np.ndarray, targets: np.ndarray, directed: bool = False) -> Pairs:
    if directed:
        return sources, targets
    return np.concatenate([sources, targets]), np.concatenate([targets, sources])


def _pairs_of(graph: Any) -> Pairs:
    edges = np.fromiter((node for edge in graph.edges for node in edge), dtype=np.int64)
    return _both_ways(edges[::2], edges[1::2])


def _check_probability(name: str, value: float) -> None:
    if not 0 <= value <= 1:
        raise ValueError(f"network.{name} is a probability and must lie in [0, 1]; got {value}")


def _check_degree(degree: float, agents: int, least: int) -> None:
    if not least <= degree < agents:
        raise ValueError(
            f"network.degree must be at least {least} and less than the {agents} agents; "
            f"got {degree:g}"
        )


@dataclass(frozen=True, kw_only=True)
class Shape(ABC):
    """A recipe for links. `weights` names how each agent weighs its sources."""

    weights: str = "uniform"

    @abstractmethod
    def pairs(self, agents: int, rng: np.random.Generator) -> Pairs:
        """Sources and targets of the edges, without self-loops."""

    def links(self, agents: int, rng: np.random.Generator) -> Any:
        sources, targets = self.pairs(agents, rng)
        places = (sources.astype(np.int32), targets.astype(np.int32))
        return sparse.csc_array((np.ones(len(sources), bool), places), shape=(agents, agents))

    def draw(self, agents: int, rng: np.random.Generator, notes: list[str]) -> Any:
        """The links. `notes` receives what the user should know about them."""
        return self.links(agents, rng)


@dataclass(frozen=True, kw_only=True)
class RandomShape(Shape):
    """A shape that is redrawn until it is connected, a bounded number of times."""

    connected: bool = True

    def draw(self, agents: int, rng: np.random.Generator, notes: list[str]) -> Any:
        tries = 0
        while True:
            links = self.links(agents, rng)
            tries += 1
            count, parts = csgraph.connected_components(links, connection="strong")
            # No edge at all is a wish (p = 0), not bad luck.
            if count == 1 or not self.connected or self.is_empty():
                return links
            if tries >= min(_MOST_TRIES, _EDGES_PER_ATTEMPT // (links.nnz + agents)):
                break
        notes.append(
            f"The network was still in {count:,} parts after {tries} draws, so each small part "
            "was joined to the largest by one link. network.connected=false leaves them apart."
        )
        largest = np.bincount(parts).argmax()
        strays = np.delete(np.unique(parts, return_index=True)[1], largest)
        joins = _both_ways(strays, rng.choice(np.flatnonzero(parts == largest), len(strays)))
        return links + sparse.csc_array((np.ones(len(joins[0]), bool), joins), shape=links.shape)

    def is_empty(self) -> bool:
        return False


@dataclass(frozen=True, kw_only=True)
class ErdosRenyi(RandomShape):
    p: float | None = None
    degree: float | None = None
    directed: bool = False

    def pairs(self, agents: int, rng: np.random.Generator) -> Pairs:
        p = 0.2 if self.p is None else self.p
        if self.degree is not None:
            if self.p is not None:
                raise ValueError("network.p and network.degree say the same thing; give only one")
            _check_degree(self.degree, agents, 0)
            p = min(1.0, self.degree / (agents - 1))
        _check_probability("p", p)
        return random_pairs(agents, p, self.directed, rng)

    def is_empty(self) -> bool:
        return self.p == 0 or self.degree == 0


@dataclass(frozen=True, kw_only=True)
class SmallWorld(RandomShape):
    degree: int = 4
    p: float = 0.1

    def pairs(self, agents: int, rng: np.random.Generator) -> Pairs:
        import networkx as nx

        _check_degree(self.degree, agents, 2)
        _check_probability("p", self.p)
        return _pairs_of(nx.watts_strogatz_graph(agents, self.degree, self.p, _seed(rng)))


@dataclass(frozen=True, kw_only=True)
class ScaleFree(RandomShape):
    degree: int = 4

    def pairs(self, agents: int, rng: np.random.Generator) -> Pairs:
        import networkx as nx

        _check_degree(self.degree, agents, 2)
        return _pairs_of(nx.barabasi_albert_graph(agents, self.degree // 2, _seed(rng)))


@dataclass(frozen=True, kw_only=True)
class Blocks(RandomShape):
    blocks: int = 3
    p_in: float = 0.5
    p_out: float = 0.05

    def pairs(self, agents: int, rng: np.random.Generator) -> Pairs:
        if not 1 <= self.blocks <= agents:
            raise ValueError(f"network.blocks must lie between 1 and {agents}; got {self.blocks}")
        _check_probability("p_in", self.p_in)
        _check_probability("p_out", self.p_out)
        require_memory(
            self.p_in * agents**2 / self.blocks * _BYTES_PER_EDGE,
            f"linking {agents:,} agents with p_in = {self.p_in:g}",
            "lower network.p_in",
        )
        block_of = np.arange(agents) * self.blocks // agents
        sources, targets = random_pairs(agents, self.p_out, False, rng)
        across = block_of[sources] != block_of[targets]
        parts = [np.array([sources[across], targets[across]])]
        for first, size in zip(*np.unique(block_of, True, False, True)[1:], strict=True):
            parts.append(first + np.array(random_pairs(int(size), self.p_in, False, rng)))
        sources, targets = np.concatenate(parts, axis=1)
        return sources, targets


@dataclass(frozen=True, kw_only=True)
class Ring(Shape):
    directed: bool = False

    def pairs(self, agents: int, rng: np.random.Generator) -> Pairs:
        return _both_ways(np.arange(agents), np.roll(np.arange(agents), -1), self.directed)


@dataclass(frozen=True, kw_only=True)
class Star(Shape):
    def pairs(self, agents: int, rng: np.random.Generator) -> Pairs:
        return _both_ways(np.zeros(agents - 1, int), np.arange(1, agents))


@dataclass(frozen=True, kw_only=True)
class Given(Shape):
    """The user's own links, as a sparse matrix."""

    matrix: Any = field(repr=False)
    description: str = ""
    """How its file was read."""
    new_reading: str = ""
    """If an earlier release read its file otherwise, a sentence that says so."""

    def pairs(self, agents: int, rng: np.random.Generator) -> Pairs:
        return self.matrix.nonzero()

    def links(self, agents: int, rng: np.random.Generator) -> Any:
        return self.matrix


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


SHAPES: dict[str, type[Shape]] = {
    "erdos-renyi": ErdosRenyi,
    "small-world": SmallWorld,
    "scale-free": ScaleFree,
    "block": Blocks,
    "ring": Ring,
    "star": Star,
}
