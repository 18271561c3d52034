"""What `infer` prints about a study of many groups."""

from pathlib import Path
from typing import TYPE_CHECKING

from .console import say, warn

if TYPE_CHECKING:
    import pandas as pd

    from ..analysis.study import Study

_MOST_WARNINGS, _MOST_ROWS = 6, 40
_HEADINGS = {
    **{name: name for name in ("group", "agents", "verdict", "top_agent", "edges")},
    "network_p_value": "network p",
    "network_p_adjusted": "adjusted",
    "leader_p_value": "leader p",
    "leader_p_adjusted": "adjusted",
    "auc": "AUC",
}


def summarise_study(study: "Study", out: Path, report: bool) -> None:
    label, first = next(iter(study.results.items()))
    say(f"{len(study.labels):,} groups by {study.settings['group_column']!r}.")
    if first.log:
        say(f"Group {label}: {first.log.description}")
    warnings = study.warnings
    for warning in warnings[:_MOST_WARNINGS]:
        warn(warning)
    if len(warnings) > _MOST_WARNINGS:
        warn(f"{len(warnings) - _MOST_WARNINGS:,} more are in {out / 'summary.json'}.")
    table = study.groups.fillna({"verdict": "failed"}).dropna(axis=1, how="all")
    say_table(table[[name for name in _HEADINGS if name in table]].rename(columns=_HEADINGS))
    for line in study.findings():
        say(line)
    if set(study.pooled["verdicts"]) != {"insufficient"}:
        say("This is predictive influence, not proof of cause.")
    say(f"Results are in {out}" + (f"; open {out / 'report.html'}" if report else ""))


def say_table(table: "pd.DataFrame") -> None:
    """Aligned columns, with three digits of a number and a dash for none."""
    shown = table.head(_MOST_ROWS).astype(object)
    rows = [list(table.columns), *shown.where(shown.notna(), "-").itertuples(index=False)]
    cells = [[f"{c:.3g}" if isinstance(c, float) else f"{c!s:.30}" for c in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
    if len(table) > _MOST_ROWS:
        say(f"  and {len(table) - _MOST_ROWS:,} more")
