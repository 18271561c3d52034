"""Settings as users write them: TOML files, KEY=VALUE pairs, and tables checked against types."""

import dataclasses
import functools
import numbers
import re
import sys
import tomllib
import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..files.reading.tables.decoding import read_bytes, to_utf8
from ..observer.labels import unknown

Label = str | int
T = TypeVar("T")

_WORDS = {
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    str: "text",
    list: "a list",
    dict: "a table",
}
_LIST_KEYS = ("observers", "uninformed", "events", "stubborn", "misinformed")


class UnknownKeyError(ValueError):
    """A key that no value could make right."""


def read_toml(path: Path) -> dict[str, Any]:
    data = read_bytes(path, may_be_empty=True)  # every key has a default
    try:
        data.decode()
    except UnicodeError:  # a comment in a legacy code page should not stop anything
        data = data if b"\0" in data else re.sub(rb"(?m)(^|\s)#[^\"'\r\n]*", b"", data)
    text = to_utf8(data, path, None, []).decode()
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")
    try:
        return lowered(tomllib.loads(re.sub(r"(?m)^```\w*\s*?$", "", text)))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(
            f"{path} is not valid TOML: {error}. Write key = value, with text in quotes and a "
            "point in numbers"
        ) from None


def lowered(table: Mapping[str, Any]) -> dict[str, Any]:
    """Keys count in any letter case, and with - for _."""
    return {str(key).strip().lower().replace("-", "_"): value for key, value in table.items()}


def parse_value(key: str, text: str) -> Any:
    """The value in KEY=VALUE: TOML if it is that, a list if it has commas, and else text."""
    text = text.strip()
    if not text and key in (*_LIST_KEYS, "hidden"):
        return []
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        plain = "," not in text or key.endswith(("file", "description"))
        value = text if plain else [parse_value("", part) for part in text.split(",")]
    return [value] if key in _LIST_KEYS and not isinstance(value, list) else value


def check_keys(table: Mapping[str, Any], known: typing.Iterable[str], where: str) -> None:
    known = list(known)
    for key in table:
        if key not in known:
            raise UnknownKeyError(unknown(f"{where} key", key, known))


def choose(options: Mapping[str, T], word: object, noun: str) -> T:
    key = str(word).strip().lower().replace("_", "-")
    if key not in options:
        raise ValueError(unknown(noun, word, options))
    return options[key]


def build(kind: type[T], table: Mapping[str, Any], where: str) -> T:
    """Make a dataclass from a table, with a clear message for each wrong key or type."""
    table = lowered(table)
    fields = {field.name: field for field in dataclasses.fields(typing.cast(Any, kind))}
    check_keys(table, fields, where)
    for name, field in fields.items():
        if name not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise ValueError(f"{where} needs the key {name!r}; add it")
    return kind(**{key: typed(kind, key, value, f"{where}.{key}") for key, value in table.items()})


def typed(owner: type, name: str, value: Any, key: str) -> Any:
    """The value as plain Python, if it has the type that `owner` declares for `name`."""
    hint = _hints(owner)[name]
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    elif isinstance(value, tuple | range):
        value = list(value)
    elif isinstance(value, Path):
        value = str(value)
    union = typing.get_origin(hint) in (types.UnionType, typing.Union)
    options = [
        typing.get_origin(part) or part for part in (typing.get_args(hint) if union else [hint])
    ]
    if Any in options:
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if isinstance(value, int) and int in options:
            return value  # never through a float, which would round a large seed
        if not abs(typing.cast(float, value)) <= sys.float_info.max:
            raise ValueError(f"{key} must be a finite number; got {value}")
        if float in options:
            return float(value)
        if int in options and value == int(float(value)):
            return int(typing.cast(int, value))
    elif any(isinstance(value, part) and part not in (int, float) for part in options):
        return value
    wanted = " or ".join(_WORDS[part] for part in options if part in _WORDS)
    raise ValueError(f"{key} must be {wanted or 'a function'}; got {value!r:.60}")


@functools.cache
def _hints(owner: type) -> dict[str, Any]:
    return typing.get_type_hints(owner)


def at_least(least: int, key: str, value: float | None) -> None:
    if value is not None and value < least:
        raise ValueError(f"{key} must be at least {least}; got {value}")


def as_numbers(value: Any, key: str) -> np.ndarray:
    try:
        return np.array(value, dtype=float)
    except (ValueError, TypeError):
        raise ValueError(f"{key} must hold numbers, in rows of equal length") from None
