"""Which columns say where a row belongs: its episode, step, agent and hypothesis."""

from dataclasses import dataclass

import numpy as np

from . import cells, names
from .names import Match
from .options import Options
from .table import Table
from .times import step_order

_CALENDARS = (  # columns that spell one time together, from coarse to fine
    ("year", "month", "day", "hour", "minute", "second"),
    ("year", "month", "day", "time"),
    ("year", "quarter"),
    ("year", "week"),
    ("date", "time"),
    ("date", "hour", "minute", "second"),
    ("day", "time"),
    ("day", "hour", "minute", "second"),
)
_SEVERAL = 1.5  # rows per key, on average, beyond what a few repeated rows explain


@dataclass(frozen=True)
class Keys:
    episodes: list[int]
    steps: list[int]
    """Several if they spell one time, as year and month do."""
    agent: int | None
    hypothesis: int | None = None

    @property
    def columns(self) -> list[int]:
        keys = (*self.episodes, *self.steps, self.agent, self.hypothesis)
        return [column for column in keys if column is not None]


def step_candidates(table: Table, options: Options) -> list[int]:
    if options.step_column:
        return [table.named(options.step_column)]
    header = _free_names(table, options)
    found = names.ranked(header, names.STEPS, Match.WHOLE)
    # Only a counter is known by its ending: `debate_round` is a step, `response_time` is not.
    loose = [c for c in names.ranked(header, names.COUNTERS) if c not in found]
    counters = [c for c in found if names.says(header[c], names.COUNTERS)]
    loose = [c for c in loose if names.parts_of(header[c])[-1] != "t"]
    return _varying_first(table, [*counters, *loose, *(c for c in found if c not in counters)])


def agent_candidates(table: Table, options: Options) -> list[int]:
    if options.agent_column:
        return [table.named(options.agent_column)]
    header = _free_names(table, options)
    found = [
        *names.ranked(header, names.AGENTS, Match.WHOLE),
        *names.ranked(header, names.VAGUE_AGENTS[:2], Match.WHOLE),
        *names.ranked(header, names.AGENTS),
        *names.ranked(header, names.VAGUE_AGENTS, Match.WHOLE),
    ]
    found += [c for c, name in enumerate(header) if name.rpartition(".")[2] in ("name", "id")]
    # A position in a JSON list serves only where no field does.
    found.sort(key=lambda column: header[column].endswith(".key"))
    others = [*names.STEPS, *names.EPISODES, *names.GROUPS, *names.HYPOTHESES]
    return _varying_first(
        table, [c for c in dict.fromkeys(found) if not names.says(header[c], others)]
    )


def episode_candidates(table: Table, options: Options) -> list[int]:
    if options.episode_column:
        return [table.named(options.episode_column)]
    return names.ranked(_free_names(table, options), names.EPISODES)


def _free_names(table: Table, options: Options) -> list[str]:
    """The header, without the columns that are empty or to which the user gave a role."""
    taken = {table.named(name) for name in options.columns if name not in options.conditions}
    return [
        "" if column in taken or not cells.has_content(table.columns[column]) else name
        for column, name in enumerate(table.names or [])
    ]


def _varying_first(table: Table, columns: list[int]) -> list[int]:
    return sorted(columns, key=lambda c: table.count(c) < 2) if len(columns) > 1 else columns


def keys_of_steps_in_rows(table: Table, options: Options) -> Keys:
    """For a table with a row per step, or per step and agent."""
    steps, episodes = step_candidates(table, options), episode_candidates(table, options)
    agent = _agent(table, options, steps)
    if not steps and agent is not None and not options.episode_column:
        # Trials without steps in them are the steps. Questions have no order unless numbered.
        steps = [c for c in episodes if names.name_key(table.name(c)) in names.PLAIN_EPISODES]
        steps = (steps or [c for c in episodes if names.says(table.name(c), ["trial"])])[:1]
        episodes = []
    if not steps:
        return Keys([], [], agent)
    within = [] if agent is None else [agent]
    episodes = _episodes(table, options, episodes, steps[0], within)
    keys = Keys(episodes, _step(table, options, steps, episodes, within), agent)
    if agent is None:
        return keys
    return Keys(episodes, keys.steps, agent, _hypothesis(table, options, keys))


def keys_of_steps_in_columns(table: Table, options: Options, rounds: list[int]) -> Keys:
    """For a table with a row per agent, or per episode and agent."""
    agent = next((c for c in agent_candidates(table, options) if c not in rounds), None)
    candidates = episode_candidates(table, options)
    if not options.episode_column:  # beside rounds in columns, a `round` counts the questions
        candidates += step_candidates(table, options)
    candidates = [column for column in candidates if column not in rounds]
    within = [] if agent is None else [agent]
    return Keys(_episodes(table, options, candidates, None, within), [], agent)


