"""A user's log of beliefs as log-ratios, with an account of what was done to it."""

import io
import zipfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from . import panels
from .columns import KNOWN_NAMES, LOG_RATIO_NAMES, PROBABILITY_NAMES, Options
from .headers import name_key
from .panels import Panel
from .precision import Rounding, carried_forward, find_rounding
from .tables import read_table
from .text import MOST_BYTES, read_bytes

CHOICES = {
    "values": ("probability", "log-ratio", "opinion"),
    "transform": ("log",),
    "layout": ("agents-by-time", "time-by-agents"),
    "dates": ("day-first", "month-first"),
    "decimal": ("point", "comma"),
    "duplicates": ("first", "last", "mean"),
}
_MOST_SATURATED = 0.3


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
    """(T, N): each agent's place among the step's rows in the file."""
    alternative: "BeliefLog | None" = None
    """The same column read as opinions, where nothing settles that it holds probabilities."""


def read_beliefs(
    source: str | Path | pd.DataFrame | np.ndarray,
    *,
    values: Literal["probability", "log-ratio", "opinion"] | None = None,
    transform: Literal["log"] | None = None,
    layout: Literal["agents-by-time", "time-by-agents"] | None = None,
    step_column: str | None = None,
    agent_column: str | None = None,
    episode_column: str | None = None,
    hypothesis_column: str | None = None,
    value_columns: Sequence[str] | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    duplicates: Literal["first", "last", "mean"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> BeliefLog:
    """Read a file, a DataFrame or an array. The options are those of `beliefgraph infer`."""
    given = {"values": values, "transform": transform, "layout": layout}
    given |= {"dates": dates, "decimal": decimal, "duplicates": duplicates}
    for name, value in given.items():
        if value is not None and value not in CHOICES[name]:
            raise ValueError(f"{name} cannot be {value!r}; use {' or '.join(CHOICES[name])}")
    if transform and values not in (None, "opinion"):
        raise ValueError(f"--transform log is for opinions; drop it, or drop --values {values}")
    options = Options(
        values="opinion" if transform else values,
        layout=layout,
        step_column=step_column,
        agent_column=agent_column,
        episode_column=episode_column,
        hypothesis_column=hypothesis_column,
        value_columns=list(value_columns or []),
        dates=dates,
        decimal=decimal,
        duplicates=duplicates,
    )
    return _log_of(_panel_of(source, options, encoding, sheet), options.values, transform)


def _panel_of(source: Any, options: Options, encoding: str | None, sheet: str | None) -> Panel:
    data = None
    if isinstance(source, str | Path):
        data = read_bytes(Path(source))
        if data.startswith(b"\x93NUMPY") or Path(source).suffix.lower() == ".npz":
            return panels.panel_of_array(
                _load_array(data, source, sheet), str(source), options.layout
            )
    elif not isinstance(source, pd.DataFrame):
        return panels.panel_of_array(np.asarray(source), "the array", options.layout)
    chosen = (options.step_column, options.agent_column, *(options.value_columns or []))
    known = KNOWN_NAMES | {name_key(name) for name in chosen if name}
    table = read_table(source, known, encoding=encoding, sheet=sheet, data=data)
    del data
    return panels.panel_of_table(table, options)


def _load_array(data: bytes, path: object, key: str | None) -> np.ndarray:
    try:
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return loaded
        fits = sum(entry.file_size for entry in loaded.zip.infolist()) <= MOST_BYTES
        arrays = {name: loaded[name] for name in loaded.files if fits}
    except (ValueError, OSError, EOFError, MemoryError, zipfile.BadZipFile):
        raise ValueError(
            f"{path} is damaged or holds Python objects; save a plain array of numbers"
        ) from None
    if not fits:
        raise ValueError(f"{path} unpacks to more than the limit of 4 GiB; keep fewer steps")
    matrices = [name for name, array in arrays.items() if array.ndim > 1]
    key = key or (matrices[0] if len(matrices) == 1 else "beliefs")
    if key not in arrays:
        raise ValueError(f"{path} holds the arrays {', '.join(arrays)}; choose one with --sheet")
    return arrays[key]


def _log_of(panel: Panel, kind: str | None, transform: str | None) -> BeliefLog:
    raw, notes = panel.values, panel.notes
    if infinite := int(np.isinf(raw).sum()):
        raw[np.isinf(raw)] = np.nan
        notes.append(f"{_count(infinite, 'infinite value')} left out.")
    if np.isnan(raw).all():
        raise ValueError(f"{panel.source} holds no values; check the export")
    kind = kind or _guess_kind(panel)
    rounding = find_rounding(raw)
    carried = carried_forward(raw, rounding)
    hypotheses = tuple(f"h{number}" for number in range(raw.shape[2] + 1))
    if kind == "probability":
        frames, errors, hypotheses = _from_probabilities(panel, rounding)
        meaning = f"probabilities of {len(hypotheses)} hypotheses"
    elif transform:
        if unfit := int((raw <= 0).sum()):
            notes.append(f"{_count(unfit, 'value')} left out: zero or less has no logarithm.")
        raw[raw <= 0] = np.nan
        frames, errors, meaning = np.log(raw), rounding.errors(raw) / raw, "opinions on a log scale"
    else:
        frames, errors, meaning = raw, rounding.errors(raw), f"{kind}s"
    frames[np.isnan(frames).any(axis=2)] = np.nan

    real = np.array([step is not None for step in panel.steps])
    present = ~np.isnan(frames[..., 0])
    if not (present[1:] & present[:-1]).any():
        raise ValueError(
            f"{panel.source} has no agent with usable values at two consecutive steps, so there "
            "is no movement to learn from; give more steps, or check --step-column and --values"
        )
    _describe_gaps(panel, present, real, carried)
    episodes = f" in {panel.episodes:,} episodes" if panel.episodes > 1 else ""
    errors = errors[present] if rounding.name else np.zeros(1)
    return BeliefLog(
        frames=frames,
        agents=tuple(panel.agents),
        hypotheses=hypotheses,
        steps=panel.steps,
        values=kind,
        description=f"Read {Path(panel.source).name} as {panel.shape}: {len(panel.agents):,} "
        f"agents, {real.sum():,} steps{episodes}, {meaning}.",
        warnings=notes,
        carried=carried,
        rounding=rounding.name,
        largest_error=float(errors.max()),
        typical_error=float(np.median(errors[:: max(len(errors) // 100_000, 1)])),
    )


def _guess_kind(panel: Panel) -> str:
    raw, name = panel.values, name_key(panel.names[0])
    low, high = np.nanmin(raw), np.nanmax(raw)
    if raw.shape[2] > 1:
        totals = raw.sum(axis=2)
        total = np.median(totals[np.isfinite(totals)]) if np.isfinite(totals).any() else 0
        if min(abs(total - 1), abs(total / 100 - 1)) < 0.05:
            return "probability"
        raise ValueError(
            f"the values per step and agent in {panel.source} sum to about {total:.3g}, not to 1 "
            "or 100; say what they are with --values probability, log-ratio or opinion"
        )
    if name in LOG_RATIO_NAMES:
        return "log-ratio"
    is_share = low >= 0 and high <= (100 if name in PROBABILITY_NAMES else 1)
    return "probability" if is_share and name != "opinion" else "opinion"


def _from_probabilities(
    panel: Panel, rounding: Rounding
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """The log-ratios, a bound on their rounding errors, and the hypotheses."""
    raw, names = panel.values, tuple(panel.names)
    whole = 100 if (raw > 1 + 1e-9).any(axis=2).sum() > 0.05 * np.isfinite(raw[..., 0]).sum() else 1
    if (wrong := (raw < 0) | (raw > whole * (1 + 1e-9))).any():
        step, agent, place = np.argwhere(wrong)[0]
        row = "" if panel.rows is None else f", row {panel.rows[step, agent]}"
        raise ValueError(
            f"{panel.source}{row}: {raw[step, agent, place]:g} (agent {panel.agents[agent]!r}, "
            f"step {panel.steps[step]}) is not a probability; correct it, or use --values "
            "opinion or --values log-ratio"
        )
    errors = rounding.errors(raw)
    if len(names) == 1:
        raw = np.concatenate([raw, np.maximum(whole - raw, 0)], axis=2)
        names = ("h0", "h1") if names[0] == "value" else (names[0], f"not {names[0]}")
    elif len(set(names)) < len(names):
        raise ValueError(f"{panel.source} has two columns of one name; rename or remove one")
    known = ~np.isnan(raw).any(axis=2)
    saturated = (raw == 0).any(axis=2) & known
    if saturated.sum() > _MOST_SATURATED * known.sum():
        least = np.clip(np.min(raw, where=raw > 0, initial=whole) / 2, 1e-320, whole / 100)
        raw[raw == 0] = least
        panel.notes.append(
            f"{saturated.sum() / known.sum():.0%} of the beliefs hold a probability of exactly 0 "
            f"or 1. Zeros were raised to {least / whole:.2g}, so the weights are approximate."
        )
    elif saturated.any():
        raw[saturated] = np.nan
        panel.notes.append(
            f"{_count(int(saturated.sum()), 'belief')} left out: a probability of exactly 0 or 1 "
            "has no log-ratio."
        )
    if rounding.name:
        errors = errors / raw
        errors = errors[..., :1] + errors[..., 1:]
    logs = np.log(raw, out=raw)
    return logs[..., :1] - logs[..., 1:], errors, names


def _describe_gaps(
    panel: Panel, present: np.ndarray, real: np.ndarray, carried: np.ndarray | None
) -> None:
    if absent := int((~present[real]).sum()):
        panel.notes.append(
            f"{absent:,} of {present[real].size:,} values per step and agent are missing or left "
            "out. Only the moves next to them are lost."
        )
    if gaps := int((~real).sum()) - (panel.episodes - 1):
        panel.notes.append(f"The steps have {gaps:,} gap(s) in time. No move spans a gap.")
    if carried is not None:
        panel.notes.append(
            f"{(carried & present).sum() / present.sum():.0%} of the values repeat the agent's "
            "last one exactly. They seem carried forward, and do not count as evidence of a move."
        )
    folded = Counter(agent.casefold() for agent in panel.agents)
    if alike := [agent for agent in panel.agents if folded[agent.casefold()] > 1]:
        panel.notes.append(
            f"The labels {', '.join(alike[:6])} differ only in letter case, and count as "
            "different agents."
        )


def _count(number: int, noun: str) -> str:
    return f"1 {noun} was" if number == 1 else f"{number:,} {noun}s were"
