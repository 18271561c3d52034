"""Recognising the shape of a table of beliefs, and laying it out as steps × agents × values."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from . import cells
from .tables import Table, name_key

MOST_AGENTS = 5_000
MOST_VALUES = 250_000_000

_STEP = ["step", "time", "round", "date", "timestep", "timestamp", "datetime", "iteration", "t"]
_STEP += ["period", "wave", "tick", "day", "week", "month", "year"]
_AGENT = ["agent", "agentid", "user", "userid", "username", "participant", "participantid"]
_AGENT += ["subject", "subjectid", "person", "respondent", "forecaster", "account", "node", "name"]
_AGENT += ["id"]
_EPISODE = ["episode", "episodeid", "trial", "task", "question", "session"]
_HYPOTHESIS = ["hypothesis", "theta", "state", "option", "outcome", "candidate"]
PROBABILITY_NAMES = ["probability", "prob", "belief", "confidence", "percent", "percentage", "p"]
LOG_RATIO_NAMES = ["logratio", "logodds", "logit"]
_VALUE = ["value", "estimate", "opinion", "forecast", *LOG_RATIO_NAMES, *PROBABILITY_NAMES]
_VALUE += ["answer", "response", "rating", "score", "sentiment"]
KNOWN_NAMES = {*_STEP, *_AGENT, *_EPISODE, *_HYPOTHESIS, *_VALUE}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read_beliefs` that settle how a table is understood."""

    values: str | None = None
    layout: str | None = None
    step_column: str | None = None
    agent_column: str | None = None
    episode_column: str | None = None
    hypothesis_column: str | None = None
    value_columns: list[str] | None = None
    dates: str | None = None
    decimal: str | None = None
    duplicates: str | None = None

    @property
    def decimal_mark(self) -> str | None:
        return {"comma": ",", "point": "."}.get(self.decimal or "")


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
    step = table.find(_STEP, options.step_column)
    agent = table.find(_AGENT, options.agent_column)
    episode = table.find(_EPISODE, options.episode_column)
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
    hypothesis = table.find(_HYPOTHESIS, options.hypothesis_column)
    keys = [column for column in (episode, step, agent, hypothesis) if column is not None]
    columns, values = _value_columns(table, options, keys)
    agent_codes, agents = cells.labels(table, agent)
    names, slots = [table.name(column) for column in columns], np.zeros(len(values), int)
    if hypothesis is not None and len(columns) == 1:
        slots, names = cells.labels(table, hypothesis)
    elif hypothesis is not None:
        keys.remove(hypothesis)
    frame_codes, steps, episodes = _frames(table, options, step, episode)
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


def _value_columns(table: Table, options: Options, keys: list[int]) -> tuple[list[int], np.ndarray]:
    """The columns that hold the beliefs, and their numbers."""
    if options.value_columns:
        columns = [table.find([], name) or 0 for name in options.value_columns]
        return columns, cells.numbers(table, columns, options.decimal_mark)
    others = [c for c, name in enumerate(table.names or []) if c not in keys and name]
    named = table.find(_VALUE)
    columns = [c for c in others if c == named or cells.holds_numbers(table.columns[c])]
    if not columns:
        raise ValueError(
            f"{table.source} has no column of numbers for the beliefs ({table.listing()}); "
            "add one, or name it with --value-columns"
        )
    values = cells.numbers(table, columns, options.decimal_mark)
    places = [p for p in range(len(columns)) if np.isfinite(values[:, p]).any()]
    if not places:
        raise ValueError(f"{table.source} has no values in {table.name(columns[0])!r}; fill it in")
    if len(places) > 1:
        subset = (
            None if options.values in ("opinion", "log-ratio") else _distribution(values, places)
        )
        usual = [p for p in places if name_key(table.name(columns[p])) not in {*_STEP, *_AGENT}]
        if subset:
            places = subset
        elif named in columns:
            places = [columns.index(named)]
        elif len(usual) == 1 or (usual and options.values):
            places = usual
        else:
            raise ValueError(
                f"{table.source} has several columns of numbers that do not sum to 1 or 100 "
                f"({table.listing()}); choose with --value-columns, or say what they are with "
                "--values"
            )
    return [columns[p] for p in places], values if len(places) == len(columns) else values[
        :, places
    ]


def _distribution(values: np.ndarray, places: list[int]) -> list[int] | None:
    """The columns that sum to 1 or to 100, perhaps after leaving some out."""
    sample = values[:: max(len(values) // 2000, 1)]
    sample = sample[np.isfinite(sample[:, places]).mean(axis=1) > 0.5]
    for total in (1, 100):
        within = [p for p in places if len(sample) and np.mean(abs(sample[:, p]) > total) < 0.2]
        subsets = [within, *([p for p in within if p != out] for out in within[:200])]
        misses = [
            np.quantile(abs(np.nansum(sample[:, subset], axis=1) / total - 1), 0.6)
            if len(subset) > 1
            else np.inf
            for subset in subsets
        ]
        # All columns win unless leaving one out fits clearly better.
        best = 0 if misses[0] <= 3 * min(misses) + 1e-9 else int(np.argmin(misses))
        if misses[best] < 0.03:
            return subsets[best]
    return None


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
        frame_codes, steps, episodes = _frames(table, options, step, episode)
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
    frame_codes, steps, _ = _frames(header, options, 0, None)
    grid = np.full((len(steps), len(agents), 1), np.nan)
    grid[frame_codes[:, None], codes, 0] = cells.numbers(table, columns, options.decimal_mark).T
    rows = np.broadcast_to(table.rows[np.argsort(codes)], grid.shape[:2])
    shape = "a row per agent and a column per step"
    return Panel(table.source, grid, agents, ["value"], steps, shape, rows)


def _steps_on_top(table: Table) -> bool:
    """Whether the column names count, as step numbers or dates do."""
    names = table.names or []
    return len(names) > 3 and all(name[:1].isdigit() for name in names[1:])


def _frames(
    table: Table, options: Options, step: int, episode: int | None
) -> tuple[np.ndarray, list[int | str | None], int]:
    """Each row's frame, the frames' steps, and the number of episodes.

    One empty frame stands in each gap in time and between episodes, so no two are paired.
    """
    step_codes, axis, names = cells.times(table, step, options.dates)
    episode_codes, episodes = (0, [""]) if episode is None else cells.labels(table, episode)
    moments, codes = np.unique(episode_codes * len(axis) + step_codes, return_inverse=True)
    in_episode, at_step = np.divmod(moments, len(axis))
    same, waits = np.diff(in_episode) == 0, np.diff(axis[at_step])
    unit = np.inf
    if same.any():
        unit, multiples = waits[same].min(), waits[same] / waits[same].min()
        if abs(multiples - multiples.round()).max() > 1e-6:  # months, or a clock that jitters
            unit = np.quantile(waits[same], 0.25)
    places = np.arange(len(moments)) + np.append(0, np.cumsum(~same | (waits > 1.5 * unit)))
    steps: list[int | str | None] = [None] * (places[-1] + 1)
    for place, number, at in zip(places, in_episode, at_step, strict=True):
        steps[place] = f"{episodes[number]}:{names[at]}" if len(episodes) > 1 else names[at]
    return places[codes], steps, len(episodes)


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
