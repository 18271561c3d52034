"""The groups of a study side by side: a row for each, and a panel for each kind of evidence."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, MaxNLocator, NullLocator, PercentFormatter

from ..analysis.results.ranking import LEVEL
from ..analysis.studies.study import Study
from .style import BLUE, GREY, ORANGE, new_figure, text, tidy

_MOST_NAMED = 60  # groups; more labels would overlap
_LEGEND_WIDTH = 7.5  # inches


def study_figure(study: Study) -> Figure:
    table = study.groups[study.groups["error"].isna()]
    panels: dict[str, Callable[[Any, pd.DataFrame], None]] = {
        "network_weight": partial(_weights, pooled=study.pooled["network_test"]),
        "network_p_value": partial(_p_values, test="network", title="The given network"),
        "leader_p_value": partial(_p_values, test="leader", title="A leader"),
        "edges": _edges,
        "auc": _auc,
    }
    if table["top_agent"].isna().all():
        del panels["leader_p_value"]
    shown = [draw for name, draw in panels.items() if name in table and table[name].notna().any()]
    if len(shown) > 1 and not table["edges"].any():
        shown.remove(_edges)
    height = 1.9 + 0.2 * min(len(table), _MOST_NAMED)
    figure, all_axes = new_figure(max(2.3 * len(shown) + 0.8, _LEGEND_WIDTH), height, len(shown))
    for axes, draw in zip(all_axes, shown, strict=True):
        draw(axes, table.reset_index(drop=True))
        rows = range(len(table) if len(table) <= _MOST_NAMED else 0)
        axes.set_yticks(rows, [text(label) for label in table["group"][: len(rows)]], fontsize=8)
        axes.tick_params(labelleft=axes is all_axes[0])
        axes.set_ylim(len(table) - 0.4, -0.6)
        tidy(axes)
    all_axes[0].set_ylabel("group")
    legend = {
        label: handle
        for axes in all_axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if legend:
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _weights(axes: Any, table: pd.DataFrame, pooled: dict[str, Any]) -> None:
    if pooled["interval"]:
        axes.axvspan(*pooled["interval"], color=ORANGE, alpha=0.3, lw=0, label="mean of the groups")
    axes.axvline(0, color=GREY, lw=0.8)
    axes.hlines(table.index, table["network_weight_low"], table["network_weight_high"], color=BLUE)
    axes.plot(table["network_weight"], table.index, "s", color=BLUE, ms=4)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(title="Weight on sources", xlabel="gap closed in a step")


def _p_values(axes: Any, table: pd.DataFrame, test: str, title: str) -> None:
    floor = 1e-6  # an exact fit may have p = 0
    own, adjusted = (table[f"{test}_p_{kind}"].clip(floor) for kind in ("value", "adjusted"))
    axes.hlines(table.index, own, adjusted, color=GREY, lw=0.6)
    axes.plot(own, table.index, "o", mfc="white", color=BLUE, ms=6, label="the group's own p")
    axes.plot(adjusted, table.index, "o", color=BLUE, ms=4, label="allowing for all the tests")
    axes.axvline(LEVEL, color=GREY, lw=0.8, ls="--")
    axes.set(xscale="log", title=title, xlabel="p", xlim=(min(own.min(), 0.01) / 1.6, 1.4))
    axes.set_xticks([p for p in (floor, 0.001, LEVEL, 1) if p >= axes.get_xlim()[0]])
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_locator(NullLocator())


def _edges(axes: Any, table: pd.DataFrame) -> None:
    edges = table["edges"].to_numpy(float)
    axes.barh(table.index, edges, height=0.6, color=BLUE)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.set(title="Marked edges", xlabel="edges", xlim=(0, 1.05 * np.max(edges, initial=1)))


def _auc(axes: Any, table: pd.DataFrame) -> None:
    axes.axvline(0.5, color=GREY, lw=0.8, ls="--")
    axes.plot(table["auc"], table.index, "D", color=BLUE, ms=4)
    axes.set(title="Against the truth", xlabel="AUC", xlim=(-0.04, 1.04))
