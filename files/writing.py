"""Writing tables whose labels stay text, and files that are never seen half written."""

import csv
import io
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from scipy import sparse

from .escaping import escape

_ROWS_AT_ONCE = 200_000
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


class Labels:
    """Labels made safe for a spreadsheet once, to be looked up by position."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._array = pa.array([escape(label) for label in labels], pa.string())
        self.need_quotes = bool(_NEEDS_QUOTES.search("".join(labels)))

    def at(self, positions: np.ndarray) -> Any:
        return self._array.take(positions)


def write_header(file: BinaryIO, names: Sequence[str]) -> None:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(escape, names))
    file.write(line.getvalue().encode())


def write_rows(file: BinaryIO, columns: Sequence[Any], quoted: bool) -> None:
    """Numbers keep full precision, NaN is an empty cell, and booleans are true and false."""
    arrays = [pa.array(c, from_pandas=True) if isinstance(c, np.ndarray) else c for c in columns]
    module: Any = pyarrow.csv
    options = module.WriteOptions(
        include_header=False, quoting_style="needed" if quoted else "none"
    )
    buffer = pa.BufferOutputStream()
    module.write_csv(pa.table(arrays, [str(n) for n in range(len(arrays))]), buffer, options)
    file.write(buffer.getvalue())


def append_frame(file: BinaryIO, frame: pd.DataFrame) -> None:
    columns, quoted = [], False
    for _, series in frame.items():
        if series.dtype.kind in "iufb":
            columns.append(pa.array(series, from_pandas=True))
        else:
            labels = Labels(["" if pd.isna(cell) else _text(cell) for cell in series])
            columns.append(labels.at(np.arange(len(series))))
            quoted |= labels.need_quotes
    write_rows(file, columns, quoted)


def _text(cell: object) -> str:
    return str(cell).lower() if isinstance(cell, bool) else str(cell)


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    with path.open("wb") as file:
        write_header(file, [str(name) for name in frame.columns])
        append_frame(file, frame)


def write_edges(
    path: Path, agents: Sequence[str], pairs: Any, columns: Mapping[str, np.ndarray] | None = None
) -> None:
    """A `source,target,…` row per entry of `pairs` that is not zero.

    `columns` are N × N arrays. Without them, `pairs` itself gives the one column, `weight`.
    """
    matrix, labels = sparse.csr_array(pairs), Labels(agents)
    with path.open("wb") as file:
        write_header(file, ["source", "target", *(columns or ["weight"])])
        for first in range(0, matrix.nnz, _ROWS_AT_ONCE):
            places = np.arange(first, min(first + _ROWS_AT_ONCE, matrix.nnz))
            sources, targets = (
                matrix.indptr.searchsorted(places, "right") - 1,
                matrix.indices[places],
            )
            values = [column[sources, targets] for column in (columns or {}).values()]
            cells = [labels.at(sources), labels.at(targets), *(values or [matrix.data[places]])]
            write_rows(file, cells, labels.need_quotes)


def plain(value: Any) -> Any:
    """The same in JSON's own types, with None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def write_graphml(path: Path, graph: Any) -> None:
    import networkx as nx

    # XML cannot hold control characters at all.
    safe = {node: re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", _spelled, node) for node in graph}
    nx.write_graphml(nx.relabel_nodes(graph, safe), path, named_key_ids=True)


def _spelled(match: re.Match[str]) -> str:
    return f"\\x{ord(match[0]):02x}"


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which then replaces `path` in one step."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
