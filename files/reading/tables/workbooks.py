"""A sheet of an .xlsx workbook as a table, as its user sees it."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from .column_names import name_key
from .decoding import check_cells
from .headers import HEAD_ROWS, count_known, find_header
from .table import Table, text_column, tidy

MOST_WORKBOOK_BYTES = 2**30

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(
    rb"<c r=\"([A-Z]+\d+)\"([^<>]*)><f[^<>]*(?:/>|>[^<]*</f>)(?:<v\s*/>|<v>([^<]*)</v>)?</c>"
)


class _TooLargeError(ValueError):
    """A limit that was passed while the workbook was open."""


def read_workbook(data: bytes, path: Path, known: Collection[str], sheet: str | None) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl remarks on styles
            titles, chosen, grid, markup = _open(data, path, known, sheet)
    except _TooLargeError:
        raise
    except Exception as error:  # a damaged workbook fails in the zip, XML or cell layer alike
        raise ValueError(
            f"{path} is not a readable .xlsx workbook ({error}); save it as .xlsx or CSV"
        ) from None
    if chosen is None:
        raise ValueError(f"{path} has no sheet {sheet!r}; its sheets are {', '.join(titles)}")
    formulas = _uncalculated(markup)
    width = max([*map(len, grid), *(column + 1 for _, column in formulas.values())], default=0)
    check_cells(path, len(grid) * width)
    for row in grid:
        row += [""] * (width - len(row))
    _spread_merged(grid, markup)
    names, first = find_header(grid[:HEAD_ROWS], known)
    caveat = _blank_formulas(grid, formulas, path)
    is_needed = (name_key(names[column]) in known for _, column in formulas.values() if names)
    if caveat and (any(is_needed) or not any(map(any, grid[first:]))):
        raise ValueError(caveat)
    columns = [text_column(cells) for cells in zip(*grid[first:], strict=True)]
    table = Table(str(path), names, columns, np.arange(first, len(grid)) + 1, sheet=chosen)
    if caveat:
        table.caveat = caveat
        table.notes.append(f"{caveat}.")
    if len(titles) > 1 and sheet is None:
        table.notes.append(f"Read the sheet {chosen!r} of {path.name}; --sheet chooses another.")
    return tidy(table)


def _open(
    data: bytes, path: Path, known: Collection[str], wanted: str | None
) -> tuple[list[str], str | None, list[list[str]], bytes]:
    """The titles of the sheets with content, the chosen one, its cells and its XML."""
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > MOST_WORKBOOK_BYTES:
        raise _TooLargeError(f"{path} unpacks to more than the limit of 1 GiB; save it as CSV")
    with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
        sheets: list[Any] = list(book.worksheets)
        for sheet in sheets:
            sheet.reset_dimensions()  # the stated size is often wrong
        heads = {s.title: _texts(s.iter_rows(max_row=HEAD_ROWS, values_only=True)) for s in sheets}

        def promise(sheet: Any) -> tuple[bool, int, int, bool]:
            head = [row for row in heads[sheet.title] if row]
            names = max((count_known(row, known) for row in head), default=0)
            size = min(len(head), max(map(len, head), default=0), 2)
            return sheet.sheet_state == "visible", min(names, 2), size, sheet is book.active

        titles = [title for title, head in heads.items() if any(head)]
        chosen = max((s for s in sheets if wanted in (None, s.title)), key=promise, default=None)
        if chosen is None:
            return titles, None, [], b""
        markup = archive.read(chosen._worksheet_path)  # openpyxl's fast mode skips merged cells
        return titles, chosen.title, _texts(chosen.iter_rows(values_only=True)), markup


def _texts(rows: Iterable[tuple[Any, ...]]) -> list[list[str]]:
    grid = []
    for row in rows:
        cells = ["" if cell is None else str(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        grid.append(cells)
    return grid


def _uncalculated(markup: bytes) -> dict[str, tuple[int, int]]:
    """The row and column, by address, of the formulas that a program wrote without a result."""
    from openpyxl.utils import coordinate_to_tuple

    formulas = _FORMULA.findall(markup)
    all_zero = len(formulas) > 1 and all(result == b"0" for *_, result in formulas)  # XlsxWriter
    found = {}
    for address, attributes, result in formulas:
        if all_zero or not (result or b't="str"' in attributes):
            row, column = coordinate_to_tuple(address.decode())
            found[address.decode()] = row - 1, column - 1
    return found


def _blank_formulas(
    grid: list[list[str]], formulas: dict[str, tuple[int, int]], path: Path
) -> str | None:
    """Empty their cells, and say why."""
    for row, column in formulas.values():
        grid[row][column] = ""
    if not formulas:
        return None
    return (
        f"{path} has {len(formulas):,} formula(s) without a stored value, first in cell "
        f"{next(iter(formulas))}; open it in a spreadsheet and save it, so that they are calculated"
    )


def _spread_merged(grid: list[list[str]], markup: bytes) -> None:
    """Repeat a merged cell in every row that it covers."""
    from openpyxl.utils import range_boundaries

    for area in _MERGED.findall(markup):
        left, top, _, bottom = (int(edge or 1) for edge in range_boundaries(area.decode()))
        if top <= len(grid) and left <= len(grid[0]):
            for row in grid[top:bottom]:
                row[left - 1] = grid[top - 1][left - 1]
