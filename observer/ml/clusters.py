"""Finding the few values that a signal adds to a single log-ratio."""

import numpy as np

MOST_OUTCOMES = 4  # more clusters overlap too much to be found
_CLUSTER_ROUNDS = 12  # true clusters are found in fewer


def cluster_offsets(
    y: np.ndarray, basis: np.ndarray, noise: float
) -> tuple[np.ndarray, np.ndarray, float] | None:
    """Each row's cluster and intercept, and the noise left, if that is no more than `noise`."""

    def unexplained(values: np.ndarray) -> np.ndarray:
        values = values - values.mean(axis=0)
        return values - basis @ (basis.T @ values)

    plain = unexplained(y)
    if (deviation := np.sqrt(plain @ plain / (len(y) - basis.shape[1] - 1))) <= noise:
        return np.zeros(len(y), int), np.zeros(len(y)), float(deviation)  # it has no signal
    for outcomes in range(2, MOST_OUTCOMES + 1):
        for spread in (np.linspace(0, 1, outcomes), (np.arange(outcomes) + 0.5) / outcomes):
            residuals, centres, labels = plain, np.quantile(plain, spread), None
            for _ in range(_CLUSTER_ROUNDS):
                nearest = abs(residuals[:, None] - centres).argmin(axis=1)
                if labels is not None and np.array_equal(nearest, labels):
                    break
                labels = nearest
                members = (labels[:, None] == np.unique(labels)).astype(float)
                contrasts = unexplained(members[:, 1:])
                levels = np.linalg.lstsq(contrasts, plain)[0]
                left = plain - contrasts @ levels
                offsets = members[:, 1:] @ levels
                deviation = np.sqrt(left @ left / (len(y) - basis.shape[1] - outcomes))
                if deviation <= noise:
                    return labels, offsets, float(deviation)
                residuals, centres = left + offsets, np.append(0, levels)
    return None
