"""Steps and dates: their order, and the gaps and episodes that no move may span."""

import re
import unicodedata
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .cells import as_text, check_filled, labels
from .names import name_key
from .panels import Timeline
from .table import Table, text_column

_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(?:\d{4}|\d{2})\b")


def timeline_of(
    table: Table, dates: str | None, steps: list[int], episodes: list[int]
) -> tuple[np.ndarray, Timeline]:
    """Each row's frame, and the frames' steps."""
    return _timeline(*_times(table, steps[0], dates), *_episodes(table, episodes))


def timeline_of_rounds(
    table: Table, dates: str | None, steps: list[str], episodes: list[int]
) -> tuple[np.ndarray, np.ndarray, Timeline]:
    """For steps in the header: each row's episode, the frames by (episode, step), the steps."""
    header = Table(table.source, ["header"], [text_column(steps)], np.ones(len(steps), int))
    codes, axis, names = _times(header, 0, dates)
    in_episode, labels = _episodes(table, episodes)
    every_episode = np.repeat(np.arange(len(labels)), len(steps))
    frames, timeline = _timeline(np.tile(codes, len(labels)), axis, names, every_episode, labels)
    return in_episode, frames.reshape(len(labels), -1), timeline


def step_order(table: Table, column: int, dates: str | None) -> np.ndarray:
    """Each row's position among the distinct steps."""
    return _times(table, column, dates)[0]


def _episodes(table: Table, columns: list[int]) -> tuple[np.ndarray, list[str]]:
    codes, names = np.zeros(len(table.rows), int), [""]
    for column in columns:
        inner, texts = labels(table, column)
        pairs, codes = np.unique(codes * len(texts) + inner, return_inverse=True)
        names = [
            "/".join(filter(None, (names[outer], texts[place])))
            for outer, place in zip(*np.divmod(pairs, len(texts)), strict=True)
        ]
    return codes, names


def _timeline(
    step_codes: np.ndarray,
    axis: np.ndarray,
    names: list[int | str],
    episode_codes: np.ndarray,
    episodes: list[str],
) -> tuple[np.ndarray, Timeline]:
    moments, codes = np.unique(episode_codes * len(axis) + step_codes, return_inverse=True)
    in_episode, at_step = np.divmod(moments, len(axis))
    same, waits = np.diff(in_episode) == 0, np.diff(axis[at_step])
    unit = np.inf
    if same.any():
        unit, multiples = waits[same].min(), waits[same] / waits[same].min()
        if abs(multiples - multiples.round()).max() > 1e-6:  # months, or a clock that jitters
            unit = np.quantile(waits[same], 0.25)
    places = np.arange(len(moments)) + np.append(0, np.cumsum(~same | (waits > 1.5 * unit)))
    steps: list[int | str | None] = [None] * (places[-1] + 1)
    for place, number, at in zip(places, in_episode, at_step, strict=True):
        steps[place] = f"{episodes[number]}:{names[at]}" if len(episodes) > 1 else names[at]
    return places[codes], Timeline(steps, places[np.append(True, ~same)])


def _times(
    table: Table, column: int, dates: str | None
) -> tuple[np.ndarray, np.ndarray, list[int | str]]:
    """Each row's position among the distinct steps, their places on a time axis, their labels."""
    check_filled(table, column)
    codes, distinct = table.encoded(column)
    texts = [unicodedata.normalize("NFKC", as_text(value)) for value in distinct.to_pylist()]

    def fail(place: int, problem: str) -> ValueError:
        return table.fail(int((codes == place).argmax()), column, f"{texts[place]!r} {problem}")

    counted = _counted(texts)
    is_date = name_key(table.name(column)) == "date" and all(
        re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text) for text in texts
    )
    if np.isfinite(counted).mean() > 0.5 and not is_date:
        axis = counted
        names = [int(value) if value.is_integer() else str(value) for value in axis.tolist()]
    else:
        axis, names = _dated(texts, _day_first(texts, dates, fail))
    if not np.isfinite(axis).all():
        raise fail(
            int(np.isfinite(axis).argmin()),
            "is not a step number or a date like the others; correct it or remove the row",
        )
    axis, first, order = np.unique(axis, return_index=True, return_inverse=True)
    return order[codes], axis, [names[place] for place in first]


def _counted(texts: list[str]) -> np.ndarray:
    """Numbers, also behind a word that all share, as in "round 3"."""
    word = re.match(r"[^\W\d]+[ _-]?(?=\d+$)|", texts[0].casefold())
    stripped = [text.casefold().removeprefix(word[0] if word else "") for text in texts]
    if word and word[0] and not all(text.isdigit() for text in stripped):
        stripped = texts
    series: Any = pd.to_numeric(pd.Series(stripped).str.replace(",", "."), errors="coerce")
    return series.to_numpy(dtype=float)


def _day_first(texts: list[str], dates: str | None, fail: Callable[[int, str], Exception]) -> bool:
    found = {n: match for n, text in enumerate(texts) if (match := _DAY_AND_MONTH.match(text))}
    first = [n for n, match in found.items() if int(match[1]) > 12]
    second = [n for n, match in found.items() if int(match[3]) > 12]
    day_first = dates == "day-first" if dates else bool(first or not second)
    if wrong := second if day_first else first:
        order = "day" if day_first else "month"
        raise fail(wrong[0], f"cannot have the {order} first; write all dates as 2024-01-31")
    # Dates with points have the day first wherever they are in use.
    unclear = [
        n for n, match in found.items() if match[2] != "." and int(match[1]) != int(match[3])
    ]
    if unclear and not (dates or first or second):
        raise fail(
            unclear[0],
            "may have the day or the month first; say which with --dates day-first or "
            "--dates month-first",
        )
    return day_first


def _dated(texts: list[str], day_first: bool) -> tuple[np.ndarray, list[int | str]]:
    series = pd.Series(texts)
    ordered = series.str.match(_DAY_AND_MONTH.pattern.replace("\\2", "[./-]"))
    with warnings.catch_warnings(action="ignore"):
        parsed: Any = pd.concat(
            pd.to_datetime(part, format="mixed", dayfirst=swap, utc=True, errors="coerce")
            for part, swap in ((series[ordered], day_first), (series[~ordered], False))
            if len(part)
        ).sort_index()
    seconds = (parsed - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    layout = "%Y-%m-%d %H:%M:%S" if np.nansum(seconds % 86400) else "%Y-%m-%d"
    return seconds, list(parsed.dt.strftime(layout))
