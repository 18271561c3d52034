"""Lists and counts as messages word them."""

from collections.abc import Sequence


def some(texts: Sequence[str], separator: str = ", ", most: int = 5) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + more


def quoted(names: Sequence[object], most: int = 12) -> str:
    return some([repr(name) for name in names], most=most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def were(count: int, noun: str) -> str:
    return f"{counted(count, noun)} {'was' if count == 1 else 'were'}"
