"""Recognising the shape of a table of beliefs, and laying its cells out as a panel."""

from typing import Any

import numpy as np

from ..options import Options
from ..roles.agent_columns import agent_columns
from ..roles.key_candidates import agent_candidates, step_candidates
from ..roles.key_columns import Keys, keys_of_steps_in_columns, keys_of_steps_in_rows
from ..roles.round_columns import Rounds, find_rounds
from ..roles.value_columns import belief_columns, named_values
from ..steps.timeline import Timeline, timeline_of, timeline_of_rounds
from ..tables import cells, row_selection
from ..tables import column_names as names
from ..tables.table import Table
from .filling import check_distinct, fill, read_values
from .panel import Panel, check_limits, no_layout


def panel_of_table(table: Table, options: Options) -> Panel:
    if rounds := find_rounds(table, options):
        return _row_per_agent(table, options, rounds)
    table = _without_other_kinds(table, options)
    keys = keys_of_steps_in_rows(table, options)
    if keys.steps and keys.agent is not None and keys.agent not in keys.steps:
        return _row_per_step_and_agent(table, options, keys, keys.agent)
    if options.layout == "agents-by-time":
        return _row_per_agent(table, options, _all_columns(table, keys.agent))
    if keys.steps or options.layout:
        return _column_per_agent(table, options, keys)
    if table.names is None or all(name.isdigit() for name in table.names if name):
        raise no_layout(table.source, (len(table.rows), len(table.columns)))
    raise ValueError(
        f"{table.source} has no column for the step ({table.listing()}); name it with "
        "--step-column and the agents' with --agent-column, give rounds in columns as "
        "--step-columns, or use --layout for a bare matrix"
    )


def _without_other_kinds(table: Table, options: Options) -> Table:
    """Among JSON records, those that hold an agent's answer, so that they decide the roles."""
    if not table.mixed:
        return table
    agents, steps = agent_candidates(table, options), step_candidates(table, options)
    if not (agents and steps):
        return table
    placed = table.filled(*agents) & table.filled(*steps)
    used = [c for c in range(len(table.columns)) if table.filled(c)[placed].any()]
    values = [table.named(name) for name in options.value_columns or []]
    values = values or named_values(table, used)[:1]
    return row_selection.keep(table, table.filled(*values) if values else placed, "no value")


def _row_per_step_and_agent(table: Table, options: Options, keys: Keys, agent: int) -> Panel:
    columns = belief_columns(table, options, keys.columns, [*keys.episodes, *keys.steps])
    if keys.hypothesis is not None and len(columns) > 1:
        keys = Keys(keys.episodes, keys.steps, agent)
    table = row_selection.placed(table, keys.columns, columns)
    agent_codes, agents = cells.labels(table, agent)
    frames, timeline = timeline_of(table, options.dates, keys.steps, keys.episodes, agent_codes)
    slots, value_names = 0, [table.name(column) for column in columns]
    if keys.hypothesis is not None:
        slots, value_names = cells.labels(table, keys.hypothesis)
    shape = (len(timeline.steps), len(agents), len(value_names))
    check_limits(table.source, *shape)
    values, choices = read_values(table, columns, options, labels_allowed=shape[2] == 1)
    per_cell = shape[2] // len(columns)
    places = (frames * len(agents) + agent_codes) * per_cell + slots
    size = shape[0] * shape[1] * per_cell
    grid, origins = fill(table, places, values, size, options, keys.columns, bool(choices))
    origins = origins.reshape(*shape[:2], -1).max(axis=2)
    return _panel(
        table,
        keys,
        {"values": columns},
        values=grid.reshape(shape),
        agents=agents,
        names=value_names,
        timeline=timeline,
        shape="a row per step and agent" if per_cell == 1 else "a row per hypothesis",
        choices=choices,
        order=origins,
        rows=table.rows[origins],
    )


