"""Finding a change of the network in noisy data: a Chow test of one fit against two."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..transitions import Transitions, centred, mix
from . import gls
from .regression import FULL_FIT_AGENTS, MANY_AGENTS, Regression, regress

_BLOCKS = 10  # cuts are tried between these; the date is then refined
_MOST_OUTLIERS = 6  # more wild rows than this are no glitch
_DATING_ROUNDS = 4  # the date seldom moves after the second
# Rounding and unseen agents inflate the statistic at any length, so significance is not enough:
# it must also be this many times its expectation, for one listener and for all together.
_ALONE_RATIO, _JOINT_RATIO = 3.5, 1.5
_ALPHA = 1e-8  # a long run makes millions of tests, and a false alarm throws data away
_SIDE_ALPHA = 0.05  # lenient, since most listeners must reach it
_FELLOW_ALPHA = 1e-3  # once a change is certain, less shows that others share in it
_GLANCE = 0.5  # of the way to those ratios; lenient, since a first look blurs a change
_AT_ONCE = 40  # listeners; bounds the memory that their equations take
_LEAST_SHIFT = 0.04  # of a coefficient; about a quarter of a typical edge


def find_shift(data: Transitions, listeners: np.ndarray) -> tuple[int, np.ndarray] | None:
    """The row of the clearest change and the listeners that it touches, if there is one."""
    agents, width = data.before.shape[1:]
    if width == 1 and not data.complete and _calm_at_a_glance(data, listeners):
        return None
    if (tests := _tests(data, listeners)) is None:
        return None
    listeners, freedom, gains, shifts = tests
    chance, material = special.chdtrc(freedom, gains), shifts > _LEAST_SHIFT
    alone = material & (chance < _ALPHA) & (gains > _ALONE_RATIO * freedom)
    total = gains.sum(axis=1)
    joint = (
        (special.chdtrc(freedom.sum(), total) < _ALPHA)
        & (total > _JOINT_RATIO * freedom.sum())
        & ((material & (chance < _SIDE_ALPHA)).mean(axis=1) > 0.5)
    )
    if joint.any():
        split = int(np.where(joint, total, 0).argmax())
        # Most listeners changed; only those that clearly did not are spared.
        touched = material[split] | (gains[split] > _ALONE_RATIO * freedom)
    elif alone.any():
        split = int((gains * alone).sum(axis=1).argmax())
        touched = alone[split] | (material[split] & (chance[split] < _FELLOW_ALPHA / agents))
    else:
        return None

    row = data.first + int(np.searchsorted(_block_of(data), split + 1))
    for _ in range(_DATING_ROUNDS):
        row, last = _likeliest_row(data, listeners[touched], row), row
        if row == last:
            break
    return row, listeners[touched]


def _tests(data: Transitions, listeners: np.ndarray) -> tuple[np.ndarray, ...] | None:
    """Those that can be tested, their degrees of freedom, and their gains and shifts."""
    fits, width = regress(data, listeners), data.before.shape[2]
    fits = [fit for fit in fits if fit.rows.sum() >= 2 * _least_rows(len(fit.sources), width)]
    if not fits or (len(fits[0].sources) > MANY_AGENTS and _scores_calm(data, fits)):
        return None
    fits = [part for fit in fits for part in fit.parts(_AT_ONCE if width > 1 else len(listeners))]
    gains, shifts = zip(*(_splits(data, fit) for fit in fits), strict=True)
    freedom = [np.full(len(fit.listeners), len(fit.sources)) for fit in fits]
    return tuple(map(np.hstack, ([fit.listeners for fit in fits], freedom, gains, shifts)))


def _calm_at_a_glance(data: Transitions, listeners: np.ndarray) -> bool:
    """With gaps, each listener needs equations of its own. First test all at once, with each
    missing move put where a plain fit expects it."""
    live, usable = data.live, data.usable[..., None]
    if not live.any():
        return True
    x, y = (part[..., 0] - part[live, :, 0].mean(axis=0) for part in (data.before, data.after))
    expected = x @ np.linalg.lstsq(x[live].T @ x[live], x[live].T @ y[live])[0]
    everybody = np.broadcast_to(live[:, None], data.usable.shape)
    after = np.where(usable, data.after, data.after + (expected - y)[..., None])
    filled = replace(data, after=after, seen=everybody, usable=everybody)
    if (tests := _tests(filled, listeners)) is None:
        return True
    _, freedom, gains, _ = tests
    return _calm(gains, freedom)


def _scores_calm(data: Transitions, fits: list[Regression]) -> bool:
    """A score test, which needs no equations but those of the whole fit."""
    gains, freedom = [], []
    for fit in fits:
        (x, y), solution = fit.values(data), fit.solution
        blocks, regimes = _block_of(data)[fit.rows], data.regimes[fit.rows]
        errors = centred(y - mix(x, solution.coefficients.T), regimes).swapaxes(0, 1)
        errors, x = errors @ solution.precision, centred(x, regimes)
        scores = [
            np.tensordot(errors[:, rows], x[rows], ([1, 2], [0, 2]))
            for rows in (blocks == block for block in range(_BLOCKS - 1))
        ]
        sums = np.cumsum(scores, axis=0).transpose(1, 2, 0)
        shares = np.bincount(blocks, minlength=_BLOCKS).cumsum()[:-1] / len(blocks)
        spread = np.maximum(shares * (1 - shares), 1 / len(blocks))
        gains.append(((solution.covariance @ sums * sums).sum(axis=1) / spread).T)
        freedom += [len(fit.sources)] * len(fit.listeners)
    return _calm(np.hstack(gains), np.array(freedom))


def _calm(gains: np.ndarray, freedom: np.ndarray) -> bool:
    alone = gains.max(axis=0) / freedom > 1 + _GLANCE * (_ALONE_RATIO - 1)
    joint = gains.sum(axis=1) / freedom.sum() > 1 + _GLANCE * (_JOINT_RATIO - 1)
    return not (alone.any() or joint.any())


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
    """On each side of a cut: two equations per source, and enough to measure the noise."""
    return max(20, 2 * sources // width)


def _block_of(data: Transitions) -> np.ndarray:
    return np.arange(len(data)) * _BLOCKS // len(data)


def _splits(data: Transitions, fit: Regression) -> tuple[np.ndarray, np.ndarray]:
    """For each cut between blocks and each listener, (S, K): the gain, and the largest shift of
    a coefficient."""
    x, y = fit.values(data)
    blocks, regimes = _block_of(data)[fit.rows], data.regimes[fit.rows]
    errors = centred(y - mix(x, fit.solution.coefficients.T), regimes).swapaxes(0, 1)
    worst = ((errors @ fit.solution.whitening) ** 2).sum(axis=2).max(axis=0)
    tame = worst < special.chdtri(x.shape[2], _ALPHA)
    if 0 < (~tame).sum() <= _MOST_OUTLIERS:  # a glitch is no change of the network
        x, y, blocks, regimes = x[tame], y[tame], blocks[tame], regimes[tame]
    block_grams, block_sums, factors = _block_equations(x, y, blocks, regimes, fit.solution)
    grams, sums = block_grams.cumsum(axis=0), block_sums.cumsum(axis=0)
    inverse = np.linalg.inv(gls.regularised(grams[-1].copy()))
    whole = np.linalg.solve(gls.regularised(grams[-1].copy()), sums[-1])
    sides = [(grams[:-1], sums[:-1]), (grams[-1] - grams[:-1], sums[-1] - sums[:-1])]
    left, right = (np.linalg.solve(gls.regularised(gram.copy()), part) for gram, part in sides)
    gain = sum(
        (gram @ (side - whole) * (side - whole)).sum(axis=2)
        for side, (gram, _) in zip((left, right), sides, strict=True)
    )
    # Where the model is loose, blocks disagree without any change. Measure the gain against that.
    is_left = np.tri(_BLOCKS - 1, _BLOCKS, dtype=bool)[..., None, None, None]
    scores = block_sums - block_grams @ np.where(is_left, left[:, None], right[:, None])
    discord = (inverse @ scores * scores).sum(axis=(1, 3)) * factors
    gain = gain * factors / np.maximum(discord / (len(fit.sources) * (1 - 2 / _BLOCKS)), 1)
    rows = np.bincount(blocks, minlength=_BLOCKS).cumsum()[:-1]
    enough = np.minimum(rows, len(x) - rows) >= _least_rows(len(fit.sources), x.shape[2])
    gains, shifts = np.maximum(gain, 0) * enough[:, None, None], abs(left - right).max(axis=2)
    return gains.reshape(len(enough), -1), shifts.reshape(len(enough), -1)


def _block_equations(
    x: np.ndarray, y: np.ndarray, blocks: np.ndarray, regimes: np.ndarray, solution: gls.Solution
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each block's normal equations, for G groups of M listeners who share them: the left sides
    (B, G, C, C), the right sides (B, G, C, M), and the factors (G, M) that a listener's have."""
    moments = [
        gls.Moments.of(x[rows], y[rows], regimes[rows])
        for rows in (blocks == block for block in range(_BLOCKS))
    ]
    precision, sources = solution.precision, x.shape[1]
    if x.shape[2] > 1:
        grams, sums = zip(*(part.normal_equations(precision) for part in moments), strict=True)
        return np.array(grams), np.array(sums)[..., None], np.ones((len(precision), 1))
    typical = np.median(precision)
    grams = np.array([part.xx.reshape(1, sources, sources) for part in moments])
    sums = np.array([part.xy.T for part in moments])
    return typical * grams, typical * sums, precision[:, 0].T / typical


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
