"""Recognising the shape of a table of beliefs, and laying it out as steps × agents × values."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from . import cells
from .columns import (
    AGENT_NAMES,
    EPISODE_NAMES,
    HYPOTHESIS_NAMES,
    STEP_NAMES,
    Options,
    belief_columns,
)
from .tables import Table
from .times import frames_of

MOST_AGENTS = 5_000
MOST_VALUES = 250_000_000


@dataclass(eq=False)
class Panel:
    """`values` has the shape (T, N, V). A frame of NaN, with the step None, marks a break."""

    source: str
    values: np.ndarray
    agents: list[str]
    names: list[str]
    steps: list[int | str | None]
    shape: str
    rows: np.ndarray | None = None
    """(T, N): the row of the file that each value came from."""
    episodes: int = 1
    notes: list[str] = field(default_factory=list)


def panel_of_array(array: np.ndarray, source: str, layout: str | None) -> Panel:
    if array.dtype.kind not in "fiub" or array.ndim not in (2, 3) or not array.size:
        raise ValueError(
            f"{source} must hold numbers in the shape (steps, agents) or (steps, agents, "
            f"hypotheses); it holds {array.dtype} in the shape {array.shape}"
        )
    if array.ndim == 2:
        if layout is None:
            raise _no_layout(source, array.shape)
        array = array[..., None]
    if layout == "agents-by-time":
        array = array.swapaxes(0, 1)
    steps, agents, width = array.shape
    _check_limits(source, steps, agents, width)
    names = [f"h{number}" for number in range(width)] if width > 1 else ["value"]
    shape = f"an array, {layout or 'time-by-agents'}"
    labels = [str(number) for number in range(agents)]
    return Panel(source, array.astype(float), labels, names, list(range(1, steps + 1)), shape)


def panel_of_table(table: Table, options: Options) -> Panel:
    step = table.find(STEP_NAMES, options.step_column)
    agent = table.find(AGENT_NAMES, options.agent_column)
    episode = table.find(EPISODE_NAMES, options.episode_column)
    if step is None and options.episode_column is None and agent is not None:
        step, episode = episode, None  # trials without steps in them are the steps
    if step is not None and agent is not None and step != agent:
        panel = _long(table, options, step, agent, episode)
    elif options.layout == "agents-by-time" or (agent is not None and _steps_on_top(table)):
        panel = _row_per_agent(table, options, agent)
    elif step is not None or options.layout:
        panel = _column_per_agent(table, options, step, episode)
    elif table.names is None or all(name.isdigit() for name in table.names if name):
        raise _no_layout(table.source, (len(table.rows), len(table.columns)))
    else:
        raise ValueError(
            f"{table.source} has no column for the step ({table.listing()}); name it with "
            "--step-column and the agents' with --agent-column, or use --layout for a bare matrix"
        )
    panel.notes += table.notes
    return panel


def _long(table: Table, options: Options, step: int, agent: int, episode: int | None) -> Panel:
    agent_codes, agents = cells.labels(table, agent)
    frame_codes, steps, episodes = frames_of(table, options.dates, step, episode)
    hypothesis = table.find(HYPOTHESIS_NAMES, options.hypothesis_column)
    if hypothesis is not None and options.hypothesis_column is None:
        distinct = np.unique(frame_codes * len(agents) + agent_codes)
        if len(distinct) == len(frame_codes):  # a column called "state" can mean other things
            hypothesis = None
    keys = [column for column in (episode, step, agent, hypothesis) if column is not None]
    columns, values = belief_columns(table, options, keys)
    names, slots = [table.name(column) for column in columns], np.zeros(len(values), int)
    if hypothesis is not None and len(columns) == 1:
        slots, names = cells.labels(table, hypothesis)
    elif hypothesis is not None:
        keys.remove(hypothesis)
    _check_limits(table.source, len(steps), len(agents), len(names))
    per_cell = len(names) // len(columns)
    places = (frame_codes * len(agents) + agent_codes) * per_cell + slots
    grid, rows = _fill(table, places, values, len(steps) * len(agents) * per_cell, options, keys)
    shape = f"a row per ({', '.join(table.name(key) for key in keys)})"
    unused = [table.name(c) for c in range(len(table.columns)) if c not in {*keys, *columns}]
    return Panel(
        table.source,
        grid.reshape(len(steps), len(agents), len(names)),
        agents,
        names,
        steps,
        shape + _ignoring(unused),
        rows.reshape(len(steps), len(agents), -1).max(axis=2),
        episodes,
    )


def _column_per_agent(
    table: Table, options: Options, step: int | None, episode: int | None
) -> Panel:
    first_is_index = table.names is not None and not table.names[0]
    if step is None and (first_is_index or not cells.holds_numbers(table.columns[0], 1)):
        step = 0
    keys = [column for column in (episode, step) if column is not None]
    others = [
        c for c in range(len(table.columns)) if c not in keys and not (c == 0 and first_is_index)
    ]
    if options.value_columns:
        columns = [table.find([], name) or 0 for name in options.value_columns]
    else:
        columns = [c for c in others if cells.holds_numbers(table.columns[c])]
    if step is None:
        # An empty row of a bare matrix is taken as layout, not as a step without values.
        frame_codes, episodes = np.arange(len(table.rows)), 1
        steps: list[int | str | None] = list(range(1, len(table.rows) + 1))
    else:
        frame_codes, steps, episodes = frames_of(table, options.dates, step, episode)
    if len(np.unique(frame_codes)) <= len(frame_codes) / 2 and not options.duplicates:
        raise ValueError(
            f"{table.source} has several rows per step but no column for the agent "
            f"({table.listing()}); name it with --agent-column"
        )
    if table.names is not None:
        columns.sort(key=lambda column: cells.natural_key(table.name(column)))
    agents = [table.name(c) if table.names else str(n) for n, c in enumerate(columns)]
    _check_limits(table.source, len(steps), len(agents), 1)
    _check_distinct(table, agents)
    values = cells.numbers(table, columns, options.decimal_mark)
    grid, rows = _fill(table, frame_codes, values, len(steps), options, keys)
    shape = "a row per step and a column per agent"
    shape += _ignoring([table.name(column) for column in others if column not in columns])
    rows = np.broadcast_to(rows[:, None], grid.shape)
    return Panel(table.source, grid[..., None], agents, ["value"], steps, shape, rows, episodes)


def _row_per_agent(table: Table, options: Options, agent: int | None) -> Panel:
    unnamed = table.names is not None and not table.names[0]
    if agent is None and (unnamed or not cells.holds_numbers(table.columns[0], 1)):
        agent = 0
    columns = [column for column in range(len(table.columns)) if column != agent]
    _check_limits(table.source, len(columns), len(table.rows), 1)
    if agent is None:
        codes, agents = np.arange(len(table.rows)), [str(n) for n in range(len(table.rows))]
    else:
        codes, agents = cells.labels(table, agent)
        _check_distinct(table, [agents[code] for code in codes])
    names = [table.name(column) for column in columns]
    if table.names is None:
        names = [str(number + 1) for number in range(len(columns))]
    _check_distinct(table, names)
    header = Table(table.source, ["header"], [pa.chunked_array([names])], np.ones(len(names), int))
    frame_codes, steps, _ = frames_of(header, options.dates, 0, None)
    grid = np.full((len(steps), len(agents), 1), np.nan)
    grid[frame_codes[:, None], codes, 0] = cells.numbers(table, columns, options.decimal_mark).T
    rows = np.broadcast_to(table.rows[np.argsort(codes)], grid.shape[:2])
    shape = "a row per agent and a column per step"
    return Panel(table.source, grid, agents, ["value"], steps, shape, rows)


def _steps_on_top(table: Table) -> bool:
    """Whether the column names count, as step numbers or dates do."""
    names = table.names or []
    return len(names) > 3 and all(name[:1].isdigit() for name in names[1:])


def _fill(
    table: Table,
    places: np.ndarray,
    values: np.ndarray,
    size: int,
    options: Options,
    keys: list[int],
) -> tuple[np.ndarray, np.ndarray]:
    """Put each row's values at its place, and return them with the row numbers."""
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    if len(rows) < len(values):
        places, values = places[rows], values[rows]
    grid, origin = np.full((size, values.shape[1]), np.nan), np.zeros(size, int)
    counts = np.bincount(places, minlength=size)
    if counts.max(initial=0) <= 1:
        grid[places], origin[places] = values, table.rows[rows]
        return grid, origin
    order = np.arange(len(places))[:: -1 if options.duplicates == "last" else 1]
    chosen = order[np.unique(places[order], return_index=True)[1]]
    grid[places[chosen]], origin[places[chosen]] = values[chosen], table.rows[rows[chosen]]
    differs = ~((grid[places] == values) | np.isnan(grid[places]) & np.isnan(values)).all(axis=1)
    if differs.any() and options.duplicates is None:
        row = int(differs.argmax())
        same = " and ".join(
            f"{table.name(key)} {str(table.columns[key][rows[row]].as_py())!r}" for key in keys
        )
        raise ValueError(
            f"{table.source}, rows {origin[places[row]]} and {table.rows[rows[row]]}: {same} "
            "occur twice with different values; remove one, settle it with --duplicates "
            "first|last|mean, or name a column that parts them with --episode-column"
        )
    if options.duplicates == "mean":
        grid[counts > 0] = 0
        np.add.at(grid, places, values / counts[places, None])
    return grid, origin


