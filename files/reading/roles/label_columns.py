"""Where no column is called an answer: whether one of text holds it, or one of numbers."""

from collections.abc import Sequence

import numpy as np

from ..tables import cells
from ..tables import column_names as names
from ..tables.table import Table


def label_columns(
    table: Table, texts: list[int], numbers: list[int], who: list[int], moments: Sequence[int]
) -> list[int]:
    """Those of `texts` that may be the answers, or none if one of `numbers` is likelier."""
    labels = [column for column in texts if _is_said(table, column, who, moments)]
    if not labels:
        return []
    header = [table.name(column) for column in labels]
    rivals = [column for column in numbers if _may_be_belief(table, column, who)]
    is_measured = len(rivals) == 1 and table.name(rivals[0]).lower() != "confidence"
    called_so = names.ranked(header, names.LABELS)
    if called_so and not (is_measured and _has_fractions(table, rivals[0])):
        return [labels[called_so[0]]]
    if len(rivals) == 1:
        table.notes.append(
            f"The numbers in {table.name(rivals[0])!r} were read as the beliefs. If the answers "
            f"are the labels in {header[0]!r}, add --value-columns {header[0]}."
        )
    return [] if rivals else labels


def _is_said(table: Table, column: int, who: list[int], moments: Sequence[int]) -> bool:
    """Whether agents differ in it and change it, and its name gives it no other role."""
    name = table.name(column)
    return (
        not (names.is_byproduct(name) or names.is_elsewhere(name))
        and not names.says(name, [*names.STEPS, *names.AGENTS, *names.GROUPS, "id"])
        and table.count(column) < len(table.rows)
        and table.count(*who, column) > table.count(*who)
        and table.count(*moments, column) > table.count(*moments)
    )


def _may_be_belief(table: Table, column: int, who: list[int]) -> bool:
    name = table.name(column)
    if names.is_byproduct(name) or table.count(*who, column) == table.count(*who):
        return False
    return not names.is_elsewhere(name) or _has_fractions(table, column)  # unlike `partner_id`


def _has_fractions(table: Table, column: int) -> bool:
    values = cells.numbers(table, [column], strict=False)
    return bool((values[np.isfinite(values)] % 1).any())
