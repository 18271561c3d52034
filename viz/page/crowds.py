"""How the page shows what agents hold: beliefs, opinions or choices."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ...agents.rules import to_beliefs
from ...models.world import World
from ..style import BLUE, GREY, RED
from . import colours
from .chart import Key, Picture, Shape
from .lines import line, over_time

_MOST_POINTS = 200  # about one for every two pixels
_MOST_OPINION_LINES = 40
_MOST_BELIEFS_LISTED = 6


class Crowd(ABC):
    """Keeps a bounded history of a world's published values, and says how they look."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.history: list[tuple[int, Any]] = []

    @abstractmethod
    def note(self, frames: np.ndarray) -> None:
        """Remember the frames up to the world's step. Only the first may have seen an event."""

    @abstractmethod
    def portray(self, values: np.ndarray) -> tuple[str, list[str]]:
        """An agent's colour, and the lines of its tooltip."""

    @abstractmethod
    def legend(self) -> list[Key]: ...

    @abstractmethod
    def summary(self, values: np.ndarray) -> str:
        """A sentence on the values of those present."""

    @abstractmethod
    def picture(self) -> Picture: ...

    @property
    def options(self) -> tuple[str, ...]:
        return self.world.population.hypotheses

    def _numbered(self, frames: np.ndarray) -> list[tuple[int, np.ndarray]]:
        return list(enumerate(frames, self.world.step - len(frames) + 1))

    def _option_keys(self, shape: Shape = "disc") -> list[Key]:
        keys = [Key(name, colours.of_option(n), shape) for n, name in enumerate(self.options)]
        others = [Key("others", GREY, shape)] * (len(keys) > colours.NAMED_OPTIONS)
        return keys[: colours.NAMED_OPTIONS] + others


class Beliefs(Crowd):
    _stride = 1

    def note(self, frames: np.ndarray) -> None:
        while self.world.step > _MOST_POINTS * self._stride:
            self._stride *= 2
        self.history = [entry for entry in self.history if entry[0] % self._stride == 0]
        for step, frame in self._numbered(frames):
            if step % self._stride == 0 or step == self.world.step:
                means = to_beliefs(_present(frame)).mean(axis=0)
                self.history.append((step, [*means, means[self.world.truth]]))

    def portray(self, values: np.ndarray) -> tuple[str, list[str]]:
        beliefs, truth = to_beliefs(values).tolist(), self.world.truth
        ranking = sorted(range(len(beliefs)), key=lambda h: -beliefs[h])[:_MOST_BELIEFS_LISTED]
        colour = colours.TRUTH if ranking[0] == truth else colours.of_option(ranking[0])
        listed = ranking if truth in ranking else [*ranking[:-1], truth]
        tip = [f"{self.options[h]}{' (true)' * (h == truth)}: {beliefs[h]:.1%}" for h in listed]
        return colours.shade(colour, beliefs[ranking[0]] - beliefs[ranking[1]]), tip

    def legend(self) -> list[Key]:
        truth = self.options[self.world.truth]
        false = [key for key in self._option_keys() if key.label != truth]
        return [Key(f"true: {truth}", colours.TRUTH, "disc"), *false, Key("paler: less sure")]

    def summary(self, values: np.ndarray) -> str:
        truth, beliefs = self.world.truth, to_beliefs(values)
        favour = (beliefs[:, truth] > np.delete(beliefs, truth, axis=1).max(axis=1)).sum()
        lean = f", and {favour} of {len(values)} lean to it" if self.world.step else ""
        return f"The truth is {self.options[truth]}{lean}."

    def picture(self) -> Picture:
        steps, rows = [step for step, _ in self.history], [row for _, row in self.history]
        *means, true = np.reshape(rows, (len(steps), len(self.options) + 1)).T
        lines = [line("the truth", steps, true, colours.TRUTH, 3) | {"z": 4}]
        for position, name in enumerate(self.options):
            lines.append(line(name, steps, means[position], colours.of_option(position), 1))
        option = over_time(lines, (0, max(self.world.step, 10)), self.world.events, {"scale": True})
        legend = [Key("the truth", colours.TRUTH, "line"), *self._option_keys("line")]
        return Picture("Mean belief in each hypothesis", option, legend)


