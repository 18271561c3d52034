"""What is known about a log apart from its values."""

from dataclasses import dataclass

import numpy as np

from .evidence.rounding import Rounding


@dataclass(frozen=True, eq=False, kw_only=True)
class Context:
    """Estimators use what they can of it, and the verdict allows for all of it."""

    may_skip_steps: bool = False
    """Whether more may have happened between two frames than one step, as in any user's log."""
    values: str = "log-ratio"
    """"probability", "log-ratio", "opinion", or "choice" for the numbers of labels."""
    rounding: Rounding | None = None
    network: np.ndarray | None = None
    """(N, N), boolean: who could hear whom. Only these pairs are candidates."""
    mutual: bool = False
    """Whether ties go both ways."""
    turns: bool = False
    """Whether agents are known to have heard those who spoke before them in a step."""
    order: np.ndarray | None = None
    """(T, N): each agent's place in each step's order of speaking; None for the agents' own."""
