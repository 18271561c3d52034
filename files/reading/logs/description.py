"""The line that says how a log was read, and the warnings that go with it."""

from difflib import get_close_matches

import numpy as np

from ..agent_labels import look_alikes
from ..phrases import quoted
from .panel import Panel

_MOST_STRAYS = 6  # each is compared with every absent agent
_MOST_LISTED = 4  # of a longer run of columns, the first and the last are named


def describe(panel: Panel, meaning: str) -> str:
    """One line by which a user can catch a misreading."""
    steps = [step for step in panel.timeline.steps if step is not None]
    count = len(panel.timeline.starts)
    episodes = f" in {count:,} episodes" if count > 1 else ""
    roles = [f"{role} {_listed(role, names)}" for role, names in panel.roles.items() if names]
    columns = f" Columns: {'; '.join(roles)}." if roles else ""
    skipped = (
        f" Skipped {panel.skipped:,} {panel.unit}(s) without a value." if panel.skipped else ""
    )
    return (
        f"Read {panel.title} as {panel.shape}: {len(panel.agents):,} agents, {len(steps):,} "
        f"steps{episodes} from {_short(steps[0])} to {_short(steps[-1])}, {meaning}."
        f"{columns}{skipped}"
    )


def _short(step: int | str) -> str:
    """An episode may be named by the whole text of its question."""
    text = " ".join(str(step).split())
    return text if len(text) <= 50 else f"{text[:30]}…{text[-15:]}"


def _listed(role: str, names: list[str]) -> str:
    if role in ("ignored", "agents") or len(names) <= _MOST_LISTED:
        return quoted(names)
    return f"{names[0]!r} to {names[-1]!r}"


def remarks(panel: Panel, present: np.ndarray, carried: np.ndarray | None) -> list[str]:
    """Warnings about what is missing, repeated or nearly alike."""
    notes = []
    used = present.any(axis=1)
    if absent := int((~present[used]).sum()):
        notes.append(
            f"{absent:,} of {present[used].size:,} values per step and agent are missing or left "
            "out. Only the moves next to them are lost."
        )
    gaps = panel.timeline.steps.count(None) - (len(panel.timeline.starts) - 1)
    if gaps > 0:
        notes.append(f"The steps have {gaps:,} gap(s) in time. No move spans a gap.")
    empty = [panel.timeline.steps[frame] for frame in np.flatnonzero(~used)]
    # In an array, which has no rows, an empty frame is how episodes are parted.
    if panel.rows is not None and (empty := [step for step in empty if step is not None]):
        notes.append(f"Nobody has a usable value at {len(empty):,} step(s): {quoted(empty, 6)}.")
    if carried is not None:
        notes.append(
            f"{(carried & present).sum() / present.sum():.0%} of the values repeat the agent's "
            "last one exactly: the agent stayed put, or the value was carried forward."
        )
    if pairs := _misspelt(panel, present):
        notes.append(
            f"Some agents have one {panel.unit} only, just where one with a similar label has "
            f"none: {'; '.join(pairs)}. If they are one agent, spell them the same."
        )
    return notes + look_alikes(panel.agents) + look_alikes(panel.choices or [], "choice")


def _misspelt(panel: Panel, present: np.ndarray) -> list[str]:
    """Pairs of an agent with a single row, and the one that may have been meant."""
    if panel.order is None:
        return []
    first = panel.order.min(axis=0, where=present, initial=np.iinfo(np.int64).max)
    single = first == panel.order.max(axis=0, where=present, initial=-1)
    pairs = []
    for stray in np.flatnonzero(single)[:_MOST_STRAYS]:
        label = panel.agents[stray]
        absent = np.flatnonzero(~single & ~present[present[:, stray]].any(axis=0))
        # Labels that differ in their numbers alone are different people.
        others = [panel.agents[k] for k in absent if _letters(panel.agents[k]) != _letters(label)]
        within = [other for other in others if other in label and _letters(other)]
        if meant := within or get_close_matches(label[:100], others, 1):
            pairs.append(f"{label!r} and {meant[0]!r}")
    return pairs


def _letters(label: str) -> str:
    return "".join(filter(str.isalpha, label))
