"""Keeping labels from running as formulas in a spreadsheet, in a way that can be undone."""

import re
import unicodedata

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escape(label: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{label}" if _FORMULA.match(label) and not re.fullmatch(r"-[\d.]+", label) else label


def unescape(text: str) -> str:
    text = unicodedata.normalize("NFC", text)
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
