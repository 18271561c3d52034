"""Printing a table."""

from typing import TYPE_CHECKING

from .console import say

if TYPE_CHECKING:
    import pandas as pd


def say_table(table: "pd.DataFrame", most_rows: int = 40) -> None:
    """Aligned columns, with three digits of a number and a dash for none."""
    shown = table.head(most_rows).astype(object)
    rows = [list(table.columns), *shown.where(shown.notna(), "-").itertuples(index=False)]
    cells = [list(map(_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
    if len(table) > most_rows:
        say(f"  and {len(table) - most_rows:,} more")


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1000 <= abs(cell) < 1e9 else f"{cell:.3g}"
    return f"{cell!s:.40}"
