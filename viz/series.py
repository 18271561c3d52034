"""Drawing errors and beliefs over time on given axes."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from .style import GREY, SERIES, text, tidy

LEAST_ERROR = 1e-20
_MOST_EVENT_LINES = 60


def hypothesis_colours(count: int) -> np.ndarray:
    if count <= 10:
        return colormaps["tab10"](np.arange(count))
    return colormaps["turbo"](np.linspace(0.05, 0.95, count))


def draw_events(axes: Any, events: Sequence[tuple[int, str]]) -> None:
    """A dotted line for each, named at the first of its kind."""
    axes.locator_params(axis="x", nbins=4, integer=True, steps=[1, 2, 5, 10])
    if len(events) > _MOST_EVENT_LINES:
        return
    across, named = axes.get_xaxis_transform(), set()
    if events:
        steps = [step for step, _ in events]
        axes.vlines(steps, 0, 1, GREY, ":", linewidth=0.9, transform=across, zorder=1)
    for step, name in events:
        if name not in named:
            height = 0.09 + 0.1 * (len(named) % 4)
            side = "right" if step > np.mean(axes.get_xlim()) else "left"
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
    log_scale(axes)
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
    axes.plot(steps, values, linewidth=0.8, alpha=0.7)
    true = values[np.arange(len(values)), truths]
    axes.plot(steps, true, color="black", linewidth=1.8, label="the true hypothesis")
    draw_events(axes, events)
    axes.set(xlabel="step", ylabel="mean belief")
    axes.margins(y=0.18)
    axes.legend(fontsize=8, frameon=False, loc="upper right", borderpad=0)
    tidy(axes)


def draw_log(axes: Any, frames: np.ndarray, labels: Sequence[str], shown: Sequence[int]) -> None:
    """A log's first value per agent over time, with the agents in `shown` in colour."""
    steps = np.arange(1, len(frames) + 1)[:: len(frames) // 2000 + 1]
    values = frames[steps - 1, :, 0]
    axes.plot(steps, values[:, :: values.shape[1] // 60 + 1], color=GREY, linewidth=0.5, alpha=0.3)
    lines = [
        axes.plot(steps, values[:, agent], color=colour, linewidth=1.4)[0]
        for agent, colour in zip(shown, SERIES, strict=False)
    ]
    names = [text(labels[agent]) for agent in shown]
    axes.legend(lines, names, fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_xlabel("position in the log")
    tidy(axes)
