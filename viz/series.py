"""Drawing errors, beliefs, opinions and choices over time on given axes."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, dates
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..analysis.results.standings import LEAST_ERROR
from .style import GREY, PALE, SERIES, text, tidy

MEANINGFUL_DECIMALS = 12
_MOST_EVENT_LINES, _MOST_LINES, _MOST_POINTS = 60, 100, 2000
_WILD = 10  # spreads of the middle 90% beyond it: one such answer would flatten all other lines
_MEASURES = {
    "msd": "error (MSD)",
    "auc": "ranking of the edges (AUC)",
    "truth_share": "share who favour the truth",
    "mean_truth_share": "share who favour the truth, over the run",
    "recovery_steps": "steps to recover",
}


def measure_name(column: str) -> str:
    return text(_MEASURES.get(column, column.replace("_", " ")), 50)


def hypothesis_colours(count: int) -> np.ndarray:
    if count <= 10:
        return colormaps["tab10"](np.arange(count))
    return colormaps["turbo"](np.linspace(0.05, 0.95, count))


def draw_events(axes: Any, events: Sequence[tuple[Any, str]]) -> None:
    """A dotted line for each, named at the first of its kind."""
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    if len(events) > _MOST_EVENT_LINES:
        return
    across, named = axes.get_xaxis_transform(), set()
    if events:
        steps = [step for step, _ in events]
        axes.vlines(steps, 0, 1, GREY, ":", linewidth=0.9, transform=across, zorder=1)
    for step, name in events:
        if name not in named:
            height = 0.09 + 0.1 * (len(named) % 4)
            side = "right" if axes.convert_xunits(step) > np.mean(axes.get_xlim()) else "left"
            style = {"fontsize": 8, "color": GREY, "ha": side}
            axes.text(step, height, f" {text(name)} ", transform=across, **style)
            named.add(name)


def log_scale(axes: Any) -> None:
    """Ticks as plain text, which draws several times faster than Matplotlib's mathematics."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_locator(NullLocator())
    if high < 50 * low:
        ticks = LogLocator(subs=(1, 2, 5)) if high > 5 * low else MaxNLocator(5)
        axes.yaxis.set_major_locator(ticks)


def error_scale(axes: Any, least: float, most: float) -> None:
    """A log scale for errors, whose floor is named for what it is."""
    axes.set_yscale("log")
    if least > LEAST_ERROR:
        log_scale(axes)
        return
    axes.set_ylim(LEAST_ERROR / 5, max(5 * most, 1))
    log_scale(axes)
    ticks = {LEAST_ERROR: "exact", 1e-9: "1e-9", 1e-6: "1e-6", 1e-3: "0.001", 1: "1"}
    axes.set_yticks(list(ticks), list(ticks.values()))


def time_axis(axes: Any, times: pd.Index) -> None:
    if isinstance(times, pd.DatetimeIndex):
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        axes.set_xlabel("date")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axes.set_xlabel("step")


def draw_errors(axes: Any, metrics: pd.DataFrame, events: Sequence[tuple[int, str]]) -> None:
    """Each observer's MSD on a log scale."""
    styles = zip(cycle(SERIES), cycle(("-", "-", "--")))
    lines, names = [], []
    for (name, rows), (colour, dashes) in zip(
        metrics.groupby("observer", sort=False), styles, strict=False
    ):
        errors = np.maximum(rows["msd"], LEAST_ERROR)
        marker = "o" if len(rows) < 4 else None
        lines += axes.plot(rows["step"], errors, dashes, color=colour, marker=marker)
        names.append(text(name))
    error_scale(axes, metrics["msd"].min() if lines else 1, metrics["msd"].max())
    draw_events(axes, events)
    axes.set(xlabel="step", ylabel="error (MSD)")
    if lines:
        axes.legend(lines, names, fontsize=8, framealpha=0.8, edgecolor="none", loc="center right")
    tidy(axes)


