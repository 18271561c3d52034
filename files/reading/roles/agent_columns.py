"""Which columns stand for agents, in a table with a row per step."""

from ..options import Options
from ..tables import cells
from ..tables import column_names as names
from ..tables.table import Table
from .key_columns import Keys


def agent_columns(table: Table, options: Options, keys: Keys) -> tuple[list[int], list[str]]:
    """The columns that stand for agents, and the agents' labels."""
    others = [c for c in range(len(table.columns)) if c not in (*keys.columns, *table.selectors)]
    if table.names is None:
        columns = [column for column in others if cells.holds_numbers(table.columns[column])]
        columns = columns or others
        return columns, [str(number) for number in range(len(columns))]
    others = [c for c in others if (c or table.names[0]) and not _is_no_agent(table.name(c))]
    prefix = ""
    if options.value_columns:
        columns = [table.named(name) for name in options.value_columns]
    else:
        if table.mixed and others:
            prefix, others = _fields_of_one_object(table, others, keys)
        columns = [column for column in others if cells.holds_numbers(table.columns[column])]
        has_numbers = any(cells.has_content(table.columns[column]) for column in columns)
        if options.kind == "choice" or not has_numbers:
            columns = [column for column in others if not cells.holds_prose(table.columns[column])]
    columns.sort(key=lambda column: cells.natural_key(table.name(column)))
    return columns, [table.name(column).removeprefix(prefix) for column in columns]


def _is_no_agent(name: str) -> bool:
    words = [*names.STEPS, *names.PLAIN_EPISODES, "group", "id", "index", "unnamed0"]
    return names.name_key(name) != "t" and (names.says(name, words) or names.is_position(name))


def _fields_of_one_object(table: Table, columns: list[int], keys: Keys) -> tuple[str, list[int]]:
    """In JSON, the agents are the keys of an object such as `opinions`, or stand by the step."""
    objects: dict[str, list[int]] = {}
    for column in columns:
        objects.setdefault(table.name(column).rpartition(".")[0], []).append(column)
    steps = [table.name(column).rpartition(".")[0] for column in keys.steps]

    def promise(path: str) -> tuple[bool, ...]:
        is_named = names.says(names.singular(path), [*names.VALUES, *names.AGENTS, "state"])
        return len(objects[path]) > 1, is_named, path in steps

    path = max(objects, key=promise)
    return f"{path}.", objects[path]
