"""report.html: one self-contained page that says what a result does and does not show."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..analysis.results import digest, standings
from ..analysis.results.result import Result
from ..analysis.studies.study import Study
from ..files.version import VERSION
from ..files.writing import atomically
from ..observer.edges import between_agents
from . import report_tables, result_figures, templating
from .agent_figures import ranked_highest
from .commands import command_of
from .networks import MOST_LINES
from .study_report import write_study_report
from .style import Picture, png


def write_report(result: Result | Study, folder: str | Path) -> None:
    """Write report.html and the figures as PNG. Pass it as `report=` to `run` or `infer`."""
    if isinstance(result, Study):
        return write_study_report(result, folder)
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    figures, estimate = result_figures.figures(result), result.estimate
    images = {name: png(figure) for name, figure in figures.items()}
    for name, image in images.items():
        (folder / f"{name}.png").write_bytes(image)
    page = templating.render(
        "report.html",
        result=result,
        version=VERSION,
        headline=digest.headline(result),
        subject=digest.subject(result),
        findings=digest.findings(result),
        terms=standings.terms(result),
        images=images,
        overlay=_overlay(figures.get("network")),
        some_grey=not result.ranking.supported[ranked_highest(result.ranking).index].all(),
        agents=report_tables.agents(result),
        estimators=report_tables.estimators(result),
        marked=int(between_agents(estimate.edges).sum()) if estimate else 0,
        most_lines=MOST_LINES,
        edges=report_tables.edges(result),
        timeline=report_tables.timeline(result),
        leads=report_tables.likely_ties(result),
        giving_way=report_tables.giving_way(result),
        example=report_tables.example(result, result_figures.focus_of(result)),
        command=_command(result),
    )
    with atomically(folder / "report.html") as draft:
        draft.write_text(page, encoding="utf-8")


def _overlay(figure: Figure | None) -> dict[str, Any] | None:
    """Where the spots of a picture lie in its image, in pixels. It must have been drawn."""
    if not isinstance(figure, Picture):
        return None
    width, height = map(int, figure.bbox.size)
    spots = []
    for spot in figure.spots:
        to_pixels = spot.axes.transData.transform
        ends = (to_pixels(spot.ends) * [1, -1] + [0, height]).round(1)
        radius = np.ptp(to_pixels([[0, 0], [spot.radius, 0]])[:, 0]).round(1)
        spots.append({"ends": ends.tolist(), "radius": radius, "text": spot.text})
    return {"width": width, "height": height, "spots": spots}


def _command(result: Result) -> str | None:
    if result.kind == "infer":
        return command_of(result.settings)
    command = f"beliefgraph run replay.toml --engine {result.settings['engine']}"
    return command if result.scenario_text else None
