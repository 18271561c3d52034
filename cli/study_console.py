"""What `infer` prints about a study of many groups."""

from pathlib import Path
from typing import TYPE_CHECKING

from .console import say, sign_off, warn
from .tables import say_table

if TYPE_CHECKING:
    from ..analysis.studies.study import Study


def summarise_study(study: "Study", out: Path, report: bool) -> None:
    label, first = next(iter(study.results.items()))
    say(f"{len(study.labels):,} groups by {study.settings['group_column']!r}.")
    if first.log:
        say(f"Group {label}: {first.log.description}")
    for warning, *alike in study.warnings_by_kind():
        warn(warning + (f" ({len(alike):,} more like it in summary.json)" if alike else ""))
    say_table(study.overview())
    for line in study.findings():
        say(line)
    sign_off(out, report, claims=set(study.pooled["verdicts"]) != {"insufficient"})
