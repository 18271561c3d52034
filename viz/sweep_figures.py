"""The figure of a sweep."""

from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..observer.labels import unknown
from . import series
from .style import SERIES, new_figure, text, tidy


def sweep_figure(runs: pd.DataFrame, measure: str | None = None) -> Figure:
    """A measure's mean over the seeds, with its range, against the first varied key.

    `measure` is a column of numbers in runs.csv. By default it is `msd`, with a panel for each
    observer, or without observers, every measure of the crowd.
    """
    columns = list(runs.columns)
    split = columns.index("observer")
    keys = columns[columns.index("seed") + 1 : split]
    measures = [name for name in columns[split + 1 :] if runs[name].dtype.kind in "iuf"]
    if measure is not None and measure not in measures:
        raise ValueError(unknown("measure", measure, measures))
    measured = [name for name in measures if runs[name].notna().any()]
    shown = [measure] if measure else ["msd"] if "msd" in measured or not measured else measured
    views = [view for name in shown for view in _views(runs, name)]
    figure, panels = new_figure(2.5 + 3.2 * len(views), 3.8, len(views))
    for axes, (name, title, rows) in zip(panels, views, strict=True):
        _draw(axes, rows, name, keys or ["observer" if title else "seed"])
        axes.set_title(text(title))
        if axes is panels[0] or len(shown) > 1:
            axes.set_ylabel(series.measure_name(name))
    figure.suptitle("Mean over the seeds, and range", fontsize=10)
    if len(keys) > 1 and len(views[-1][2]):
        panels[-1].legend(fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _views(runs: pd.DataFrame, measure: str) -> list[tuple[str, str, pd.DataFrame]]:
    """A panel per observer, or one for all if the measure is the crowd's."""
    rows = runs.dropna(subset=measure)
    if rows.empty or list(runs.columns).index(measure) > list(runs.columns).index("error"):
        return [(measure, "", rows.drop_duplicates("run"))]
    return [(measure, str(name), part) for name, part in rows.groupby("observer", sort=False)]


def _draw(axes: Any, rows: pd.DataFrame, measure: str, keys: list[str]) -> None:
    across, *others = keys
    axes.set_xlabel(text(across, 40))
    tidy(axes)
    if rows.empty:
        axes.text(0.5, 0.5, "no run has a value", ha="center", transform=axes.transAxes)
        return
    numeric, levels = rows[across].dtype.kind in "iuf", list(dict.fromkeys(rows[across]))
    places = rows[across] if numeric else rows[across].map(levels.index)
    names = pd.Series("", rows.index)
    for key in others:
        names += f"{key} = " + rows[key].astype(str) + "  "
    values = rows[measure].astype(float)
    if measure == "msd":
        values = values.clip(lower=series.LEAST_ERROR)
    else:
        values = values.round(series.MEANINGFUL_DECIMALS)
    for (name, part), colour in zip(values.groupby(names), cycle(SERIES), strict=False):
        spread = part.groupby(places).agg(["mean", "min", "max"])
        bars = abs(spread[["min", "max"]].to_numpy().T - spread["mean"].to_numpy())
        style = {"fmt": "o-" if numeric else "o", "color": colour, "label": text(name, 50)}
        axes.errorbar(spread.index, spread["mean"], bars, capsize=3, **style)
    if not numeric:
        axes.set_xticks(range(len(levels)), [text(level, 14) for level in levels], rotation=20)
    if measure == "msd":
        series.error_scale(axes, float(values.min()), float(values.max()))
