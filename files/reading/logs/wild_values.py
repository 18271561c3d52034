"""Cells and agents that do not belong with the rest: codes for no answer, typos, other units."""

import numpy as np

from .panel import Panel

_CODES = [9, -1, -7, -8, -9] + [
    sign * code
    for sign in (1, -1)
    for digits in range(2, 8)
    for code in (*(10**digits - less for less in (1, 2, 3)), int("8" * digits), int("7" * digits))
]
_CODE_DISTANCE = 3  # ranges of the other values: 99 on a scale to 10, but not 99 among 10 to 40
_MOST_UNANSWERED = 0.1  # of the values; a small code that is more common may be an answer
_LEAST_VALUES = 20  # fewer have no range to speak of

_SPIKE = 10  # typical moves
_NEAR, _FAR = 0.2, 0.6  # of a spike; a neighbour in between shows a real shock that fades
_OUTSIDE = 0.5  # of the range of the episode's other values
_LONG_EPISODE = 50  # frames; in a shorter one, a far first or last value may well be meant

_SCALE_GAP = 5  # between agents' sizes; a slip of units is a factor of 10 at least
_LEAST_PER_AGENT = 10
_SAMPLE = 2000  # frames, which is plenty for a median


def leave_out_codes(panel: Panel) -> None:
    """Leave out numbers such as −99 and 999, where no other value comes near them."""
    raw = panel.values
    low, high = np.nanmin(raw), np.nanmax(raw)
    if low not in _CODES and high not in _CODES:
        return
    coded = np.isin(raw, _CODES)
    others = raw[~coded & ~np.isnan(raw)]
    if len(others) < _LEAST_VALUES or (low := others.min()) == (high := others.max()):
        return
    reach = _CODE_DISTANCE * (high - low)
    below = raw < low - reach
    if low >= 0:  # among amounts, the sign alone gives it away
        # A small one may end a scale such as −1, 0, 1, or be where a zealot stands.
        negative = (raw < 0) & (raw != -high) & (raw >= 0).any(axis=(0, 2), keepdims=True)
        is_off_scale = low >= 1 or len(np.unique(others)) >= _LEAST_VALUES
        is_rare = negative.sum() <= _MOST_UNANSWERED * len(others)
        below |= (raw < -9) | (negative & is_off_scale & is_rare)
    # An agent that holds a high value throughout may be a zealot.
    above = (raw > high + reach) & (raw <= high).any(axis=(0, 2), keepdims=True)
    if (found := coded & (below | above)).any():
        codes = ",".join(f"{code:.0f}" for code in np.unique(raw[found]))
        advice = f"Give --missing={codes} to confirm it."
        _leave_out(panel, found, "as a code for no answer, far from all other values", advice)


def leave_out_spikes(panel: Panel, logarithmic: bool) -> None:
    """Leave out lone values that an agent jumps to and back from, far outside the crowd's range."""
    found = np.zeros(panel.values.shape, bool)
    starts = panel.timeline.starts
    episodes = np.searchsorted(starts, np.arange(len(found)), side="right") - 1
    ends = np.append(starts[1:], len(found))
    for place in range(len(panel.names)):
        values = panel.values[..., place]
        if logarithmic:
            values = np.log(np.where(values > 0, values, np.nan))
        spikes = _lone_spikes(values, episodes, ends - starts >= _LONG_EPISODE)
        for episode in np.unique(episodes[spikes.any(axis=1)]):
            frames = slice(starts[episode], ends[episode])
            found[frames, :, place] = _outside(values[frames], spikes[frames])
    if found.any():
        advice = "Correct the file, or give codes for no answer as --missing."
        _leave_out(panel, found, "as a lone spike far outside the crowd's range", advice)


