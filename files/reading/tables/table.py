"""What every format is read into: named columns, with the number of each row in the file."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute

from ...escaping import unescape
from .column_names import name_key

pc: Any = pyarrow.compute  # its functions are generated at import, so type checkers miss them

RAGGED = (
    "the row has more cells than the header, or a quote that is not closed; put text that "
    "contains the separator in double quotes"
)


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
    unit: str = "row"
    """What `rows` counts: rows, lines or records."""
    mixed: bool = False
    """Whether rows of several kinds are to be expected, as among JSON records."""
    sheet: str | None = None
    caveat: str | None = None
    """A fault of the file that is the likely cause, should the table make no sense."""
    selectors: frozenset[int] = frozenset()
    """The columns by which the rows were selected."""
    skipped: int = 0
    """How many rows were left out as being of another kind."""
    value_labels: dict[int, dict[Any, Any]] = field(default_factory=dict)
    """For the coded columns of Stata and SPSS, what each code stands for."""
    _encoded: dict[int, tuple[np.ndarray, Any]] = field(default_factory=dict, init=False)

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

    def named(self, name: str) -> int:
        """The column that the user chose."""
        return self.find([], name) or 0

    def encoded(self, column: int) -> tuple[np.ndarray, Any]:
        """Each row's position among the column's distinct cells, −1 if empty, and those cells."""
        if column not in self._encoded:
            cells = self.columns[column]
            distinct = pc.unique(cells)
            distinct = distinct.filter(is_filled(distinct))
            codes = pc.index_in(cells, distinct).fill_null(-1).to_numpy()
            self._encoded[column] = codes, distinct
        return self._encoded[column]

    def combined(self, columns: Iterable[int]) -> np.ndarray:
        """A number from 0 for each distinct combination of these columns' cells."""
        keys = np.zeros(len(self.rows), np.int64)
        for column in columns:
            codes, distinct = self.encoded(column)
            keys = pd.factorize(keys * (len(distinct) + 1) + codes + 1)[0]
        return keys

    def count(self, *columns: int) -> int:
        """How many distinct combinations these columns hold."""
        if len(columns) == 1:
            return len(self.encoded(columns[0])[1])
        return int(self.combined(columns).max()) + 1

    def filled(self, *columns: int) -> np.ndarray:
        """The rows in which any of these columns has content."""
        rows = np.zeros(len(self.rows), bool)
        for column in columns:
            rows |= is_filled(self.columns[column]).to_numpy()
        return rows

    def take(self, rows: np.ndarray) -> Self:
        """The rows at these positions, or those of a mask."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[rows], notes=list(self.notes))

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
        self._encoded.clear()

    def fail(self, row: int, column: int, problem: str) -> ValueError:
        place = f"{self.unit} {self.rows[row]}, column {self.name(column)!r}"
        return ValueError(f"{self.source}, {place}: {problem}")


def is_text(column: Any) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def is_filled(cells: Any) -> Any:
    if is_text(cells):
        return pc.not_equal(cells, "")
    return pc.invert(pc.is_null(cells, nan_is_null=True))


def text_column(cells: Iterable[object]) -> Any:
    texts = ("" if cell is None else str(cell) for cell in cells)
    # Half of a surrogate pair, as cut JSON text can hold, is not valid UTF-8.
    return pa.chunked_array([[text.encode(errors="replace") for text in texts]], pa.string())


def tidy(table: Table) -> Table:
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
            raise ValueError(f"{table.source}, row {table.rows[filled.argmax()]}: {RAGGED}")
        if name or filled.any():
            kept.append((name, column))
            used |= filled
    if not used.any():
        raise ValueError(f"{table.source} has no rows of data; export it again with its rows")
    table.names = None if table.names is None else [name for name, _ in kept]
    table.columns = [column if used.all() else column.filter(used) for _, column in kept]
    table.rows = table.rows[used]
    return table
