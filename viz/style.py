"""What all figures share: colours, safe labels, and turning a figure into PNG."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct with colour blindness.
BLUE, ORANGE, GREEN, RED, PINK, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY, PALE = "#5f6672", "#c9ced6"
SHADES = LinearSegmentedColormap.from_list("influence", ["#fffaf2", "#fdae6b", "#a63603"])
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, RED)


def text(label: object, limit: int = 24) -> str:
    """A user's label, shortened, and safe from Matplotlib's reading of $ as mathematics."""
    words = "".join(letter if letter.isprintable() else " " for letter in str(label))
    return (words if len(words) <= limit else words[: limit - 1] + "…").replace("$", r"\$")


@dataclass(frozen=True, eq=False)
class Spot:
    """An agent or an edge, which tells its label and numbers to whoever points at it."""

    axes: Any
    ends: np.ndarray
    """(1, 2) for an agent and (2, 2) for an edge, in the data's coordinates."""
    radius: float
    text: str


class Picture(Figure):
    """A figure that shows itself in a notebook, without pyplot or a magic command."""

    spots: Sequence[Spot] = ()

    def _repr_png_(self) -> bytes:
        return png(self)


def new_figure(width: float, height: float, columns: int = 1) -> tuple[Picture, Any]:
    """A figure and its axes as a flat list. It does not touch pyplot's global state."""
    figure = Picture(figsize=(width, height), layout="constrained")
    return figure, list(figure.subplots(1, columns, squeeze=False).flat)


def tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)


def png(figure: Figure, dpi: int = 110) -> bytes:
    buffer = io.BytesIO()
    figure.set_dpi(dpi)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        FigureCanvasAgg(figure).print_png(buffer, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()
