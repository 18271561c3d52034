"""Recognising rounds that stand in columns, such as `response_1, response_2, response_3`."""

import re
from collections import defaultdict
from dataclasses import dataclass

from ..options import Options
from ..tables import cells
from ..tables import column_names as names
from ..tables.column_names import Match
from ..tables.table import Table
from .key_candidates import agent_candidates, episode_candidates, step_candidates
from .value_columns import sum_to_a_whole

_NAMED_AS_ROUNDS = (Match.ENDING, -1)
_UNKNOWN = (3, 0)
_OPENING = {"initial", "first", "baseline", "pre"}  # not "prior", which may be the last trial's


@dataclass(frozen=True)
class Rounds:
    columns: list[int]
    steps: list[str]
    stem: str = "value"
    """What the columns' names share."""


def find_rounds(table: Table, options: Options) -> Rounds | None:
    """The columns that hold one round each, if the table is of that shape."""
    if options.step_columns:
        return _chosen(table, [table.named(name) for name in options.step_columns])
    if options.step_column or options.layout == "time-by-agents" or not table.names:
        return None
    agents, steps = agent_candidates(table, options), step_candidates(table, options)
    if steps and (not agents or _rows_repeat(table, options, agents[0], steps)):
        return None
    families = _families(table)
    if options.value_columns:
        wanted = {table.named(name) for name in options.value_columns}
        families = [_part_of(family, wanted) for family in families if wanted <= {*family.columns}]
    families = [
        family
        for family in families
        if len(family.columns) > 1
        and _is_plausible(table, options, family, bool(agents))
        and not _are_hypotheses(table, options, family)
    ]
    if not families:
        return None
    best = min(_rank(table, family) for family in families)
    tied = [family for family in families if _rank(table, family) == best]
    if len(tied) > 1:
        one, other = (",".join(map(table.name, family.columns[:4])) for family in tied[:2])
        raise ValueError(
            f"{table.source} has several sets of columns that may be the rounds, such as {one} "
            f"and {other}; choose with --step-columns"
        )
    return tied[0]


def _chosen(table: Table, columns: list[int]) -> Rounds:
    """The user's order counts. The names' own numbers are kept if they agree with it."""
    if len(set(columns)) < len(columns):
        raise ValueError("--step-columns names a column twice; name each round once")
    counted = [str(number + 1) for number in range(len(columns))]
    for family in _families(table):
        if (part := _part_of(family, set(columns))).columns == columns:
            return part
    return Rounds(columns, counted)


def _part_of(family: Rounds, wanted: set[int]) -> Rounds:
    steps = [s for column, s in zip(family.columns, family.steps, strict=True) if column in wanted]
    return Rounds([column for column in family.columns if column in wanted], steps, family.stem)


def _rows_repeat(table: Table, options: Options, agent: int, steps: list[int]) -> bool:
    """Whether agents have several rows in an episode. If not, a `date` is only when they came."""
    if not any(re.search(r"\d", name) or _ordinal_in(name) for name in table.names or []):
        return True
    keys = [*episode_candidates(table, options), agent]
    return table.count(*keys, steps[0]) > table.count(*keys)


def _ordinal_in(name: str) -> bool:
    return not names.ORDINALS.keys().isdisjoint(names.parts_of(name))


def _families(table: Table) -> list[Rounds]:
    """The sets of columns whose names differ in one number, or in a word such as `initial`."""
    header = table.names or []
    members: dict[tuple[str, ...], list[tuple[int, str, int]]] = defaultdict(list)
    dated = [c for c, name in enumerate(header) if re.fullmatch(r"\d[\d\s./:T+-]*", name)]
    for column in sorted(set(range(len(header))) - {*dated, *table.selectors}):
        parts = names.parts_of(header[column])
        for place, part in enumerate(parts):
            if (part.isdecimal() and len(part) < 10) or part in names.ORDINALS:
                number = int(part) if part.isdecimal() else names.ORDINALS[part]
                members[(*parts[:place], "#", *parts[place + 1 :])].append((number, part, column))
    families = [Rounds(dated, [header[column] for column in dated], "")]
    places = {tuple(sorted(names.parts_of(name))): column for column, name in enumerate(header)}
    for pattern, found in members.items():
        words = [part for part in pattern if part != "#"]
        found = sorted({*found, *_unnumbered_round(found, words, places)})
        _, steps, columns = zip(*found, strict=True)
        if not all(step.isdecimal() for step in steps):
            steps = [str(number + 1) for number in range(len(steps))]
        # In `guess_round_2`, "round" belongs to the number.
        stem = [w for w in words if w not in (*names.STEPS, *names.ORDINALS, "r", "w")] or words
        families.append(Rounds(list(columns), list(steps), names.singular("_".join(stem))))
    return [family for family in families if len(family.columns) > 1]


def _unnumbered_round(
    found: list[tuple[int, str, int]], words: list[str], places: dict[tuple[str, ...], int]
) -> list[tuple[int, str, int]]:
    """The round that is named unlike the others: `guess` or `first_guess` before `guess_2`, and
    `guess` after `first_guess`. `places` has the columns by the sorted parts of their names."""
    stem = [word for word in words if word not in names.ORDINALS]
    if not names.says("_".join(stem), names.VALUES) or _OPENING.intersection(words):
        return []
    number, mark, _ = min(found)
    plain = places.get(tuple(sorted(stem)))
    if mark.isdecimal():
        opening = (places.get(tuple(sorted([*stem, word]))) for word in sorted(_OPENING))
        first = next((c for c in opening if c is not None), plain if number == 2 else None)
        return [] if first is None else [(-1, "first", first)]
    if plain is None or (number == 0 and (found[1:] or mark not in _OPENING)):
        return []
    return [(1, "plain", plain)]


def _rank(table: Table, family: Rounds) -> tuple[tuple[int, int], bool, int]:
    """Less is better: by the name, then numbers before text, then the most rounds."""
    named = names.rank_of(family.stem, names.VALUES)
    if not family.stem or names.says(family.stem, [*names.COUNTERS, "day", "week", "r", "w"]):
        named = _NAMED_AS_ROUNDS
    if named is None and names.says(
        family.stem, [*names.SIDE_VALUES, *names.BYPRODUCTS], Match.ENDING
    ):
        named = (2, 0) if names.says(family.stem, ["score"]) else (4, 0)
    is_text = not cells.holds_numbers(table.columns[family.columns[0]])
    return named or _UNKNOWN, is_text, -len(family.columns)


def _are_hypotheses(table: Table, options: Options, family: Rounds) -> bool:
    """In `trial,agent,p1,p2`, the trials are the steps."""
    has_trials = bool(episode_candidates(table, options))
    if options.values == "log-ratio" and has_trials:
        return not family.stem or _rank(table, family)[0] != _NAMED_AS_ROUNDS
    return bool(family.stem or has_trials) and sum_to_a_whole(table, family.columns, options)


def _is_plausible(table: Table, options: Options, family: Rounds, has_agent: bool) -> bool:
    if names.is_elsewhere(family.stem) or names.says(family.stem, [*names.AGENTS, "unnamed"]):
        return False
    if any(cells.holds_prose(table.columns[column]) for column in family.columns[:3]):
        return False
    if family.stem and _rank(table, family)[0][0] <= Match.ENDING:
        return True
    # Other columns give way to one that is named as the value, unless it is a question's solution.
    episodes = episode_candidates(table, options)
    return has_agent and not any(
        table.count(*episodes, column) > (table.count(*episodes) if episodes else 1)
        for column in names.ranked(table.names or [], names.VALUES, Match.WHOLE)
        if column not in family.columns
    )
