"""Refusing an observer that would not fit in memory."""

from ..compute.memory import require_memory
from ..observer.ml.estimator import memory_needed


def check_memory(name: str, agents: int, width: int, steps: int) -> None:
    size = memory_needed(agents, width, steps) if name == "ml" else 8 * 8 * agents**2
    what = f"the observer {name} on {agents:,} agents"
    require_memory(size, what, "use fewer agents, or no observer (--set observers=)")
