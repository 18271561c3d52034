"""Reading a user's log: bytes → table → its rows → the columns' roles → panel → log."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..options import Options, Where
from ..tables import arrays, row_selection
from ..tables.cells import numeric_codes
from ..tables.column_names import KNOWN_NAMES, name_key
from ..tables.decoding import read_bytes
from ..tables.read import read_table
from ..tables.table import Table
from .belief_log import BeliefLog
from .panel import panel_of_array
from .panel_to_log import log_of
from .table_to_panel import panel_of_table


def read_beliefs(
    source: str | Path | pd.DataFrame | np.ndarray,
    *,
    values: Literal["probability", "log-ratio", "opinion", "choice"] | None = None,
    transform: Literal["log"] | None = None,
    layout: Literal["agents-by-time", "time-by-agents"] | None = None,
    step_column: str | None = None,
    agent_column: str | None = None,
    episode_column: str | None = None,
    hypothesis_column: str | None = None,
    value_columns: Sequence[str] | None = None,
    step_columns: Sequence[str] | None = None,
    where: Where | None = None,
    missing: Sequence[str | float] | None = None,
    dates: Literal["day-first", "month-first", "year-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    duplicates: Literal["first", "last", "mean"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> BeliefLog:
    """Read a file, a DataFrame or an array. The options are those of `beliefgraph infer`."""
    options = Options(
        values=values,
        transform=transform,
        layout=layout,
        step_column=step_column,
        agent_column=agent_column,
        episode_column=episode_column,
        hypothesis_column=hypothesis_column,
        value_columns=value_columns,
        step_columns=step_columns,
        where=where,
        missing=missing,
        dates=dates,
        decimal=decimal,
        duplicates=duplicates,
        encoding=encoding,
        sheet=sheet,
    )
    content = _content_of(source, options)
    if isinstance(content, Table):
        return _log_of_table(row_selection.select(content, options.conditions), options)
    name = str(source) if isinstance(source, str | Path) else "the array"
    if options.conditions or options.step_columns:
        raise ValueError(f"{name} has no named columns; drop --where and --step-columns")
    panel = panel_of_array(content, name, layout)
    panel.values[np.isin(panel.values, numeric_codes(options.missing))] = np.nan
    return log_of(replace(panel, title=Path(name).name), options)


def read_groups(
    source: str | Path | pd.DataFrame | np.ndarray, group_column: str, **reading: Any
) -> dict[str, BeliefLog | ValueError]:
    """A log for each value of a column, or the reason why that group cannot be read.

    Each is what `read_beliefs` gives with these keywords and `where={group_column: label}`.
    """
    options = Options(**reading)
    table = _content_of(source, options, group_column)
    if not isinstance(table, Table):
        raise ValueError("an array has no named columns; drop --group-column")
    for name in options.columns:  # a wrong name is one fault, not one of each group
        table.named(name)
    logs: dict[str, BeliefLog | ValueError] = {}
    for label, part in row_selection.split(
        row_selection.select(table, options.conditions), group_column
    ):
        try:
            logs[label] = _log_of_table(part, options)
        except ValueError as error:
            logs[label] = error
    return logs


def _content_of(source: Any, options: Options, *columns: str) -> Table | np.ndarray:
    data = None
    if isinstance(source, str | Path):
        data = read_bytes(Path(source))
        if arrays.is_array(data, Path(source)):
            return arrays.load_array(data, source, options.sheet)
    elif not isinstance(source, pd.DataFrame):
        return np.asarray(source)
    known = KNOWN_NAMES | {name_key(name) for name in (*options.columns, *columns)}
    return read_table(source, known, encoding=options.encoding, sheet=options.sheet, data=data)


def _log_of_table(table: Table, options: Options) -> BeliefLog:
    try:
        return log_of(
            replace(panel_of_table(table, options), title=row_selection.title_of(table)), options
        )
    except ValueError as error:
        if table.caveat is None:
            raise
        raise ValueError(f"{table.caveat}. Without them: {error}") from None
