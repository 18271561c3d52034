"""Reading networks and divergence tables."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from . import cells
from .tables import Table, read_table
from .text import read_bytes

_SOURCE = ["source", "from", "src", "sender", "influencer"]
_TARGET = ["target", "to", "dst", "receiver", "listener"]
_WEIGHT = ["weight", "w", "strength", "value"]
_DIVERGENCE = {
    "agent": ["agent", "user", "id"],
    "truth": ["truth", "true"],
    "alternative": ["alternative"],
    "divergence": ["divergence", "kl", "value"],
}


@dataclass(eq=False)
class EdgeList:
    """A network as a file gives it."""

    agents: tuple[str, ...]
    matrix: Any
    """Sparse, indexed [source, target]; all ones if the file has no weights."""
    weighted: bool
    warnings: list[str] = field(default_factory=list)

    def among(self, agents: Sequence[str], source: object) -> Any:
        """The weights among these agents, in their order."""
        positions = _positions(agents, self.agents, source)
        return self.matrix[positions][:, positions]


def read_network(source: str | Path | pd.DataFrame, *, encoding: str | None = None) -> EdgeList:
    """Read GraphML or a `source,target[,weight]` table. With `is_edge`, only marked rows count."""
    data = None if isinstance(source, pd.DataFrame) else read_bytes(Path(source))
    if data is not None and b"<graphml" in data[:4000].replace(b"\0", b""):
        return _from_graphml(data, source)
    table = read_table(source, {*_SOURCE, *_TARGET, *_WEIGHT}, encoding=encoding, data=data)
    ends, weight = [table.find(_SOURCE), table.find(_TARGET)], table.find(_WEIGHT)
    if ends == [None, None] and len(table.columns) in (2, 3) and _lacks_header(table):
        ends, weight = [0, 1], 2 if len(table.columns) == 3 else None
    if ends[0] is None or ends[1] is None:
        raise ValueError(
            f"{table.source} needs the columns source and target, and may have weight; "
            f"{table.listing()}"
        )
    labelled = [cells.labels(table, end) for end in (ends[0], ends[1])]
    agents = sorted({*labelled[0][1], *labelled[1][1]}, key=cells.natural_key)
    sources, targets = (_positions(names, agents, source)[codes] for codes, names in labelled)
    weights = np.ones(len(sources)) if weight is None else _finite_numbers(table, weight)
    kept = _distinct_rows(table, sources * len(agents) + targets, weights, "edge")
    if (marked := table.find(["isedge"])) is not None:
        codes, marks = cells.labels(table, marked)
        weights = weights * np.array([mark.lower() in ("true", "1") for mark in marks])[codes]
    places = (sources[kept], targets[kept])
    matrix = sparse.csc_array((weights[kept], places), shape=(len(agents), len(agents)))
    matrix.eliminate_zeros()
    return EdgeList(tuple(agents), matrix, weight is not None, table.notes)


def _lacks_header(table: Table) -> bool:
    """If the first row names agents that occur below, it is an edge; put it back as one."""
    if table.names is None:
        return True
    below = {*cells.labels(table, 0)[1], *cells.labels(table, 1)[1]}
    if not below & set(table.names[:2]):
        return False
    table.restore_header()
    return True


def _from_graphml(data: bytes, source: object) -> EdgeList:
    import networkx as nx

    try:
        graph = nx.read_graphml(io.BytesIO(data))
        agents = tuple(map(str, graph))
        matrix = nx.to_scipy_sparse_array(graph, dtype=float, format="csc")
    except (nx.NetworkXException, SyntaxError, ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{source} is not valid GraphML ({error}); export it again") from None
    weighted = any(weight is not None for *_, weight in graph.edges(data="weight"))
    return EdgeList(agents, matrix, weighted)


def read_divergences(
    source: str | Path | pd.DataFrame,
    agents: Sequence[str],
    hypotheses: Sequence[str],
    *,
    encoding: str | None = None,
) -> np.ndarray:
    """Read an `agent,truth,alternative,divergence` table into an array indexed that way."""
    known = {name for names in _DIVERGENCE.values() for name in names}
    table = read_table(source, known, encoding=encoding)
    columns = [c for names in _DIVERGENCE.values() if (c := table.find(names)) is not None]
    if len(columns) < len(_DIVERGENCE):
        raise ValueError(
            f"{table.source} needs the columns {', '.join(_DIVERGENCE)}; {table.listing()}"
        )
    values = _finite_numbers(table, columns[3])
    if (values < -1e-9).any():
        problem = "a divergence cannot be negative; correct it"
        raise table.fail(int(values.argmin()), columns[3], problem)
    codes, names = zip(*(cells.labels(table, column) for column in columns[:3]), strict=True)
    # One spare place on each axis stands for labels that the table lacks.
    found = np.full([len(part) + 1 for part in names], np.nan)
    keys = np.ravel(np.ravel_multi_index(codes, found.shape))
    _distinct_rows(table, keys, values, "divergence")
    found[codes] = values
    wanted = [
        _matching(labels, part)
        for labels, part in zip((agents, hypotheses, hypotheses), names, strict=True)
    ]
    result = found[np.ix_(*wanted)]
    result[:, np.arange(len(hypotheses)), np.arange(len(hypotheses))] = 0
    if np.isnan(result).any():
        agent, truth, other = np.argwhere(np.isnan(result))[0]
        raise ValueError(
            f"{table.source} has no row for agent {agents[agent]!r}, truth {hypotheses[truth]!r} "
            f"and alternative {hypotheses[other]!r}; add it, with the labels of the belief log"
        )
    return result


def _matching(wanted: Sequence[str], present: Sequence[str]) -> list[int]:
    """Positions in `present`, or −1. Headers may differ in letter case from the cells."""
    positions = {label.casefold(): place for place, label in enumerate(present)}
    positions |= {label: place for place, label in enumerate(present)}
    return [positions.get(label, positions.get(label.casefold(), -1)) for label in wanted]


def _positions(wanted: Sequence[str], present: Sequence[str], source: object) -> np.ndarray:
    positions = np.array(_matching(wanted, present))
    if (positions < 0).any():
        raise ValueError(
            f"{source} does not mention the agent {wanted[int(positions.argmin())]!r}; use the "
            "same labels in both"
        )
    return positions


def _finite_numbers(table: Table, column: int) -> np.ndarray:
    values = cells.numbers(table, [column])[:, 0]
    if not np.isfinite(values).all():
        problem = "a finite number is needed here; fill it in or remove the row"
        raise table.fail(int(np.isfinite(values).argmin()), column, problem)
    return values


def _distinct_rows(table: Table, keys: np.ndarray, values: np.ndarray, noun: str) -> np.ndarray:
    """The first row of each key. Rows that repeat a key must repeat its value too."""
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    if (differs := values != values[first][group]).any():
        row = int(differs.argmax())
        raise ValueError(
            f"{table.source}, rows {table.rows[first[group[row]]]} and {table.rows[row]}: the "
            f"same {noun} occurs twice with different values; remove one of the rows"
        )
    return first
