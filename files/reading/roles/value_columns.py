"""Which columns of a table hold the beliefs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np

from ..options import Options
from ..phrases import quoted
from ..tables import cells
from ..tables import column_names as names
from ..tables.column_names import Match
from ..tables.table import Table
from .label_columns import label_columns

_SAMPLE = 2000
_KEY_WORDS = [*names.STEPS, *names.AGENTS, "name", "id"]


def belief_columns(
    table: Table, options: Options, keys: Sequence[int], moments: Sequence[int]
) -> list[int]:
    """`keys` are the columns that have another role, and `moments` those of episode and step."""
    if options.value_columns:
        return [table.named(name) for name in options.value_columns]
    others = [
        column
        for column, name in enumerate(table.names or [])
        if name and column not in (*keys, *table.selectors) and not names.is_position(name)
    ]
    filled = [column for column in others if cells.has_content(table.columns[column])]
    if others and not filled:
        raise ValueError(f"{table.source} has no values in {table.name(others[0])!r}; fill it in")
    numeric = [column for column in filled if cells.holds_numbers(table.columns[column])]
    named = named_values(table, filled)
    who = [key for key in keys if key not in moments]
    if numeric:  # a text that no agent ever changes is a setting
        named = [c for c in named if c in numeric or table.count(*who, c) > table.count(*who)]
    answers = [c for c in named if names.says(table.name(c), names.VALUES, Match.ENDING)]
    if len(answers) > 1:  # one that all agents always share is the question's solution
        named = sorted(answers, key=lambda c: table.count(*moments, c) == table.count(*moments))
    if options.kind in (None, "probability"):
        shares = [c for c in numeric if not (named and names.says(table.name(c), ["confidence"]))]
        if subset := _distribution(table, shares, options):
            return subset
    usual = [c for c in numeric if not names.says(table.name(c), [*_KEY_WORDS, *names.GROUPS])]
    if options.kind not in (None, "choice"):
        amounts = [c for c in named if not usual or cells.holds_amounts(table.columns[c])]
        named = [column for column in named if column in numeric] or amounts
    stands_out = named and _stands_out(table, named, bool(options.values and usual[1:]))
    if stands_out and answers:
        return named[:1]
    texts = [c for c in filled if c not in numeric and not cells.holds_prose(table.columns[c])]
    may_be_text = options.kind in (None, "choice") and not answers
    if may_be_text and (said := label_columns(table, texts, named[:1] or usual, who, moments)):
        return said if len(said) == 1 else _refuse(table, said)
    if stands_out:
        return named[:1]
    texts = [c for c in texts if not names.says(table.name(c), [*_KEY_WORDS, *names.GROUPS])]
    if options.kind == "choice":
        found = texts or usual
    else:
        found = usual or (texts if options.kind is None else []) or numeric
    if len(found) == 1 or (usual and options.kind not in (None, "choice")):
        return found
    return _refuse(table, found)


def named_values(table: Table, columns: Sequence[int]) -> list[int]:
    """Those of the columns that are called a belief or an answer, the likeliest first."""
    header = [table.name(column) for column in columns]
    found = names.ranked(header, names.VALUES)
    # Of `answer` and `parsed_answer`, the second is the one to compare.
    found.sort(
        key=lambda p: (names.rank_of(header[p], names.VALUES), not names.is_refined(header[p]))
    )
    found += [place for place in names.ranked(header, names.SIDE_VALUES) if place not in found]
    return [columns[place] for place in found if not _is_text_or_id(table, columns[place])]


def _is_text_or_id(table: Table, column: int) -> bool:
    """A `response` may be the whole reply, and a `response_id` may number the rows."""
    name = table.name(column)
    is_id = names.parts_of(name)[-1] in ("id", "uid", "uuid", "number")
    return (
        names.is_position(name)
        or (is_id and table.count(column) > len(table.rows) / 2)
        or cells.holds_prose(table.columns[column])
    )


def _stands_out(table: Table, named: list[int], several_wanted: bool) -> bool:
    """A name that only ends in a known word needs to be alone in that, and not to be overruled."""
    words = [*names.VALUES, *names.SIDE_VALUES]
    best, *others = (names.rank_of(table.name(column), words) for column in named)
    return (best is not None and best[0] == Match.WHOLE) or not (several_wanted or best in others)


def _refuse(table: Table, found: list[int]) -> NoReturn:
    if not found:
        raise ValueError(
            f"{table.source} has no column of numbers or short labels for the beliefs "
            f"({table.listing()}); add one, or name it with --value-columns"
        )
    listed = quoted([table.name(column) for column in found])
    if not cells.holds_numbers(table.columns[found[0]]):
        raise ValueError(
            f"{table.source} has several columns that may hold the choices ({listed}); choose "
            "with --value-columns"
        )
    raise ValueError(
        f"{table.source} has several columns of numbers that do not sum to 1 or 100 ({listed}); "
        "choose with --value-columns, say what they are with --values, or give them as "
        "--step-columns if they are rounds"
    )


def sum_to_a_whole(table: Table, columns: list[int], options: Options) -> bool:
    return _distribution(table, columns, options) == columns


def _distribution(table: Table, columns: list[int], options: Options) -> list[int] | None:
    """The columns that sum to 1 or to 100, perhaps after leaving some out."""
    if len(columns) < 2:
        return None
    rows = np.arange(0, len(table.rows), max(len(table.rows) // _SAMPLE, 1))
    part = replace(table, columns=[table.columns[column] for column in columns]).take(rows)
    every = range(len(columns))
    sample = cells.numbers(part, every, options.decimal_mark, options.missing, strict=False)
    sample = sample[np.isfinite(sample).mean(axis=1) > 0.5]
    places = [place for place in every if np.isfinite(sample[:, place]).any()]
    # Fields of one JSON object, or columns with one prefix, may stand among any others.
    kin: dict[tuple[str, ...], list[int]] = {}
    for place in places:
        kin.setdefault(names.parts_of(table.name(columns[place]))[:-1], []).append(place)
    for candidates in (places, *(family for prefix, family in kin.items() if prefix)):
        if subset := _summing(sample, candidates):
            return [columns[place] for place in subset]
    return None


def _summing(sample: np.ndarray, places: list[int]) -> list[int] | None:
    for total in (1, 100):
        within = [p for p in places if np.mean(abs(sample[:, p]) > total) < 0.2]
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