def _ignoring(names: list[str]) -> str:
    return f" (ignoring {', '.join(map(repr, names[:5]))})" if names else ""


def _check_distinct(table: Table, names: list[str]) -> None:
    if len(set(names)) < len(names):
        twice = next(name for place, name in enumerate(names) if name in names[:place])
        raise ValueError(f"{table.source}: the label {twice!r} occurs twice; rename or remove one")


def _no_layout(source: str, shape: tuple[int, ...]) -> ValueError:
    return ValueError(
        f"{source} is a bare matrix of {shape[0]:,} rows and {shape[1]:,} columns; say which way "
        "it runs with --layout agents-by-time (a row per agent) or --layout time-by-agents"
    )


def _check_limits(source: str, steps: int, agents: int, width: int) -> None:
    if agents < 2:
        raise ValueError(f"{source} has values of {agents} agent only; a network needs at least 2")
    if agents > MOST_AGENTS:
        raise ValueError(
            f"{source} has {agents:,} agents, and the limit is {MOST_AGENTS:,}; keep fewer, or "
            "check --agent-column and --layout"
        )
    if steps * agents * width > MOST_VALUES:
        raise ValueError(
            f"{source} spans {steps:,} steps × {agents:,} agents × {width} values, and the limit "
            f"is {MOST_VALUES:,} in all; keep fewer steps, or round the times to a common grid"
        )
