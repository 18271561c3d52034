"""Ranking the sources of very many listeners with one plain fit."""

import numpy as np
from scipy import linalg

from ..transitions import Transitions, centred


class Screen:
    """Ordinary least squares on all sources, scaled so that sources can be ranked."""

    def __init__(self, data: Transitions, groups: np.ndarray, sources: np.ndarray) -> None:
        self.rows = data.live & (groups >= 0)
        values = data.before.transpose(0, 2, 1)[self.rows][..., sources]
        self.design = centred(values, groups[self.rows]).reshape(-1, len(sources))
        gram = self.design.T @ self.design
        # The ridge matters only where there are about as many sources as equations, or more.
        ridge = 1e-9 if len(self.design) > 2 * len(sources) else 1e-2
        gram[np.diag_indices_from(gram)] += ridge * (gram.diagonal() + gram.diagonal().mean())
        self.inverse = linalg.inv(gram, overwrite_a=True)

    def scores(self, targets: list[np.ndarray]) -> np.ndarray:
        stacked = np.array([target[self.rows].ravel() for target in targets])
        return (stacked @ self.design) @ self.inverse / np.sqrt(abs(self.inverse.diagonal()))
