"""Finding the delimiter and the header in the first lines of a table."""

import csv
import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from .column_names import name_key

HEAD_ROWS = 80  # room for a long preamble above the header

_NUMBER = re.compile(r"[-+−]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?%?|nan|na|n/a|-?inf|", re.IGNORECASE)


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def find_delimiter(lines: list[str], known: Collection[str]) -> str:
    """The one that splits a header best, or else the first that splits most lines.

    Commas come late, as they may be decimal commas.
    """
    names = {
        d: max(count_known(split_line(line, d), known) for line in lines[:20]) for d in "\t;|,"
    }
    if max(names.values()) > 1:
        best = max(names, key=names.__getitem__)
        if np.mean([best in line for line in lines if line.strip()]) > 0.3:
            return best
    lines = [line for line in lines if line.strip() and not line.startswith(("#", "```"))]
    lines = lines[len(lines) // 3 :] or [""]
    for delimiter in "\t;|, ":
        if np.mean([len(split_line(line, delimiter)) > 1 for line in lines]) > 0.6:
            return delimiter
    return ","


def count_known(row: list[str], known: Collection[str]) -> int:
    return len({key for cell in row[:200] if (key := name_key(cell)) in known})


def find_header(head: list[list[str]], known: Collection[str]) -> tuple[list[str] | None, int]:
    """The column names, if any, and how many rows stand above the data."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in head]
    usual = Counter(count for count in filled[len(filled) // 3 :] if count).most_common(1)
    least = max(usual[0][0] - 1, min(usual[0][0], 2)) if usual else 1
    wide = [n for n, count in enumerate(filled) if count >= least and head[n][0][:2] != "# "]
    if not wide:
        return None, 0
    best = max(wide, key=lambda n: (min(count_known(head[n], known), 2), -n))
    cells = [cell.strip() for cell in head[best]]
    if not count_known(cells, known):
        numbers = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        counting = [str(number) for number in range(len(cells) + 1)]
        numbered = cells in (counting[:-1], counting[1:]) or (
            not cells[0] and cells[1:] in (counting[:-2], counting[1:-1])
        )
        if all(numbers[1:]) and not numbered:
            return None, best
    return cells, best + 1
