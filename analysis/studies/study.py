"""A study: many groups, each analysed by itself, and what they show together."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...files import folder, writing
from ...files.escaping import folder_names
from ...files.reading.phrases import some
from ...files.version import VERSION
from ...observer.edges import between_agents
from ...observer.labels import unknown
from ..results.result import Result, inputs_of
from . import pooling

_COLUMNS = {
    "group": "string",
    "agents": "Int64",
    "verdict": "string",
    "top_agent": "string",
    "edges": "Int64",
    **dict.fromkeys(("network_p_value", "network_p_adjusted", "network_weight"), float),
    **dict.fromkeys(("network_weight_low", "network_weight_high"), float),
    **dict.fromkeys(("leader_p_value", "leader_p_adjusted"), float),
    "estimator": "string",
}
_SCORES = {
    **dict.fromkeys(("auc", "msd"), float),
    **dict.fromkeys(("edges_right", "edges_false", "edges_missed"), "Int64"),
}
_HEADINGS = {
    **{name: name for name in ("group", "agents", "verdict")},
    "top_agent": "top agent",
    "edges": "edges",
    "network_p_value": "network p",
    "network_p_adjusted": "adjusted ",  # the space keeps the two columns apart
    "network_weight": "weight",
    "leader_p_value": "leader p",
    "leader_p_adjusted": "adjusted",
    "auc": "AUC",
    "msd": "MSD",
}
_OPENING_WORDS = 4  # warnings that begin alike are of one kind


@dataclass(eq=False, kw_only=True, repr=False)
class Study:
    """What `infer` returns with `group_column`: the table `groups`, and a `Result` for each."""

    labels: tuple[str, ...]
    """All groups, in the order of the table."""
    results: dict[str, Result]
    errors: dict[str, str] = field(default_factory=dict)
    """Why a group has no result."""
    settings: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, group: object) -> Result:
        label = str(group)
        if label in self.errors:
            raise ValueError(f"the group {label!r} has no result: {self.errors[label]}")
        if label not in self.results:
            raise ValueError(unknown("group", label, self.labels))
        return self.results[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __repr__(self) -> str:
        failed = f", {len(self.errors):,} failed" if self.errors else ""
        return "\n".join([f"Study of {len(self.labels):,} groups{failed}.", *self.findings()])

    @cached_property
    def groups(self) -> pd.DataFrame:
        """A row per group, as in groups.csv. The adjusted p-values allow for the other groups."""
        names = folder_names(self.labels)
        rows = [
            {"group": label, "folder": f"{folder.GROUPS}/{names[label]}", **_row(result)}
            if (result := self.results.get(label))
            else {"group": label, "error": self.errors[label]}
            for label in self.labels
        ]
        scored = any("edges_right" in row for row in rows)
        kinds = _COLUMNS | (_SCORES if scored else {}) | {"folder": "string", "error": "string"}
        table = pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
        table["network_p_adjusted"] = pooling.holm(table["network_p_value"].to_numpy())
        # The data decide whether a group reports a leader's test, so every group counts as one.
        leaders = table["leader_p_value"]
        adjusted = pooling.holm(leaders.fillna(1).where(table["error"].isna()).to_numpy())
        table["leader_p_adjusted"] = np.where(leaders.isna(), np.nan, adjusted)
        return table

    def overview(self) -> pd.DataFrame:
        """The columns of `groups` that tell something, under headings for people."""
        table = self.groups.fillna({"verdict": "failed"}).dropna(axis=1, how="all")
        if "top_agent" not in table:
            table = table.drop(columns=["leader_p_value", "leader_p_adjusted"], errors="ignore")
        return table.filter(list(_HEADINGS)).rename(columns=_HEADINGS)

    @cached_property
    def pooled(self) -> dict[str, Any]:
        """The evidence of all groups: counts, `network_test`, `leader_test` and `scores`."""
        return pooling.pool(self.groups)

    @property
    def warnings(self) -> list[str]:
        """The groups' failures and warnings, each once, with the groups that it concerns."""
        return [warning for alike in self.warnings_by_kind() for warning in alike]

    def warnings_by_kind(self) -> list[list[str]]:
        """Together, those that differ only in their numbers and labels."""
        concerned: dict[str, list[str]] = {}
        for label, error in self.errors.items():
            concerned.setdefault(f"No result: {error}", []).append(label)
        for label, result in self.results.items():
            for warning in dict.fromkeys(result.warnings):
                concerned.setdefault(warning, []).append(label)
        kinds: dict[tuple[str, ...], list[str]] = {}
        for warning, labels in concerned.items():
            who = f"Groups {some(labels)}" if labels[1:] else f"Group {labels[0]}"
            who = "All groups" if len(labels) == len(self.labels) else who
            opening = re.sub(r"'[^']*'|\S*[\d/]\S*|s\b", "", warning).split()[:_OPENING_WORDS]
            kinds.setdefault(tuple(opening), []).append(f"{who}: {warning}")
        return list(kinds.values())

    def findings(self) -> list[str]:
        """The pooled evidence, in a few sentences."""
        return pooling.sentences(self.pooled)

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        table = self.groups.astype(object)
        return {
            "version": VERSION,
            "kind": "study",
            "settings": self.settings,
            "findings": self.findings(),
            **self.pooled,
            "warnings": self.warnings,
            "groups": table.where(table.notna(), None).to_dict("records"),
        }

    def save(self, out: str | Path, report: Callable[[Any, Path], None] | None = None) -> None:
        """Write groups.csv and a results folder per group. `report` is called with the study."""
        with folder.replacing(Path(out), self.summary(), inputs_of(self.settings)) as draft:
            writing.write_frame(draft / "groups.csv", self.groups)
            for label, place in zip(self.labels, self.groups["folder"], strict=True):
                if label in self.results:
                    self.results[label].save(draft / place)
            if report:
                report(self, draft)


def _row(result: Result) -> dict[str, Any]:
    estimate = result.estimate
    assert estimate is not None
    name, scores = next(iter(result.observers.items()))
    row = scores | {
        "agents": len(estimate.agents),
        "verdict": result.verdict,
        "top_agent": result.top_agent,
        "edges": int(between_agents(estimate.edges).sum()),
        "estimator": name,
    }
    if test := estimate.network_test:
        names = ("p_value", "weight", "weight_low", "weight_high")
        values = (test.p_value, test.weight, *test.interval)
        row |= {f"network_{n}": v for n, v in zip(names, values, strict=True) if np.isfinite(v)}
    if estimate.source_p_values is not None:  # each already allows for the group's other agents
        row["leader_p_value"] = np.fmin.reduce(estimate.source_p_values)
    return row
