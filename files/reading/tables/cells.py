"""What the cells of a column mean: numbers or labels."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...escaping import unescape
from .table import Table, is_filled, is_text, pc

_MISSING = r"^(?i:|na|n/a|n\.a\.|nan|null|none|missing|[-–—.?]+|#[A-Z/0]+[!?]?)$"
_PLAIN = r"^[-+]?(?i:(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)$"
_GROUPED = r"^[-+]?[1-9]\d{0,2}(%s\d{3})+(%s\d*)?$"
_ONE_GROUP = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_SHEET_ERROR = r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|CALC!)"
# Narrower than for numbers, since "none" or "-" may well be what somebody chose.
_NO_CHOICE = re.compile(rf"(NA|N/A|n/a|NaN|nan|null|NULL|None|<NA>|{_SHEET_ERROR})$")
_WITH_UNIT = r"^[-+~<>≈]? ?([$€£¥] ?\d[\d.,]*|\d[\d.,]* ?[\pL$€£¥°]{1,7})$"
_LONGEST_LABEL = 40  # characters; beyond it, text that seldom repeats is prose
_SAMPLE = 2000


class NotANumberError(ValueError):
    """Text among numbers."""


def has_content(column: Any) -> bool:
    return any(pc.any(is_filled(part)).as_py() for part in (column[:_SAMPLE], column))


def _sample(column: Any) -> Any:
    """Some cells from all over the column, and filled ones if there are any."""
    if len(column) <= _SAMPLE:
        return column
    blocks = range(0, len(column), len(column) // 20)
    sample = pa.chunked_array([part for at in blocks for part in column[at : at + 100].chunks])
    return sample if has_content(sample) else column.filter(is_filled(column))[:_SAMPLE]


def _filled_sample(column: Any) -> Any:
    sample = _sample(column)
    return sample.filter(pc.invert(pc.match_substring_regex(sample, _MISSING)))


def holds_numbers(column: Any, share: float = 0.5) -> bool:
    """Whether at least this share of the cells that are filled look like numbers."""
    if not is_text(column):
        return (
            pa.types.is_integer(column.type)
            or pa.types.is_floating(column.type)
            or (pa.types.is_decimal(column.type))
        )
    with suppress(pa.ArrowException):  # plain numbers need no patterns
        _sample(column).cast(pa.float64())
        return True
    filled = _filled_sample(column)
    digits = pc.replace_substring_regex(_normalised(filled), "[.,]", "")
    return (pc.sum(pc.match_substring_regex(digits, _PLAIN)).as_py() or 0) >= share * len(filled)


def holds_amounts(column: Any) -> bool:
    """Whether the cells are meant as numbers, if only as "$5" or "12 kg"."""
    if not is_text(column) or holds_numbers(column):
        return True
    filled = _filled_sample(column)
    with_unit = pc.sum(pc.match_substring_regex(filled, _WITH_UNIT)).as_py() or 0
    return with_unit > len(filled) / 2


def holds_prose(column: Any) -> bool:
    if not is_text(column) or not len(filled := _filled_sample(column)):
        return False
    is_long = pc.mean(pc.utf8_length(filled)).as_py() > _LONGEST_LABEL
    return is_long and len(pc.unique(filled)) > len(filled) / 2


def numbers(
    table: Table,
    columns: Sequence[int],
    decimal: str | None = None,
    missing: Sequence[str] | None = None,
    strict: bool = True,
) -> np.ndarray:
    """The columns as floats, shape (rows, columns).

    Empty cells, NA and the codes in `missing` become NaN. So does other text, unless `strict`.
    """
    codes = [code.strip() for code in missing or []]
    if codes:
        table = replace(table, columns=list(table.columns))
        for column in columns:
            if is_text(cells := table.columns[column]):
                table.columns[column] = pc.if_else(pc.is_in(cells, pa.array(codes)), "", cells)
    values = _parsed(table, columns, decimal, strict)
    if codes:
        values[np.isin(values, numeric_codes(codes))] = np.nan
    return values


def numeric_codes(missing: Sequence[str] | None) -> list[float]:
    return [float(code) for code in missing or [] if re.match(_PLAIN, code.strip())]


def _parsed(table: Table, columns: Sequence[int], decimal: str | None, strict: bool) -> np.ndarray:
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
    by_column = {columns[place]: cells for place, cells in cleaned.items()}
    decimal = decimal or _decimal_mark(table, by_column, strict)
    grouping = "." if decimal == "," else ","
    for place, column in enumerate(columns):
        if place not in cleaned and not (decimal == "," and is_text(table.columns[column])):
            continue
        cells = cleaned.get(place, table.columns[column])
        pattern = _GROUPED % (re.escape(grouping), re.escape(decimal))
        ungrouped = pc.replace_substring(cells, grouping, "")
        cells = pc.if_else(pc.match_substring_regex(cells, pattern), ungrouped, cells)
        cells = pc.replace_substring(cells, decimal, ".")
        if not strict:
            cells = pc.if_else(pc.match_substring_regex(cells, _PLAIN), cells, None)
        try:
            values[:, place] = _floats(cells)
        except pa.ArrowException:
            row = pc.index(pc.match_substring_regex(cells, _PLAIN), False).as_py()
            text = table.columns[column][row].as_py()
            problem = f"{text!r} is not a number; correct it, empty the cell or remove the row"
            raise NotANumberError(table.fail(row, column, problem)) from None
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


def _decimal_mark(table: Table, columns: dict[int, Any], strict: bool) -> str:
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
    if count(r",\d{3},") or _others_match(table, columns, r"^-?\d+\.\d+$"):
        return "."
    if not strict or _others_match(table, columns, r"^-?(0,\d+|\d+,\d\d?)$"):
        return ","
    for column, cells in columns.items():
        if (row := pc.index(pc.match_substring(cells, ","), True).as_py()) >= 0:
            problem = (
                f"the comma in {cells[row].as_py()!r} may mark decimals or thousands; say which "
                "with --decimal comma or --decimal point"
            )
            raise table.fail(row, column, problem)
    return "."


def _others_match(table: Table, awkward: dict[int, Any], pattern: str) -> bool:
    others = [c for place, c in enumerate(table.columns) if place not in awkward and is_text(c)]
    return any(pc.any(pc.match_substring_regex(c, pattern)).as_py() for c in others)


def labels(table: Table, column: int) -> tuple[np.ndarray, list[str]]:
    """Each row's position in the list of distinct labels, which is in natural order."""
    check_filled(table, column)
    return labels_or_gaps(table, column)


