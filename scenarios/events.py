"""Events that change the truth or the network, and the tables that name every event."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..models.shapes import random_pairs
from ..models.streams import stream
from ..models.world import World
from .agent_events import AGENT_EVENTS, check_agent
from .event import Event
from .parts import require_signals
from .settings import Label, as_numbers, build, choose, lowered

_DRIFT_CHUNK = 4096


@dataclass(frozen=True, kw_only=True)
class SwitchTruth(Event):
    """Make `to`, or else another hypothesis at random, the true one."""

    word = "switch-truth"
    to: Label | None = None

    def check(self, world: World) -> None:
        require_signals(world.population.holds, f"the event {self.name}")
        if self.to is not None:
            world.hypothesis(self.to)

    def apply(self, world: World, rng: np.random.Generator) -> None:
        world.truth = _another(world, rng) if self.to is None else world.hypothesis(self.to)


@dataclass(frozen=True, kw_only=True)
class Drift(Event):
    """The truth as a Markov chain: at each step it moves to another hypothesis with probability
    `p`, or from row to column with the probabilities in `matrix`."""

    word = "drift"
    every: int | None = 1
    p: float = 0.001
    matrix: list[list[float]] | None = None

    def check(self, world: World) -> None:
        require_signals(world.population.holds, f"the event {self.name}")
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

    word = "regenerate"

    def apply(self, world: World, rng: np.random.Generator) -> None:
        world.regenerate(rng)


@dataclass(frozen=True, kw_only=True)
class Churn(Event):
    """Each link between two agents appears or disappears with probability `p`."""

    word = "churn"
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
        check_agent(world, self.source)
        check_agent(world, self.target)
        if not 0 <= (weight := getattr(self, "weight", None) or 0) <= 1:
            raise ValueError(f"weight of the event {self.name} must lie in [0, 1]; got {weight}")


@dataclass(frozen=True, kw_only=True)
class AddEdge(_EdgeEvent):
    """Make `target` listen to `source`, with `weight` or else an equal share."""

    word = "add-edge"
    weight: float | None = None

    def apply(self, world: World, rng: np.random.Generator) -> None:
        world.network.add_edge(self.source, self.target, self.weight)


@dataclass(frozen=True, kw_only=True)
class RemoveEdge(_EdgeEvent):
    """Stop `target` listening to `source`."""

    word = "remove-edge"

    def apply(self, world: World, rng: np.random.Generator) -> None:
        network = world.network
        if network.index(self.source) not in network.sources_of(network.index(self.target))[0]:
            edge = f"{self.source} → {self.target}"
            world.warn(edge, f"There was no edge {edge} to remove.")
        else:
            network.remove_edge(self.source, self.target)


@dataclass(frozen=True, kw_only=True)
class Reweight(_EdgeEvent):
    """Set the weight that `target` gives to `source`."""

    word = "reweight"
    weight: float

    def apply(self, world: World, rng: np.random.Generator) -> None:
        world.network.set_weight(self.source, self.target, self.weight)


@dataclass(frozen=True, kw_only=True)
class Call(Event):
    """Call `action(world)`."""

    action: Callable[[World], object]

    def apply(self, world: World, rng: np.random.Generator) -> None:
        self.action(world)


_WORLD_EVENTS = (SwitchTruth, Drift, Regenerate, Churn, AddEdge, RemoveEdge, Reweight)
EVENTS: dict[str, type[Event]] = {kind.word: kind for kind in (*_WORLD_EVENTS, *AGENT_EVENTS)}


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
    if type(event) not in EVENTS.values():
        return event
    return {"do": event.name} | {k: v for k, v in asdict(event).items() if v is not None}
