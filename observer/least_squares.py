"""Least squares in which no coefficient is negative."""

import numpy as np
from scipy import optimize


def nonnegative_least_squares(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    try:
        return optimize.nnls(design, target, maxiter=30 * design.shape[1])[0]
    except RuntimeError:  # the active-set method can cycle on a degenerate problem
        return optimize.lsq_linear(design, target, bounds=(0, np.inf)).x
