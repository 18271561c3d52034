"""What the cells of a column mean: numbers or labels."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ..escaping import unescape
from .tables import Table, is_text, pc

_MISSING = r"^(?i:|na|n/a|n\.a\.|nan|null|none|missing|[-–—.?]+|#[A-Z/0]+[!?]?)$"
_PLAIN = r"^[-+]?(?i:(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)$"
_GROUPED = r"^[-+]?[1-9]\d{0,2}(%s\d{3})+(%s\d*)?$"
_ONE_GROUP = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_SAMPLE = 2000


def holds_numbers(column: Any, share: float = 0.5) -> bool:
    """Whether at least this share of the cells that are filled look like numbers."""
    if not is_text(column):
        return (
            pa.types.is_integer(column.type)
            or pa.types.is_floating(column.type)
            or (pa.types.is_decimal(column.type))
        )
    if len(column) > _SAMPLE:
        column = column.take(np.linspace(0, len(column) - 1, _SAMPLE).astype(int))
    filled = column.filter(pc.invert(pc.match_substring_regex(column, _MISSING)))
    digits = pc.replace_substring_regex(_normalised(filled), "[.,]", "")
    return (pc.sum(pc.match_substring_regex(digits, _PLAIN)).as_py() or 0) >= share * len(filled)


def numbers(table: Table, columns: Sequence[int], decimal: str | None = None) -> np.ndarray:
    """The columns as floats, shape (rows, columns). Empty cells and NA become NaN."""
    values = np.empty((len(table.rows), len(columns)))
    awkward = {}
    for place, column in enumerate(columns):
        cells = table.columns[column]
        try:
            values[:, place] = _floats(cells)
        except pa.ArrowException:
            cells = cells.cast(pa.string())
            awkward[place] = pc.if_else(pc.match_substring_regex(cells, _MISSING), None, cells)
    if not awkward and decimal != ",":
        return values
    cleaned = {place: _normalised(cells) for place, cells in awkward.items()}
    decimal = decimal or _decimal_mark(table, {columns[p]: cells for p, cells in cleaned.items()})
    grouping = "." if decimal == "," else ","
    for place, column in enumerate(columns):
        if place not in cleaned and not (decimal == "," and is_text(table.columns[column])):
            continue
        cells = cleaned.get(place, table.columns[column])
        pattern = _GROUPED % (re.escape(grouping), re.escape(decimal))
        ungrouped = pc.replace_substring(cells, grouping, "")
        cells = pc.if_else(pc.match_substring_regex(cells, pattern), ungrouped, cells)
        cells = pc.replace_substring(cells, decimal, ".")
        try:
            values[:, place] = _floats(cells)
        except pa.ArrowException:
            row = pc.index(pc.match_substring_regex(cells, _PLAIN), False).as_py()
            text = table.columns[column][row].as_py()
            problem = f"{text!r} is not a number; correct it, empty the cell or remove the row"
            raise table.fail(row, column, problem) from None
        if place in awkward:
            percent = pc.ends_with(awkward[place], "%").fill_null(False).to_numpy()
            values[percent, place] /= 100
    return values


def _floats(cells: Any) -> np.ndarray:
    if is_text(cells):
        cells = pc.if_else(pc.equal(cells, ""), None, cells)
    return cells.cast(pa.float64(), safe=False).to_numpy()


def _normalised(cells: Any) -> Any:
    """Plain digits and signs, without spaces between thousands or a percent sign."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "−", "-")
    cells = pc.replace_substring_regex(cells, r"[ '’](\d{3})| ?%$", r"\1")
    return pc.replace_substring_regex(cells, r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2")


def _decimal_mark(table: Table, columns: dict[int, Any]) -> str:
    def count(pattern: str) -> int:
        matches = (pc.match_substring_regex(cells, pattern) for cells in columns.values())
        return sum(pc.sum(match).as_py() or 0 for match in matches)

    undecided = {mark: count(_ONE_GROUP.replace("[.,]", re.escape(mark))) for mark in ",."}
    commas = count(r"^[^,]*,[^.,]*$") - undecided[","]
    points = count(r"^[^.]*\.[^.,]*$") - undecided["."]
    if commas or points or not undecided[","]:
        return "," if commas and (commas > points or not undecided[","]) else "."
    if table.delimiter == ";":
        return ","
    if count(r",\d{3},") or _has_points(table, columns):
        return "."
    for column, cells in columns.items():
        if (row := pc.index(pc.match_substring(cells, ","), True).as_py()) >= 0:
            problem = (
                f"the comma in {cells[row].as_py()!r} may mark decimals or thousands; say which "
                "with --decimal comma or --decimal point"
            )
            raise table.fail(row, column, problem)
    return "."


def _has_points(table: Table, awkward: dict[int, Any]) -> bool:
    others = [c for place, c in enumerate(table.columns) if place not in awkward and is_text(c)]
    return any(pc.any(pc.match_substring_regex(c, r"^-?\d+\.\d+$")).as_py() for c in others)


def labels(table: Table, column: int) -> tuple[np.ndarray, list[str]]:
    """Each row's position in the list of distinct labels, which is in natural order."""
    codes, distinct = distinct_values(table, column)
    texts = [unescape(text) for text in map(as_text, distinct)]
    ordered = sorted(set(texts), key=natural_key)
    positions = {text: position for position, text in enumerate(ordered)}
    return np.array([positions[text] for text in texts])[codes], ordered


def natural_key(text: str) -> tuple[list[Any], str]:
    """Sorts a2 before a10."""
    parts = re.split(r"([0-9]{1,100})", text)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], text


def as_text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def distinct_values(table: Table, column: int) -> tuple[np.ndarray, list[Any]]:
    cells = table.columns[column]
    empty = pc.equal(cells, "") if is_text(cells) else pc.is_null(cells, nan_is_null=True)
    if (row := pc.index(empty, True).as_py()) >= 0:
        raise table.fail(row, column, "the cell is empty; fill it in or remove the row")
    distinct = pc.unique(cells)
    return pc.index_in(cells, distinct).to_numpy(), distinct.to_pylist()
