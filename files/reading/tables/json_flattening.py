"""Nested JSON as flat records.

An object's fields are named by their path, as in `usage.tokens`. A collection of objects becomes
a record for each, if it brings the step, the agent or the value that its parent lacks.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from . import column_names as names

MOST_DEPTH = 100  # real logs stay under 20, and Python's own stack ends at 1,000
_LONGEST_LIST = 64  # a longer list without a telling name is an embedding or the like

_ROLES = {
    "step": names.COUNTERS,
    "agent": names.AGENTS,
    "value": names.VALUES,
}
_KEYS = [*names.COUNTERS, *names.AGENTS, *names.EPISODES]
_HISTORIES = ("history", "trajectory", "trace", "transcript")
_NESTED = frozenset((dict, list))

Record = dict[str, Any]


def flat_records(value: Any) -> Iterator[Record]:
    return _records(value, "", {}, 1)


def _records(value: Any, path: str, inherited: Record, depth: int) -> Iterator[Record]:
    if not inherited and type(value) is dict and _NESTED.isdisjoint(map(type, value.values())):
        yield value
        return
    record, collections = dict(inherited), []
    _gather(value, path, record, collections, depth)
    roles = _roles_among(tuple(record))
    found = False
    for name, members, level in collections:
        if (not path and not record) or _roles_in(members, name, level) - roles:
            found = True
            yield from _members(members, name, record, level)
    if not found:
        for name, members, level in collections:
            if type(members) is dict:
                _gather_fields(members.items(), name, record, [], level)
        yield record


def _members(members: Any, path: str, parent: Record, depth: int) -> Iterator[Record]:
    """A member's key or position is a field too: in `rounds`, the third has `round.key` 2."""
    keyed = list(members.items() if type(members) is dict else enumerate(members))
    word = _unnumbered(str(keyed[0][0]))
    word = word if names.says(word, _KEYS) else _singular(path)
    if word in _HISTORIES and type(members) is list and _is_collection(members[0], ""):
        word = "round"  # each entry holds several agents
    is_telling = type(members) is dict or names.says(word, _KEYS) or _holds_steps(keyed[0][1])
    field = f"{word or 'entry'}.key"
    is_round = field in parent or (word in _HISTORIES and "round.key" in parent)
    if is_round and type(members) is dict:  # a round that is an object of agents
        field = "member.key"
    for key, member in keyed:
        inherited = {field: key} | parent if is_telling else parent
        yield from _records(member, path, inherited, depth + 1)


def _holds_steps(member: Any) -> bool:
    """Whether it has steps inside, and so may be an episode."""
    return type(member) is dict and any(
        type(value) in _NESTED and _roles_among((_singular(key),)) == {"step"}
        for key, value in member.items()
    )


def _gather(value: Any, path: str, record: Record, collections: list[Any], depth: int) -> None:
    """Put the plain fields in `record`, and set the collections of objects aside."""
    if depth > MOST_DEPTH:
        raise RecursionError
    if type(value) not in _NESTED:
        record[path] = value
    elif _is_collection(value, path):
        collections.append((path, value, depth))
    elif type(value) is dict:
        _gather_fields(value.items(), path, record, collections, depth)
    elif len(value) <= _LONGEST_LIST or _roles_among((_singular(path),)):
        _gather_fields(enumerate(value), path, record, collections, depth)


def _gather_fields(
    fields: Iterable[tuple[Any, Any]], path: str, record: Record, collections: list[Any], depth: int
) -> None:
    for key, value in fields:
        _gather(value, f"{path}.{key}" if path else str(key), record, collections, depth + 1)


def _is_collection(value: Any, path: str) -> bool:
    """A list of objects, or an object whose keys are labels of members that are all alike."""
    if type(value) not in _NESTED:
        return False
    if type(value) is list:
        return not _NESTED.isdisjoint(map(type, value))
    members = list(value.values())
    if not members or not _NESTED.issuperset(map(type, members)):
        return False
    if names.says(_singular(path), _KEYS):
        return True
    if all(type(member) is list and member for member in members):
        members = [member[0] for member in members]
    return len(members) > 1 and all(
        type(member) is type(members[0]) is dict and member.keys() & members[0].keys()
        for member in members
    )


def _roles_in(value: Any, path: str, depth: int) -> frozenset[str]:
    """The roles that the names anywhere inside suggest."""
    if depth > MOST_DEPTH:
        raise RecursionError
    if type(value) not in _NESTED:
        return frozenset()
    roles = _roles_among((_singular(path), *(value if type(value) is dict else ())))
    if type(value) is dict and value and _NESTED.issuperset(map(type, value.values())):
        roles |= _roles_among((_unnumbered(next(iter(value))),))
    for key, member in value.items() if type(value) is dict else (("", m) for m in value):
        if len(roles) == len(_ROLES):
            break
        roles |= _roles_in(member, key, depth + 1)
    return roles


@lru_cache(maxsize=2**12)
def _roles_among(fields: tuple[str, ...]) -> frozenset[str]:
    return frozenset(
        role for role, words in _ROLES.items() if any(names.says(f, words) for f in fields)
    )


def _singular(path: str) -> str:
    return names.singular(path.rpartition(".")[2])


def _unnumbered(key: str) -> str:
    """The word in a key such as `round_0`."""
    return key.rstrip("0123456789 _-#")