def _lone_spikes(values: np.ndarray, episodes: np.ndarray, is_long: np.ndarray) -> np.ndarray:
    """(T, N): the values far from the median of the five around them, with calm on both sides."""
    spikes = np.zeros(values.shape, bool)
    agents, frames = np.nonzero(~np.isnan(values.T))
    series, runs = values[frames, agents], agents * len(is_long) + episodes[frames]
    moves = np.where(np.diff(runs) == 0, abs(np.diff(series)), 0)
    if np.count_nonzero(moves) < _LEAST_VALUES:
        return spikes
    least = _SPIKE * 1.4826 * np.median(moves[moves > 0])  # the factor makes it a deviation
    jumps = np.flatnonzero(moves > least / 2)
    at = np.union1d(jumps, jumps + 1)
    first, last = np.searchsorted(runs, runs[at]), np.searchsorted(runs, runs[at], "right") - 1
    usable = (last - first >= 4) & (is_long[episodes[frames[at]]] | (at > first) & (at < last))
    at, first, last = at[usable], first[usable], last[usable]
    windows = series[np.clip(at - 2, first, last - 4)[:, None] + np.arange(5)]
    middle = np.median(windows, axis=1)
    height, offsets = abs(series[at] - middle), abs(windows - middle[:, None])
    clear = (offsets <= _NEAR * height[:, None]) | (offsets >= _FAR * height[:, None])
    at = at[(height > least) & clear.all(axis=1)]
    spikes[frames[at], agents[at]] = True
    return spikes


def _outside(values: np.ndarray, spikes: np.ndarray) -> np.ndarray:
    """The spikes that stand apart. Those near the range widen it, so a heavy tail stays whole."""
    while True:
        low, high = np.nanmin(values[~spikes]), np.nanmax(values[~spikes])
        reach = _OUTSIDE * (high - low)
        apart = spikes & ((values < low - reach) | (values > high + reach))
        if apart.sum() == spikes.sum():
            return apart
        spikes = apart


def _leave_out(panel: Panel, found: np.ndarray, reason: str, advice: str) -> None:
    places = np.argwhere(found)
    cells = [f"{panel.values[t, k, v]:g} ({panel.place(t, k)})" for t, k, v in places[:12]]
    more = f" and {len(places) - len(cells):,} more" if len(places) > len(cells) else ""
    number = "1 value was" if len(places) == 1 else f"{len(places):,} values were each"
    panel.notes.append(f"{number} left out {reason}: {', '.join(cells)}{more}. {advice}")
    panel.values[found] = np.nan


def name_other_scales(panel: Panel) -> None:
    """Warn of agents whose values and moves both differ from the others' by a large factor."""
    if panel.values.shape[2] > 1:
        return
    values = np.ma.masked_invalid(panel.values[:_SAMPLE, :, 0])
    moves = np.ma.masked_equal(abs(np.ma.diff(values, axis=0)), 0)
    sizes = np.ma.median(np.ma.masked_equal(abs(values), 0), axis=0).filled(0)
    judged = np.flatnonzero((values.count(axis=0) >= _LEAST_PER_AGENT) & (moves.count(axis=0) > 0))
    if len(judged) < 3:
        return
    judged = judged[np.argsort(sizes[judged])]
    sizes, paces = sizes[judged], np.ma.median(moves, axis=0).filled(0)[judged]
    bands = np.append(0, np.cumsum(sizes[1:] > _SCALE_GAP * sizes[:-1]))
    usual = bands == np.bincount(bands).argmax()
    size, pace = sizes / np.median(sizes[usual]), paces / np.median(paces[usual])
    odd = ~usual & np.where(size > 1, pace > _SCALE_GAP, pace < 1 / _SCALE_GAP)
    if odd.any():
        listed = [
            f"{panel.agents[agent]!r} (about {float(f'{factor:.2g}'):g} times the others')"
            for agent, factor in zip(judged[odd][:6], size[odd], strict=False)
        ]
        panel.notes.append(
            f"The values of {', '.join(listed)} seem to be on another scale, which distorts the "
            "weights. Check the units, such as percent against fractions."
        )
