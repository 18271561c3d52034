"""Any table (delimited text, xlsx, Parquet or a DataFrame) as named columns with row numbers."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from ..escaping import unescape
from .headers import count_known, find_delimiter, find_header, name_key, split_line
from .text import MOST_BYTES, read_bytes, to_utf8

pc: Any = pyarrow.compute  # its functions are generated at import, so type checkers miss them

_HEAD_ROWS = 80


@dataclass(eq=False)
class Table:
    """`names` is None where there is no header. Text columns are trimmed, with "" for empty."""

    source: str
    names: list[str] | None
    columns: list[Any]
    rows: np.ndarray
    """The number of each row in the file, as an editor or a spreadsheet shows it."""
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    def name(self, column: int) -> str:
        return (self.names[column] if self.names else "") or str(column + 1)

    def find(self, usual: Iterable[str], chosen: str | None = None) -> int | None:
        """The column that the user chose, or else the first of the usual names that is there."""
        keys = [name_key(name) for name in self.names or []]
        if chosen is None:
            return next((keys.index(name) for name in usual if name in keys), None)
        if self.names and chosen in self.names:
            return self.names.index(chosen)
        if name_key(chosen) not in keys:
            raise ValueError(f"{self.source} has no column {chosen!r}; {self.listing()}")
        return keys.index(name_key(chosen))

    def listing(self) -> str:
        if not self.names:
            return "it has no header row"
        more = ", …" if len(self.names) > 12 else ""
        return f"its columns are {', '.join(map(repr, self.names[:12]))}{more}"

    def restore_header(self) -> None:
        """Turn what was taken for the header back into the first row of data."""
        pairs = zip(self.names or [], self.columns, strict=True)
        self.columns = [
            pa.chunked_array([[name], *c.cast(pa.string()).chunks]) for name, c in pairs
        ]
        self.names, self.rows = None, np.append(self.rows[0] - 1, self.rows)

    def fail(self, row: int, column: int, problem: str) -> ValueError:
        return ValueError(
            f"{self.source}, row {self.rows[row]}, column {self.name(column)!r}: {problem}"
        )


def is_text(column: Any) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def read_table(
    source: str | Path | pd.DataFrame,
    known: Collection[str],
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    data: bytes | None = None,
) -> Table:
    """Read a table. `known` holds the keys of the column names by which its header is found."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, "the DataFrame")
    path = Path(source)
    data = read_bytes(path) if data is None else data
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old or locked Excel file; save it as .xlsx or CSV")
    if data.startswith(b"PAR1"):
        return _from_parquet(data, path)
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, path, known, sheet)
    notes: list[str] = []
    table = _from_text(to_utf8(data, path, encoding, notes), str(path), known)
    table.notes += notes
    return table


def _from_frame(frame: pd.DataFrame, source: str) -> Table:
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=[name or "date" for name in frame.index.names])
    columns = []
    for _, series in frame.items():
        if series.dtype == object or isinstance(series.dtype, pd.CategoricalDtype):
            series = series.astype("string")
        columns.append(pa.chunked_array([pa.array(series, from_pandas=True)]))
    names = [str(name) for name in frame.columns]
    return _tidy(Table(source, names, columns, np.arange(1, len(frame) + 1)))


def _from_parquet(data: bytes, path: Path) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        if file.metadata.num_rows * file.metadata.num_columns * 8 > MOST_BYTES:
            raise ValueError(f"{path} unpacks to more than the limit of 4 GiB; keep fewer steps")
        return _from_frame(file.read().to_pandas(), str(path))
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"{path} is a damaged Parquet file ({error}); export it again") from None


