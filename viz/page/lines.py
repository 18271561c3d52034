"""Charts of values over the steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..style import GREY, PALE

_MOST_EVENT_LINES = 60
_NAME_WIDTH = 0.06  # of a narrow chart; the names of closer events would overlap


def line(name: str, steps: ArrayLike, values: np.ndarray, colour: str, width: float = 1.5) -> Any:
    """NaN leaves a gap."""
    rounded = np.where(np.isfinite(values), np.round(values, 7), np.array(None))
    points = list(zip(np.asarray(steps).tolist(), rounded.tolist(), strict=True))
    return {
        "type": "line",
        "name": name,
        "data": points,
        "color": colour,
        "lineStyle": {"width": width},
        "showSymbol": len(points) == 1,
    }


def over_time(
    lines: list[Any],
    span: tuple[int, int],
    events: Sequence[tuple[int, str]],
    axis: dict[str, Any],
) -> dict[str, Any]:
    """`axis` is the vertical one."""
    marks = {"type": "line", "data": [], "markLine": _event_lines(events, span)}
    steps = {"name": "step", "nameLocation": "middle", "nameGap": 20, "minInterval": 1}
    steps |= {"min": span[0], "max": span[1], "splitNumber": 4, "splitLine": {"show": False}}
    return {
        "grid": {"left": 4, "right": 22, "top": 14, "bottom": 16, "containLabel": True},
        "xAxis": {**steps, "axisLine": {"onZero": False}, "axisLabel": {"hideOverlap": True}},
        "yAxis": {"splitNumber": 3, **axis},
        "tooltip": {"trigger": "axis"},
        "series": [{"id": str(number), **entry} for number, entry in enumerate([marks, *lines])],
    }


def _event_lines(events: Sequence[tuple[int, str]], span: tuple[int, int]) -> dict[str, Any]:
    """A dotted line for each, named at the latest of its kind."""
    shown = [event for event in events if span[0] <= event[0] <= span[1]][-_MOST_EVENT_LINES:]
    names = _names(shown, _NAME_WIDTH * (span[1] - span[0]))
    label = {"formatter": "{b}", "position": "insideEndTop", "color": GREY, "fontSize": 10}
    return {
        "symbol": "none",
        "silent": True,
        "lineStyle": {"color": GREY if len(shown) < 10 else PALE, "type": "dotted"},
        "label": label,
        "data": [
            {"xAxis": step, "name": names.get(step, ""), "label": {"show": step in names}}
            for step in dict(shown)
        ],
    }


def _names(events: Sequence[tuple[int, str]], room: float) -> dict[int, str]:
    """By step. Close events share a count, since one name would take the credit for all."""
    groups: dict[int, list[str]] = {}
    for name, step in sorted({name: step for step, name in events}.items(), key=lambda e: e[1]):
        first = next((other for other in groups if step - other <= room), step)
        groups.setdefault(first, []).append(name)
    return {step: f"{len(g)} events" if len(g) > 1 else g[0] for step, g in groups.items()}
