"""Keeping labels from running as formulas in a spreadsheet, or leading out of a folder."""

import itertools
import re
import unicodedata
from collections.abc import Sequence

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³])(\..*)?", re.IGNORECASE)  # on Windows
_LONGEST_NAME = 50  # letters of up to 4 bytes, where a name may have 255


def escape(label: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{label}" if _FORMULA.match(label) and not re.fullmatch(r"-[\d.]+", label) else label


def unescape(text: str) -> str:
    text = unicodedata.normalize("NFC", text)
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def folder_names(labels: Sequence[str]) -> dict[str, str]:
    """A name for each label that any file system takes, and tells from the others even if it is
    blind to letter case. A label that is such a name already has the first claim to it."""
    safe = {label: _safe_name(label) for label in labels}
    names, taken = {}, set()
    numbers: dict[str, itertools.count[int]] = {}
    for label in sorted(labels, key=lambda label: safe[label] != label):
        name = safe[label]
        while _blind(name) in taken:
            name = f"{safe[label]}-{next(numbers.setdefault(safe[label], itertools.count(2)))}"
        names[label] = name
        taken.add(_blind(name))
    return names


def _safe_name(label: str) -> str:
    name = unicodedata.normalize("NFC", label)[:_LONGEST_NAME]
    name = re.sub(r"[^\w.-]|^[.-]|\.$|(?<=\.)\.", "_", name) or "_"
    return f"_{name}" if _DEVICE.fullmatch(name) else name


def _blind(name: str) -> str:
    return unicodedata.normalize("NFKC", name.upper().casefold())
