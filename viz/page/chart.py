"""A picture as plain data, and the component that has the browser draw it."""

# Solara re-exports its API without declaring it.
# pyright: reportPrivateImportUsage=false

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import solara

Shape = Literal["disc", "ring", "dashed", "square", "diamond", "line", ""]


class Key(NamedTuple):
    """An entry of a legend. Without a shape, it is a remark."""

    label: str
    colour: str = ""
    shape: Shape = ""


@dataclass(frozen=True)
class Picture:
    title: str
    option: dict[str, Any]
    """For ECharts. A node's `text` is its label, its `tip` holds the lines of its tooltip, and its
    `agents` are what a click on it chooses. Edges come packed, in `bundles` of one style."""
    legend: list[Key] = field(default_factory=list)

    def to_json(self) -> str:
        """As one string, which Solara passes on without walking through it."""
        legend = [key._asdict() for key in self.legend]
        return json.dumps(vars(self) | {"legend": legend}, separators=(",", ":"), allow_nan=False)


def rows_of(matrix: np.ndarray, places: np.ndarray) -> list[tuple[int, int, float]]:
    """The row, the column and the value at each of these places of a matrix."""
    rows, columns = places.T
    values = matrix[rows, columns].round(6)
    return list(zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True))


@solara.component_vue("chart.vue")
def Chart(
    name: str,
    picture: str,
    event_pick: Callable[[dict[str, Any]], None] | None = None,
    event_move: Callable[[dict[str, Any]], None] | None = None,
) -> None:
    """`pick` is told the `agents` clicked, and `move` where an `agent` was dragged to."""
