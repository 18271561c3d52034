"""Where steps lie in time, whether they are numbers, dates, parts of dates, or words."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..phrases import quoted
from ..tables import column_names as names
from ..tables.cells import natural_key
from . import dates
from .dates import MONTH_NAME, MONTHS, YEAR, Fail
from .gaps import DAY, count_gaps

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_CLOCK = re.compile(r"(?:(\d+) )?(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?")
_PAIR = re.compile(rf"(\d\d?|{MONTH_NAME})([ ./'’-]+)(\d\d?|{MONTH_NAME})\.?")
_DAYS_BEFORE = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


@dataclass(frozen=True, eq=False)
class Axis:
    places: np.ndarray
    """Of each text; NaN if it is not a step."""
    labels: list[Any]
    tick: float = 1.0
    """The natural length of a step: 1, or a day in seconds."""

    @property
    def gaps(self) -> int:
        return count_gaps(self.places, self.tick)

    @property
    def share(self) -> float:
        return float(np.isfinite(self.places).mean())


def axis_of(texts: list[str], name: str, order: str | None, fail: Fail, notes: list[str]) -> Axis:
    """`texts` are the distinct steps as they first appear, and `name` is their column's."""
    if (moments := dates.read_iso(texts)) is not None:
        return _dated(moments)
    lower = [text.casefold() for text in texts]
    axis = _counted(lower)
    if axis.share == 1:
        return (
            _dates_in_numbers(texts, axis, name, order) or _packed(texts, name, order, fail) or axis
        )
    if axis.share <= 0.5:
        axis = _cyclic(lower, texts) or _pairs(lower, texts, order, fail) or _words(texts, notes)
        axis = axis or _dated(dates.read_dates(texts, order, fail, notes))
    if axis.share < 1:
        problem = (
            "is not a step number or a date like the others; correct it or remove the row"
            if axis.share
            else "is not a step number or a date; number the steps, write dates as 2024-01-31, or "
            "name another column with --step-column"
        )
        raise fail(int(np.isfinite(axis.places).argmin()), problem)
    return axis


def _dated(moments: np.ndarray) -> Axis:
    return Axis(dates.seconds_of(moments), dates.labels_of(moments), DAY)


def _quiet_dates(texts: list[str]) -> Axis | None:
    """For texts that were built with the year first, so that nothing is in doubt."""
    axis = _dated(dates.read_dates(texts, None, lambda *_: ValueError(), []))
    return axis if axis.share == 1 else None


def _counted(texts: list[str]) -> Axis:
    """Numbers, also behind a word that all share, as in "round 3"."""
    word = re.match(r"[^\W\d]+[ _-]?(?=\d+$)|", texts[0])
    stripped = [text.removeprefix(word[0] if word else "") for text in texts]
    if word and word[0] and not all(text.isdigit() for text in stripped):
        stripped = texts
    series: Any = pd.to_numeric(pd.Series(stripped).str.replace(",", "."), errors="coerce")
    places = series.to_numpy(dtype=float)
    return Axis(places, [int(x) if x.is_integer() else str(x) for x in places.tolist()])


def _dates_in_numbers(texts: list[str], numbers: Axis, name: str, order: str | None) -> Axis | None:
    """Dates that pass for numbers: 01.2018, 2018.01, 201801, 20180131, 01.18 and 43101."""
    is_called_so = names.says(name, ["date", "month", "yearmonth", "day"], names.Match.ENDING)

    def all_are(pattern: str) -> bool:
        return all(re.fullmatch(pattern, text) for text in texts)

    if all_are(r"\d\d?[.,](19|20)\d{0,2}") and any(len(text) > 5 for text in texts):
        return _quiet_dates([f"{place:.4f}" for place in numbers.places])  # 2020 lost its zero
    if names.says(name, ["date"]) and all_are(r"[2-6]\d{4}(\.\d+)?"):  # Excel's days from 1900
        seconds = (numbers.places * DAY).round().astype("m8[s]")
        return _dated(np.datetime64("1899-12-30", "us") + seconds)
    if all_are(rf"{YEAR}(\d\d){{1,2}}"):
        found = _quiet_dates(texts)
    elif all_are(rf"{YEAR}[.,]\d\d?"):
        found = _quiet_dates([f"{place:.2f}" for place in numbers.places])
    elif is_called_so and all_are(r"\d\d[.,]\d\d"):
        pairs = [text.replace(",", ".") for text in texts]
        found = min(
            _pair_readings(pairs, texts, order).values(), key=lambda a: a.gaps, default=None
        )
    else:
        return None
    if found is None or found.gaps < numbers.gaps:
        return found
    return found if is_called_so and found.gaps == numbers.gaps else None


