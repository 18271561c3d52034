"""Things that happen to the world. An event at step i is in force for the beliefs of step i."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..models.shapes import random_pairs
from ..models.streams import stream
from ..models.world import World
from .settings import Label, as_numbers, at_least, build, choose, lowered

_DRIFT_CHUNK = 4096


@dataclass(frozen=True, kw_only=True)
class Event(ABC):
    """Happens once `at` a step, or `every` so many steps (from `at`, and `until` a step)."""

    at: int | None = None
    every: int | None = None
    until: int | None = None

    def __post_init__(self) -> None:
        if self.at is None and self.every is None:
            raise ValueError(f"the event {self.name} needs a time; add at = STEP or every = STEPS")
        for key in ("at", "every", "until"):
            at_least(1, f"{key} of the event {self.name}", getattr(self, key))

    @property
    def name(self) -> str:
        return _NAMES.get(type(self), type(self).__name__)

    @abstractmethod
    def apply(self, world: World, rng: np.random.Generator) -> None:
        """Change the world. Draw only from `rng`, which is this event's own."""

    def check(self, world: World) -> None:  # noqa: B027
        """Raise a ValueError before the run if the event cannot happen in this world."""

    def next_step(self, after: int, seed: int) -> int | None:
        first = self.at or self.every or 1
        if first <= after:
            if self.every is None:
                return None
            first += ((after - first) // self.every + 1) * self.every
        return first if first <= (self.until or first) else None

    def is_due(self, step: int, seed: int) -> bool:
        return self.next_step(step - 1, seed) == step


@dataclass(frozen=True, kw_only=True)
class SwitchTruth(Event):
    """Make `to`, or else another hypothesis at random, the true one."""

    to: Label | None = None

    def check(self, world: World) -> None:
        if self.to is not None:
            world.hypothesis(self.to)

    def apply(self, world: World, rng: np.random.Generator) -> None:
        world.truth = _another(world, rng) if self.to is None else world.hypothesis(self.to)


@dataclass(frozen=True, kw_only=True)
class Drift(Event):
    """The truth as a Markov chain: at each step it moves to another hypothesis with probability
    `p`, or from row to column with the probabilities in `matrix`."""

    every: int | None = 1
    p: float = 0.001
    matrix: list[list[float]] | None = None

    def check(self, world: World) -> None:
        _check_probability(self)
        if self.matrix is not None:
            matrix, size = as_numbers(self.matrix, "drift.matrix"), len(world.population.hypotheses)
            if (
                matrix.shape != (size, size)
                or matrix.min() < 0
                or not np.allclose(matrix.sum(1), 1)
            ):
                raise ValueError(f"drift.matrix needs {size} rows of {size} numbers that sum to 1")

    @property
    def _chance(self) -> float:
        """The largest probability of leaving any state. Only such steps interrupt the engine."""
        return self.p if self.matrix is None else float(1 - np.diagonal(self.matrix).min())

    def next_step(self, after: int, seed: int) -> int | None:
        chance, step = self._chance, super().next_step(after, seed)
        # A step returned without a jump is harmless, and keeps this search short.
        for _ in range(_DRIFT_CHUNK):
            if step is None or _drift_luck(seed, step) < chance:
                break
            step = super().next_step(step, seed)
        return step

    def is_due(self, step: int, seed: int) -> bool:
        return super().next_step(step - 1, seed) == step and _drift_luck(seed, step) < self._chance

    def apply(self, world: World, rng: np.random.Generator) -> None:
        if self.matrix is None:
            world.truth = _another(world, rng)
            return
        moves = np.array(self.matrix[world.truth], dtype=float) / self._chance
        moves[world.truth] = 0
        moves[world.truth] = max(1 - moves.sum(), 0)
        world.truth = int(rng.choice(len(moves), p=moves / moves.sum()))


def _drift_luck(seed: int, step: int) -> float:
    return _drift_chunk(seed, step // _DRIFT_CHUNK)[step % _DRIFT_CHUNK]


@functools.lru_cache(maxsize=4)
def _drift_chunk(seed: int, chunk: int) -> list[float]:
    return stream(seed, "drift times", chunk).random(_DRIFT_CHUNK).tolist()


@dataclass(frozen=True, kw_only=True)
class Regenerate(Event):
    """Draw the network anew."""

    def apply(self, world: World, rng: np.random.Generator) -> None:
        world.regenerate(rng)


@dataclass(frozen=True, kw_only=True)
class Churn(Event):
    """Each link between two agents appears or disappears with probability `p`."""

    p: float = 0.005

    def check(self, world: World) -> None:
        _check_probability(self)

    def apply(self, world: World, rng: np.random.Generator) -> None:
        links = world.network.matrix != 0
        directed = (links != links.T).nnz > 0
        world.network.flip(*random_pairs(len(world.network), self.p, directed, rng))


@dataclass(frozen=True, kw_only=True)
class _EdgeEvent(Event):
    source: Label
    target: Label

    def check(self, world: World) -> None:
        world.network.index(self.source)
        world.network.index(self.target)
        if not 0 <= (weight := getattr(self, "weight", None) or 0) <= 1:
            raise ValueError(f"weight of the event {self.name} must lie in [0, 1]; got {weight}")


@dataclass(frozen=True, kw_only=True)
class AddEdge(_EdgeEvent):
    """Make `target` listen to `source`, with `weight` or else an equal share."""

    weight: float | None = None

    def apply(self, world: World, rng: np.random.Generator) -> None:
        world.network.add_edge(self.source, self.target, self.weight)


@dataclass(frozen=True, kw_only=True)
class RemoveEdge(_EdgeEvent):
    """Stop `target` listening to `source`."""

    def apply(self, world: World, rng: np.random.Generator) -> None:
        network = world.network
        if network.index(self.source) not in network.sources_of(network.index(self.target))[0]:
            edge = f"{self.source} → {self.target}"
            world.warn(edge, f"There was no edge {edge} to remove.")
        network.remove_edge(self.source, self.target)


@dataclass(frozen=True, kw_only=True)
class Reweight(_EdgeEvent):
    """Set the weight that `target` gives to `source`."""

    weight: float

    def apply(self, world: World, rng: np.random.Generator) -> None:
        world.network.set_weight(self.source, self.target, self.weight)


@dataclass(frozen=True, kw_only=True)
class Call(Event):
    """Call `action(world)`."""

    action: Callable[[World], object]

    def apply(self, world: World, rng: np.random.Generator) -> None:
        self.action(world)


EVENTS: dict[str, type[Event]] = {
    "switch-truth": SwitchTruth,
    "drift": Drift,
    "regenerate": Regenerate,
    "churn": Churn,
    "add-edge": AddEdge,
    "remove-edge": RemoveEdge,
    "reweight": Reweight,
}
_NAMES = {kind: name for name, kind in EVENTS.items()}


def _another(world: World, rng: np.random.Generator) -> int:
    count = len(world.population.hypotheses)
    return (world.truth + int(rng.integers(1, count))) % count


def _check_probability(event: Churn | Drift) -> None:
    if not 0 <= event.p <= 1:
        raise ValueError(f"p of the event {event.name} must lie in [0, 1]; got {event.p}")


def event_of(entry: object) -> Event:
    """An event from its table, such as {"at": 5, "do": "churn"}. `do` may be a function."""
    if isinstance(entry, Event):
        return entry
    if not isinstance(entry, Mapping) or "do" not in (table := lowered(entry)):
        raise ValueError(
            f"each event needs the key 'do', with one of {', '.join(EVENTS)}; got {entry!r:.80}"
        )
    if callable(action := table.pop("do")):
        return build(Call, {**table, "action": action}, "event")
    return build(choose(EVENTS, action, "event"), table, str(action))


def table_of(event: Event) -> dict[str, Any] | Event:
    """The table that `event_of` reads, or the event itself if it is the user's own."""
    if type(event) not in _NAMES:
        return event
    return {"do": event.name} | {k: v for k, v in asdict(event).items() if v is not None}
