"""The Observer as a Mesa agent."""

import mesa
import numpy as np

from .estimator import Estimator


class Observer(mesa.Agent):
    """Hands a read-only copy of the published beliefs, and nothing else, to its estimator."""

    def __init__(self, model: mesa.Model, estimator: Estimator) -> None:
        super().__init__(model)
        self.estimator = estimator

    def observe(self, frame: np.ndarray) -> None:
        self.estimator.update(frame)
