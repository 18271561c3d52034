"""The paper's experiment as a researcher would first write it: plain NumPy, and two loops."""

import numpy as np


def run(weights: np.ndarray, likelihoods: np.ndarray, steps: int, seed: int = 0) -> float:
    """Simulate under the first hypothesis, learn with OGL, and return the final MSD."""
    agents, hypotheses, outcomes = likelihoods.shape
    delta, rate, rng = 0.1, 0.1, np.random.default_rng(seed)
    logs = np.log(likelihoods)
    divergences = (likelihoods[:, :, None] * (logs[:, :, None] - logs[:, None])).sum(axis=3)
    mu = np.full((agents, hypotheses), 1 / hypotheses)
    psi = np.empty_like(mu)
    learned, previous = np.full((agents, agents), 1 / agents), None
    for _ in range(steps):
        for k in range(agents):
            signal = rng.choice(outcomes, p=likelihoods[k, 0])
            belief = likelihoods[k, :, signal] ** delta * mu[k] ** (1 - delta)
            psi[k] = belief / belief.sum()
        log_psi = np.log(psi)
        for k in range(agents):
            belief = np.exp(weights[:, k] @ log_psi)
            mu[k] = belief / belief.sum()
        state = np.bincount(psi.argmax(axis=1)).argmax()
        ratios = log_psi[:, :1] - log_psi[:, 1:]
        if previous is not None:
            mean = divergences[:, state, 1:] - divergences[:, state, :1]
            error = ratios - (1 - delta) * learned.T @ previous - delta * mean
            learned += rate * (1 - delta) * previous @ error.T
        previous = ratios
    return float(((learned - weights) ** 2).sum())
