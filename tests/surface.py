"""The public surface as plain data, and beliefs to recognise a seed by.

`python tests/surface.py FILE` records both for a release.
"""

import dataclasses
import importlib
import inspect
import json
import sys
from pathlib import Path

import numpy as np

from beliefgraph.cli.entry import build_parser
from beliefgraph.models import ArrayModel
from beliefgraph.scenarios import Scenario, builtin_scenarios

MODULES = (
    "agents",
    "analysis",
    "cli",
    "files",
    "models",
    "observer",
    "scenarios",
    "viz",
    "viz.page",
)
EVENTS = [
    {"at": 5, "do": "regenerate"},
    {"every": 7, "do": "churn", "p": 0.1},
    {"do": "drift", "p": 0.1},
    {"at": 9, "do": "switch-truth"},
    {"at": 11, "do": "add-edge", "source": 0, "target": 3},
    {"at": 12, "do": "reweight", "source": 0, "target": 3, "weight": 0.4},
    {"at": 13, "do": "remove-edge", "source": 0, "target": 3},
]
VARIANTS = [
    *({"network": {"kind": kind}} for kind in ("small-world", "scale-free", "block", "ring")),
    {"network": {"kind": "star", "weights": "metropolis"}},
    {"network": {"directed": True, "weights": "random"}},
    *({"likelihoods": {"kind": kind}} for kind in ("gaussian", "laplace")),
    {"likelihoods": {"kind": "scipy", "distribution": "t", "shapes": 3}},
    {"likelihoods": {"outcomes": 5}, "initial": "random", "truth": "h1"},
    {"update": "bayes", "pooling": "arithmetic"},
    {"stubborn": [1], "misinformed": [2], "uninformed": [3], "hidden": 2},
    {"events": EVENTS, "delta": [0.1, 0.2] * 4},
    {"activation": 0.6, "listening": "one", "confidence_bound": 0.3},
    {"activation": "turns", "episodes": 2},
    {"events": [{"at": 5, "do": "leave", "agent": 4}, {"at": 9, "do": "join", "agent": "new"}]},
]


def parameters(function):
    """Each parameter's name and kind, and whether it may be left out."""
    function = getattr(function, "f", function)  # a Solara component wraps its function
    return [
        [p.name, p.kind.name, p.default is not p.empty or "VAR" in p.kind.name]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind, manual):
    own = [c for c in kind.__mro__ if c.__module__.startswith("beliefgraph")]
    names = {name for c in own for name in vars(c) if f"`{name}`" in manual}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_"))


def names(manual):
    found = {}
    for module in (importlib.import_module(f"beliefgraph.{name}") for name in MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            found[path] = None if is_error else parameters(value)
            for member in members(value, manual) if inspect.isclass(value) else []:
                part = getattr(value, member, None)
                is_method = inspect.isroutine(part) and callable(part)
                found[f"{path}.{member}"] = parameters(part) if is_method else None
    return found


def flags():
    commands = build_parser()._subparsers._group_actions[0].choices
    return {
        f"{name} {flag}": list(action.choices) if action.choices else None
        for name, command in commands.items()
        for action in command._actions
        for flag in action.option_strings
    }


def last_beliefs(model, steps):
    """The first two agents' first log-ratio, and the sum of all."""
    frame = model.advance(steps)[-1]
    return [*frame[:2, 0].tolist(), float(np.nansum(frame))]


def seeds():
    small = [Scenario(agents=8, hypotheses=3, steps=30, seed=5, **v) for v in VARIANTS]
    return [
        {
            "toml": scenario.to_toml(),
            "beliefs": last_beliefs(ArrayModel(scenario.world()), scenario.steps),
        }
        for scenario in [*builtin_scenarios().values(), *small]
    ]


if __name__ == "__main__":
    manual = (Path(__file__).parent.parent / "docs/python.md").read_text(encoding="utf-8")
    parts = {"names": names(manual), "flags": flags(), "seeds": dict(enumerate(seeds()))}
    sections = (
        f'"{part}": {{\n'
        + ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in entries.items())
        + "\n}"
        for part, entries in parts.items()
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(sections) + "\n}\n", encoding="utf-8")
