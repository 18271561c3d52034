"""Users' labels for agents and hypotheses: checking them, finding them, naming them."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

_MOST_LISTED = 8


def check_labels(labels: Iterable[object] | None, count: int, prefix: str = "") -> tuple[str, ...]:
    """`count` distinct labels as text. Without labels, they are numbered from 0."""
    if labels is None:
        return tuple(f"{prefix}{number}" for number in range(count))
    texts = tuple(map(as_label, labels))
    if "" in texts:
        raise ValueError("a label is empty; give every agent and hypothesis a name")
    if len(texts) != count:
        raise ValueError(f"got {len(texts)} labels where {count} are needed; give one for each")
    if len(set(texts)) < count:
        twice = Counter(texts).most_common(1)[0][0]
        raise ValueError(f"the label {twice!r} occurs twice; make the labels distinct")
    return texts


def as_label(label: object) -> str:
    """Text as the file readers give it, so that a label is the same after saving and reading."""
    return unicodedata.normalize("NFC", str(label).strip())


def position_of(label: object, labels: Sequence[str], noun: str) -> int:
    try:
        return labels.index(as_label(label))
    except ValueError:
        raise ValueError(unknown(noun, label, labels)) from None


def unknown(noun: str, word: object, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    known = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), known[:5000], n=1)
    choices = ", ".join(known if len(known) <= 25 else [*known[:_MOST_LISTED], "…"])
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return f"unknown {noun} {str(word)!r}; {hint}{'Use' if hint else 'use'} one of: {choices}"


def listing(labels: Sequence[str], positions: Iterable[int], noun: str = "agent") -> str:
    """Name a few, as in "agents a, b and c"."""
    positions = list(positions)
    names = [labels[position] for position in positions[:_MOST_LISTED]]
    if len(positions) > _MOST_LISTED:
        names.append(f"{len(positions) - _MOST_LISTED:,} more")
    text = names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
    return f"{noun}{'s' if len(names) > 1 else ''} {text}" if noun else text