class _Episodes(Crowd):
    """Shows the episode that is under way, since each starts afresh."""

    def note(self, frames: np.ndarray) -> None:
        start = self._start()
        stride = (self.world.step - start) // _MOST_POINTS + 1
        stride = 1 << (stride - 1).bit_length()
        self.history = [
            (step, frame[:, 0].copy() if frame.ndim > 1 else frame)
            for step, frame in self.history + self._numbered(frames)
            if step >= start and ((step - start) % stride == 0 or step == self.world.step)
        ]

    def _start(self) -> int:
        return self.world.step - self.world.clock.locate(max(self.world.step, 1))[1] + 1

    def _table(self) -> tuple[list[int], np.ndarray]:
        """The steps, and a column of values for each agent."""
        table = np.full((len(self.history), len(self.world.network)), np.nan)
        for row, (_, values) in zip(table, self.history, strict=True):
            row[: len(values)] = values
        return [step for step, _ in self.history], table

    def _chart(self, lines: list[Any], axis: dict[str, Any]) -> dict[str, Any]:
        span = self._start(), max(self.world.step, self._start() + 9)
        return over_time(lines, span, self.world.events, axis)


class Opinions(_Episodes):
    def __init__(self, world: World) -> None:
        super().__init__(world)
        start = world.population.initial
        low, high = min(np.nanmin(start), -1), max(np.nanmax(start), 1)
        self._middle, self._reach = (low + high) / 2, (high - low) / 2

    def portray(self, values: np.ndarray) -> tuple[str, list[str]]:
        lean = (values[0] - self._middle) / self._reach
        return colours.shade(RED if lean > 0 else BLUE, abs(lean)), [f"opinion: {values[0]:.3g}"]

    def legend(self) -> list[Key]:
        ends = self._middle - self._reach, self._middle + self._reach
        return [
            Key(f"opinion {ends[0]:.3g}", BLUE, "disc"),
            Key(f"{self._middle:.3g}", GREY, "ring"),
            Key(f"{ends[1]:.3g}", RED, "disc"),
        ]

    def summary(self, values: np.ndarray) -> str:
        return f"Opinions run from {values.min():.3g} to {values.max():.3g}."

    def picture(self) -> Picture:
        (steps, table), labels = self._table(), self.world.network.labels
        every, lines = -(-len(labels) // _MOST_OPINION_LINES), []
        for agent in range(0, len(labels), every):
            first = next((value for value in table[:, agent] if value == value), 0)
            colour = RED if first > self._middle else BLUE
            lines.append(line(labels[agent], steps, table[:, agent], colour, 1))
        legend = [Key("began low", BLUE, "line"), Key("began high", RED, "line")]
        legend += [Key(f"one agent in {every}")] * (every > 1)
        return Picture("Each agent's opinion", self._chart(lines, {"scale": True}), legend)


class Choices(_Episodes):
    def portray(self, values: np.ndarray) -> tuple[str, list[str]]:
        return colours.of_option(int(values[0])), [f"choice: {self.options[int(values[0])]}"]

    def legend(self) -> list[Key]:
        return self._option_keys()

    def summary(self, values: np.ndarray) -> str:
        counts = np.bincount(values[:, 0].astype(int))
        return f"{counts.max()} of {len(values)} choose {self.options[counts.argmax()]}."

    def picture(self) -> Picture:
        steps, table = self._table()
        present = np.isfinite(table).sum(axis=1)
        lines = [
            line(name, steps, (table == n).sum(axis=1) / present, colours.of_option(n), 2)
            for n, name in enumerate(self.options)
        ]
        option = self._chart(lines, {"min": 0, "max": 1, "splitNumber": 2})
        return Picture("Share of each choice", option, self.legend())


def crowd_of(world: World) -> Crowd:
    return {"belief": Beliefs, "opinion": Opinions, "choice": Choices}[world.population.holds](
        world
    )


def _present(frame: np.ndarray) -> np.ndarray:
    return frame[np.isfinite(frame[:, 0])]
