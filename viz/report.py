"""report.html: one self-contained page that says what a result does and does not show."""

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..analysis import digest, standings
from ..analysis.result import Result
from ..analysis.study import Study
from ..files.version import VERSION
from ..files.writing import atomically
from ..observer.edges import between_agents
from . import report_tables, result_figures, templating
from .study_report import write_study_report
from .style import Picture, png

_OPTIONS = ("estimator", "delta", "divergences", "learning_rate", "fdr")
_SWITCHES = ("track", "turns", "signed", "mutual")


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
        agents=report_tables.agents(result),
        estimators=report_tables.estimators(result),
        marked=int(between_agents(estimate.edges).sum()) if estimate else 0,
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
    """The command that repeats the analysis, if one can."""
    settings = result.settings
    if result.kind == "run":
        command = f"beliefgraph run replay.toml --engine {settings['engine']}"
        return command if result.scenario_text else None
    if settings["file"] is None:
        return None
    options = {key: settings.get(key) for key in (*_OPTIONS, *_SWITCHES)}
    options |= {key: settings.get(f"{key}_file") for key in ("truth", "network")}
    words = ["beliefgraph", "infer", settings["file"]]
    for key, value in (options | settings["reading"]).items():
        words += _words(key, value)
    return shlex.join(words)


def _words(key: str, value: Any) -> Iterator[str]:
    flag = f"--{key.replace('_', '-')}"
    if value is None or isinstance(value, bool):
        yield from [flag] * bool(value)
    elif isinstance(value, Mapping):
        for column, wanted in value.items():
            yield from _words(key, [f"{column}={one}" for one in np.atleast_1d(wanted)])
    elif key == "where":
        for condition in np.atleast_1d(value):
            yield from (flag, str(condition))
    else:
        shown = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        # A value such as -99,999 would pass for an option.
        yield from [f"{flag}={shown}"] if shown.startswith("-") else [flag, shown]
