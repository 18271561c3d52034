"""Feeding and reading the observers on a thread of their own, since a fit can take seconds."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...analysis import scoring
from ...models.world import World
from ...observer.context import Context
from ...observer.estimate import Estimate
from ...observer.estimator import Estimator

PATIENCE = 0.3  # seconds for which a frame waits for its reading; longer feels like a stall
_TELLING_PATIENCE = 2.0  # seconds; enough for a small network's looks within one long frame
_MOST_BYTES_WAITING = 2**26
_ERROR_BINS = 100  # about one for every three pixels


@dataclass(frozen=True, eq=False)
class Reading:
    """What one observer concluded at a step, beside the truth of that step."""

    step: int
    observer: str | None
    agents: np.ndarray
    """The positions of those that it sees."""
    labels: tuple[str, ...]
    truth: np.ndarray
    estimate: Estimate | None = None
    problems: dict[str, str] = field(default_factory=dict)
    """Why an observer has no result."""

    @classmethod
    def blank(cls, world: World, observer: str | None) -> "Reading":
        labels = tuple(world.network.labels[agent] for agent in world.visible)
        return cls(world.step, observer, world.visible, labels, scoring.visible_truth(world))


class Watch:
    """Stands in for the estimators in an engine, and passes everything on to them in order.

    `redraw` is called when a reading comes after its frame was drawn. Without it there is no
    thread, which suits estimators that their model feeds itself.
    """

    def __init__(
        self, estimators: Mapping[str, Estimator], redraw: Callable[[], None] | None = None
    ) -> None:
        self.estimators, self._redraw = estimators, redraw
        self._reading: Reading | None = None
        self.errors: dict[str, list[tuple[int, float]]] = {}
        self.unread: list[int] = []
        """The steps that the error curves needed, and the observers had no time for."""
        self._jobs: deque[tuple[Callable[[], None], int]] = deque()
        self._turn, self._idle = threading.Lock(), threading.Event()
        self._idle.set()
        self._asked: Reading | None = None
        self._late = False
        self._failed: dict[str, str] = {}
        self._context = Context()

    @property
    def context(self) -> Context:
        return self._context

    @context.setter
    def context(self, context: Context) -> None:
        self._context = context
        for estimator in self.estimators.values():
            self._queue(partial(setattr, estimator, "context", context))

    def update_many(self, frames: np.ndarray) -> None:
        self._queue(partial(self._tell, "update_many", frames), frames.nbytes)

    def add_agents(self, count: int) -> None:
        self._queue(partial(self._tell, "add_agents", count))

    def ask(self, world: World, observer: str | None, telling: bool = False) -> None:
        """Have the world as it stands read, once. Observers that are behind skip to the newest
        request, but less readily past a `telling` one."""
        asked = self._asked
        if asked is None or (asked.step, asked.observer) != (world.step, observer):
            self._asked = blank = Reading.blank(world, observer)
            if world.step < world.recording.every:  # nothing has been recorded yet
                self._reading = blank
            else:
                job = partial(self._read_unless_stale, blank, time.monotonic(), telling)
                self._queue(job, blank.truth.nbytes)

    def wait(self) -> None:
        """Give the reading a moment, unless the observers are known to be behind."""
        if not self._late:
            self._idle.wait(PATIENCE)

    def latest(self) -> Reading | None:
        """The reading to draw. If a newer one is on its way, that will be drawn too."""
        with self._turn:
            self._late = not self._idle.is_set()
            return self._reading

    def finish(self) -> None:
        self._idle.wait()

    @property
    def swamped(self) -> bool:
        """Whether so many frames are waiting that the simulation should too."""
        with self._turn:
            return sum(size for _, size in self._jobs) > _MOST_BYTES_WAITING

    def _queue(self, job: Callable[[], None], size: int = 0) -> None:
        if self._redraw is None:
            return job()
        with self._turn:
            self._jobs.append((job, size))
            if self._idle.is_set():
                self._idle.clear()
                threading.Thread(target=self._work, args=[self._redraw], daemon=True).start()

    def _work(self, redraw: Callable[[], None]) -> None:
        while True:
            with self._turn:
                if not self._jobs:
                    late, self._late = self._late, False
                    self._idle.set()
                    break
                job, _ = self._jobs.popleft()
            job()
        if late:
            redraw()

    def _tell(self, method: str, argument: object) -> None:
        for name, estimator in self.estimators.items():
            if name not in self._failed:
                try:
                    getattr(estimator, method)(argument)
                except Exception as error:  # shown on the page, as nobody sees this thread end
                    self._failed[name] = str(error)

    def _read_unless_stale(self, blank: Reading, asked_at: float, telling: bool) -> None:
        patience = _TELLING_PATIENCE if telling else PATIENCE
        if blank is self._asked or time.monotonic() - asked_at <= patience:
            self._read(blank)
        elif telling:
            self.unread = [*self.unread[-_ERROR_BINS:], blank.step]

    def _read(self, blank: Reading) -> None:
        estimate, problems = None, dict(self._failed)
        for name, estimator in self.estimators.items():
            if name in problems:
                continue
            try:
                shown = estimator.estimate(blank.labels) if name == blank.observer else None
                weights = shown.weights if shown else estimator.weights()
                self._note_error(name, blank.step, scoring.msd(weights, blank.truth))
                estimate = shown or estimate
            except Exception as error:  # as above
                problems[name] = str(error)
        self._reading = replace(blank, estimate=estimate, problems=problems)

    def _note_error(self, name: str, step: int, error: float) -> None:
        if not np.isfinite(error):
            raise ValueError("its weights are not finite")
        points = [point for point in self.errors.get(name, []) if point[0] < step]
        if len(points) > 3 * _ERROR_BINS:
            points = _extremes(points)
        self.errors[name] = [*points, (step, error)]


def _extremes(points: list[tuple[int, float]]) -> list[tuple[int, float]]:
    """The lowest and the highest in each stretch of steps, so that no spike is lost."""
    bins: dict[int, list[tuple[int, float]]] = {}
    for point in points:
        bins.setdefault(point[0] * _ERROR_BINS // (points[-1][0] + 1), []).append(point)
    return sorted(
        {pick(inside, key=lambda p: p[1]) for inside in bins.values() for pick in (min, max)}
    )
