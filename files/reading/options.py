"""What a user can say about how a log is to be read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

CHOICES = {
    "values": ("probability", "log-ratio", "opinion", "choice"),
    "transform": ("log",),
    "layout": ("agents-by-time", "time-by-agents"),
    "dates": ("day-first", "month-first", "year-first"),
    "decimal": ("point", "comma"),
    "duplicates": ("first", "last", "mean"),
}

Where = Mapping[str, Any] | Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read_beliefs`."""

    values: str | None = None
    transform: str | None = None
    layout: str | None = None
    step_column: str | None = None
    agent_column: str | None = None
    episode_column: str | None = None
    hypothesis_column: str | None = None
    value_columns: Sequence[str] | None = None
    step_columns: Sequence[str] | None = None
    where: Where | None = None
    missing: Sequence[Any] | None = None
    dates: str | None = None
    decimal: str | None = None
    duplicates: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *allowed):
                raise ValueError(f"{name} cannot be {value!r}; use {' or '.join(allowed)}")
        if self.transform and self.values not in (None, "opinion"):
            raise ValueError(
                f"--transform log is for opinions; drop it, or drop --values {self.values}"
            )
        for name in ("value_columns", "step_columns", "missing"):
            object.__setattr__(self, name, [str(item) for item in _listed(getattr(self, name))])
        if self.step_columns and (self.step_column or self.value_columns):
            raise ValueError(
                "--step-columns names both the steps and their values; drop --step-column and "
                "--value-columns"
            )
        if self.step_columns and len(self.step_columns) < 2:
            raise ValueError(
                "--step-columns needs a column for each round, such as A,B,C; for one column "
                "that holds the steps, use --step-column"
            )

    @property
    def kind(self) -> str | None:
        """What the values are, if the user said so."""
        return "opinion" if self.transform else self.values

    @property
    def decimal_mark(self) -> str | None:
        return {"comma": ",", "point": "."}.get(self.decimal or "")

    @property
    def conditions(self) -> dict[str, list[Any]]:
        """`where` as the values that each column may have."""
        if isinstance(self.where, Mapping):
            return {str(name): _listed(wanted) for name, wanted in self.where.items()}
        conditions: dict[str, list[Any]] = {}
        for condition in _listed(self.where):
            name, equals, wanted = str(condition).partition("=")
            if not (equals and name.strip()):
                raise ValueError(f"--where needs COLUMN=VALUE, such as round=1, not {condition!r}")
            conditions.setdefault(name.strip(), []).append(wanted)
        return conditions

    @property
    def columns(self) -> list[str]:
        """Every column that is named."""
        keys = (self.step_column, self.agent_column, self.episode_column, self.hypothesis_column)
        lists = (*(self.value_columns or []), *(self.step_columns or []), *self.conditions)
        return [name for name in (*keys, *lists) if name]


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
