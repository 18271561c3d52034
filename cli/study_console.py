"""What `infer` prints about a study of many groups."""

from pathlib import Path
from typing import TYPE_CHECKING

from .console import say, warn
from .tables import say_table

if TYPE_CHECKING:
    from ..analysis.study import Study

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
    for warning, *alike in study.warnings_by_kind():
        warn(warning + (f" ({len(alike):,} more like it in summary.json)" if alike else ""))
    table = study.groups.fillna({"verdict": "failed"}).dropna(axis=1, how="all")
    say_table(table[[name for name in _HEADINGS if name in table]].rename(columns=_HEADINGS))
    for line in study.findings():
        say(line)
    if set(study.pooled["verdicts"]) != {"insufficient"}:
        say("This is predictive influence, not proof of cause.")
    say(f"Results are in {out}" + (f"; open {out / 'report.html'}" if report else ""))
