"""Figures over time: beliefs, opinions and choices, the crowd, and the observers' errors."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..analysis.results.result import Result
from ..files.reading.logs.belief_log import BeliefLog
from ..models.world import World
from . import series
from .style import BLUE, new_figure, text, tidy

_EPISODES_SHOWN, _AGENTS_NAMED = 3, 3
# How a log names a step: a number or a date, behind the episode if there are several.
_STEP = re.compile(r"(?:(.*?):)??(\d{4}-\d\d-\d\d(?: \d\d:\d\d:\d\d)?|[-+.e\d]+)", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Episode:
    name: str
    values: pd.DataFrame
    """A row per step or date, and a column per agent."""
    first: int
    """The position of its first row in the whole log or run, from 1."""


def time_figures(result: Result) -> dict[str, Figure]:
    made, events = {}, result.world.events if result.world else []
    if result.world and result.metrics["step"].nunique() > 1:
        made["msd"] = error_figure(result.metrics, events)
    if result.log:
        made["beliefs"] = values_figure(result, episodes_of(result.log))
    elif result.opinions is not None:
        groups: Any = result.opinions.groupby(level=0)
        length = result.settings["steps"]
        shown = [Episode(str(n), part.droplevel(0), 1 + (n - 1) * length) for n, part in groups]
        made["opinions"] = values_figure(result, shown)
    elif result.mean_beliefs is not None:
        made["beliefs"], (axes,) = new_figure(9, 3.2)
        series.draw_beliefs(axes, result.mean_beliefs, events)
        axes.set_title("Belief in each hypothesis, averaged over the agents")
    if result.world and result.crowd is not None and len(result.crowd) > 1:
        made["crowd"] = crowd_figure(result.crowd, result.world)
    return made


def error_figure(metrics: pd.DataFrame, events: Sequence[tuple[int, str]]) -> Figure:
    """An exact observer stretches the scale over 12 decades, so a second panel shows the rest."""
    least = metrics.groupby("observer")["msd"].transform("min")
    inexact = least[least > 1e-6]
    figure, panels = new_figure(10, 3.5, 2 if 0 < len(inexact) < len(least) else 1)
    for axes in panels:
        series.draw_errors(axes, metrics, events)
    panels[0].set_title("Distance from the true network")
    for axes in panels[1:]:
        axes.set(ylim=(inexact.min() / 2, metrics["msd"].max() * 1.5), title="The top of the scale")
        series.log_scale(axes)
        axes.get_legend().remove()
    return figure


def crowd_figure(crowd: pd.DataFrame, world: World) -> Figure:
    """In a run of several episodes, the mean over them."""
    measures, events = crowd.set_index("step").dropna(axis=1, how="all"), world.events
    if world.population.holds != "belief":  # without signals, the truth is only a name
        measures = measures.drop(columns="truth_share")
    if length := world.clock.length:
        measures, events = measures.groupby((measures.index - 1) % length + 1).mean(), []
    figure, panels = new_figure(1 + 3.1 * measures.shape[1], 2.8, measures.shape[1])
    for axes, (name, values) in zip(panels, measures.items(), strict=True):
        axes.plot(values.round(series.MEANINGFUL_DECIMALS), color=BLUE, linewidth=1.1)
        axes.set(
            xlabel="step of the episode" if length else "step", ylim=(0, 1.08 * values.max() or 1)
        )
        axes.set_title(series.measure_name(str(name)), fontsize=11)
        if (values.dropna() % 1 == 0).all():
            axes.locator_params(axis="y", integer=True)
        series.draw_events(axes, events)
        tidy(axes)
    return figure


def episodes_of(log: BeliefLog) -> list[Episode]:
    """The log's first value per agent, against its own steps or dates."""
    found = [None if step is None else _STEP.fullmatch(str(step)) for step in log.steps]
    names = pd.Series([match and (match[1] or "") for match in found]).ffill().fillna("")
    moments: Any = pd.Series([match and match[2] for match in found])
    times: Any = pd.to_numeric(moments, errors="coerce")
    if times.isna().all():
        times = pd.to_datetime(moments, errors="coerce", format="ISO8601")
    if times.isna().all():
        times = pd.Series(np.arange(1, len(found) + 1))
    # A break keeps its empty row, at the time before it, so that no line is drawn across it.
    values = pd.DataFrame(log.frames[..., 0], pd.Index(times.ffill().bfill()), list(log.agents))
    rows = names.groupby(names, sort=False).indices
    ordered = sorted(rows.items(), key=lambda item: item[1][0])
    return [Episode(str(name), values.iloc[at], int(at[0]) + 1) for name, at in ordered]


def values_figure(result: Result, episodes: Sequence[Episode]) -> Figure:
    """What the agents published, in a panel for each of the first episodes."""
    shown = episodes[:_EPISODES_SHOWN]
    holds = result.world.population.holds if result.world else result.holds
    total = max(len(episodes), result.settings.get("episodes") or 1)
    figure, panels = new_figure(10, 3.6, len(shown))
    named = list(result.agents["agent"][result.ranking.supported][:_AGENTS_NAMED])
    logged = bool(result.settings.get("reading", {}).get("transform"))
    for axes, episode in zip(panels, shown, strict=True):
        if holds == "choice":
            labels = result.log.choices if result.log else result.hypotheses
            series.draw_choices(axes, episode.values, labels)
        else:
            values: Any = np.exp(episode.values) if logged else episode.values
            series.draw_values(axes, values, named, logged, legend=axes is panels[-1])
            series.draw_events(axes, _events_in(result, episode))
        series.time_axis(axes, episode.values.index)
        if total > 1:
            axes.set_title(f"episode {text(episode.name)}", fontsize=10)
    if holds == "belief":
        panels[0].set_ylabel(f"log({' / '.join(text(name) for name in result.hypotheses[:2])})")
    elif holds == "opinion":
        panels[0].set_ylabel("opinion")
    first = f", in the first {len(shown)} of {total:,} episodes" * (total > len(shown))
    figure.suptitle(f"{holds.capitalize()}s over time{first}")
    return figure


def _events_in(result: Result, episode: Episode) -> list[tuple[Any, str]]:
    index = episode.values.index
    if result.world:
        local = [(step - episode.first + 1, name) for step, name in result.world.events]
        return [(step, name) for step, name in local if 1 <= step <= index.max()]
    changes = result.estimate.changes if result.estimate else []
    rows = [change.step - episode.first for change in changes]
    return [(index[row], "change") for row in rows if 0 <= row < len(index)]
