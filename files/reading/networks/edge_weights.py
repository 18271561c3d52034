"""From a row per edge to a network: which column is the weight, and what repeated rows mean."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import sparse

from ..agent_labels import look_alikes
from ..phrases import counted, some
from ..tables import cells
from ..tables.column_names import GROUPS, parts_of
from ..tables.table import Table
from .edge_list import EdgeList

RELEASED_WEIGHTS = ("weight", "w", "strength", "value")
_WEIGHTS = (*RELEASED_WEIGHTS, "count", "n", "frequency", "freq", "wt")
_GROUP_WORDS = {*GROUPS, "trial", "session"}
# Numbers under these words identify or date an edge, or grow as it gets weaker.
_NO_WEIGHT_WORDS = _GROUP_WORDS | {
    *("id", "edgeid", "key", "index", "unnamed", "row", "label", "name", "type", "kind", "layer"),
    *("time", "timestamp", "date", "year", "month", "day", "step", "round", "wave", "episode"),
    *("start", "end", "t", "lag", "delay", "distance", "length", "cost", "rank", "p", "error"),
}


@dataclass(eq=False, kw_only=True)
class EdgeRows:
    """The edges of a file. Its `table` has a row for each, with all that the file says of it."""

    table: Table
    form: str
    """What kind of file it is, for the description."""
    agents: tuple[str, ...]
    sources: np.ndarray
    targets: np.ndarray
    both_ways: np.ndarray
    used: set[int] = field(default_factory=set)
    """The columns that already have a role."""
    lists_agents: bool = False
    """Whether the file lists its agents apart from its edges, which may then lack a weight."""
    other_labels: tuple[str, ...] | None = None
    misread: list[str] = field(default_factory=list)
    """What release 0.1.0 did wrong with this file."""
    released_weight: int | None = None
    """The column that release 0.1.0 took for the weight."""
    released: bool = True
    """Whether release 0.1.0 read this kind of file at all."""


class Edges:
    """Makes a network of any selection of the rows."""

    def __init__(self, rows: EdgeRows, selectors: Collection[int] = ()) -> None:
        table = rows.table
        self._rows, self._notes, self._misread = rows, list(table.notes), list(rows.misread)
        marks = table.find(["isedge"])
        free = [c for c in range(len(table.columns)) if c not in {*rows.used, *selectors, marks}]
        self._column = self._weight_column(free)
        self._weights = self._read_weights()
        self._marked = np.ones(len(rows.sources), bool)
        if marks is not None:
            codes, texts = cells.labels(table, marks)
            self._marked = np.array([text.lower() in ("true", "1") for text in texts])[codes]
        self._ignored = [table.name(c) for c in free if c != self._column]
        for column in free:
            if _GROUP_WORDS.intersection(parts_of(table.name(column))) and table.count(column) > 1:
                self._notes.append(
                    f"The column {table.name(column)!r} of {table.source} looks like groups, "
                    "whose edges were read as one network. With infer, --group-column or --where "
                    "keeps them apart if the log's column has the same name."
                )

    def network(self, chosen: np.ndarray | None = None) -> EdgeList:
        """Of the rows at the positions `chosen` and the agents that they name, or of all."""
        rows, notes, misread = self._rows, list(self._notes), list(self._misread)
        kept = slice(None) if chosen is None else chosen
        agents, others = rows.agents, rows.other_labels
        ends = np.stack([rows.sources[kept], rows.targets[kept]])
        if chosen is not None:
            named, places = np.unique(ends, return_inverse=True)
            ends, agents = places.reshape(2, -1), tuple(agents[k] for k in named)
            others = others and tuple(others[k] for k in named)
        weights, both_ways = (self._weights * self._marked)[kept], rows.both_ways[kept]
        weights, repeats = _without_copies(ends, weights, len(agents), rows.lists_agents)
        if repeats:
            notes.append(
                f"{rows.table.source} repeats an earlier edge in {counted(repeats, 'row')}; the "
                "weights of an edge were added up. If the rows are copies, remove them."
            )
            if not rows.lists_agents or self._column is None:
                misread.append("counted a repeated edge once")
        one_way, ties = (
            sparse.csc_array((weights[part], tuple(ends[:, part])), shape=(len(agents),) * 2)
            for part in (~both_ways, both_ways)
        )
        # A tie that is listed from both its ends with one weight is one tie, as is a self-loop.
        mirrored = ties.T.multiply(ties != ties.T)
        matrix = sparse.csc_array(one_way + ties + mirrored)
        if not np.isfinite(matrix.data).all():
            raise ValueError(f"the weights in {rows.table.source} are too large; scale them down")
        matrix.eliminate_zeros()
        matrix.sort_indices()
        if mirrored.nnz and not rows.lists_agents:
            misread.append("read undirected edges as one-way")
        return EdgeList(
            agents,
            matrix,
            weighted=self._column is not None or bool(repeats),
            warnings=notes + look_alikes(agents),
            description=self._describe(matrix, both_ways, repeats),
            new_reading=new_reading(rows.table.source, misread) if rows.released else "",
            other_labels=others,
        )

    def _weight_column(self, free: list[int]) -> int | None:
        """A usual name, else a name with such a word, else the only column that could be it."""
        table = self._rows.table
        if table.names is None:
            return free[0] if free else None
        column = table.find(RELEASED_WEIGHTS)
        if column is not None and column in free and table.filled(column).any():
            return column
        words = {c: parts_of(table.name(c)) for c in free if table.names[c]}
        possible = [
            c
            for c in words
            if not _NO_WEIGHT_WORDS.intersection(words[c])
            and table.filled(c).any()
            and cells.holds_numbers(table.columns[c])
        ]
        for usual in _WEIGHTS:
            if named := [c for c in possible if {usual, f"{usual}s"}.intersection(words[c])]:
                possible = named
                if len(named) == 1:
                    return named[0]
                break
        names = some([repr(table.name(c)) for c in possible])
        if len(possible) == 1:
            self._notes.append(
                f"The numbers under {names} in {table.source} were taken for the weights. If they "
                "are something else, remove them."
            )
            return possible[0]
        if possible:
            self._notes.append(
                f"{table.source} was read without weights, though it has numbers under {names}. "
                "To use one of these, call it weight."
            )
        return None

    def _read_weights(self) -> np.ndarray:
        rows, column = self._rows, self._column
        if column is None:
            return np.ones(len(rows.sources))
        if column != rows.released_weight:
            self._misread.append(f"dropped the weights under {rows.table.name(column)!r}")
        weights = cells.numbers(rows.table, [column])[:, 0]
        if rows.lists_agents and (lacking := np.isnan(weights)).any():
            weights[lacking] = 1
            self._notes.append(
                f"{rows.table.source} gives no weight for {counted(lacking.sum(), 'edge')}; "
                "1 was used."
            )
        return cells.require_finite(rows.table, column, weights)

    def _describe(self, matrix: sparse.csc_array, both_ways: np.ndarray, repeats: int) -> str:
        rows = self._rows
        if both_ways.any():
            parts = [rows.form, "undirected" if both_ways.all() else "partly undirected"]
        else:  # ties that are listed once each may have been meant to go both ways
            returned = matrix.multiply(matrix.T).nnz > np.count_nonzero(matrix.diagonal())
            parts = [rows.form, "directed" if returned else "directed, with no edge returned"]
        if self._column is not None:
            parts.append(f"weights from {rows.table.name(self._column)!r}")
        else:
            parts.append("weights from how often an edge is listed" if repeats else "no weights")
        if not self._marked.all():
            parts.append("only the rows marked is_edge")
        if self._ignored:
            parts.append(f"ignored {some([repr(name) for name in self._ignored])}")
        return describe(rows.table.source, matrix, parts)


def describe(source: str, matrix: sparse.csc_array, parts: list[str]) -> str:
    loops = int(np.count_nonzero(matrix.diagonal()))
    sizes = [counted(matrix.shape[0], "agent"), counted(matrix.nnz - loops, "one-way edge")]
    sizes += [counted(loops, "self-loop")] if loops else []
    return f"Read {Path(source).name} as a network of {', '.join(sizes)}: {'; '.join(parts)}."


def new_reading(source: str, misread: list[str]) -> str:
    if not misread:
        return ""
    return (
        f"This reading of {source} is new: beliefgraph 0.1.0 {' and '.join(misread)}, so a run "
        "that it stored from this file may differ."
    )


def _without_copies(
    ends: np.ndarray, weights: np.ndarray, agents: int, parallel: bool
) -> tuple[np.ndarray, int]:
    """The weights with mere copies of a row set to 0, and how many repeats are left to add up.

    Repeats are copies if the whole table repeats, or if it holds shares without them. In a graph
    file they are always `parallel` edges.
    """
    _, first, edge, counts = np.unique(
        ends[0] * agents + ends[1], return_index=True, return_inverse=True, return_counts=True
    )
    repeats = int(np.count_nonzero(np.delete(weights, first)))
    if not repeats or parallel or (weights != weights[first][edge]).any():
        return weights, repeats
    once = np.zeros_like(weights)
    once[first] = weights[first]
    if counts.min() == counts.max() or np.allclose(np.bincount(ends[1], once, agents), 1):
        return once, 0
    return weights, repeats
