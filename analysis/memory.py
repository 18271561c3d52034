"""Refusing an observer that would not fit in memory."""

from ..compute.memory import require_memory
from ..observer.ml.estimator import memory_needed
from ..observer.window import WINDOW


def check_memory(name: str, agents: int, width: int, steps: int, whole: bool = False) -> None:
    """`whole` says that the estimator is given all steps at once, and does not watch them."""
    size = 8 * 8 * agents**2
    if name == "ml":
        size = memory_needed(agents, width, steps)
    elif name in ("pull", "copying"):  # a fit and its contests hold some twenty copies
        size = 2 * size + 8 * 20 * agents * width * (steps if whole else min(steps, WINDOW))
    what = f"the observer {name} on {agents:,} agents"
    require_memory(size, what, "use fewer agents, or no observer (--set observers=)")
