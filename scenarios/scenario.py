"""The scenario: every setting of a simulation, from a TOML file or from Python."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, fields
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import tomli_w

from ..models.world import World
from ..observer.estimator import Estimator
from ..observer.labels import unknown
from ..observer.ogl import check_learning_rate
from . import building, observers
from .events import event_of, table_of
from .keys import ScenarioKeys
from .settings import UnknownKeyError, at_least, check_keys, lowered, read_toml, typed

if TYPE_CHECKING:
    from ..models.mesa_model import SocialLearningModel

_DEFAULT_KINDS = {"network": "erdos-renyi", "likelihoods": "categorical"}


@dataclass(frozen=True, kw_only=True)
class Scenario(ScenarioKeys):
    """The keys of a scenario file, which docs/scenarios.md describes. The defaults are `paper`.

    >>> Scenario(agents=5, network={"kind": "ring"}).with_settings({"delta": 0.2}).delta
    0.2
    """

    def __post_init__(self) -> None:
        for key in (entry.name for entry in fields(self)):
            object.__setattr__(self, key, typed(type(self), key, getattr(self, key), key))
        object.__setattr__(self, "events", [event_of(entry) for entry in self.events])
        for key, least in (("steps", 1), ("episodes", 1), ("seed", 0), ("record_every", 1)):
            at_least(least, key, getattr(self, key))
        check_learning_rate(self.learning_rate)
        observers.observer_names(self.observers)
        building.check(self)

    @classmethod
    def load(cls, source: "str | Path | Scenario" = "paper") -> "Scenario":
        """A built-in scenario by its name, or a TOML file."""
        if isinstance(source, Scenario):
            return source
        path = _builtin_files().get(source) if isinstance(source, str) else None
        if path is None and not Path(source).exists() and str(source) == Path(source).stem:
            raise ValueError(f"{unknown('scenario', source, _builtin_files())}, or a TOML file")
        path = path or Path(source)
        settings = read_toml(path)
        network = settings.get("network")
        network = {"file": network} if isinstance(network, str) else network
        if isinstance(network, dict) and isinstance(lowered(network).get("file"), str):
            network = settings["network"] = lowered(network)
            network["file"] = str((path.parent / network["file"]).resolve())
        try:
            return cls.from_settings(settings)
        except ValueError as error:
            raise type(error)(f"{source}: {error}") from None

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """From a nested table with the keys of a scenario file."""
        settings = lowered(settings)
        check_keys(settings, (entry.name for entry in fields(cls)), "scenario")
        return cls(**settings)

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values. Dots reach nested keys, as in "network.p" or "events.0.at"."""
        settings = self._table()
        changes = lowered(changes)
        # A new kind has keys of its own, so it starts from an empty table.
        for key in sorted(changes, key=lambda key: (key.count("."), not key.endswith(".kind"))):
            _assign(settings, key.split("."), changes[key], key)
        return self.from_settings(settings)

    def settings(self) -> dict[str, Any]:
        """The settings as plain data. Python objects appear as "<python: their name>"."""
        return _plain(self._table())

    def completed(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """Stored `settings()`, with the default for each key that their release did not have."""
        return type(self)().settings() | dict(stored)

    @property
    def is_plain(self) -> bool:
        """Whether a scenario file can hold all of it."""
        return _PYTHON not in repr(self.settings())

    def to_toml(self) -> str:
        """The text of a scenario file that `load` reads back."""
        if not self.is_plain:
            raise ValueError("this scenario holds Python objects, which a TOML file cannot")
        return tomli_w.dumps(_without_none(self.settings()))

    def world(self) -> World:
        """A fresh world at step 0."""
        return building.world_of(self)

    def estimators(self, world: World) -> dict[str, Estimator]:
        """Fresh estimators for `observers`, by name, with what the paper grants OGL."""
        return observers.estimators_of(self, world)

    def model(self, history: int = 0) -> "SocialLearningModel":
        """The Mesa model, ready to step. `history=n` keeps every n-th step in its collector."""
        from ..models.mesa_model import BeliefAgent, SocialLearningModel

        world = self.world()
        agent_type = self.agent_type or BeliefAgent
        return SocialLearningModel(
            world, self.estimators(world), agent_type=agent_type, history=history
        )

    def _table(self) -> dict[str, Any]:
        table = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        table["events"] = [table_of(event) for event in self.events]
        return table


_PYTHON = "<python: "


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Path):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return f"{_PYTHON}{getattr(value, '__name__', type(value).__name__)}>"


def _without_none(value: Any) -> Any:
    """TOML has no None. Every key that takes it has it as its default."""
    if isinstance(value, dict):
        return {key: _without_none(entry) for key, entry in value.items() if entry is not None}
    return [_without_none(entry) for entry in value] if isinstance(value, list) else value


def _assign(container: Any, path: list[str], value: Any, key: str) -> None:
    """Set a nested value, copying each table on the way so that the original stays as it is."""
    head: Any = path[0]
    if isinstance(container, list):
        if not head.isdigit() or int(head) >= len(container):
            raise UnknownKeyError(
                f"{key} names no entry: that list has {len(container)}, counted from 0"
            )
        head = int(head)
    if len(path) == 1:
        container[head] = value
        return
    inner = container[head] if isinstance(container, list) else container.get(head, {})
    if not isinstance(inner, dict | list):
        raise UnknownKeyError(f"{key} does not exist, because {head} is not a table")
    inner = lowered(inner) if isinstance(inner, dict) else copy.copy(inner)
    if isinstance(inner, dict) and head in _DEFAULT_KINDS:
        given = {"file", "edges"} & {*inner, path[1]}
        kind = inner.get("kind", None if given else _DEFAULT_KINDS[head])
        if (path[1] == "kind" and value != kind) or (path[1] in given and path[1] not in inner):
            inner = {
                k: v for k, v in inner.items() if k == "weights" and v != "given" and not given
            }
        elif kind == "erdos-renyi" and path[1] in ("p", "degree"):
            inner = {k: v for k, v in inner.items() if k not in ("p", "degree")}
    container[head] = inner
    _assign(inner, path[1:], value, key)


def _builtin_files() -> dict[str, Path]:
    folder = Path(str(resources.files(__package__ or "") / "builtin"))
    paths = sorted(folder.glob("*.toml"), key=lambda path: (path.stem != "paper", path.stem))
    return {path.stem: path for path in paths}


def builtin_scenarios() -> dict[str, Scenario]:
    """The built-in scenarios, by name."""
    return {name: Scenario.load(name) for name in _builtin_files()}
