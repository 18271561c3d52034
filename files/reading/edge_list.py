"""A network as a file gives it, and how its labels are matched with those of a log."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_NUMBER = re.compile(r"[-+]?\d{1,15}(\.\d*)?(e[-+]?\d\d?)?")
_NAMED = 5


@dataclass(eq=False)
class EdgeList:
    """A network as a file gives it."""

    agents: tuple[str, ...]
    matrix: Any
    """Sparse, indexed [source, target]; all ones if the file has no weights."""
    weighted: bool
    warnings: list[str] = field(default_factory=list)
    description: str = ""
    """How the file was read, in a line."""
    new_reading: str = ""
    """If release 0.1.0 misread the file, a warning for those who have runs stored from it."""
    other_labels: tuple[str, ...] | None = None
    """The agents' ids where `agents` holds their names, or the reverse."""
    labelled: bool = True
    """False for a bare matrix, whose agents are only numbered."""

    def among(self, agents: Sequence[str], source: object) -> Any:
        """The weights among these agents, in their order."""
        positions = matching(agents, self.agents)
        if (positions < 0).any():
            raise ValueError(
                f"{source} does not mention the agent {agents[int(positions.argmin())]!r}; use "
                "the same labels in both"
            )
        return self.matrix[positions][:, positions]


def matching(wanted: Sequence[str], present: Sequence[str]) -> np.ndarray:
    """Positions in `present`, or −1. A label that has no equal may match another spelling of
    itself, if no third label could."""
    exact = {label: place for place, label in enumerate(present)}
    spare = _by_spelling(exact.keys() - set(wanted))
    for key, labels in _by_spelling(set(wanted) - exact.keys()).items():
        if len(labels) == len(spare.get(key, [])) == 1:
            exact[labels[0]] = exact[spare[key][0]]
    return np.array([exact.get(label, -1) for label in wanted], int)


def look_alikes(labels: Iterable[str]) -> list[str]:
    """A warning if some labels differ only in their spelling."""
    alike = [" and ".join(map(repr, same)) for same in _by_spelling(labels).values() if same[1:]]
    if not alike:
        return []
    return [
        f"These labels look alike, and were read as different agents: {some(alike, '; ')}. If "
        "they are one agent, spell them the same."
    ]


def some(names: Sequence[str], separator: str = ", ") -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return separator.join(names[:_NAMED]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _by_spelling(labels: Iterable[str]) -> dict[object, list[str]]:
    groups: dict[object, list[str]] = {}
    for label in labels:
        groups.setdefault(_spelling(label), []).append(label)
    return groups


def _spelling(label: str) -> object:
    """What is left without letter case, accents and punctuation; of a number, its value."""
    text = unicodedata.normalize("NFKD", label).casefold().strip()
    if _NUMBER.fullmatch(text):
        return float(text)
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub("[\u0300-\u036f]", "", text))
    # Numbers stay apart, since 1-11 is not 11-1.
    return "".join(f"<{part}>" if part.isdigit() else part for part in parts) or text
