"""Matching the agents of two files, and noticing labels that differ only in their spelling."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from .phrases import some

_NUMBER = re.compile(r"[-+]?\d{1,15}(\.\d*)?(e[-+]?\d\d?)?")


def matching(wanted: Sequence[str], present: Sequence[str]) -> np.ndarray:
    """Positions in `present`, or −1. A label that has no equal may match another spelling of
    itself, if no third label could."""
    exact = {label: place for place, label in enumerate(present)}
    spare = _by_spelling(exact.keys() - set(wanted))
    for key, labels in _by_spelling(set(wanted) - exact.keys()).items():
        if len(labels) == len(spare.get(key, [])) == 1:
            exact[labels[0]] = exact[spare[key][0]]
    return np.array([exact.get(label, -1) for label in wanted], int)


def look_alikes(labels: Iterable[str], noun: str = "agent") -> list[str]:
    """A warning if some labels differ only in their spelling."""
    alike = [" and ".join(map(repr, same)) for same in _by_spelling(labels).values() if same[1:]]
    if not alike:
        return []
    return [
        f"These labels look alike, and were read as different {noun}s: {some(alike, '; ')}. If "
        f"they are one {noun}, spell them the same."
    ]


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
