"""Reading a network, whichever form its file has."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..tables.decoding import read_bytes
from ..tables.read import read_table
from .adjacency import read_matrix
from .edge_list import EdgeList
from .edge_tables import HEADER_NAMES, named_ends, rows_of_table
from .edge_weights import EdgeRows, Edges
from .graph_files import read_graph


def read_network(source: str | Path | pd.DataFrame, *, encoding: str | None = None) -> EdgeList:
    """Read a `source,target[,weight]` table, an adjacency matrix, GraphML, GEXF, GML or
    NetworkX's edge list. With a column `is_edge`, only marked rows count."""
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
    table = read_table(source, HEADER_NAMES, encoding=encoding, data=data)
    if ends := named_ends(table):
        return rows_of_table(table, ends)
    misread = []
    if table.find(HEADER_NAMES) is not None:  # an agent called "influencer" makes no header
        whole = read_table(source, (), encoding=encoding, data=data)
        misread = ["skipped its first rows"] * (len(whole.rows) > len(table.rows))
        table = whole
    return read_matrix(table) or replace(rows_of_table(table, None), misread=misread)


def _with_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """A matrix has its rows' labels in the index, which is read only if it has a name."""
    is_matrix = len(frame) == frame.shape[1] and {*map(str, frame.index)} == {*map(str, frame)}
    return frame.rename_axis("agent") if is_matrix else frame
