"""Which column of a table of beliefs holds what."""

from dataclasses import dataclass

import numpy as np

from . import cells
from .headers import name_key
from .tables import Table

# In order of preference, as `name_key` spells them.
STEP_NAMES = ["step", "time", "round", "date", "timestep", "timestamp", "datetime", "iteration"]
STEP_NAMES += ["t", "period", "wave", "tick", "day", "week", "month", "year"]
AGENT_NAMES = ["agent", "agentid", "user", "userid", "username", "participant", "participantid"]
AGENT_NAMES += ["subject", "subjectid", "person", "respondent", "forecaster", "account", "node"]
AGENT_NAMES += ["name", "id"]
EPISODE_NAMES = ["episode", "episodeid", "trial", "task", "question", "session"]
HYPOTHESIS_NAMES = ["hypothesis", "theta", "state", "option", "outcome", "candidate"]
PROBABILITY_NAMES = ["probability", "prob", "belief", "confidence", "percent", "percentage", "p"]
LOG_RATIO_NAMES = ["logratio", "logodds", "logit"]
_VALUE_NAMES = ["value", "estimate", "opinion", "forecast", *LOG_RATIO_NAMES, *PROBABILITY_NAMES]
_VALUE_NAMES += ["answer", "response", "rating", "score", "sentiment"]
KNOWN_NAMES = {*STEP_NAMES, *AGENT_NAMES, *EPISODE_NAMES, *HYPOTHESIS_NAMES, *_VALUE_NAMES}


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


def belief_columns(table: Table, options: Options, keys: list[int]) -> tuple[list[int], np.ndarray]:
    """The columns that hold the beliefs, and their numbers."""
    if options.value_columns:
        columns = [table.find([], name) or 0 for name in options.value_columns]
        return columns, cells.numbers(table, columns, options.decimal_mark)
    others = [c for c, name in enumerate(table.names or []) if c not in keys and name]
    named = table.find(_VALUE_NAMES)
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
        usual = [
            p for p in places if name_key(table.name(columns[p])) not in {*STEP_NAMES, *AGENT_NAMES}
        ]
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
