"""Filling a Mesa `DataCollector`, whether it is the model's own or the user's."""

from typing import Any


class Collecting:
    """Stands in for a collector's `collect`, so that a step has one row whoever asks for it."""

    def __init__(self, collector: Any) -> None:
        self.collector = collector
        self._latest: tuple[int, bool] | None = None
        """The step of the latest row, and whether the model added it by itself."""
        collector.collect = self

    def __call__(self, model: Any, by_itself: bool = False) -> None:
        if self._latest == (model.steps, False) and by_itself:
            return
        if self._latest == (model.steps, True):
            self.drop(slice(-1, None))
        type(self.collector).collect(self.collector, model)
        self._latest = model.steps, by_itself

    def drop(self, rows: slice) -> None:
        """Forget these rows of the model's columns."""
        times = getattr(self.collector, "_collection_steps", [])  # Mesa 3.3 has none
        for column in (*self.collector.model_vars.values(), times):
            del column[rows]
