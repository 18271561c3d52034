"""The columns whose names suggest a step, an agent or an episode, the likeliest first."""

from ..options import Options
from ..tables import column_names as names
from ..tables.column_names import Match
from ..tables.table import Table

_OWN_ID = 0.9  # distinct values per row: such a column names the row, not its episode


def step_candidates(table: Table, options: Options) -> list[int]:
    if options.step_column:
        return [table.named(options.step_column)]
    header = free_names(table, options)
    found = names.ranked(header, names.STEPS, Match.WHOLE)
    # Only a counter is known by its ending: `debate_round` is a step, `response_time` is not.
    counters = names.ranked(header, names.COUNTERS[:-1])
    strong = [c for c in counters if not names.says(header[c], ["period", "wave"], Match.ENDING)]
    return _usable_first(table, [*strong, *found, *counters])


def agent_candidates(table: Table, options: Options) -> list[int]:
    if options.agent_column:
        return [table.named(options.agent_column)]
    header = free_names(table, options)
    found = [
        *names.ranked(header, names.AGENTS, Match.WHOLE),
        *names.ranked(header, names.VAGUE_AGENTS[:2], Match.WHOLE),
        *names.ranked(header, names.AGENTS),
        *names.ranked(header, names.VAGUE_AGENTS, Match.WHOLE),
    ]
    found += [c for c, name in enumerate(header) if name.endswith((".name", ".id"))]
    # The keys of an object such as `responses` are the agents.
    found += [c for c in names.ranked(header, names.VALUES) if names.is_position(header[c])]
    found += [
        column
        for column, name in enumerate(header)
        if names.parts_of(name)[-1:] in (("id",), ("pid",))
        and not (names.is_elsewhere(name) or names.says(name, names.VALUES))
    ]
    others = [*names.STEPS, *names.EPISODES, *names.GROUPS, *names.HYPOTHESES]
    found = [c for c in found if not names.says(header[c], others)]
    if any(names.is_position(header[c]) for c in found):  # the record's own `id` is its question's
        found = [c for c in found if header[c] != "id"]
    return _usable_first(table, found)


def episode_candidates(table: Table, options: Options) -> list[int]:
    if options.episode_column:
        return [table.named(options.episode_column)]
    header = free_names(table, options)
    found = names.ranked(header, names.EPISODES)
    found = [column for column in found if table.count(column) < _OWN_ID * len(table.rows)]
    taken = [*names.STEPS, *names.AGENTS, *names.VALUES, *names.GROUPS, *names.EPISODES]
    positions = [column for column, name in enumerate(header) if names.is_position(name)]
    return found + [column for column in positions if not names.says(header[column], taken)]


def free_names(table: Table, options: Options) -> list[str]:
    """The header, without the columns to which the user gave a role."""
    taken = {table.named(name) for name in options.columns if name not in options.conditions}
    return ["" if column in taken else name for column, name in enumerate(table.names or [])]


def _usable_first(table: Table, columns: list[int]) -> list[int]:
    """A constant column comes last, and a position in a JSON list after the fields."""
    if len(columns := list(dict.fromkeys(columns))) < 2:
        return columns
    return sorted(columns, key=lambda c: (table.count(c) < 2, names.is_position(table.name(c))))
