"""What each listener's fit to the earlier rows makes of the later ones."""

import numpy as np

from ..evidence.fit import Trial
from .design import Design, Panel
from .parts import Parts

_LEAST_TRAINING_ROWS = 3  # fewer fit anything


class Forecasts:
    def __init__(self, panel: Panel, parts: Parts) -> None:
        self._panel, self._parts = panel, parts
        shape = len(panel.time), panel.agents, panel.width
        self._listeners: list[int] = []
        self._residuals, self._weights = np.zeros(shape), np.zeros(shape[:2])
        self._coefficients = np.zeros((panel.agents, panel.agents))
        self._sizes = np.ones(panel.agents)
        self._own = np.zeros((parts.anchors + parts.lags - 1, *shape))
        # Every rival has the crowd's plain mean already.
        plain = parts.bound is None and not parts.turns and parts.lags == 1
        self._crowd = np.zeros((0 if plain else parts.lags, *shape))

    def add(self, listener: int, design: Design, residuals: np.ndarray, column: np.ndarray) -> None:
        rows, weights = design.rows, design.weights * design.trust
        if rows.searchsorted(self._panel.cut) < _LEAST_TRAINING_ROWS:
            return
        self._listeners.append(listener)
        self._residuals[rows, listener] = residuals / weights[:, None]
        self._weights[rows, listener], self._own[:, rows, listener] = weights, design.own
        self._coefficients[:, listener] = column
        self._sizes[listener] = np.sqrt(((design.moves * weights[:, None]) ** 2).mean()) or 1
        if len(self._crowd) and len(design.sources):
            self._crowd[:, rows, listener] = design.by_lag(design.columns).mean(axis=1)

    def trial(self) -> Trial | None:
        if not self._listeners:
            return None
        panel, parts, listeners = self._panel, self._parts, np.array(self._listeners)
        level = parts.anchors - 1 if parts.level else None  # every rival has that one
        return Trial(
            panel.data,
            panel.cut,
            listeners,
            self._residuals[:, listeners],
            np.eye(panel.width) / self._sizes[listeners, None, None],
            self._coefficients,
            row_weights=self._weights[:, listeners],
            controls=[own[:, listeners] for place, own in enumerate(self._own) if place != level],
            clock=panel.clock(parts) if parts.level else None,
            lags=parts.lags,
            crowd=[crowd[:, listeners] for crowd in self._crowd],
        )
