"""Reading a network, whichever form its file has."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..tables import arrays
from ..tables.dataframes import from_frame
from ..tables.decoding import read_bytes
from ..tables.read import read_table
from .adjacency import as_edges, bare_matrix, read_matrix
from .edge_list import EdgeList
from .edge_tables import HEADER_NAMES, named_ends, rows_of_table
from .edge_weights import EdgeRows, Edges
from .graph_files import read_graph


def read_network(source: str | Path | pd.DataFrame, *, encoding: str | None = None) -> EdgeList:
    """Read a `source,target[,weight]` table, an adjacency matrix, or a file of a
    network tool, such as GraphML. With a column `is_edge`, only marked rows count."""
    content = read_content(source, encoding)
    return content if isinstance(content, EdgeList) else Edges(content).network()


def read_content(source: str | Path | pd.DataFrame, encoding: str | None) -> EdgeList | EdgeRows:
    """The network of a matrix, or else the file's edges, which may belong to several networks."""
    data = None
    if isinstance(source, pd.DataFrame):
        source = _with_row_labels(source)
    else:
        data = read_bytes(Path(source))
        if (rows := read_graph(data, Path(source), encoding)) is not None:
            return rows
        if arrays.is_array(data, Path(source)):
            return _matrix_of_array(data, source)
    table = read_table(source, HEADER_NAMES, encoding=encoding, data=data)
    if ends := named_ends(table):
        return rows_of_table(table, ends)
    if (edges := as_edges(table)) is not None:
        return replace(
            rows_of_table(edges, named_ends(edges)),
            released=False,
            form=f"a cross table with a row per {edges.name(0)}",
        )
    misread = []
    if table.find(HEADER_NAMES) is not None:  # an agent called "influencer" makes no header
        whole = read_table(source, (), encoding=encoding, data=data)
        misread = ["skipped its first rows"] * (len(whole.rows) > len(table.rows))
        table = whole
    return read_matrix(table) or replace(rows_of_table(table, None), misread=misread)


def _matrix_of_array(data: bytes, source: str | Path) -> EdgeList:
    array = arrays.load_array(data, source, None)
    if array.dtype.kind not in "fiub" or array.ndim != 2 or not 2 <= len(array) == len(array.T):
        raise ValueError(f"{source} has the shape {array.shape}; save a square matrix of numbers")
    return bare_matrix(from_frame(pd.DataFrame(array.astype(float)), str(source)))


def _with_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """A matrix has its rows' labels in the index, which is read only if it has a name."""
    is_matrix = len(frame) == frame.shape[1] and {*map(str, frame.index)} == {*map(str, frame)}
    return frame.rename_axis("agent") if is_matrix else frame
