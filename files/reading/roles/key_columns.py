"""Which columns say where a row belongs: its episode, step, agent and hypothesis."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ..options import Options
from ..steps.timeline import step_order
from ..tables import cells
from ..tables import column_names as names
from ..tables.column_names import Match
from ..tables.table import Table
from .key_candidates import agent_candidates, episode_candidates, free_names, step_candidates
from .value_columns import sum_to_a_whole

_CALENDARS = (  # columns that spell one time together, from coarse to fine
    ("year", "month", "day", "hour", "minute", "second"),
    ("year", "month", "day", "time"),
    ("year", "quarter"),
    ("year", "week"),
    ("month", "day"),
    ("date", "time"),
    ("date", "hour", "minute", "second"),
    ("day", "time"),
    ("day", "hour", "minute", "second"),
)
_PLAIN_AGENTS = ("user", "participant", "subject", "person", "account", "node")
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


def keys_of_steps_in_rows(table: Table, options: Options) -> Keys:
    """For a table with a row per step, or per step and agent."""
    steps, episodes = step_candidates(table, options), episode_candidates(table, options)
    agent = _agent(table, options, steps)
    if not options.step_column and (steps[1:] or episodes):
        usable = [column for column in steps if _may_be_step(table, options, column, agent)]
        # Trials without steps in them are the steps. Questions have no order unless numbered.
        trials = [c for c in episodes if names.name_key(table.name(c)) in names.PLAIN_EPISODES]
        trials += [c for c in episodes if names.says(table.name(c), ["trial"])]
        if not usable and trials and agent is not None and not options.episode_column:
            usable = trials[:1]
            restarts = len(table.rows) >= _SEVERAL * table.count(trials[0], agent)
            episodes = [c for c in episodes if c != trials[0] and restarts]
        steps = usable or steps
    if agent is not None and (staged := _staged(table, options, steps, episodes, agent)):
        return staged
    if not steps:
        return Keys([], [], agent)
    within = [] if agent is None else [agent]
    if not options.episode_column:  # an `id` that is not the agent's may be the question's
        episodes += [c for c in names.ranked(free_names(table, options), ["id"]) if c != agent]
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


def _staged(
    table: Table, options: Options, steps: list[int], episodes: list[int], agent: int
) -> Keys | None:
    """Where each task or round has stages, such as `before` and `after`, those are the steps."""
    if options.step_column or options.duplicates:
        return None
    outer = episodes if options.episode_column else [*episodes, *steps[:1]]
    for stage in names.ranked(free_names(table, options), names.STAGES, Match.WHOLE):
        keys = [*episodes, *steps[:1], agent]
        parts_rows = table.count(*keys, stage) >= _SEVERAL * table.count(*keys)
        if parts_rows and step_order(table, [stage], options.dates) is not None:
            return Keys(_episodes(table, options, outer, stage, [agent]), [stage], agent)
    return None


def _agent(table: Table, options: Options, steps: list[int]) -> int | None:
    found = agent_candidates(table, options)
    if options.agent_column or not found:
        return next(iter(found), None)
    if not names.says(table.name(found[0]), names.AGENTS) and _has_answers_by_agent(table, options):
        return None
    if len(found) > 1:  # an `id` may number the rows
        found.sort(key=lambda column: table.count(column) == len(table.rows))
        if steps and _yields_to(table, options, found[0], found[1], steps[0]):
            found.pop(0)
    if steps and not names.says(table.name(found[0]), ["agent"]):
        word = names.name_key(table.name(found[0])).removesuffix("id")
        is_plain = word in (*_PLAIN_AGENTS, "name", "")
        keys = [*([] if is_plain else episode_candidates(table, options)), steps[0]]
        has_value = options.value_columns or names.ranked(
            table.names or [], [*names.VALUES, *names.SIDE_VALUES]
        )
        if not has_value and table.count(*keys) == len(table.rows):
            return None  # a column per agent, of which one is called "expert" or "model"
    return found[0]


def _yields_to(table: Table, options: Options, first: int, second: int, step: int) -> bool:
    """Whether only the second tells a step's rows apart. In a naming game, `name` is the answer."""
    if names.says(table.name(first), ["agent", *_PLAIN_AGENTS]):
        return False
    moment, rows = [*episode_candidates(table, options), step], len(table.rows)
    is_shared = rows >= _SEVERAL * table.count(*moment, first)
    return is_shared and table.count(second) < table.count(*moment, second) == rows


def _has_answers_by_agent(table: Table, options: Options) -> bool:
    """Whether each JSON record has an object such as `answers`, whose keys are not hypotheses."""
    holders = [name.rpartition(".")[0] for name in table.names or []]
    fields = [
        column
        for column, holder in enumerate(holders)
        if holder.endswith("s") and names.says(names.singular(holder), names.VALUES)
    ]
    roles = [*names.VALUES, *names.VAGUE_AGENTS]
    leaves = [table.name(column).rpartition(".")[2] for column in fields]
    is_record = bool(names.ranked(leaves, roles))
    return len(fields) > 1 and not is_record and not sum_to_a_whole(table, fields, options)


