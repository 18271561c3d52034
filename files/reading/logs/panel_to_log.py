"""What a panel's numbers mean, and the frames that follow: log-ratios, opinions or choices."""

from dataclasses import replace

import numpy as np

from ..options import Options
from ..phrases import quoted, were
from ..tables import column_names as names
from ..tables.cells import as_text
from . import wild_values
from .belief_log import BeliefLog
from .description import describe, remarks
from .panel import Panel
from .precision import Rounding, carried_forward, find_rounding

_MOST_SATURATED = 0.3  # leaving out more beliefs than this would leave too few moves
_LARGEST = 1e150  # sums of squares overflow beyond it
_FEW_OPTIONS = 10  # as many as a ballot or a multiple-choice question has
_SAMPLE = 100_000  # values, which is plenty for a median
_SHARES = [*names.PROBABILITIES, "confidence"]


def log_of(panel: Panel, options: Options) -> BeliefLog:
    raw = panel.values
    if (infinite := (raw > _LARGEST) | (raw < -_LARGEST)).any():
        if (infinite | np.isnan(raw)).all():
            raise ValueError(f"{panel.source} has no values below {_LARGEST:g}; use larger units")
        raw[infinite] = np.nan
        count = were(int(infinite.sum()), "value")
        panel.notes.append(f"{count} left out as infinite, or too large to compute with.")
    if np.isnan(raw).all():
        raise ValueError(f"{panel.source} holds no values; check the export, and --missing")
    if panel.choices is not None or options.kind == "choice":
        return _choices(panel)
    wild_values.leave_out_codes(panel)
    if options.kind is None and _has_two_values(raw):
        return _choices(panel)
    kind = options.kind or _guess_kind(panel)
    if kind == "opinion":
        wild_values.leave_out_spikes(panel, logarithmic=bool(options.transform))
        kind = options.kind or _guess_kind(panel)
    if kind == "opinion" or (kind == "probability" and raw.shape[2] == 1 and np.nanmax(raw) > 1):
        wild_values.name_other_scales(panel)
    if options.kind is None and _may_be_codes(panel):
        panel.notes.append(
            f"The numbers in {panel.names[0]!r} were read as amounts. If they only stand for "
            "options, add --values choice."
        )
    is_open = options.kind is None and kind == "probability" and raw.shape[2] == 1
    if not is_open or names.says(panel.names[0], _SHARES, names.Match.ENDING):
        return _numbers(panel, kind, options.transform)
    opinions = _numbers(replace(panel, values=raw.copy(), notes=[*panel.notes]), "opinion", None)
    try:
        return replace(_numbers(panel, kind, None), alternative=opinions)
    except ValueError:  # zeros and ones leave no move between probabilities
        return opinions


def _has_two_values(raw: np.ndarray) -> bool:
    if raw.shape[2] > 1:
        return False
    low, high = np.nanmin(raw), np.nanmax(raw)
    return bool(low < high and not ((raw > low) & (raw < high)).any())


def _may_be_codes(panel: Panel) -> bool:
    """Whether the column is called a choice or an answer, and an episode has few distinct ones."""
    if not names.says(panel.names[0], ["answer", *names.OPTIONS], names.Match.ENDING):
        return False
    episodes = np.split(panel.values, panel.timeline.starts[1:])
    distinct = [len(np.unique(values[~np.isnan(values)])) for values in episodes]
    return bool(np.median(distinct) <= _FEW_OPTIONS)


