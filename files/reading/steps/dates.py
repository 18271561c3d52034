"""Full dates in any spelling. Where they can be read in several ways, regular steps decide."""

import re
import warnings
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from .gaps import count_gaps

Fail = Callable[[int, str], ValueError]
"""Makes the error for the text at a position."""

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NAME = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
YEAR = r"(?:19|20)\d\d"

_ISO = re.compile(r"[1-9]\d{3}-\d\d-\d\d")
_THREE_NUMBERS = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})(?!\d),?(.*)")
_RARELY_PARTED = re.compile(rf"^({YEAR})[_年년] ?(\d\d?)[_月월] ?(\d\d?)[_日일]?")
_FIELDS = {"day-first": (4, 3, 1), "month-first": (4, 1, 3), "year-first": (1, 3, 4)}
# With less than this, pandas would make up the rest: it takes "1a" for one in the morning.
_COMPLETE = re.compile(
    rf"\d{{4}}\D+\d|\d\D+\d{{4}}|^\d{{8}}|\d\W*{MONTH_NAME}\W*\d|{MONTH_NAME}\W*(\d+\D+\d|\d{{4}})"
    rf"|\d{{4}}\W*{MONTH_NAME}",
    re.IGNORECASE,
)
_MUCH_SHORTER = 3  # a day taken for the year stretches weeks into decades


def read_iso(texts: list[str]) -> np.ndarray | None:
    """The moments, if all are written as 2024-01-31 and so leave no doubt."""
    if not all(map(_ISO.match, texts)):
        return None
    dates = _to_moments(texts, "ISO8601")
    return None if np.isnat(dates).any() else dates


def read_dates(texts: list[str], order: str | None, fail: Fail, notes: list[str]) -> np.ndarray:
    """The moments in UTC, with NaT for a text that is none. `order` is that of `--dates`."""
    numbered = {n: match for n, text in enumerate(texts) if (match := _THREE_NUMBERS.match(text))}
    others = _parse(["" if n in numbered else _spelled_out(text) for n, text in enumerate(texts)])
    if not numbered:
        return others
    places, readings = list(numbered), {}
    for name in [order] if order else _FIELDS:
        readings[name] = others.copy()
        readings[name][places] = _parse([_in_order(m, name) for m in numbered.values()])
    valid = {name: dates for name, dates in readings.items() if not np.isnat(dates[places]).any()}
    if not valid:
        name = min(readings, key=lambda name: np.isnat(readings[name]).sum())
        wrong = places[int(np.isnat(readings[name][places]).argmax())]
        raise fail(
            wrong, f"cannot have the {name.replace('-', ' ')}; write all dates as 2024-01-31"
        )
    if np.isnat(next(iter(valid.values()))).any():
        return next(iter(valid.values()))
    likely = _likely(valid, numbered[places[0]][2])
    dates = valid[likely[0]]
    if doubts := [name for name in likely if (valid[name] != dates).any()]:
        flags = " or ".join(f"--dates {name}" for name in likely)
        doubtful = int((valid[doubts[0]] != dates).argmax())
        raise fail(doubtful, f"can be read in more than one order; say which with {flags}")
    return _undo_conversion(dates, places, notes)


def can_read(texts: list[str]) -> bool:
    """Whether some order of day, month and year makes dates of all these triples of numbers."""
    matches = [match for text in texts if (match := _THREE_NUMBERS.match(text))]
    readings = (_parse([_in_order(match, order) for match in matches]) for order in _FIELDS)
    return len(matches) == len(texts) and any(not np.isnat(dates).any() for dates in readings)


def seconds_of(dates: np.ndarray) -> np.ndarray:
    """From the first moment on, so that microseconds survive."""
    known = dates[~np.isnat(dates)]
    return (
        (dates - known.min()) / np.timedelta64(1, "s")
        if len(known)
        else dates.astype(float) * np.nan
    )


def labels_of(dates: np.ndarray) -> list[int | str]:
    """ISO text, as short as tells all of it."""
    known = dates[~np.isnat(dates)]
    unit: Any = next(u for u in ("D", "s", "ms", "us") if (known.astype(f"M8[{u}]") == known).all())
    return [text.replace("T", " ") for text in np.datetime_as_string(dates, unit).tolist()]


def full_year(digits: str) -> int:
    """Two digits stand for 1969 to 2068, as in POSIX."""
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 69 else 1900)


