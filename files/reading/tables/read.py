"""Telling a file's format by its content, and reading it as a table."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from . import dataframes, json_records
from .decoding import read_bytes, to_utf8
from .delimited import read_delimited
from .table import Table
from .workbooks import read_workbook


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
        return dataframes.from_frame(source, "the DataFrame")
    path = Path(source)
    data = read_bytes(path) if data is None else data
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old or locked Excel file; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, path, known, sheet)
    if data.startswith(b"PAR1"):
        return dataframes.read_parquet(data, path)
    if dataframes.is_stata(data):
        return dataframes.read_stata(data, path)
    if data.startswith((b"$FL2@(#)", b"$FL3@(#)")):
        return dataframes.read_spss(data, path)
    notes: list[str] = []
    data = to_utf8(data, path, encoding, notes)
    if json_records.is_json(data, path):
        table = json_records.read_json(data, str(path), known)
    else:
        table = read_delimited(data, str(path), known)
    table.notes += notes
    return table
