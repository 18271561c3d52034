"""The estimator for people who move toward their sources."""

import numpy as np

from ..estimator import check_delta
from ..transitions import Transitions
from ..window import WindowEstimator
from .columns import Columns
from .design import Panel
from .fit import PullFit


class Pull(WindowEstimator):
    """Regresses each agent's move on its gaps to the others, under a rule chosen from the data.

    `delta` fixes how much an agent holds on to its anchor. `signed` allows negative weights.
    With `turns`, agents hear those who spoke before them in a step. `fdr` is the false-discovery
    rate for edges, and `precision` the largest rounding error of a value.
    """

    def __init__(
        self,
        delta: float | None = None,
        *,
        fdr: float = 0.05,
        signed: bool = False,
        turns: bool = False,
        precision: float = 0.0,
    ) -> None:
        super().__init__(fdr)
        if delta is not None:
            check_delta(delta)
        self.delta, self.signed, self.turns, self.precision = delta, signed, turns, precision

    def fit_window(self, frames: np.ndarray, labels: tuple[str, ...], first: int) -> PullFit:
        order = self.context.order
        panel = Panel(
            Transitions.of(frames, first),
            self.context.network,
            None if order is None else order[first:],
        )
        columns = Columns(panel, self.signed, self.turns, self.precision)
        return PullFit(columns, labels, self.delta, self.fdr, self.context.mutual)
