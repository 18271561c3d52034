"""Typed tables: DataFrames, and the Parquet, Stata and SPSS files that are read as such."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .decoding import check_cells
from .table import Table, is_text, text_column, tidy

# The newer formats open with a tag; the older with their version, byte order and file type.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")


def from_frame(frame: pd.DataFrame, source: str) -> Table:
    fields = [*_index_fields(frame), *((_name(name), cells) for name, cells in frame.items())]
    columns = [_column(cells) for _, cells in fields]
    return tidy(Table(source, [name for name, _ in fields], columns, np.arange(1, len(frame) + 1)))


def _index_fields(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """The levels of the index that say something, and are not columns as well."""
    fields = []
    for level, name in enumerate(frame.index.names):
        cells = frame.index.get_level_values(level)
        if name is None and isinstance(cells, pd.DatetimeIndex | pd.PeriodIndex):
            name = "date"
        if name is not None and _name(name) not in map(_name, frame.columns):
            fields.append((_name(name), pd.Series(cells)))
    return fields


def _name(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return ".".join(filter(None, map(str, parts)))


def _column(series: Any) -> Any:
    """Numbers and times keep their type; all else becomes text."""
    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.start_time
    if series.dtype.kind == "m":
        series = series.dt.total_seconds()
    try:
        cells = pa.chunked_array([pa.array(series, from_pandas=True)])
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        if pa.types.is_floating(cells.type):
            return cells.cast(pa.float64())
        if is_text(cells) or pa.types.is_integer(cells.type) or pa.types.is_timestamp(cells.type):
            return cells
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        pass
    known = series.astype(object).where(series.notna(), None)
    return text_column(c.decode(errors="replace") if isinstance(c, bytes) else c for c in known)


def read_parquet(data: bytes, path: Path) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        check_cells(path, file.metadata.num_rows * file.metadata.num_columns)
        table = file.read()
        while any(pa.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        try:
            frame = table.to_pandas()
        except TypeError:  # pandas cannot restore every type that it stores
            frame = table.to_pandas(ignore_metadata=True)
        return from_frame(frame, str(path))
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"{path} is a damaged Parquet file ({error}); export it again") from None


def is_stata(data: bytes) -> bool:
    return bool(_STATA.match(data))


def read_stata(data: bytes, path: Path) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):  # pandas remarks on old encodings
            frame: Any = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
            labelled: Any = _with_stata_labels(data, frame)
    except Exception as error:  # a damaged file fails in struct, NumPy or pandas alike
        raise ValueError(f"{path} is a damaged Stata file ({error}); export it again") from None
    check_cells(path, frame.size)
    return _coded_table(frame, labelled, path)


def _with_stata_labels(data: bytes, codes: pd.DataFrame) -> Any:
    try:
        return pd.read_stata(io.BytesIO(data))
    except ValueError:  # two codes share a label
        return codes


def read_spss(data: bytes, path: Path) -> Table:
    try:
        import pyreadstat
    except ImportError:
        raise ValueError(
            f'{path} is an SPSS file; pip install "beliefgraph[spss]" to read it, or save it as CSV'
        ) from None

    def read(**options: Any) -> Any:
        try:
            return pyreadstat.read_sav(io.BytesIO(data), **options)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            raise ValueError(f"{path} is a damaged SPSS file ({error}); export it again") from None

    about = read(metadataonly=True)[1]
    check_cells(path, (about.number_rows or 0) * about.number_columns)
    frame, about = read()
    return _coded_table(frame, pyreadstat.set_value_labels(frame, about), path)


def _coded_table(codes: pd.DataFrame, labelled: pd.DataFrame, path: Path) -> Table:
    """Codes keep the order of waves and ratings. Their labels serve where a name is wanted."""
    table = from_frame(codes, str(path))
    for name, cells in labelled.items():
        if isinstance(cells.dtype, pd.CategoricalDtype):
            pairs = pd.DataFrame({"code": codes[name], "label": cells}).dropna().drop_duplicates()
            if pairs["label"].is_unique:
                table.value_labels[table.named(str(name))] = dict(pairs.to_numpy().tolist())
    return table
