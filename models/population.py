"""What stays fixed about the agents during a run."""

from dataclasses import dataclass

import numpy as np

from ..agents.likelihoods import Likelihood
from ..agents.rules import Pooling, Update

PAPER_HYPOTHESES = 10


@dataclass(frozen=True, eq=False)
class Population:
    hypotheses: tuple[str, ...]
    likelihood: Likelihood
    deltas: np.ndarray
    initial: np.ndarray
    update: Update
    pooling: Pooling