def _in_order(match: re.Match[str], order: str) -> str:
    year, month, day = (match[field] for field in _FIELDS[order])
    if len(year) < 2 or len(day) > 2 or int(month) > 12:
        return ""
    return f"{full_year(year)}-{month:0>2}-{day:0>2}{match[5]}"


def _spelled_out(text: str) -> str:
    """Months, quarters and weeks as their first day, and rare separators as the usual ones."""
    text = _RARELY_PARTED.sub(r"\1-\2-\3 ", text).strip()
    text = re.sub(r"^(\d{8})[_-](\d{6})$", r"\1T\2", text)
    if quarter := re.fullmatch(r"(?:([1-4])Q|Q([1-4])) ?['-]?(\d\d|\d{4})", text.upper()):
        text = f"{full_year(quarter[3])}Q{quarter[1] or quarter[2]}"
    if len(text) > 16:
        return text
    year, letter = f"(?P<year>{YEAR})", r"(?P<unit>[QWM]?)(?P<count>\d\d?)"
    for pattern in (f"{year}[ ./-]?{letter}", f"{letter}[ ./-]{year}"):
        if not (match := re.fullmatch(pattern, text.upper())):
            continue
        count = int(match["count"])
        if match["unit"] == "W":
            first = date.fromisocalendar(int(match["year"]), 1, 1)
            return str(first + timedelta(weeks=count - 1)) if count < 54 else ""
        month = 3 * count - 2 if match["unit"] == "Q" else count
        return f"{match['year']}-{month:02}-01" if 1 <= month <= 12 else ""
    return text


def _parse(texts: list[str]) -> np.ndarray:
    dates = np.full(len(texts), "NaT", "M8[us]")
    left = np.flatnonzero([bool(_COMPLETE.search(text[:100])) for text in texts])
    for layout in ("ISO8601", "mixed"):  # the first is a hundred times as fast
        dates[left] = _to_moments([texts[n] for n in left], layout)
        left = left[np.isnat(dates[left])]
    dates[dates < np.datetime64("1000")] = "NaT"  # pandas's year for a text that has none
    return dates


def _to_moments(texts: list[str], layout: str) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):
        parsed = pd.to_datetime(texts, format=layout, utc=True, errors="coerce")
    return parsed.tz_localize(None).to_numpy().astype("M8[us]")


def _likely(readings: dict[str, np.ndarray], separator: str) -> list[str]:
    """The orders that remain, by regular steps first and by custom second."""
    axes = {name: seconds_of(dates) for name, dates in readings.items()}
    gaps = {name: count_gaps(axis) for name, axis in axes.items()}
    left = [name for name in readings if not gaps[name]] or list(readings)
    if "year-first" in left and (year_last := [name for name in left if name != "year-first"]):
        span, rival = axes["year-first"].max(), min(axes[name].max() for name in year_last)
        fewest = min(gaps[name] for name in year_last)
        is_shorter = _MUCH_SHORTER * span < rival
        if is_shorter and (2 * gaps["year-first"] < fewest or separator == "-"):
            return ["year-first"]
        is_worse = _MUCH_SHORTER * rival < span or 2 * fewest < gaps["year-first"]
        if is_worse or (separator != "-" and not (is_shorter and fewest)):
            left = year_last
    # Dates with points have the day before the month wherever they are in use.
    return [name for name in left if name != "month-first" or separator != "."] or left


def _undo_conversion(dates: np.ndarray, typed: list[int], notes: list[str]) -> np.ndarray:
    """A spreadsheet that expects the other order swaps day and month where it can, which is up
    to the 12th, and leaves the later days as text."""
    index: Any = pd.DatetimeIndex(dates)
    converted = ~np.isin(np.arange(len(dates)), typed)
    if not converted.any() or ((index.day <= 12) != converted).any():
        return dates
    swapped = dates.copy()
    swapped[converted] = _parse(list(index[converted].strftime("%Y-%d-%m %H:%M:%S.%f")))
    before, after = seconds_of(dates), seconds_of(swapped)
    if count_gaps(before) <= count_gaps(after) and before.max() <= after.max():
        return dates
    notes.append(
        "A spreadsheet seems to have swapped day and month in the dates up to the 12th, and left "
        "the others as text. They were swapped back; check the first and the last step."
    )
    return swapped