def _agent(table: Table, options: Options, steps: list[int]) -> int | None:
    found = agent_candidates(table, options)
    if options.agent_column or not found:
        return next(iter(found), None)
    if len(found) > 1:  # an `id` may number the rows
        found.sort(key=lambda column: table.count(column) == len(table.rows))
    if steps and cells.holds_numbers(table.columns[found[0]]):
        is_plain = names.name_key(table.name(found[0])).startswith(("agent", "user", "subject"))
        if not is_plain and table.count(steps[0]) == len(table.rows) > 1:
            if table.count(found[0]) * _SEVERAL > len(table.rows) or not _are_whole(
                table, found[0]
            ):
                return None  # a column per agent, one of which is called "expert" or "model"
    return found[0]


def _are_whole(table: Table, column: int) -> bool:
    return all(label.isdigit() for label in cells.labels_or_gaps(table, column)[1])


def _episodes(
    table: Table, options: Options, candidates: list[int], step: int | None, agent: list[int]
) -> list[int]:
    """A plainly named column, and any others that part rows which would otherwise collide."""
    if options.episode_column:
        return candidates
    steps = [] if step is None else [step]
    plain = [c for c in candidates if names.name_key(table.name(c)).removesuffix("id") == "episode"]
    plain += [c for c in candidates if names.name_key(table.name(c)) in names.PLAIN_EPISODES]
    chosen = [c for c in plain if table.filled(c).any()][:1]
    for column in (c for c in candidates if c not in chosen):
        keys = [*chosen, column]
        cells_in_all = table.count(*keys, *steps, *agent)
        # An episode holds several steps and several agents, as a message's own id does not.
        if (steps and cells_in_all < _SEVERAL * table.count(*keys, *agent)) or (
            agent and cells_in_all < _SEVERAL * table.count(*keys, *steps)
        ):
            continue
        parts_rows = cells_in_all > table.count(*chosen, *steps, *agent)
        parts_steps = (
            not chosen
            and names.says(table.name(column), names.PLAIN_EPISODES)
            and table.count(column, *steps) == table.count(*steps)
        )
        if parts_rows or parts_steps:
            chosen = keys
    return chosen


def _step(
    table: Table, options: Options, candidates: list[int], episodes: list[int], agent: list[int]
) -> list[int]:
    """The best-named column, unless it is too coarse to tell an agent's rows apart."""
    best = candidates[:1]
    header = [names.name_key(name) for name in table.names or []]
    for calendar in _CALENDARS:
        parts = [header.index(word) for word in _leading(calendar, header)]
        if len(parts) > 1 and best[0] in parts and _spell_a_time(table, parts, episodes, agent):
            return best if options.step_column else parts
    for finer in candidates[1:]:
        entries = table.count(*episodes, finer, *agent)
        is_shared = not agent or entries >= _SEVERAL * table.count(*episodes, finer)
        if is_shared and entries >= _SEVERAL * table.count(*episodes, *best, *agent):
            if _runs_along(table, options, best[0], finer, episodes):
                best = [finer]
    return best


def _leading(calendar: tuple[str, ...], header: list[str]) -> list[str]:
    present = [word in header for word in calendar]
    return list(calendar[: [*present, False].index(False)])


def _spell_a_time(table: Table, parts: list[int], episodes: list[int], agent: list[int]) -> bool:
    """Whether the finer columns belong to the step, rather than say when each agent answered."""
    if table.name(parts[0]).casefold() == "year":
        return all(table.count(c) <= 366 for c in parts[1:])
    entries = table.count(*episodes, *parts, *agent)
    return entries > table.count(*episodes, parts[0], *agent) and entries > table.count(
        *episodes, parts[-1], *agent
    )


def _runs_along(
    table: Table, options: Options, coarse: int, fine: int, episodes: list[int]
) -> bool:
    """Whether the coarse step never goes back as the fine one goes on."""
    try:
        slow, fast = (step_order(table, column, options.dates) for column in (coarse, fine))
    except ValueError:
        return False
    episode = table.combined(episodes)
    order = np.lexsort((slow, fast, episode))
    return bool(((np.diff(slow[order]) >= 0) | (np.diff(episode[order]) > 0)).all())


def _hypothesis(table: Table, options: Options, keys: Keys) -> int | None:
    if options.hypothesis_column:
        return table.named(options.hypothesis_column)
    found = names.ranked(_free_names(table, options), names.HYPOTHESES, Match.WHOLE)
    # A column called "state" can mean other things, the value among them.
    rest = set(range(len(table.columns))) - {*keys.columns, *found[:1], *table.selectors}
    if not found or table.count(*keys.columns) == len(table.rows):
        return None
    has_values = any(
        cells.holds_numbers(table.columns[c]) and not names.says(table.name(c), names.GROUPS)
        for c in rest
    )
    return found[0] if has_values else None
