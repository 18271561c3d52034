"""Simulate social learning, recover the hidden network from published beliefs, and explain it.

`run` simulates a `Scenario`, `sweep` runs a grid of them, `infer` analyses a log of one's own,
and `Explainer` answers who influences whom. Each loads on first use, so importing is quick.
"""

# The other folders are installed inside this one, which a checkout does not show.
# pyright: reportMissingImports=false

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis import Explainer, infer
    from .scenarios import Scenario, run, sweep

    __version__: str

__all__ = ["Explainer", "Scenario", "__version__", "infer", "run", "sweep"]

_HOMES = {
    "Explainer": ("analysis", "Explainer"),
    "Scenario": ("scenarios", "Scenario"),
    "__version__": ("files.version", "VERSION"),
    "infer": ("analysis", "infer"),
    "run": ("scenarios", "run"),
    "sweep": ("scenarios", "sweep"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, attribute = _HOMES[name]
    return getattr(importlib.import_module(f"{__name__}.{module}"), attribute)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
