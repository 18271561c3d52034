"""A log's timeline: the order of its steps, and the gaps and episodes that no move may span."""

import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..tables.cells import as_text, check_filled, labels
from ..tables.column_names import name_key
from ..tables.table import Table, is_text, text_column
from .axis import Axis, axis_of, month_number
from .gaps import DAY, are_gaps

_UNIX_TIME = 1e9  # no counter of steps starts so high
_BURST = 10  # waits between steps are at least this many times those within one


@dataclass(frozen=True, eq=False)
class Timeline:
    """One empty frame, with the step None, stands in each gap in time and between episodes."""

    steps: list[int | str | None]
    starts: np.ndarray = field(default_factory=lambda: np.zeros(1, int))
    """The first frame of each episode."""

    @classmethod
    def counting(cls, steps: int) -> "Timeline":
        return cls(list(range(1, steps + 1)))


def timeline_of(
    table: Table,
    dates: str | None,
    steps: list[int],
    episodes: list[int],
    agents: np.ndarray | None = None,
) -> tuple[np.ndarray, Timeline]:
    """Each row's frame, and the frames' steps. Given each row's agent, near times may join."""
    codes, axis = _axis(table, steps, dates, table.notes)
    in_episode, names = _episodes(table, episodes)
    if agents is not None and (axis.tick == DAY or axis.places[0] > _UNIX_TIME):
        codes = _join_bursts(codes, axis, in_episode, agents, table.notes)
    return _timeline(codes, axis, in_episode, names)


def timeline_of_rounds(
    table: Table, dates: str | None, steps: list[str], episodes: list[int]
) -> tuple[np.ndarray, np.ndarray, Timeline]:
    """For steps in the header: each row's episode, the frames by (episode, step), the steps."""
    header = Table(table.source, ["header"], [text_column(steps)], np.ones(len(steps), int))
    codes, axis = _axis(header, [0], dates, table.notes)
    if len(axis.places) < len(steps):
        raise ValueError(f"{table.source} has two columns for one step; rename or remove one")
    in_episode, names = _episodes(table, episodes)
    every_episode = np.repeat(np.arange(len(names)), len(steps))
    frames, timeline = _timeline(np.tile(codes, len(names)), axis, every_episode, names)
    return in_episode, frames.reshape(len(names), -1), timeline


def step_order(table: Table, columns: list[int], dates: str | None) -> np.ndarray | None:
    """Each row's position among the distinct steps, or None if the columns hold none."""
    try:
        return _axis(table, columns, dates, [])[0]
    except ValueError:
        return None


def _axis(
    table: Table, columns: list[int], dates: str | None, notes: list[str]
) -> tuple[np.ndarray, Axis]:
    """Each row's position among the distinct steps, and those in their order."""
    for column in columns:
        check_filled(table, column)
    if len(columns) == 1:
        codes, distinct = table.encoded(columns[0])
        texts = distinct.to_pylist() if is_text(distinct) else [*map(as_text, distinct.to_pylist())]
    else:
        codes = table.combined(columns)
        firsts = np.unique(codes, return_index=True)[1]
        units = [name_key(table.name(column)) for column in columns]
        parts = [map(as_text, table.columns[c].take(firsts).to_pylist()) for c in columns]
        texts = [_joined(dict(zip(units, row, strict=True))) for row in zip(*parts, strict=True)]
    if not all(map(str.isascii, texts)):
        texts = [unicodedata.normalize("NFKC", text) for text in texts]

    def fail(place: int, problem: str) -> ValueError:
        return table.fail(int((codes == place).argmax()), columns[0], f"{texts[place]!r} {problem}")

    axis = axis_of(texts, table.name(columns[0]), dates, fail, notes)
    places, first, order = np.unique(axis.places, return_index=True, return_inverse=True)
    return order[codes], Axis(places, [axis.labels[place] for place in first], axis.tick)


def _joined(parts: dict[str, str]) -> str:
    """One text for a time that stands in several columns."""
    parts = {unit: text.removesuffix(".0") for unit, text in parts.items()}
    day = parts.get("date", parts.get("day", "1")).removesuffix(" 00:00:00")
    if "quarter" in parts or "week" in parts:
        unit = "quarter" if "quarter" in parts else "week"
        return f"{parts['year']}-{unit[0].upper()}{parts[unit].lstrip('QqWw')}"
    if "month" in parts:
        month = f"{month_number(parts['month']):02}"
        day = f"{parts['year']}-{month}-{day:0>2}" if "year" in parts else f"{month}/{day:0>2}"
    if "hour" in parts:
        clock = ":".join(f"{parts.get(unit, 0):0>2}" for unit in ("hour", "minute", "second"))
        return f"{day} {parts['hour'] if ':' in parts['hour'] else clock}"
    if "time" in parts:  # a number alone is a counter, not a time of day
        return f"{day} {parts['time']}" if ":" in parts["time"][:3] else ""
    return day


def _episodes(table: Table, columns: list[int]) -> tuple[np.ndarray, list[str]]:
    codes, names = np.zeros(len(table.rows), int), [""]
    for column in columns:
        inner, texts = labels(table, column)
        codes, pairs = pd.factorize(codes * len(texts) + inner, sort=True)
        names = [
            "/".join(filter(None, (names[outer], texts[place])))
            for outer, place in zip(*np.divmod(pairs, len(texts)), strict=True)
        ]
    return codes, names


def _join_bursts(
    codes: np.ndarray, axis: Axis, episodes: np.ndarray, agents: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Times that lie close together are one step, if no agent has two of them."""
    waits = np.diff(axis.places)
    sizes = np.unique(waits)
    if not len(leaps := np.flatnonzero(sizes[1:] >= _BURST * sizes[:-1])):
        return codes
    who = episodes * (agents.max() + 1) + agents
    entries = len(np.unique(who * len(axis.places) + codes))
    for longest in sizes[leaps][::-1]:
        starts = np.flatnonzero(np.append(True, waits > longest))
        joined = starts[np.searchsorted(starts, codes, side="right") - 1]
        if len(np.unique(who * len(axis.places) + joined)) == entries:
            notes.append(
                "Times that lie close together were taken as one step, since no agent has two "
                "values among them. Each step is named after its first time."
            )
            return joined
    return codes


def _timeline(
    step_codes: np.ndarray, axis: Axis, episode_codes: np.ndarray, episodes: list[str]
) -> tuple[np.ndarray, Timeline]:
    count = len(axis.places)
    codes, moments = pd.factorize(episode_codes * count + step_codes, sort=True)
    in_episode, at_step = np.divmod(moments, count)
    same = np.diff(in_episode) == 0
    breaks = ~same
    breaks[same] = are_gaps(np.diff(axis.places[at_step])[same], axis.tick)
    places = np.arange(len(moments)) + np.append(0, np.cumsum(breaks))
    names = np.array(axis.labels, object)[at_step]
    if len(episodes) > 1:
        names = [
            f"{episodes[n]}:{name}" for n, name in zip(in_episode.tolist(), names, strict=True)
        ]
    steps = np.full(places[-1] + 1, None)
    steps[places] = names
    return places[codes], Timeline(steps.tolist(), places[np.append(True, ~same)])
