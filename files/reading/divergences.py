"""Reading the table of divergences that OGL needs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from .agent_labels import matching
from .tables import cells
from .tables.cells import require_finite
from .tables.read import read_table
from .tables.table import Table

_DIVERGENCE = {
    "agent": ["agent", "user", "id"],
    "truth": ["truth", "true"],
    "alternative": ["alternative"],
    "divergence": ["divergence", "kl", "value"],
}


def read_divergences(
    source: str | Path | pd.DataFrame,
    agents: Sequence[str],
    hypotheses: Sequence[str],
    *,
    encoding: str | None = None,
) -> np.ndarray:
    """Read an `agent,truth,alternative,divergence` table into an array indexed that way."""
    known = {name for names in _DIVERGENCE.values() for name in names}
    table = read_table(source, known, encoding=encoding)
    columns = [c for names in _DIVERGENCE.values() if (c := table.find(names)) is not None]
    if len(columns) < len(_DIVERGENCE):
        raise ValueError(
            f"{table.source} needs the columns {', '.join(_DIVERGENCE)}; {table.listing()}"
        )
    values = require_finite(table, columns[3], cells.numbers(table, [columns[3]])[:, 0])
    if (values < -1e-9).any():
        problem = "a divergence cannot be negative; correct it"
        raise table.fail(int(values.argmin()), columns[3], problem)
    codes, names = zip(*(cells.labels(table, column) for column in columns[:3]), strict=True)
    # One spare place on each axis stands for labels that the table lacks.
    found = np.full([len(part) + 1 for part in names], np.nan)
    keys = np.ravel(np.ravel_multi_index(codes, found.shape))
    _check_repeats(table, keys, values)
    found[codes] = values
    wanted = [
        matching(labels, part)
        for labels, part in zip((agents, hypotheses, hypotheses), names, strict=True)
    ]
    result = found[np.ix_(*wanted)]
    result[:, np.arange(len(hypotheses)), np.arange(len(hypotheses))] = 0
    if np.isnan(result).any():
        agent, truth, other = np.argwhere(np.isnan(result))[0]
        raise ValueError(
            f"{table.source} has no row for agent {agents[agent]!r}, truth {hypotheses[truth]!r} "
            f"and alternative {hypotheses[other]!r}; add it, with the labels of the belief log"
        )
    return result


def _check_repeats(table: Table, keys: np.ndarray, values: np.ndarray) -> None:
    """Rows that repeat a key must repeat its value too."""
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    if (differs := values != values[first][group]).any():
        row = int(differs.argmax())
        raise ValueError(
            f"{table.source}, rows {table.rows[first[group[row]]]} and {table.rows[row]}: the "
            "same divergence occurs twice with different values; remove one of the rows"
        )
