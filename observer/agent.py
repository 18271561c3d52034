"""The Observer as a Mesa agent."""

import mesa
import numpy as np

from .estimator import Estimator


class Observer(mesa.Agent):
    """Hands a read-only copy of the published beliefs, and nothing else, to its estimator.

    It holds no belief. Mesa's agent reporters run on every agent, so the model gives it a `label`,
    and NaN for `belief`, `prior` and `published`.
    """

    label: str
    belief: np.ndarray
    prior: np.ndarray
    published: np.ndarray
    index = None

    def __init__(self, model: mesa.Model, estimator: Estimator) -> None:
        self.estimator = estimator
        super().__init__(model)

    def observe(self, frame: np.ndarray) -> None:
        self.estimator.update(frame)
