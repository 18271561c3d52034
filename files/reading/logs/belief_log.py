"""A log as the estimators take it."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(eq=False, kw_only=True)
class BeliefLog:
    """Beliefs ready for an estimator."""

    frames: np.ndarray
    """(T, N, H−1) log-ratios, or opinions. NaN is a gap, and a frame of NaN is a break in time."""
    agents: tuple[str, ...]
    hypotheses: tuple[str, ...]
    steps: list[int | str | None]
    """Each frame's step as the file names it; None for a break."""
    values: str
    description: str
    """One line on how the file was understood."""
    warnings: list[str] = field(default_factory=list)
    carried: np.ndarray | None = None
    """(T, N): the values that only repeat the last one."""
    rounding: str | None = None
    """How the values were rounded, such as "4 decimals"."""
    largest_error: float = 0.0
    """The most that rounding can have changed a log-ratio."""
    typical_error: float = 0.0
    choices: tuple[str, ...] = ()
    """If the values are choices, their labels. A frame then holds positions in this tuple."""
    order: np.ndarray | None = None
    """(T, N): each agent's rank among the step's rows in the file, from 0; the absent last."""
    alternative: "BeliefLog | None" = None
    """The same column read as opinions, where nothing settles that it holds probabilities."""
