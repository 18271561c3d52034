"""What one tab keeps beside its model: the layout, the chosen agents and the readings."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np

from ...models.world import World
from .. import networks
from .crowds import crowd_of
from .guide import opening_pair
from .watch import Reading, Watch


class Scene:
    """`engine` is either kind of model. `lock` keeps drawing and stepping apart."""

    def __init__(self, engine: Any, watch: Watch, focus: object = None) -> None:
        self.engine, self.watch = engine, watch
        self.world: World = engine.world
        self.lock = threading.RLock()
        self.crowd = crowd_of(self.world)
        self.observer: str | None = next(iter(watch.estimators), None)
        self.chosen = dict(zip(("target", "source"), opening_pair(self.world, focus), strict=True))
        self.clicks_choose = "target"
        self.depth: int | None = 2
        self._positions = networks.layout(self.world.network.matrix.toarray())

    @classmethod
    def of(cls, model: Any) -> "Scene":
        """The model's scene, which lives as long as the model does."""
        if getattr(model, "scene", None) is None:
            scene, step = cls(model, Watch(model.estimators)), model.step

            def step_in_turn() -> None:  # Mesa plays in one thread, and clicks come in another
                with scene.lock:
                    step()
                    scene.crowd.note(model.published[None])

            model.scene, model.step = scene, step_in_turn
        return model.scene

    @property
    def labels(self) -> tuple[str, ...]:
        return self.world.network.labels

    @property
    def present(self) -> list[int]:
        return self.world.network.present.tolist()

    @property
    def presumed_present(self) -> list[int]:
        """Those who have left, and are still in the Observer's network."""
        reading = self.reading
        if reading.estimate is None:
            return []
        gone = self.world.absent.intersection(reading.agents.tolist())
        return [
            agent for agent in sorted(gone) if self.labels[agent] not in reading.estimate.absent
        ]

    @property
    def pair(self) -> tuple[int, int]:
        """The positions of the target and the source. Another stands in for one who has left."""
        present = self.present
        target, source = self.chosen["target"], self.chosen["source"]
        if target not in present:
            target = next((agent for agent in present if agent != source), present[0])
        if source not in present:
            heard = self.world.network.sources_of(target)[0].tolist()
            source = next((agent for agent in (*heard, *present) if agent != target), target)
        return target, source

    def choose(self, role: str, agent: int) -> None:
        """Choosing the other one of the pair swaps them."""
        target, source = self.pair
        mine, other = (target, source) if role == "target" else (source, target)
        pair = agent, mine if agent == other else other
        self.chosen["target"], self.chosen["source"] = pair if role == "target" else pair[::-1]

    @property
    def positions(self) -> np.ndarray:
        """Shape (N, 2), in [−1, 1]². A newcomer gets the place with the most room."""
        while len(self._positions) < len(self.labels):
            places = np.mgrid[-1:1:21j, -1:1:21j].reshape(2, -1).T
            places = places[np.linalg.norm(places, axis=1) <= 1]
            room = np.linalg.norm(places[:, None] - self._positions, axis=2).min(axis=1)
            self._positions = np.vstack([self._positions, places[room.argmax()]])
        return self._positions

    @property
    def reading(self) -> Reading:
        """The latest, which may be some steps old."""
        self.watch.ask(self.world, self.observer)
        return self.watch.latest() or replace(Reading.blank(self.world, self.observer), step=0)