def _column_per_agent(table: Table, options: Options, keys: Keys) -> Panel:
    if not keys.steps and _starts_with_labels(table):
        keys = Keys(keys.episodes, [0], None)
    keys = Keys(keys.episodes, keys.steps, None)
    columns, agents = agent_columns(table, options, keys)
    table = row_selection.placed(table, keys.columns, columns)
    if keys.steps:
        frames, timeline = timeline_of(table, options.dates, keys.steps, keys.episodes)
    else:  # an empty row of a bare matrix is taken as layout, not as a step without values
        frames, timeline = np.arange(len(table.rows)), Timeline.counting(len(table.rows))
    has_groups = names.ranked(table.names or [], names.GROUPS, names.Match.WHOLE)
    if len(np.unique(frames)) <= len(frames) / 2 and not (options.duplicates or has_groups):
        raise ValueError(
            f"{table.source} has several rows per step but no column for the agent "
            f"({table.listing()}); name it with --agent-column"
        )
    check_limits(table.source, len(timeline.steps), len(agents), 1)
    check_distinct(table, agents)
    values, choices = read_values(table, columns, options)
    size = len(timeline.steps)
    grid, origins = fill(table, frames, values, size, options, keys.columns, bool(choices))
    return _panel(
        table,
        keys,
        {"agents": columns},
        values=grid[..., None],
        agents=agents,
        names=["value"],
        timeline=timeline,
        shape="a row per step and a column per agent",
        choices=choices,
        order=np.broadcast_to(columns, grid.shape),
        rows=np.broadcast_to(table.rows[origins, None], grid.shape),
    )


def _starts_with_labels(table: Table) -> bool:
    is_index = table.names is not None and not table.names[0]
    return is_index or not cells.holds_numbers(table.columns[0], 1)


def _all_columns(table: Table, agent: int | None) -> Rounds:
    """Every column but the agents' is a step."""
    agent = 0 if agent is None and _starts_with_labels(table) else agent
    columns = [c for c in range(len(table.columns)) if c not in (agent, *table.selectors)]
    steps = [table.name(c) if table.names else str(n + 1) for n, c in enumerate(columns)]
    return Rounds(columns, steps)


def _row_per_agent(table: Table, options: Options, rounds: Rounds) -> Panel:
    keys = keys_of_steps_in_columns(table, options, rounds.columns)
    if keys.agent is None:
        keys = Keys([], [], _unnamed_agent(table, rounds))
    table = row_selection.placed(table, keys.columns, rounds.columns)
    if keys.agent is None:
        codes, agents = np.arange(len(table.rows)), [str(n) for n in range(len(table.rows))]
    else:
        codes, agents = cells.labels(table, keys.agent)
    check_distinct(table, rounds.steps)
    episodes, frames, timeline = timeline_of_rounds(
        table, options.dates, rounds.steps, keys.episodes
    )
    check_limits(table.source, len(timeline.steps), len(agents), 1)
    values, choices = read_values(table, rounds.columns, options)
    places, size = episodes * len(agents) + codes, len(frames) * len(agents)
    by_episode, origins = fill(table, places, values, size, options, keys.columns, bool(choices))
    grid = np.full((len(timeline.steps), len(agents)), np.nan)
    grid[frames] = by_episode.reshape(len(frames), len(agents), -1).swapaxes(1, 2)
    order = np.full(grid.shape, -1)
    order[frames] = origins.reshape(len(frames), 1, -1)
    return _panel(
        table,
        keys,
        {"steps": rounds.columns},
        values=grid[..., None],
        agents=agents,
        names=[rounds.stem or "value"],
        timeline=timeline,
        shape="a row per agent and a column per step",
        choices=choices,
        order=order,
        rows=table.rows[order],
    )


def _unnamed_agent(table: Table, rounds: Rounds) -> int | None:
    """The first of the other columns if it labels each row; None if there is no other."""
    others = [c for c in range(len(table.columns)) if c not in (*rounds.columns, *table.selectors)]
    if not others:
        return None
    is_label = len(others) == 1 or not cells.holds_numbers(table.columns[others[0]])
    if is_label and (len(others) == 1 or table.count(others[0]) == len(table.rows)):
        return others[0]
    raise ValueError(
        f"{table.source} has rounds in columns but no column for the agent ({table.listing()}); "
        "name it with --agent-column"
    )


def _panel(table: Table, keys: Keys, held: dict[str, list[int]], **fields: Any) -> Panel:
    """Add what every shape says about the table: its columns' roles, and its notes."""
    roles = {"episode": keys.episodes, "step": keys.steps, "agent": [keys.agent]}
    roles |= {"hypothesis": [keys.hypothesis], **held}
    used = {column for columns in roles.values() for column in columns} | table.selectors
    roles["ignored"] = [column for column in range(len(table.columns)) if column not in used]
    advice = row_selection.group_advice(table, keys.agent, keys.episodes)
    return Panel(
        source=table.source,
        roles={
            role: [table.name(column) for column in columns if column is not None]
            for role, columns in roles.items()
        },
        unit=table.unit,
        skipped=table.skipped,
        notes=[*table.notes, *([advice] if advice else [])],
        **fields,
    )
