"""A log's cells laid out as steps × agents × values, before anything is made of them."""

from dataclasses import dataclass, field

import numpy as np

from ..steps.timeline import Timeline

MOST_AGENTS = 5_000
MOST_VALUES = 250_000_000


@dataclass(eq=False, kw_only=True)
class Panel:
    source: str
    title: str = ""
    """The source as the description names it."""
    values: np.ndarray
    """(T, N, V)."""
    agents: list[str]
    names: list[str]
    """What each of the V values is called."""
    timeline: Timeline
    shape: str
    roles: dict[str, list[str]] = field(default_factory=dict)
    """The names of the columns by their role, for the description."""
    choices: list[str] | None = None
    """If the cells were labels, these. The values are then positions among them."""
    order: np.ndarray | None = None
    """(T, N): who comes earlier in the file has the lower number."""
    rows: np.ndarray | None = None
    """(T, N): the row of the file that each value came from."""
    unit: str = "row"
    skipped: int = 0
    notes: list[str] = field(default_factory=list)

    def place(self, frame: int, agent: int) -> str:
        """Where a user finds a value."""
        row = "" if self.rows is None else f"{self.unit} {self.rows[frame, agent]}, "
        return f"{row}agent {self.agents[agent]!r}, step {self.timeline.steps[frame]}"


def panel_of_array(array: np.ndarray, source: str, layout: str | None) -> Panel:
    if array.dtype.kind not in "fiub" or array.ndim not in (2, 3) or not array.size:
        raise ValueError(
            f"{source} must hold numbers in the shape (steps, agents) or (steps, agents, "
            f"hypotheses); it holds {array.dtype} in the shape {array.shape}"
        )
    if array.ndim == 2:
        if layout is None:
            raise no_layout(source, array.shape)
        array = array[..., None]
    if layout == "agents-by-time":
        array = array.swapaxes(0, 1)
    steps, agents, width = array.shape
    check_limits(source, steps, agents, width)
    values = array.astype(float)
    used = np.isfinite(values).sum(axis=(1, 2)) > 0  # frames of NaN part the episodes
    starts = np.flatnonzero(used & ~np.append(False, used[:-1]))
    return Panel(
        source=source,
        values=values,
        agents=[str(number) for number in range(agents)],
        names=[f"h{number}" for number in range(width)] if width > 1 else ["value"],
        timeline=Timeline(list(range(1, steps + 1)), np.append(0, starts[1:])),
        shape=f"an array, {layout or 'time-by-agents'}",
    )


def no_layout(source: str, shape: tuple[int, ...]) -> ValueError:
    return ValueError(
        f"{source} is a bare matrix of {shape[0]:,} rows and {shape[1]:,} columns; say which way "
        "it runs with --layout agents-by-time (a row per agent) or --layout time-by-agents"
    )


def check_limits(source: str, steps: int, agents: int, width: int) -> None:
    if agents < 2:
        raise ValueError(f"{source} has values of {agents} agent only; a network needs at least 2")
    if agents > MOST_AGENTS:
        raise ValueError(
            f"{source} has {agents:,} agents, and the limit is {MOST_AGENTS:,}; keep fewer, or "
            "check --agent-column, --group-column and --layout"
        )
    if steps * agents * width > MOST_VALUES:
        raise ValueError(
            f"{source} spans {steps:,} steps × {agents:,} agents × {width} values, and the limit "
            f"is {MOST_VALUES:,} in all; keep fewer steps, or round the times to a common grid"
        )
