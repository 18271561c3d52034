"""Putting the values of a table's rows at their places, when some rows share a place."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..options import Options
from ..phrases import some
from ..tables import cells
from ..tables import column_names as names
from ..tables.table import Table

_MOST_COLUMNS_TRIED = 100  # for one that parts repeated rows; each costs a pass over the table


def read_values(
    table: Table, columns: Sequence[int], options: Options, labels_allowed: bool = True
) -> tuple[np.ndarray, list[str] | None]:
    """The cells as numbers, or as positions among the labels that come with them."""
    if options.kind == "choice" and not labels_allowed:
        raise ValueError(
            f"{table.source} has several values per step and agent, and a choice is one; name its "
            "column with --value-columns"
        )
    filled = [table.columns[c] for c in columns[:10] if cells.has_content(table.columns[c])]
    are_labels = bool(filled) and not any(map(cells.holds_amounts, filled))
    name, is_open = table.name(columns[0]), options.kind is None and labels_allowed
    holds_options = not set(names.parts_of(name)).isdisjoint(names.OPTIONS)
    meanings = table.value_labels.get(columns[0])
    if options.kind == "choice" or (is_open and (are_labels or (meanings and holds_options))):
        return cells.choices(table, columns, options.missing)
    if is_open and meanings:
        codes = some([f"{cells.as_text(code)} for {meanings[code]!r}" for code in sorted(meanings)])
        table.notes.append(
            f"{name!r} was read by its codes: {codes}. If they have no order, add --values "
            "choice, and give those for no answer as --missing."
        )
    try:
        return cells.numbers(table, columns, options.decimal_mark, options.missing), None
    except cells.NotANumberError as error:
        # Language models answer sums with 12, 1/2 or x+1, and unlike amounts these repeat.
        is_answer = holds_options or (table.mixed and names.says(name, ["answer"]))
        if is_open and is_answer and 2 * table.count(columns[0]) <= len(table.rows):
            table.notes.append(
                f"{name!r} holds both numbers and text, so all were read as choices. If the text "
                "stands for no answer, give it as --missing."
            )
            return cells.choices(table, columns, options.missing)
        raise ValueError(
            f"{error}. A code for no answer goes in --missing, and labels need --values choice"
        ) from None


def fill(
    table: Table,
    places: np.ndarray,
    values: np.ndarray,
    size: int,
    options: Options,
    keys: list[int],
    are_choices: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The values by place, and the position in the table that each came from, or −1."""
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    if len(rows) < len(values):
        places, values = places[rows], values[rows]
    grid, origins = np.full((size, values.shape[1]), np.nan), np.full(size, -1)
    counts = np.bincount(places, minlength=size)
    if counts.max(initial=0) <= 1:
        grid[places], origins[places] = values, rows
        return grid, origins
    order = np.arange(len(places))[:: -1 if options.duplicates == "last" else 1]
    chosen = order[np.unique(places[order], return_index=True)[1]]
    grid[places[chosen]], origins[places[chosen]] = values[chosen], rows[chosen]
    differs = ~((grid[places] == values) | np.isnan(grid[places]) & np.isnan(values)).all(axis=1)
    if differs.any() and options.duplicates is None:
        row = int(differs.argmax())
        raise _repeated(table, keys, int(origins[places[row]]), int(rows[row]))
    if options.duplicates == "mean":
        if are_choices:
            raise ValueError("choices have no mean; use --duplicates first or --duplicates last")
        known, totals, terms = ~np.isnan(values), np.zeros(grid.shape), np.zeros(grid.shape)
        np.add.at(totals, places, np.where(known, values, 0))
        np.add.at(terms, places, known)
        np.divide(totals, terms, out=grid, where=terms > 0)
    return grid, origins


def _repeated(table: Table, keys: list[int], first: int, second: int) -> ValueError:
    same = " and ".join(
        f"{table.name(key)} {cells.as_text(table.columns[key][second].as_py())!r}" for key in keys
    )
    fix = "remove one, settle it with --duplicates first|last|mean, or name a column that parts "
    fix += "them with --episode-column or --group-column"
    if (column := _parting_column(table, keys)) is not None:
        name, value = table.name(column), cells.as_text(table.columns[column][first].as_py())
        fix = (
            f"the column {name!r} parts such rows: use --group-column {name} for separate groups, "
            f"--episode-column {name} for episodes of one group, or --where {name}={value} for "
            "one part; or else settle it with --duplicates first|last|mean"
        )
    return ValueError(
        f"{table.source}, {table.unit}s {table.rows[first]} and {table.rows[second]}: {same} "
        f"{'occur' if keys[1:] else 'occurs'} twice with different values; {fix}"
    )


def _parting_column(table: Table, keys: list[int]) -> int | None:
    """A column with few values that tells nearly all rows of one place apart."""
    rows, places = len(table.rows), table.count(*keys)
    others = [c for c in range(len(table.columns))[:_MOST_COLUMNS_TRIED] if c not in keys]
    parting = [
        column
        for column in others
        if table.count(column) <= rows / 4
        and not names.says(table.name(column), names.VALUES, names.Match.ENDING)
        and rows - table.count(*keys, column) <= (rows - places) / 20
    ]
    if rows < 1.2 * places:  # a few repeated rows differ in many columns by chance
        parting = [c for c in parting if names.says(table.name(c), names.GROUPS)]
    return min(
        parting,
        key=lambda c: (not names.says(table.name(c), names.GROUPS), table.count(c)),
        default=None,
    )


def check_distinct(table: Table, labels: Sequence[str]) -> None:
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise ValueError(
            f"{table.source}: the label {twice[0]!r} occurs twice; rename or remove one"
        )
