"""One report for a whole study: the pooled evidence, the table of groups, and each group."""

from pathlib import Path

from ..analysis.results import digest
from ..analysis.results.ranking import LEVEL
from ..analysis.results.standings import MEASURES
from ..analysis.studies.study import Study
from ..files.version import VERSION
from ..files.writing import atomically
from . import templating
from .commands import command_of
from .study_figure import study_figure
from .style import png

_MOST_DESCRIBED = 200  # groups; the others are in the table only


def write_study_report(study: Study, folder: str | Path) -> None:
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    image = png(study_figure(study))
    (folder / "groups.png").write_bytes(image)
    tests = [study.pooled[name] for name in ("network_test", "leader_test")]
    page = templating.render(
        "study.html",
        study=study,
        digest=digest,
        found=any(test and test["p_value"] <= LEVEL for test in tests)
        or study.pooled["verdicts"].get("insufficient", 0) < len(study.results) / 2,
        image=image,
        measures=MEASURES,
        command=command_of(study.settings),
        version=VERSION,
        groups=study.overview(),
        described=study.groups.dropna(subset="folder").head(_MOST_DESCRIBED).to_dict("records"),
    )
    with atomically(folder / "report.html") as draft:
        draft.write_text(page, encoding="utf-8")
