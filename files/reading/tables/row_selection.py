"""Which rows of a table belong to a log: `--where`, groups, and records of other kinds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..phrases import quoted
from . import cells
from . import column_names as names
from .table import Table


def select(table: Table, conditions: Mapping[str, Sequence[Any]]) -> Table:
    """The rows that have one of the wanted values in each of the columns."""
    for name, wanted in conditions.items():
        column = table.named(name)
        codes, present = cells.labels_or_gaps(table, column)
        kept = np.zeros(len(codes), bool)
        for value in map(cells.as_text, wanted):
            if not (matches := np.isin(codes, _spellings(value.strip(), present))).any():
                raise ValueError(
                    f"{table.source} has no row with {value!r} in the column "
                    f"{table.name(column)!r}; --where can take {quoted(present)}"
                )
            kept |= matches
        table = replace(table.take(kept), selectors=table.selectors | {column})
    return table


def _spellings(value: str, present: list[str]) -> list[int]:
    """The label itself, or else those that differ only as `TRUE` from `true` or 1.0 from 1."""
    if not value:
        return [-1]
    if value in present:
        return [present.index(value)]
    return [place for place, label in enumerate(present) if _plain(label) == _plain(value)]


def _plain(label: str) -> str | float:
    try:
        return float(label)
    except ValueError:
        return label.casefold()


def split(table: Table, name: str) -> Iterator[tuple[str, Table]]:
    """Each group's label and rows."""
    column = table.named(name)
    if table.mixed:
        table = keep(table, table.filled(column), f"no {table.name(column)!r}")
    codes, groups = cells.labels(table, column)
    # One sort and then slices, since taking rows from all over a table costs its whole length.
    table = replace(
        table.take(np.argsort(codes, kind="stable")), selectors=table.selectors | {column}
    )
    ends = np.cumsum(np.bincount(codes))
    for group, start, end in zip(groups, [0, *ends], ends, strict=False):
        columns = [cells[start:end] for cells in table.columns]
        yield (
            group,
            replace(table, columns=columns, rows=table.rows[start:end], notes=[*table.notes]),
        )


def keep(table: Table, kept: np.ndarray, lack: str) -> Table:
    """Leave out the other rows, and count them for the description."""
    if not kept.any():
        raise ValueError(f"{table.source} has {lack} in any {table.unit}; {table.listing()}")
    if kept.all():
        return table
    return replace(table.take(kept), skipped=table.skipped + int((~kept).sum()))


def placed(table: Table, keys: Sequence[int], values: Sequence[int]) -> Table:
    """Without the rows of other kinds, which lack a key and a value. JSON may lack either."""
    has_keys = np.logical_and.reduce([table.filled(key) for key in keys])
    if has_keys.all() and not table.mixed:
        return table
    has_value = table.filled(*values)
    if not table.mixed:
        return keep(table, has_keys | has_value, "no value")
    if (strays := has_value & ~has_keys).any():
        row = int(strays.argmax())
        key = next(table.name(key) for key in keys if not table.filled(key)[row])
        table.notes.append(
            f"{strays.sum():,} record(s) with a value were left out, since they have no place in "
            f"the log: {table.unit} {table.rows[row]} has no {key!r}."
        )
    return keep(table, has_keys & has_value, "no step, agent and value together")


def title_of(table: Table) -> str:
    """The file's name, with the sheet and the selection."""
    parts = [f"sheet {table.sheet!r}"] if table.sheet else []
    for column in sorted(table.selectors):
        parts.append(f"{table.name(column)} {quoted(cells.labels_or_gaps(table, column)[1])}")
    return Path(table.source).name + (f" ({'; '.join(parts)})" if parts else "")


def group_advice(table: Table, agent: int | None, episodes: Sequence[int]) -> str | None:
    """A pointer to `--group-column`, if a column looks as if it parted separate groups."""
    most = len(table.rows) if agent is None else len(table.rows) / 2
    suspects = names.ranked(table.names or [], names.GROUPS, names.Match.WHOLE)
    if agent is not None:  # episodes that share no agent are groups by another name
        suspects += [c for c in episodes if table.count(c, agent) == table.count(agent)]
    for column in suspects:
        if column != agent and 1 < table.count(column) <= most:
            name = table.name(column)
            return (
                f"The column {name!r} has {table.count(column):,} values, and all were read as one "
                f"network. If they are separate groups, add --group-column {name}."
            )
    return None