def _may_be_step(table: Table, options: Options, column: int, agent: int | None) -> bool:
    """Not if it is the agent's own, like a year of birth, nor a counter that counts no steps."""
    if agent is not None and table.count(column, agent) == table.count(agent):
        return False
    if not names.says(table.name(column), names.COUNTERS, Match.ENDING):
        return True
    if cells.holds_numbers(table.columns[column]):
        return agent is None or table.count(column) < len(table.rows)
    return step_order(table, [column], options.dates) is not None


def _episodes(
    table: Table, options: Options, candidates: list[int], step: int | None, agent: list[int]
) -> list[int]:
    """A plainly named column, and any others that part rows which would otherwise collide."""
    if options.episode_column:
        return candidates
    steps = [] if step is None else [step]
    plain = [c for c in candidates if names.name_key(table.name(c)).removesuffix("id") == "episode"]
    plain += [c for c in candidates if names.name_key(table.name(c)) in names.PLAIN_EPISODES]
    chosen = [column for column in plain if table.count(column) > 1][:1]
    for column in (c for c in candidates if c not in chosen):
        keys = [*chosen, column]
        cells_in_all = table.count(*keys, *steps, *agent)
        # An episode holds several steps and several agents, as a message's own id does not.
        if (steps and cells_in_all < _SEVERAL * table.count(*keys, *agent)) or (
            agent and cells_in_all < _SEVERAL * table.count(*keys, *steps)
        ):
            continue
        if cells_in_all > table.count(*chosen, *steps, *agent) or (
            step is not None and not chosen and _cuts_steps(table, options, column, step)
        ):
            chosen = keys
    return chosen


def _cuts_steps(table: Table, options: Options, column: int, step: int) -> bool:
    """Whether the steps run on through one question after another."""
    if not names.says(table.name(column), names.PLAIN_EPISODES) or table.count(column) < 2:
        return False
    if table.count(column, step) > table.count(step):
        return False
    if (order := step_order(table, [step], options.dates)) is None:
        return False
    by_step = table.encoded(column)[0][order.argsort()]
    return np.count_nonzero(np.diff(by_step)) == table.count(column) - 1


def _step(
    table: Table, options: Options, candidates: list[int], episodes: list[int], agent: list[int]
) -> list[int]:
    """The best-named column, unless the data show that another one, or several, are the step."""
    best = candidates[0]
    if len(candidates) == 1:
        return [best]

    def entries(*columns: int) -> int:
        return table.count(*episodes, *columns, *agent)

    def moments(column: int) -> int:
        return table.count(*episodes, column)

    for parts in _calendars(table, best, agent):
        if step_order(table, parts, options.dates) is not None:
            is_day = names.name_key(table.name(parts[0])) in ("date", "day")
            # Where one value a day is all, a time of day only says when it was given.
            return parts[:1] if is_day and entries(parts[0]) * _SEVERAL > entries(*parts) else parts
    for other in candidates[1:]:
        # A stamp on each row gives way to what agents share, and a coarse step to a finer one.
        if entries(other) >= entries(best) and moments(best) >= _SEVERAL * moments(other):
            best = other
        elif entries(other) >= _SEVERAL * entries(best):
            is_shared = not agent or entries(other) >= _SEVERAL * moments(other)
            if is_shared and _runs_along(table, options, best, other, episodes):
                best = other
    return [best]


def _calendars(table: Table, best: int, agent: list[int]) -> Iterator[list[int]]:
    """The sets of columns, `best` among them, that may spell one time together."""
    header = [names.name_key(name) for name in table.names or []]
    found = [[*map(header.index, takewhile(header.__contains__, units))] for units in _CALENDARS]
    for parts in sorted(found, key=len, reverse=True):
        if len(parts) > 1 and best in parts:
            is_agents_own = agent and table.count(parts[0], *agent) == table.count(*agent)
            if not (is_agents_own and table.count(parts[0]) > 1):  # such as a year of birth
                yield parts


def _runs_along(
    table: Table, options: Options, coarse: int, fine: int, episodes: list[int]
) -> bool:
    """Whether the coarse step never goes back as the fine one goes on."""
    slow, fast = (step_order(table, [column], options.dates) for column in (coarse, fine))
    if slow is None or fast is None:
        return False
    episode = table.combined(episodes)
    order = np.lexsort((slow, fast, episode))
    return bool(((np.diff(slow[order]) >= 0) | (np.diff(episode[order]) > 0)).all())


def _hypothesis(table: Table, options: Options, keys: Keys) -> int | None:
    if options.hypothesis_column:
        return table.named(options.hypothesis_column)
    found = names.ranked(free_names(table, options), names.HYPOTHESES, Match.WHOLE)
    # A column called "state" can mean other things, the value among them.
    rest = set(range(len(table.columns))) - {*keys.columns, *found[:1], *table.selectors}
    if not found or table.count(*keys.columns) == len(table.rows):
        return None
    has_values = any(
        cells.holds_numbers(table.columns[c]) and not names.says(table.name(c), names.GROUPS)
        for c in rest
    )
    return found[0] if has_values else None
