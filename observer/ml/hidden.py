"""Refitting listeners who also hear agents that are not in the log.

A hidden agent's beliefs linger, and echo those of its own sources. Whitening amplifies that,
so the fit here is plain least squares. A second lag takes up the echo, and the first is read.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..transitions import Transitions, centred
from . import gls
from .regression import Regression

_UNDONE = 3.0  # a z-score; hidden agents gave −1 at the least, and noise −4 at the most
_SURE = 4.5  # a z-score; strict, because the plain fit is far noisier than the whitened one
_ROWS_PER_UNKNOWN = 5  # with fewer, the second lag costs more than it corrects


@dataclass(eq=False)
class TwoLags:
    """The rows without a gap in three frames: x (T, 2N, J) holds the last two, y the next."""

    x: np.ndarray
    y: np.ndarray

    @classmethod
    def of(cls, data: Transitions, regimes: np.ndarray, agents: np.ndarray) -> "TwoLags":
        """`agents`, (N,), marks those whose gaps count."""
        whole = (data.usable & data.seen)[:, agents].all(axis=1) & data.live & (regimes >= 0)
        rows = np.flatnonzero(whole[1:] & whole[:-1]) + 1
        x = np.concatenate([data.before[rows], data.before[rows - 1]], axis=1)
        return cls(centred(x, regimes[rows]), centred(data.after[rows], regimes[rows]))

    def moments(self) -> gls.Moments:
        """With each log-ratio as a row of its own."""
        x, y = (part.swapaxes(1, 2).reshape(-1, part.shape[1]) for part in (self.x, self.y))
        squares = (y**2).sum(axis=0)[:, None, None]
        return gls.Moments((x.T @ x).reshape(1, -1), (y.T @ x)[..., None], squares, len(x))

    def overlaps(self) -> np.ndarray:
        """(N,): by what factor variances are understated if those rows count as independent."""
        own = self.y.transpose(1, 2, 0) @ self.y.transpose(1, 0, 2)
        crowd, sizes = own.sum(axis=0), np.einsum("kjj->k", own)
        alike = (own * crowd).sum(axis=(1, 2)) / np.maximum(sizes * sizes.sum(), 1e-300)
        return np.maximum(len(crowd) * alike, 1)


def misrecorded(data: Transitions, residuals: np.ndarray, whitening: np.ndarray) -> bool:
    """Whether the residuals (T, K, J) show errors of recording, which leave an echo too. The next
    step undoes those, whereas what hidden agents add carries over. It shows in each listener's
    quietest direction, and so not with one log-ratio."""
    if residuals.shape[2] == 1:
        return False
    noise = centred(residuals, data.regimes).swapaxes(0, 1) @ whitening[..., :1]
    products = (noise[:, 1:] * noise[:, :-1]).sum(axis=(0, 2))[data.live[1:] & data.live[:-1]]
    return bool(products.sum() < -_UNDONE * np.linalg.norm(products))


def refit(
    data: Transitions,
    listeners: np.ndarray,
    present: np.ndarray,
    earlier: gls.Moments | None,
    certain: bool = False,
) -> list[Regression]:
    """The listeners' first lag, if the second shows that something lies between the steps,
    or that is `certain` already."""
    lags, heard = TwoLags.of(data, data.regimes, present), data.moving & present
    moments = lags.moments() if earlier is None else lags.moments() + earlier
    if len(lags.y) < 2 or moments.count < _ROWS_PER_UNKNOWN * 2 * heard.sum():
        return []
    groups = [(listeners, np.flatnonzero(heard))]
    if data.candidates is not None:
        groups = [(k[None], np.flatnonzero(heard & data.candidates[:, k])) for k in listeners]
    overlaps = lags.overlaps()
    fits = [_PlainFit(moments, *group, overlaps) for group in groups]
    echoes = np.concatenate([fit.echoes() for fit in fits])
    if not certain and echoes.sum() < _SURE * np.sqrt(len(echoes)):
        return []
    count = moments.count // data.before.shape[2]
    return [
        Regression(*group, data.live, fit.first_lag(count))
        for group, fit in zip(groups, fits, strict=True)
    ]


def steadied(fit: Regression, whitened: np.ndarray) -> Regression:
    """Lean on the `whitened` coefficients, (N, N), where the plain fit says little, as about a
    source with faint signals. They count as far as the two fits agree for that listener."""
    plain, guess = fit.solution, np.nan_to_num(whitened[np.ix_(fit.sources, fit.listeners)].T)
    spread = ((guess - plain.coefficients) ** 2).mean(axis=1) + 1e-30
    gram = plain.gram + np.eye(len(fit.sources)) / spread[:, None, None]
    covariance = np.linalg.inv(gram)
    pull = (covariance @ (guess - plain.coefficients)[..., None])[..., 0] / spread[:, None]
    moved = replace(plain, coefficients=plain.coefficients + pull, covariance=covariance, gram=gram)
    return replace(fit, solution=moved)


class _PlainFit:
    """Least squares on both lags of the sources."""

    def __init__(
        self, moments: gls.Moments, listeners: np.ndarray, sources: np.ndarray, overlaps: np.ndarray
    ) -> None:
        part = moments.select(np.append(sources, sources + len(moments.yy)), listeners)
        gram, sums = part.xx.reshape(2 * len(sources), -1), part.xy[..., 0]
        self._inverse = np.linalg.inv(gram + np.diag(gls.FLOOR * gram.diagonal() + 1e-60))
        self._slopes, self._sources = sums @ self._inverse, len(sources)
        left = np.maximum(part.yy.ravel() - (self._slopes * sums).sum(axis=1), 1e-60)
        self._variances = left / (part.count - len(gram)) * overlaps[listeners]

    def echoes(self) -> np.ndarray:
        """Each listener's total on the second lag, in standard errors."""
        second = slice(self._sources, None)
        errors = np.sqrt(self._variances * abs(self._inverse[second, second].sum()))
        return self._slopes[:, second].sum(axis=1) / errors

    def first_lag(self, count: int) -> gls.Solution:
        first, variances = slice(self._sources), self._variances[:, None, None]
        spread, ones = self._inverse[first, first], np.ones(variances.shape)
        return gls.Solution(
            coefficients=self._slopes[:, first],
            covariance=spread * variances,
            gram=np.linalg.inv(spread) / variances,
            variances=variances[:, 0],
            directions=ones,
            floor=np.zeros(len(ones)),
            count=count,
            fading=np.zeros(len(ones), bool),
        )