def draw_beliefs(axes: Any, beliefs: pd.DataFrame, events: Sequence[tuple[int, str]]) -> None:
    """The mean belief in each hypothesis, and in black that in the true one."""
    steps, truths = (beliefs.index.get_level_values(level) for level in ("step", "truth"))
    values = beliefs.to_numpy()
    axes.set_prop_cycle(color=hypothesis_colours(values.shape[1]))
    lines = axes.plot(steps, values, linewidth=0.8, alpha=0.7)
    named = range(len(lines))
    if len(lines) > len(SERIES):  # of many, only a false one that has won
        named = {int(values[len(values) // 2 :].mean(axis=0).argmax())} - {*truths}
    names = [text(beliefs.columns[column]) for column in named]
    true = values[np.arange(len(values)), truths]
    lines = [
        *(lines[column] for column in named),
        *axes.plot(steps, true, color="black", linewidth=1.8),
    ]
    draw_events(axes, events)
    axes.set(xlabel="step", ylabel="mean belief")
    axes.margins(y=0.18)
    style = {"fontsize": 8, "frameon": False, "borderpad": 0, "ncols": len(lines)}
    axes.legend(lines, [*names, "the true hypothesis"], loc="upper right", **style)
    tidy(axes)


def draw_values(
    axes: Any, values: pd.DataFrame, named: Sequence[str], logged: bool, legend: bool
) -> None:
    """A line per agent, with those in `named` in colour."""
    values = values.iloc[:: len(values) // _MOST_POINTS + 1]
    crowd = values.iloc[:, :: values.shape[1] // _MOST_LINES + 1].to_numpy()
    short = len(values) <= 60
    style = {"linewidth": 0.8 if short else 0.5, "marker": "." if short else None, "markersize": 3}
    axes.plot(values.index, crowd, color=GREY, alpha=0.45 if short else 0.3, **style)
    named = [agent for agent in named if agent in values]
    lines = [
        axes.plot(values.index, values[agent], color=colour, linewidth=1.6 if short else 0.9)[0]
        for agent, colour in zip(named, SERIES, strict=False)
    ]
    if lines and legend:
        style = {"fontsize": 8, "title_fontsize": 8, "frameon": False, "title": "ranked highest"}
        axes.legend(lines, map(text, named), loc="upper left", bbox_to_anchor=(1, 1), **style)
    tidy(axes)
    known = crowd[np.isfinite(crowd)]
    if logged and len(known):
        log_scale(axes)
    elif len(known):
        low, high = np.quantile(known, [0.05, 0.95], method="nearest")
        tame = known[(known >= low - _WILD * (high - low)) & (known <= high + _WILD * (high - low))]
        if len(tame) < len(known) and high > low:
            axes.set_ylim(tame.min() - np.ptp(tame) / 20, tame.max() + np.ptp(tame) / 6)
            note = f"{len(known) - len(tame):,} off the scale"
            axes.text(1, 1, note, fontsize=8, ha="right", va="top", transform=axes.transAxes)


def draw_choices(axes: Any, choices: pd.DataFrame, labels: Sequence[str]) -> None:
    """A row per agent, coloured by its choice. The commonest choices have a colour each."""
    choices = choices[~choices.index.duplicated()]
    choices = choices.iloc[:: len(choices) // _MOST_POINTS + 1, :_MOST_LINES]
    values = choices.to_numpy().T
    numbers, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    common = np.sort(numbers[np.argsort(-counts, kind="stable")[: len(SERIES)]]).astype(int)
    if len(labels) <= len(SERIES):  # a choice then keeps its colour from episode to episode
        common = np.arange(len(labels))
    shades = np.where(np.isnan(values), np.nan, len(SERIES))
    for shade, number in enumerate(common):
        shades[values == number] = shade
    palette = {"cmap": ListedColormap([*SERIES, PALE]), "vmin": -0.5, "vmax": len(SERIES) + 0.5}
    axes.pcolormesh(choices.index, np.arange(len(values)), shades, shading="nearest", **palette)
    ticks = range(0, len(values), -(-len(values) // 15))
    axes.set_yticks(ticks, [text(choices.columns[tick], 12) for tick in ticks], fontsize=7)
    axes.invert_yaxis()
    names = {
        SERIES[shade]: text(labels[number], 14) for shade, number in enumerate(common.tolist())
    }
    if len(numbers) > len(common):
        names[PALE] = "others"
    style = {"fontsize": 7, "frameon": False, "ncols": 3, "handlelength": 1, "columnspacing": 0.8}
    patches = [Patch(color=colour) for colour in names]
    axes.legend(patches, names.values(), loc="upper center", bbox_to_anchor=(0.5, -0.22), **style)
