"""Finding a change of the network in noisy data: a Chow test of one fit against two."""

import numpy as np
from scipy import special

from ..transitions import Transitions, centred, mix
from . import gls
from .regression import FULL_FIT_AGENTS, Regression, regress

_BLOCKS = 10
_MOST_OUTLIERS = 6
_DATING_ROUNDS = 4
# Rounding and unseen agents inflate the statistic at any length, so significance is not enough:
# it must also be this many times its expectation, for one listener and for all together.
_ALONE_RATIO, _JOINT_RATIO = 3.5, 1.5
_ALPHA = 1e-8
_LEAST_SHIFT = 0.04


def find_shift(data: Transitions, fits: list[Regression]) -> tuple[int, np.ndarray] | None:
    """The row of the clearest change and the listeners that it touches, if there is one."""
    agents, width = data.before.shape[1:]
    fits = [fit for fit in fits if fit.rows.sum() >= 2 * _least_rows(len(fit.sources), width)]
    if not fits:
        return None
    parts = [_splits(data, fit) for fit in fits]
    gains = np.concatenate([gain for gain, _, _ in parts], axis=1)
    shifts = np.concatenate([abs(left - right).max(axis=2) for _, left, right in parts], axis=1)
    listeners = np.concatenate([fit.listeners for fit in fits])
    freedom = np.concatenate([np.full(len(fit.listeners), len(fit.sources)) for fit in fits])

    chance, material = special.chdtrc(freedom, gains), shifts > _LEAST_SHIFT
    alone = material & (chance < _ALPHA) & (gains > _ALONE_RATIO * freedom)
    total = gains.sum(axis=1)
    joint = (
        (special.chdtrc(freedom.sum(), total) < _ALPHA)
        & (total > _JOINT_RATIO * freedom.sum())
        & ((material & (chance < 0.05)).mean(axis=1) > 0.5)
    )
    if joint.any():
        split = int(np.where(joint, total, 0).argmax())
        # Most listeners changed; only those that clearly did not are spared.
        touched = material[split] | (gains[split] > _ALONE_RATIO * freedom)
    elif alone.any():
        split = int((gains * alone).sum(axis=1).argmax())
        touched = alone[split] | (material[split] & (chance[split] < 1e-3 / agents))
    else:
        return None

    row = data.first + int(np.searchsorted(_block_of(data), split + 1))
    for _ in range(_DATING_ROUNDS):
        row, last = _likeliest_row(data, listeners[touched], row), row
        if row == last:
            break
    return row, listeners[touched]


def _likeliest_row(data: Transitions, listeners: np.ndarray, guess: int) -> int:
    """Fit either side of the guess, and find the row that divides the two fits best."""
    agents, width = data.before.shape[1:]
    least = _least_rows(min(agents, FULL_FIT_AGENTS), width)
    sides = (
        data.between(data.first, max(guess - least // 2, data.first + least)),
        data.between(min(guess + least // 2, data.end - least)),
    )
    early, late = (_losses(data, side, listeners) for side in sides)
    preference = np.nan_to_num(early - late).sum(axis=1)
    return data.first + int(preference.cumsum()[:-1].argmin()) + 1


def _least_rows(sources: int, width: int) -> int:
    return max(20, 2 * sources // width)


def _block_of(data: Transitions) -> np.ndarray:
    return np.arange(len(data)) * _BLOCKS // len(data)


def _splits(data: Transitions, fit: Regression) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cut between blocks: the gain (S, K), and the coefficients on either side."""
    x, y = fit.values(data)
    blocks, regimes = _block_of(data)[fit.rows], data.regimes[fit.rows]
    errors = centred(y - mix(x, fit.solution.coefficients.T), regimes).swapaxes(0, 1)
    worst = ((errors @ fit.solution.whitening) ** 2).sum(axis=2).max(axis=0)
    tame = worst < special.chdtri(x.shape[2], _ALPHA)
    if 0 < (~tame).sum() <= _MOST_OUTLIERS:  # a glitch is no change of the network
        x, y, blocks, regimes = x[tame], y[tame], blocks[tame], regimes[tame]
    precision = fit.solution.precision
    equations = [
        gls.Moments.of(x[rows], y[rows], regimes[rows]).normal_equations(precision)
        for rows in (blocks == block for block in range(_BLOCKS))
    ]
    block_grams, block_sums = (np.array(part) for part in zip(*equations, strict=True))
    grams, sums = block_grams.cumsum(axis=0), block_sums.cumsum(axis=0)

    def best(gram: np.ndarray, projection: np.ndarray) -> np.ndarray:
        return np.linalg.solve(gls.regularised(gram.copy()), projection[..., None])[..., 0]

    whole = best(grams[-1], sums[-1])
    sides = [(grams[:-1], sums[:-1]), (grams[-1] - grams[:-1], sums[-1] - sums[:-1])]
    left, right = (best(*side) for side in sides)
    gain = sum(
        (((side - whole)[..., None, :] @ gram)[..., 0, :] * (side - whole)).sum(axis=2)
        for side, (gram, _) in zip((left, right), sides, strict=True)
    )
    # Where the model is loose, blocks disagree without any change. Measure the gain against that.
    is_left = np.tri(_BLOCKS - 1, _BLOCKS, dtype=bool)[..., None, None]
    own_side = np.where(is_left, left[:, None], right[:, None])
    scores = block_sums - (block_grams @ own_side[..., None])[..., 0]
    inverse = np.linalg.inv(gls.regularised(grams[-1].copy()))
    discord = ((scores[..., None, :] @ inverse)[..., 0, :] * scores).sum(axis=(1, 3))
    gain /= np.maximum(discord / (len(fit.sources) * (1 - 2 / _BLOCKS)), 1)
    rows = np.bincount(blocks, minlength=_BLOCKS).cumsum()[:-1]
    enough = np.minimum(rows, len(x) - rows) >= _least_rows(len(fit.sources), x.shape[2])
    return np.maximum(gain, 0) * enough[:, None], left, right


def _losses(data: Transitions, side: Transitions, listeners: np.ndarray) -> np.ndarray:
    """Twice the negative log-likelihood of every row, (T, N), under a fit to `side`."""
    losses = np.full(data.usable.shape, np.nan)
    for fit in regress(side, listeners, regimes=False):
        solution = fit.solution
        x, y = fit.values(side)
        intercepts = (y - mix(x, solution.coefficients.T)).mean(axis=0)
        predicted = mix(data.before[:, fit.sources], solution.coefficients.T) + intercepts
        errors = (data.after[:, fit.listeners] - predicted).swapaxes(0, 1) @ solution.whitening
        losses[:, fit.listeners] = (errors**2).sum(axis=2).T + np.log(solution.variances).sum(
            axis=1
        )
    return np.where(data.usable, losses, np.nan)
