"""Reading a network, whichever form its file has."""

from pathlib import Path

import pandas as pd

from .adjacency import read_matrix
from .divergences import read_divergences as read_divergences
from .edge_list import EdgeList
from .edge_rows import EdgeRows, Edges
from .edge_tables import HEADER_NAMES, named_ends, rows_of_table
from .graph_files import read_graph
from .tables import read_table
from .text import read_bytes


def read_network(source: str | Path | pd.DataFrame, *, encoding: str | None = None) -> EdgeList:
    """Read a `source,target[,weight]` table, an adjacency matrix, GraphML, GEXF, GML or
    NetworkX's edge list. With a column `is_edge`, only marked rows count."""
    content = read_content(source, encoding)
    return content if isinstance(content, EdgeList) else Edges(content).network()


def read_content(source: str | Path | pd.DataFrame, encoding: str | None) -> EdgeList | EdgeRows:
    """The network of a matrix, or else the file's edges, which may belong to several networks."""
    data = None
    if isinstance(source, pd.DataFrame):
        if len(source) > 1 and sorted(map(str, source.index)) == sorted(map(str, source.columns)):
            source = source.rename_axis("agent")  # a matrix, whose index holds its rows' labels
    else:
        data = read_bytes(Path(source))
        if (rows := read_graph(data, Path(source), encoding)) is not None:
            return rows
    table = read_table(source, HEADER_NAMES, encoding=encoding, data=data)
    ends = named_ends(table)
    return (read_matrix(table) if ends is None else None) or rows_of_table(table, ends)
