"""Adjacency matrices, with or without labels. A row is a source and a column a listener."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from ...escaping import unescape
from ..agent_labels import look_alikes, matching
from ..phrases import counted
from ..tables import cells
from ..tables.column_names import name_key
from ..tables.table import Table, is_text, pc, text_column
from .edge_list import EdgeList
from .edge_tables import SOURCES, TARGETS
from .edge_weights import describe, new_reading

_WIDEST_LIST = 3  # columns of an edge list that has no header


def read_matrix(table: Table) -> EdgeList | None:
    """The network, if the table is a square matrix and not a list of edges."""
    grid = copy.copy(table)
    if grid.names is not None:
        grid.restore_header()
    _move_labels_first(grid)
    height, width = len(grid.rows), len(grid.columns)
    if abs(height - width) > 1 or min(height, width) < 2:
        return None
    top = [_text(column[0].as_py()) for column in grid.columns]
    side = [_text(cell) for cell in grid.columns[0].to_pylist()]
    if top[1:] in ([f"{letter}{label}" for label in side[1:]] for letter in "VX"):
        top[1:] = side[1:]  # R puts a letter before a column's number
    has_top, has_side = height > width, height < width
    if height == width and width > 2:
        has_top = has_side = _are_labels(top, side)
    grid.columns = [_without_booleans(column[has_top:]) for column in grid.columns[has_side:]]
    grid.rows = grid.rows[has_top:]
    share = 1.0 if width <= _WIDEST_LIST else 0.5  # in a wide table, a stray text is a typo
    if not all(cells.holds_numbers(column, share) for column in grid.columns):
        return None
    listeners, sources = top[has_side:], side[has_top:]
    if has_top:
        grid.names = listeners
    values = cells.numbers(grid, range(len(grid.columns)))
    blank = np.isnan(values)
    values[blank] = 0
    if width <= _WIDEST_LIST and _could_be_edges(values, has_top, has_side):
        if height == width:
            table.notes.append(
                f"{table.source} was read as a list of edges, though it could be a matrix. If it "
                "is one, label its rows and columns; if not, give it the header source,target."
            )
        return None
    numbers = [str(place) for place in range(len(values))]
    agents = listeners if has_top else sources if has_side else numbers
    if len(set(agents) - {""}) < len(agents) or not np.isfinite(values).all():
        raise ValueError(
            f"{table.source} looks like a matrix, but an agent's label is missing or occurs twice, "
            "or a number is infinite; correct it"
        )
    if has_top and has_side:
        if ((order := matching(listeners, sources)) < 0).any():
            raise ValueError(
                f"{table.source} has a column for {listeners[order.argmin()]!r} but no row; give "
                "the rows and the columns of a matrix the same labels"
            )
        values, blank = values[order], blank[order]
    if count := int(blank.sum() - blank.trace()):
        table.notes.append(
            f"{table.source} has no number for {counted(count, 'pair')} of agents, which got no "
            "edge. If a tie goes both ways, give it on both sides of the diagonal."
        )
    return _network(table, tuple(agents), values, labelled=has_top or has_side)


def bare_matrix(table: Table) -> EdgeList:
    """For a table that can be nothing but a square matrix without labels."""
    values = cells.numbers(table, range(len(table.columns)))
    for column in range(len(values)):
        cells.require_finite(table, column, values[:, column])
    agents = tuple(str(place) for place in range(len(values)))
    return replace(_network(table, agents, values, labelled=False), new_reading="")


def as_edges(table: Table) -> Table | None:
    """A row per cell of a cross table, whose corner says whether its rows are sources or targets.

    It need not be square, since pandas leaves out the agents who have no edge on that side.
    """
    header = table.names or [""]
    corner = name_key(header[0])
    if corner not in (*SOURCES, *TARGETS) or not all(map(cells.holds_numbers, table.columns[1:])):
        return None
    codes, labels = cells.labels(table, 0)
    is_square = corner in SOURCES and set(labels) == set(header[1:])
    if is_square or len(labels) < len(codes) or set(labels).isdisjoint(header[1:]):
        return None
    values = np.nan_to_num(cells.numbers(table, range(1, len(header))), posinf=np.inf)
    rows, columns = np.nonzero(values)
    if not len(rows):
        return None
    ends = [
        text_column(labels[codes[r]] for r in rows),
        text_column(header[c + 1] for c in columns),
    ]
    names = ["source", "target"] if corner in SOURCES else ["target", "source"]
    weights = pa.chunked_array([values[rows, columns]])
    return Table(
        table.source, [*names, "weight"], [*ends, weights], table.rows[rows], notes=table.notes
    )


def _move_labels_first(grid: Table) -> None:
    """The rows' labels may stand in any column, among pandas's row numbers or columns of text."""
    if not _WIDEST_LIST < len(grid.rows) <= len(grid.columns):
        return
    top = [_text(column[0].as_py()) for column in grid.columns]
    labels = set(top)
    for place, column in enumerate(grid.columns):
        if not _is_number(top[place]) and _text(column[1].as_py()) in labels:
            side = {_text(cell) for cell in column[1:].to_pylist()}
            kept = [c for c, label in enumerate(top) if label in side]
            if len(kept) == len(side) == len(grid.rows) - 1 and place not in kept:
                others = [
                    c for c in range(len(top)) if top[c] and c != place and top[c] not in side
                ]
                if any(cells.holds_numbers(grid.columns[c][1:]) for c in others):
                    return  # perhaps an agent whose row is missing
                grid.columns = [column, *(grid.columns[c] for c in kept)]
                return


def _without_booleans(column: Any) -> Any:
    if not is_text(column) or column[0].as_py().lower() not in ("true", "false"):
        return column
    marks = pc.replace_substring_regex(column, "^(?i:true)$", "1")
    return pc.replace_substring_regex(marks, "^(?i:false)$", "0")


def _text(cell: object) -> str:
    return "" if cell is None else unescape(cells.as_text(cell))


def _are_labels(top: list[str], side: list[str]) -> bool:
    """Whether the first row and column label the rest. In a bare matrix they may be equal too."""
    if _is_number(top[0]):
        return False
    return bool((matching(top[1:], side[1:]) >= 0).any()) and "" not in top[1:]


def _is_number(text: str) -> bool:
    try:
        float(text.replace(",", "."))
    except ValueError:
        return False
    return True


def _could_be_edges(values: np.ndarray, has_top: bool, has_side: bool) -> bool:
    """Agents' numbers are whole, and nobody lists an edge twice or with the weight 0."""
    if has_side:  # without labels at the top too, this is how a list begins
        return not has_top and not (values[:, 0] % 1).any()
    ends = values[:, :2]
    whole = (ends >= 0).all() and not (ends % 1).any()
    return bool(whole and values[:, 2:].all() and len(np.unique(ends, axis=0)) == len(ends))


def _network(table: Table, agents: tuple[str, ...], values: np.ndarray, labelled: bool) -> EdgeList:
    warnings = [*table.notes, *look_alikes(agents)]
    rows_sum, columns_sum = (np.allclose(values.sum(axis), 1, atol=0.02) for axis in (1, 0))
    if rows_sum and not columns_sum:
        warnings.append(
            f"The rows of {table.source} sum to 1, as if each were a listener, but a row is read "
            "as a source and a column as a listener. If you meant the reverse, transpose it."
        )
    matrix, weighted = sparse.csc_array(values), not np.isin(values, (0, 1)).all()
    parts = ["a matrix, in which a column listens to a row"]
    parts += [] if labelled else ["agents numbered from 0"]
    parts += [] if weighted else ["no weights"]
    like_a_list = len(table.columns) <= _WIDEST_LIST and (table.names is None or not labelled)
    misread = ["took the matrix for a list of edges"] if like_a_list else []
    return EdgeList(
        agents,
        matrix,
        weighted,
        warnings,
        description=describe(table.source, matrix, parts),
        new_reading=new_reading(table.source, misread),
        labelled=labelled,
    )
