"""Scripts for the world: scenarios and their events, and running, scoring and explaining them.

`run` simulates a scenario, `infer` analyses a log of one's own, `sweep` runs a grid of settings,
and `Explainer` answers who influences whom in any of their results.
"""

from typing import TYPE_CHECKING, Any

from ..analysis.explaining.explainer import Explainer
from ..analysis.inference import infer
from ..analysis.results.result import Result
from .agent_events import Join, Leave, MakeOrdinary, MakeStubborn, Misinform, SetDelta
from .events import (
    AddEdge,
    Call,
    Churn,
    Drift,
    Event,
    Regenerate,
    RemoveEdge,
    Reweight,
    SwitchTruth,
)
from .running.single_run import run
from .running.sweeps import sweep
from .scenario import Scenario, builtin_scenarios

if TYPE_CHECKING:
    from .running.mesa_batch import BatchModel

__all__ = [
    "AddEdge",
    "BatchModel",
    "Call",
    "Churn",
    "Drift",
    "Event",
    "Explainer",
    "Join",
    "Leave",
    "MakeOrdinary",
    "MakeStubborn",
    "Misinform",
    "Regenerate",
    "RemoveEdge",
    "Result",
    "Reweight",
    "Scenario",
    "SetDelta",
    "SwitchTruth",
    "builtin_scenarios",
    "infer",
    "run",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "BatchModel":  # Mesa is slow to import, so it loads on first use
        from .running.mesa_batch import BatchModel

        return BatchModel
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