def labels_or_gaps(table: Table, column: int) -> tuple[np.ndarray, list[str]]:
    """As `labels`, with −1 for an empty cell."""
    codes, distinct = table.encoded(column)
    meanings = table.value_labels.get(column, {})
    texts = [unescape(as_text(meanings.get(cell, cell))) for cell in distinct.to_pylist()]
    ordered = sorted(set(texts), key=natural_key)
    positions = {text: position for position, text in enumerate(ordered)}
    return np.array([*(positions[text] for text in texts), -1])[codes], ordered


def choices(
    table: Table, columns: Sequence[int], missing: Sequence[str] | None
) -> tuple[np.ndarray, list[str]]:
    """The cells as positions in a sorted list of labels, with NaN for no answer."""
    coded = [labels_or_gaps(table, column) for column in columns]
    spelled = {text: _without_zeros(text) for _, texts in coded for text in texts}
    absent = {_without_zeros(code.strip()) for code in missing or []}
    known = {text for text in spelled.values() if not (text in absent or _NO_CHOICE.match(text))}
    if "None" in spelled and "None" not in absent:
        table.notes.append("'None' was taken as no answer. If it is an option, write it as 'none'.")
    are_numbers = all(re.match(_PLAIN, text) for text in known)
    ordered = sorted(known, key=lambda t: (float(t), t) if are_numbers else natural_key(t))
    positions = {text: position for position, text in enumerate(ordered)}
    values = [
        np.array([*(positions.get(spelled[text], np.nan) for text in texts), np.nan])[codes]
        for codes, texts in coded
    ]
    return np.column_stack(values), ordered


def _without_zeros(text: str) -> str:
    return re.sub(r"^(-?\d+)\.0+$", r"\1", text)


def natural_key(text: str) -> tuple[list[Any], str]:
    """Sorts a2 before a10."""
    parts = re.split(r"([0-9]{1,100})", text)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], text


def as_text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def check_filled(table: Table, column: int) -> None:
    codes, distinct = table.encoded(column)
    if (codes < 0).any():
        problem = "the cell is empty; fill it in or remove the row"
        raise table.fail(int(codes.argmin()), column, problem)
    if is_text(distinct):
        error = pc.index(pc.match_substring_regex(distinct, f"^{_SHEET_ERROR}$"), True).as_py()
        if error >= 0:
            problem = f"{distinct[error]} is a spreadsheet's error; correct it or remove the row"
            raise table.fail(int((codes == error).argmax()), column, problem)


def require_finite(table: Table, column: int, values: np.ndarray) -> np.ndarray:
    if not np.isfinite(values).all():
        problem = "a finite number is needed here; fill it in or remove the row"
        raise table.fail(int(np.isfinite(values).argmin()), column, problem)
    return values
