"""What both engines have."""

from collections.abc import Mapping

import numpy as np

from ..observer.estimator import Estimator
from .audience import Audience
from .crowd import Crowd
from .world import World


class Engine:
    """A world, its `estimators` by name, and the measures of its `crowd`."""

    def _attach(self, world: World, estimators: Mapping[str, Estimator] | None) -> None:
        self.world, self.estimators = world, dict(estimators or {})
        self.audience, self.crowd = Audience(world), Crowd(world)

    @property
    def published(self) -> np.ndarray:
        """Everybody's latest log-ratios, shape (N, H−1), with NaN for an absent agent."""
        return self.world.published

    @published.setter
    def published(self, frame: np.ndarray) -> None:
        self.world.published = frame
