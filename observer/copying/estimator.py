"""The interface of the estimator for choices."""

import numpy as np

from ..context import Context
from ..evidence.fit import Fit
from ..transitions import Transitions
from ..window import WindowEstimator
from .choices import Choices
from .copiers import Copiers
from .fit import CopyingFit


class Copying(WindowEstimator):
    """Finds whose choices each agent copies. A frame holds the number of each agent's label.

    `fdr` is the false-discovery rate for edges. With `turns`, an agent hears those who spoke
    before it in the same step. NaN marks a gap, and a frame of NaN parts two episodes.
    """

    context = Context(values="choice")

    def __init__(self, fdr: float = 0.05, *, turns: bool = False) -> None:
        super().__init__(fdr)
        self.turns = turns

    def weights(self) -> np.ndarray:
        if self._attendance.absences():
            return super().weights()
        return self._copiers(self._frames()).shares().weights  # the tests would cost far more

    def fit_window(self, frames: np.ndarray, labels: tuple[str, ...], first: int) -> Fit:
        data = Transitions.of(frames, first)
        return CopyingFit(self._copiers(frames), data, labels, self.fdr, self.context.mutual)

    def _copiers(self, frames: np.ndarray) -> Copiers:
        order, network = self.context.order, self.context.network
        if network is not None and self.context.mutual:
            network = network | network.T
        choices = Choices(frames, self.turns, None if order is None else order[-len(frames) :])
        return Copiers(choices, network)