def _from_workbook(data: bytes, path: Path, known: Collection[str], sheet: str | None) -> Table:
    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        with warnings.catch_warnings(action="ignore"):  # openpyxl remarks on styles
            book = pd.ExcelFile(io.BytesIO(data), engine="openpyxl") if size < 2**30 else None
            names = [str(name) for name in book.sheet_names] if book else []
            grids: dict[str, Any] = {
                name: book.parse(name, header=None, dtype=object, na_filter=False)
                for name in names
                if book and sheet in (None, name)
            }
    except Exception as error:  # a damaged workbook fails in the zip, XML or cell layer alike
        raise ValueError(
            f"{path} is not a readable .xlsx workbook ({error}); save it as .xlsx or CSV"
        ) from None
    if book is None:
        raise ValueError(f"{path} unpacks to more than the limit of 1 GiB; save it as CSV")
    if not grids:
        raise ValueError(f"{path} has no sheet {sheet!r}; its sheets are {', '.join(names)}")
    heads = {
        name: [[str(cell) for cell in row] for row in grid.head(_HEAD_ROWS).to_numpy()]
        for name, grid in grids.items()
    }
    chosen = max(
        grids,
        key=lambda name: (
            min(max((count_known(row, known) for row in heads[name]), default=0), 2),
            min(*grids[name].shape, 2),
        ),
    )
    names, first = find_header(heads[chosen], known)
    body = grids[chosen].iloc[first:]
    columns = [pa.chunked_array([[str(cell) for cell in body[c]]], pa.string()) for c in body]
    table = Table(str(path), names, columns, np.arange(len(body)) + first + 1)
    if sum(grid.size > 0 for grid in grids.values()) > 1:
        table.notes.append(f"Read the sheet {chosen!r} of {path.name}; --sheet chooses another.")
    return _tidy(table)


def _from_text(data: bytes, source: str, known: Collection[str]) -> Table:
    data = data.replace(b"\0", b"")
    lines = data[: 2**23].decode(errors="ignore").replace("\r\n", "\n").replace("\r", "\n")
    lines = lines.split("\n", _HEAD_ROWS)[:_HEAD_ROWS]
    delimiter = find_delimiter(lines, known)
    if delimiter == " ":
        data = re.sub(rb"(?m)^[ \t]+|[ \t]+(?=\r?$)", b"", data)
        data = re.sub(rb"[ \t]+", b" ", data)
        lines = [" ".join(line.split()) for line in lines]
    head = [split_line(line, delimiter) for line in lines]
    names, first = find_header(head, known)
    width = max(map(len, head[max(first - bool(names), 0) :]), default=0)
    spaced = (delimiter + ' "').encode() in data[: 2**16]
    columns = _parse(data, source, delimiter, first, width, tolerant=spaced)
    rows = np.arange(len(columns[0])) + first + 1
    return _tidy(Table(source, names, columns, rows, delimiter))


def _parse(
    data: bytes, source: str, delimiter: str, skip: int, width: int, tolerant: bool
) -> list[Any]:
    """All cells as text. Arrow is the faster reader; pandas also takes rows of uneven length."""
    keys = [str(column) for column in range(max(width, 1))]
    options: Any = pyarrow.csv
    try:
        if not tolerant:
            return options.read_csv(
                pa.BufferReader(data),
                options.ReadOptions(skip_rows=skip, column_names=keys, block_size=2**24),
                options.ParseOptions(
                    delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
                ),
                options.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
            ).columns
    except pa.ArrowInvalid:
        pass
    body = re.split(rb"\r\n|\r|\n", data, maxsplit=skip)[skip:] if skip else [data]
    try:
        frame = pd.read_csv(
            io.BytesIO(b"".join(body)),
            sep=delimiter,
            names=[*keys, "surplus"],
            dtype="string[pyarrow]",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        place = re.search(r"line (\d+)|row (\d+)", str(error))
        row = skip + (int(place[1] or int(place[2]) + 1) if place else 1)
        raise ValueError(f"{source}, row {row}: {_RAGGED}") from None
    return [pa.chunked_array([pa.array(frame[key])]) for key in frame]


_RAGGED = (
    "the row has more cells than the header, or a quote that is not closed; put text that "
    "contains the separator in double quotes"
)


def _tidy(table: Table) -> Table:
    """Trim the text, and drop empty rows, nameless empty columns and a closing code fence."""
    names = [unescape(name.strip()) for name in table.names or []]
    names += [""] * (len(table.columns) - len(names))
    kept, used = [], np.zeros(len(table.rows), bool)
    for name, column in zip(names, table.columns, strict=False):
        if is_text(column):
            column = pc.utf8_trim_whitespace(column.fill_null(""))
            filled = pc.and_(pc.not_equal(column, ""), pc.not_equal(column, "```")).to_numpy()
        else:
            filled = column.is_valid().to_numpy()
        if table.delimiter and table.names and len(kept) >= len(table.names) and filled.any():
            raise ValueError(f"{table.source}, row {table.rows[filled.argmax()]}: {_RAGGED}")
        if name or filled.any():
            kept.append((name, column))
            used |= filled
    if not used.any():
        raise ValueError(f"{table.source} has no rows of data; export it again with its rows")
    table.names = None if table.names is None else [name for name, _ in kept]
    table.columns = [column if used.all() else column.filter(used) for _, column in kept]
    table.rows = table.rows[used]
    return table
