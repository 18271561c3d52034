"""The command that repeats an analysis."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_OPTIONS = ("estimator", "delta", "divergences", "learning_rate", "fdr", "group_column")
_SWITCHES = ("track", "turns", "signed", "mutual")


def command_of(settings: Mapping[str, Any]) -> str | None:
    """From the settings of `infer`. None unless it read a file."""
    if settings.get("file") is None:
        return None
    options = {key: settings.get(key) for key in (*_OPTIONS, *_SWITCHES)}
    options |= {key: settings.get(f"{key}_file") for key in ("truth", "network")}
    words = ["beliefgraph", "infer", settings["file"]]
    for key, value in (options | settings["reading"]).items():
        words += _words(key, value)
    return shlex.join(words)


def _words(key: str, value: Any) -> Iterator[str]:
    flag = f"--{key.replace('_', '-')}"
    if value is None or isinstance(value, bool):
        yield from [flag] * bool(value)
    elif isinstance(value, Mapping):
        for column, wanted in value.items():
            yield from _words(key, [f"{column}={one}" for one in np.atleast_1d(wanted)])
    elif key == "where":
        for condition in np.atleast_1d(value):
            yield from (flag, str(condition))
    else:
        shown = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        # A value such as -99,999 would pass for an option.
        yield from [f"{flag}={shown}"] if shown.startswith("-") else [flag, shown]
