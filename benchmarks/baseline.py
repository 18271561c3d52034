"""The paper's experiment as a researcher would write it: plain NumPy, and two loops over agents.

All signals are drawn ahead. A call of `rng.choice` per agent and step would take longer than the
rest of the script, and flatter whatever is compared with it.
"""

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
    signals = np.transpose([rng.choice(outcomes, steps, p=table[0]) for table in likelihoods])
    tempered = likelihoods.transpose(0, 2, 1) ** delta
    for observed in signals.tolist():
        for k, signal in enumerate(observed):
            belief = tempered[k, signal] * mu[k] ** (1 - delta)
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
