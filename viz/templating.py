"""Filling the HTML templates. Everything is escaped, and images are embedded."""

import base64
from typing import Any

import jinja2
import pandas as pd


def render(template: str, **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"embedded": embedded, "number": number}
    return environment.get_template(template).render(content)


def embedded(image: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(image).decode()}"


def number(value: Any) -> str:
    """Three significant digits, or a dash for none. Text stays as it is."""
    if value is None or pd.isna(value):
        return "–"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:z.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