def _packed(texts: list[str], name: str, order: str | None, fail: Fail) -> Axis | None:
    """Dates without separators, such as 31012018 and 180131, which may have lost a leading 0."""
    if not (names.says(name, ["date"]) and all(re.fullmatch(r"\d{5,8}", text) for text in texts)):
        return None
    width = 8 if max(map(len, texts)) > 6 else 6
    parted = [f"{t[:2]}-{t[2:4]}-{t[4:]}" for t in (text.zfill(width) for text in texts)]
    if width == 8 and not all(re.fullmatch(YEAR, text[-4:]) for text in texts):
        return None
    return _dated(dates.read_dates(parted, order, fail, [])) if dates.can_read(parted) else None


def _cyclic(lower: list[str], texts: list[str]) -> Axis | None:
    """Times of day, weekdays or months, which come round again."""
    if all(clocks := [_CLOCK.fullmatch(text) for text in lower]):
        return _unwrapped(np.array([_seconds(c) for c in clocks if c]), DAY, texts, DAY)
    for cycle in (MONTHS, _WEEKDAYS):
        if all(text.rstrip(".").isalpha() and text[:3] in cycle for text in lower):
            return _unwrapped(np.array([cycle.index(t[:3]) for t in lower]), len(cycle), texts, 1)
    return None


def _seconds(clock: re.Match[str]) -> float:
    day, hour, minute, second = (float((n or "0").replace(",", ".")) for n in clock.groups()[:4])
    hour = hour % 12 + 12 * (clock[5] == "p") if clock[5] else hour
    return day * DAY + hour * 3600 + minute * 60 + second


def _unwrapped(places: np.ndarray, cycle: float, texts: list[str], tick: float) -> Axis:
    """If the file runs once past midnight or New Year, what follows is later."""
    turned = places + cycle * (places < places[0])
    is_forward = len(places) > 2 and (np.diff(turned) >= 0).all()
    return Axis((turned if is_forward else places).astype(float), texts, tick)


def _pairs(lower: list[str], texts: list[str], order: str | None, fail: Fail) -> Axis | None:
    """A month with a year or a day, as in Jan-24 or 10/23."""
    readings = _pair_readings(lower, texts, order)
    if len(readings) < 2:
        return next(iter(readings.values()), None)
    # Among equals, Jan-24 is a month, and mere numbers keep the file's own labels.
    is_named = any(map(str.isalpha, lower[0]))
    best, *others = sorted(readings.values(), key=lambda a: (a.gaps, (a.tick == DAY) != is_named))
    ranks = best.places.argsort()
    # A rival does no harm if it is clearly less regular, or gives the same order and gaps.
    if all(
        other.gaps > 2 * best.gaps
        or (other.gaps == best.gaps and (other.places.argsort() == ranks).all())
        for other in others
    ):
        return best
    raise fail(0, "may be a month with a year or with a day; write all dates as 2024-01-31")


def _pair_readings(lower: list[str], texts: list[str], order: str | None) -> dict[str, Axis]:
    matches = [match for text in lower if (match := _PAIR.fullmatch(text))]
    if len(matches) < len(lower):
        return {}
    readings = {}
    for month_at, other_at in ((1, 3), (3, 1)):
        months = [month_number(match[month_at]) for match in matches]
        others = [match[other_at] for match in matches]
        if not (all(map(str.isdigit, others)) and all(1 <= month <= 12 for month in months)):
            continue
        as_year, as_day = ("month-first",) * 2 if month_at == 1 else ("year-first", "day-first")
        if order in (None, as_year) and all(len(year) == 2 for year in others):
            pairs = zip(others, months, strict=True)
            years = _quiet_dates([f"{dates.full_year(year)}-{month}" for year, month in pairs])
            readings |= {f"{as_year} year": years} if years else {}
        days = np.array(others, int)
        if order in (None, as_day) and ((days >= 1) & (days <= 31)).all():
            late = np.array(months) > 2
            leap = ((np.array(months) == 2) & (days == 29)).any()
            places = _DAYS_BEFORE[np.array(months) - 1] + days + (late & leap)
            readings[f"{as_day} day"] = _unwrapped(places, 365 + leap, texts, 1)
    return readings


def month_number(text: str) -> int:
    """From 1, or 0 if it is no month."""
    if text.isdecimal():
        return int(text)
    return MONTHS.index(text[:3].lower()) + 1 if text[:3].lower() in MONTHS else 0


def _words(texts: list[str], notes: list[str]) -> Axis | None:
    """Steps such as `pre` and `post`, or 1a, 1b and 2a."""
    keys: list[Any]
    if all(re.fullmatch(r"\d+[A-Za-z]{1,2}", text) for text in texts):
        keys = [natural_key(text.casefold()) for text in texts]
    else:
        words = (word for text in texts[: len(names.ORDINALS)] for word in names.parts_of(text))
        keys = [names.ORDINALS[word] for word in words if word in names.ORDINALS]
        if not len(set(keys)) == len(keys) == len(texts):
            return None
    ordered = sorted(range(len(texts)), key=keys.__getitem__)
    notes.append(
        f"The steps are neither numbers nor dates, and were taken in the order "
        f"{quoted([texts[n] for n in ordered], 6)}. Number them if that is wrong."
    )
    return Axis(np.argsort(ordered).astype(float), texts)
