"""Delimited text as a table."""

import io
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from .headers import HEAD_ROWS, find_delimiter, find_header, split_line
from .table import RAGGED, Table, tidy


def read_delimited(data: bytes, source: str, known: Collection[str]) -> Table:
    data = data.replace(b"\0", b"")
    lines = data[: 2**23].decode(errors="ignore").replace("\r\n", "\n").replace("\r", "\n")
    lines = lines.split("\n", HEAD_ROWS)[:HEAD_ROWS]
    delimiter = find_delimiter(lines, known)
    if delimiter == " ":
        data = re.sub(rb"(?m)^[ \t]+|[ \t]+(?=\r?$)", b"", data)
        data = re.sub(rb"[ \t]+", b" ", data)
        lines = [" ".join(line.split()) for line in lines]
    head = [split_line(line, delimiter) for line in lines]
    names, first = find_header(head, known)
    if names and delimiter in " \t" and _lacks_corner(names, head[first:], lines[first - 1]):
        names = ["", *names]
    width = max(map(len, head[max(first - bool(names), 0) :]), default=0)
    spaced = (delimiter + ' "').encode() in data[: 2**16]
    columns = _parse(data, source, delimiter, first, width, tolerant=spaced)
    rows = np.arange(len(columns[0])) + first + 1
    return tidy(Table(source, names, columns, rows, delimiter))


def _lacks_corner(names: list[str], rows: list[list[str]], line: str) -> bool:
    """Whether the rows begin with names that have no header, as R's `write.table` leaves them."""
    rows = [row for row in rows if row]
    firsts = {row[0] for row in rows}
    is_longer = len(firsts) == len(rows) > 0 and all(
        row[len(names) :] == row[-1:] != [""] for row in rows
    )
    return is_longer and (firsts <= set(names) or line.startswith('"'))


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
        raise ValueError(f"{source}, row {row}: {RAGGED}") from None
    return [pa.chunked_array([pa.array(frame[key])]) for key in frame]
