"""JSON and JSON Lines as a table: a row per record, and a column per field."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..phrases import quoted
from .column_names import name_key
from .decoding import check_cells
from .headers import HEAD_ROWS, count_known, find_header
from .json_flattening import MOST_DEPTH, Record, flat_records
from .table import Table, text_column, tidy

# Comments, code fences and the commas of a list without brackets may stand between values.
_BETWEEN = re.compile(r"(?:[\s,\0\ufeff\x1a\x1e]+|(?:#|//|```)[^\n]*)*")
_OPENING = re.compile(r'\{\s*"|\[\s*[\[{]')
_INNER_OBJECT = re.compile(r'"\{(?:\\n| )*\\"')
_MOST_CELLS_PER_VALUE = 50  # fields that few records share must not make the table quadratic


def is_json(data: bytes, path: Path) -> bool:
    head = data[:4000].decode(errors="ignore")
    head = head[_skip(head, 0) :]
    named = {".json", ".jsonl", ".ndjson"} & {suffix.lower() for suffix in path.suffixes}
    return bool(_OPENING.match(head) or (named and head.startswith(("{", "["))))


def read_json(data: bytes, source: str, known: Collection[str]) -> Table:
    # Records with the same fields are kept together, and turned into columns in one go.
    kinds: dict[tuple[str, ...], list[tuple[Any, ...]]] = defaultdict(list)
    lines: list[int] = []
    cells = 0
    try:
        for line, value in _values(data.decode(), source):
            if not lines and _is_grid(value):
                return _from_grid(value, source, known)
            for record in flat_records(value) if lines else _first_records(value, known):
                kinds[tuple(record)].append((len(lines), *record.values()))
                lines.append(line)
                check_cells(source, cells := cells + len(record))  # members repeat their parent
    except RecursionError:
        raise ValueError(
            f"{source} is nested deeper than the limit of {MOST_DEPTH} levels; write one flat "
            "record per line"
        ) from None
    if len(set(lines)) > 1:
        return _table_of(kinds, np.array(lines), "line", source, known)
    return _table_of(kinds, np.arange(len(lines)) + 1, "record", source, known)


def _skip(text: str, place: int) -> int:
    between = _BETWEEN.match(text, place)
    return between.end() if between else place


def _values(text: str, source: str) -> Iterator[tuple[int, Any]]:
    """Each JSON value in the text, with the line on which it starts."""
    text = text if "\n" in text else text.replace("\r", "\n")
    hook = _with_inner_objects if _INNER_OBJECT.search(text) else None
    decode = json.JSONDecoder(strict=False, object_hook=hook).raw_decode
    line, start, end = 1, 0, 0
    while (place := _skip(text, end)) < len(text):
        line, start = line + text.count("\n", start, place), place
        try:
            value, end = decode(text, place)
        except ValueError as error:
            cause = getattr(error, "msg", "a number is too long").removesuffix(" at")
            stop = getattr(error, "lineno", line)
            where = f"line {line}" if stop == line else f"lines {line} to {stop}"
            raise ValueError(
                f"{source}, {where}: not valid JSON ({cause}); correct the record, or remove it "
                "if it was cut off"
            ) from None
        yield line, value


def _with_inner_objects(record: dict[str, Any]) -> dict[str, Any]:
    """A model's structured reply is often logged as the text of a JSON object."""
    for key, value in record.items():
        if type(value) is str and value.startswith("{"):
            with suppress(ValueError):
                record[key] = json.loads(value)
    return record


def _is_grid(value: Any) -> bool:
    """Whether it is a list of rows, or pandas's `split` form."""
    if isinstance(value, dict) and isinstance(value.get("columns"), list):
        value = value.get("data")
    return (
        isinstance(value, list)
        and bool(value)
        and all(type(row) is list and {dict, list}.isdisjoint(map(type, row)) for row in value)
    )


def _from_grid(value: Any, source: str, known: Collection[str]) -> Table:
    rows = [value["columns"], *value["data"]] if isinstance(value, dict) else value
    if len(set(map(len, rows))) > 1:
        raise ValueError(f"{source} holds lists of different lengths; write null for no value")
    head = [["" if cell is None else str(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    names, first = find_header(head, known)
    columns = [_column(list(cells)) for cells in zip(*rows[first:], strict=True)]
    return tidy(Table(source, names, columns, np.arange(first, len(rows)) + 1))


def _first_records(value: Any, known: Collection[str]) -> Iterator[Record]:
    """A file's first value may hold a whole table column by column, as pandas writes it."""
    if isinstance(value, dict) and count_known(list(value), known):
        columns = list(value.values())
        if all(type(c) is dict and c.keys() == columns[0].keys() for c in columns):
            columns = [[column[key] for key in columns[0]] for column in columns]
        if _is_grid(columns) and len(set(map(len, columns))) == 1:
            return (dict(zip(value, row, strict=True)) for row in zip(*columns, strict=True))
    return flat_records(value)


def _table_of(
    kinds: dict[tuple[str, ...], list[tuple[Any, ...]]],
    rows: np.ndarray,
    unit: str,
    source: str,
    known: Collection[str],
) -> Table:
    fields: dict[str, tuple[list[int], list[Any]]] = defaultdict(lambda: ([], []))
    while kinds:
        names = next(iter(kinds))
        places, *columns = zip(*kinds.pop(names), strict=True)
        for name, cells in zip(names, columns, strict=True):
            fields[name][0].extend(places)
            fields[name][1].extend(cells)
    rare = _rare_fields({name: len(cells) for name, (_, cells) in fields.items()}, len(rows), known)
    kept = [name for name in fields if name not in rare]
    check_cells(source, len(rows) * len(kept))
    columns = []
    for places, cells in (fields[name] for name in kept):
        origins = np.full(len(rows), -1)
        origins[places] = np.arange(len(places))
        columns.append(_column(cells).take(pa.array(origins, mask=origins < 0)))
    table = Table(source, text_column(kept).to_pylist(), columns, rows, unit=unit, mixed=True)
    if rare:
        table.notes.append(f"Fields that few records have were ignored: {quoted(sorted(rare), 3)}.")
    return tidy(table)


def _rare_fields(counts: dict[str, int], rows: int, known: Collection[str]) -> set[str]:
    room = _MOST_CELLS_PER_VALUE * sum(counts.values()) // max(rows, 1)
    by_use = sorted(counts, key=lambda name: -counts[name])
    return {name for name in by_use[room:] if name_key(name) not in known}


def _column(cells: list[Any]) -> Any:
    types = set(map(type, cells)) - {type(None)}
    if types in ({str}, {int}, {float}, {int, float}):
        try:
            return pa.chunked_array([pa.array(cells)])
        except (pa.ArrowException, OverflowError, UnicodeError):
            pass
    return text_column(cells)