def _guess_kind(panel: Panel) -> str:
    raw, name = panel.values, panel.names[0]
    if raw.shape[2] > 1:
        totals = raw.reshape(-1, raw.shape[2])[:: raw.size // _SAMPLE | 1].sum(axis=1)
        total = np.median(totals[np.isfinite(totals)]) if np.isfinite(totals).any() else 0
        if min(abs(total - 1), abs(total / 100 - 1)) < 0.05:
            return "probability"
        raise ValueError(
            f"the values per step and agent in {panel.source} sum to about {total:.3g}, not to 1 "
            "or 100; say what they are with --values probability, log-ratio or opinion, or give "
            "them as --step-columns if they are rounds"
        )
    if names.says(name, names.LOG_RATIOS, names.Match.ENDING):
        return "log-ratio"
    most = 100 if names.says(name, _SHARES) else 1
    is_share = np.nanmin(raw) >= 0 and np.nanmax(raw) <= most
    return "probability" if is_share and not names.says(name, ["opinion"]) else "opinion"


def _choices(panel: Panel) -> BeliefLog:
    if panel.values.shape[2] > 1:
        raise ValueError(
            f"{panel.source} has several values per step and agent, and a choice is one; drop "
            "--values choice"
        )
    frames, known = panel.values, ~np.isnan(panel.values)
    used, frames[known] = np.unique(frames[known], return_inverse=True)
    labels = panel.choices
    panel.choices = [
        as_text(code) if labels is None else labels[int(code)] for code in used.tolist()
    ]
    meaning = f"choices among {len(used):,} labels ({quoted(panel.choices, 5)})"
    log = _log(panel, frames, "choice", meaning, ("h0", "h1"), None)
    return replace(log, choices=tuple(panel.choices))


def _numbers(panel: Panel, kind: str, transform: str | None) -> BeliefLog:
    raw = panel.values
    rounding = find_rounding(raw)
    carried = carried_forward(raw, rounding)
    hypotheses = tuple(f"h{number}" for number in range(raw.shape[2] + 1))
    if kind == "probability":
        frames, errors, hypotheses = _from_probabilities(panel, rounding)
        meaning = f"probabilities of {len(hypotheses)} hypotheses"
    elif transform:
        if unfit := int((raw <= 0).sum()):
            panel.notes.append(f"{were(unfit, 'value')} left out: zero or less has no logarithm.")
        raw[raw <= 0] = np.nan
        frames, errors, meaning = np.log(raw), rounding.errors(raw) / raw, "opinions on a log scale"
    else:
        frames, errors, meaning = raw, rounding.errors(raw), f"{kind}s"
    frames[_any(np.isnan(frames))] = np.nan
    log = _log(panel, frames, kind, meaning, hypotheses, carried)
    errors = errors[~np.isnan(frames[..., 0])] if rounding.name else np.zeros(1)
    return replace(
        log,
        rounding=rounding.name,
        largest_error=float(errors.max()),
        typical_error=float(np.median(errors[:: max(len(errors) // 100_000, 1)])),
    )


def _log(
    panel: Panel,
    frames: np.ndarray,
    kind: str,
    meaning: str,
    hypotheses: tuple[str, ...],
    carried: np.ndarray | None,
) -> BeliefLog:
    present = ~np.isnan(frames[..., 0])
    if not (present[1:] & present[:-1]).any():
        raise ValueError(
            f"{panel.source} has no agent with usable values at two consecutive steps, so there "
            "is no movement to learn from; give more steps, or check --step-column and --values"
        )
    return BeliefLog(
        frames=frames,
        agents=tuple(panel.agents),
        hypotheses=hypotheses,
        steps=panel.timeline.steps,
        values=kind,
        description=describe(panel, meaning),
        warnings=[*panel.notes, *remarks(panel, present, carried)],
        carried=carried,
        order=_ranks(panel, present),
    )


def _ranks(panel: Panel, present: np.ndarray) -> np.ndarray:
    """(T, N): each agent's rank among the rows of its step."""
    places = np.arange(present.shape[1], dtype=np.int16)
    order = np.where(present, places if panel.order is None else panel.order, np.inf)
    result = np.empty(present.shape, np.int16)
    np.put_along_axis(result, order.argsort(axis=1, kind="stable"), places[None], axis=1)
    return result


def _any(marks: np.ndarray) -> np.ndarray:
    """(T, N): whether any of the values is marked. Mostly none is, which is quicker to see."""
    return np.logical_or.reduce(marks, axis=2) if marks.any() else marks[..., 0]


def _from_probabilities(
    panel: Panel, rounding: Rounding
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """The log-ratios, a bound on their rounding errors, and the hypotheses."""
    raw, labels = panel.values, tuple(panel.names)
    whole = 100 if _any(raw > 1 + 1e-9).sum() > 0.05 * np.isfinite(raw[..., 0]).sum() else 1
    if (wrong := (raw < 0) | (raw > whole * (1 + 1e-9))).any():
        step, agent, place = np.argwhere(wrong)[0]
        raise ValueError(
            f"{panel.source}, {panel.place(step, agent)}: {raw[step, agent, place]:g} is not a "
            "probability; correct it, give it as --missing, or use --values opinion or --values "
            "log-ratio"
        )
    errors = rounding.errors(raw)
    if len(labels) == 1:
        raw = np.concatenate([raw, np.maximum(whole - raw, 0)], axis=2)
        labels = ("h0", "h1") if labels[0] == "value" else (labels[0], f"not {labels[0]}")
    elif len(set(labels)) < len(labels):
        raise ValueError(f"{panel.source} has two columns of one name; rename or remove one")
    known = ~_any(np.isnan(raw))
    saturated = _any(raw == 0) & known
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
            f"{were(int(saturated.sum()), 'belief')} left out: a probability of exactly 0 or 1 "
            "has no log-ratio."
        )
    if rounding.name:
        errors = errors / raw
        errors = errors[..., :1] + errors[..., 1:]
    logs = np.log(raw, out=raw)
    return logs[..., :1] - logs[..., 1:], errors, labels
