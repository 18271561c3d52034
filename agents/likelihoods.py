"""Private signal models.

A signal is the quantile of one uniform number, the agent's "luck". Both engines therefore draw
the same signals from one stream, whatever the distribution.
"""

import bisect
import copy
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .rules import ratios_of_logs

_QUADRATURE_POINTS = 4000


class Likelihood(ABC):
    """The signal distributions of all agents under all hypotheses.

    `parameters` has the shape (N, H) or (N, H, P). A subclass gives `signal` and `log_density`,
    written with NumPy broadcasting.
    """

    bounded: bool = False
    """Whether likelihood ratios are known to be bounded, as the paper assumes."""

    def __init__(self, parameters: ArrayLike) -> None:
        self.parameters = np.array(parameters, dtype=float)
        if self.parameters.ndim < 2 or self.parameters.shape[1] < 2:
            raise ValueError(
                "likelihoods need a row per agent and, in it, an entry for each of at least "
                f"2 hypotheses; got the shape {self.parameters.shape}"
            )
        self.agents, self.hypotheses = self.parameters.shape[:2]
        self._single = False

    @abstractmethod
    def signal(self, luck: Any, parameters: np.ndarray) -> Any:
        """The signal at the quantile `luck` of the distribution with these parameters."""

    @abstractmethod
    def log_density(self, signal: Any, parameters: np.ndarray) -> np.ndarray:
        """The log density, or log mass, of `signal` under these parameters."""

    def of(self, agent: int) -> Self:
        """One agent's private part, whose `evidence` has no agent axis."""
        own = copy.copy(self)
        own.parameters, own.agents, own._single = self.parameters[agent], 1, True
        return own

    def with_parameters(self, parameters: ArrayLike) -> Self:
        """The same kind of signals for other agents, as when somebody joins."""
        other = copy.copy(self)
        Likelihood.__init__(other, parameters)
        return other

    def evidence(self, luck: Any, truth: int) -> np.ndarray:
        """ℒ[j] = log L(ζ|θ0) / L(ζ|θj) for signals ζ drawn under `truth`.

        `luck` has the shape (..., N) and the result (..., N, H−1).
        """
        actual = self.parameters[truth] if self._single else self.parameters[:, truth]
        signals = np.asarray(self.signal(luck, actual))
        return ratios_of_logs(self.log_density(signals[..., None], self.parameters))

    def mean_evidence(self, truth: int) -> np.ndarray:
        """The expectation of `evidence`, shape (N, H−1), by quadrature over the quantiles."""
        points = (np.arange(_QUADRATURE_POINTS) + 0.5) / _QUADRATURE_POINTS
        total = sum(
            self.evidence(np.repeat(part[:, None], self.agents, axis=1), truth).sum(axis=0)
            for part in np.array_split(points, 40)
        )
        return np.asarray(total) / _QUADRATURE_POINTS

    def divergences(self) -> np.ndarray:
        """KL(L_k(truth) ‖ L_k(alternative)), indexed [k, truth, alternative]."""
        table = np.zeros((self.agents, self.hypotheses, self.hypotheses))
        for truth in range(self.hypotheses):
            table[:, truth, 1:] = self.mean_evidence(truth)
            table[:, truth] -= table[:, truth, truth, None]
        return table

    def fault(self) -> tuple[int, str] | None:
        """The first agent whose evidence is undefined, and why."""
        extremes = np.repeat([[1e-12], [0.5], [1 - 1e-12]], self.agents, axis=1)
        with np.errstate(all="ignore"):
            for truth in range(self.hypotheses):
                finite = np.isfinite(self.evidence(extremes, truth)).all(axis=(0, 2))
                if not finite.all():
                    return int(finite.argmin()), (
                        "a signal has no finite density under some hypothesis; give valid "
                        "parameters, and every hypothesis the same support"
                    )
        return None


class Categorical(Likelihood):
    """Signals with Z outcomes. `table[k, θ, z]` is the probability of z for agent k under θ."""

    bounded = True

    def __init__(self, table: ArrayLike) -> None:
        super().__init__(table)
        if self.parameters.ndim != 3:
            raise ValueError(
                "a likelihood table needs three levels: agent, hypothesis, outcome; "
                f"got the shape {self.parameters.shape}"
            )
        with np.errstate(all="ignore"):
            ratios = ratios_of_logs(np.log(self.parameters).transpose(0, 2, 1))
        ratios[~self.parameters.any(axis=1)] = 0  # outcomes that never occur
        self._outcomes = self.parameters.shape[2]
        self._ratios = np.ascontiguousarray(ratios)
        self._thresholds = np.ascontiguousarray(
            self.parameters[..., :-1].cumsum(axis=2).transpose(1, 2, 0)
        )

    @classmethod
    def random(cls, agents: int, hypotheses: int, outcomes: int, rng: np.random.Generator) -> Self:
        """The paper's draw: U(0,1) per agent and outcome, plus U(0,½) per hypothesis."""
        table = 0.5 * rng.random((agents, hypotheses, outcomes))
        table += rng.random((agents, 1, outcomes))
        table /= table.sum(axis=2, keepdims=True)
        return cls(table)

    def signal(self, luck: Any, parameters: np.ndarray) -> np.ndarray:
        return (np.asarray(luck)[..., None] >= parameters[..., :-1].cumsum(axis=-1)).sum(axis=-1)

    def log_density(self, signal: Any, parameters: np.ndarray) -> np.ndarray:
        return np.log(((signal[..., None] == np.arange(self._outcomes)) * parameters).sum(axis=-1))

    def with_parameters(self, parameters: ArrayLike) -> Self:
        other = copy.copy(self)
        Categorical.__init__(other, parameters)
        return other

    def of(self, agent: int) -> Self:
        own = super().of(agent)
        own._ratios, own._thresholds = self._ratios[agent], self._thresholds[..., agent].tolist()
        return own

    def evidence(self, luck: Any, truth: int) -> np.ndarray:
        # Only Z rows of evidence exist per agent, so they are looked up, not computed.
        if self._single:
            if isinstance(luck, float):
                return self._ratios[bisect.bisect(self._thresholds[truth], luck)]
            return self._ratios[np.searchsorted(self._thresholds[truth], luck, "right")]
        rows = np.arange(0, self.agents * self._outcomes, self._outcomes)
        rows = np.broadcast_to(rows, luck.shape).copy()
        for threshold in self._thresholds[truth]:
            rows += luck >= threshold
        return self._ratios.reshape(-1, self.hypotheses - 1).take(rows, axis=0)

    def mean_evidence(self, truth: int) -> np.ndarray:
        return np.einsum("kz,kzj->kj", self.parameters[:, truth], self._ratios)

    def fault(self) -> tuple[int, str] | None:
        table = self.parameters
        valid = ((table >= 0).all(axis=2) & (abs(table.sum(axis=2) - 1) < 1e-6)).all(axis=1)
        if not valid.all():
            return int(valid.argmin()), (
                "the probabilities under each hypothesis must be at least 0 and sum to 1"
            )
        finite = np.isfinite(self._ratios).all(axis=(1, 2))
        if not finite.all():
            return int(finite.argmin()), (
                "an outcome has probability 0 under some hypotheses only, so its likelihood "
                "ratio is infinite; use a small positive probability"
            )
        return None


class _LocationScale(Likelihood):
    def __init__(self, means: ArrayLike, scale: ArrayLike = 1.0) -> None:
        super().__init__(np.stack(np.broadcast_arrays(np.asarray(means), scale), axis=-1))
        if self.parameters.ndim != 3:
            raise ValueError("means need a row per agent, with one number per hypothesis")


class Gaussian(_LocationScale):
    """Normal signals with `means[k, θ]` and the standard deviation `scale`."""

    def signal(self, luck: Any, parameters: np.ndarray) -> np.ndarray:
        return parameters[..., 0] + parameters[..., 1] * special.ndtri(luck)

    def log_density(self, signal: Any, parameters: np.ndarray) -> np.ndarray:
        mean, scale = parameters[..., 0], parameters[..., 1]
        return -0.5 * ((signal - mean) / scale) ** 2 - np.log(scale * np.sqrt(2 * np.pi))

    def mean_evidence(self, truth: int) -> np.ndarray:
        mean, scale = self.parameters[:, truth, None, 0], self.parameters[:, truth, None, 1]
        spread = 0.5 * (scale / self.parameters[..., 1]) ** 2
        return ratios_of_logs(self.log_density(mean, self.parameters) - spread)


class Laplace(_LocationScale):
    """Laplace signals with `means[k, θ]` and the scale `scale`."""

    def __init__(self, means: ArrayLike, scale: ArrayLike = 1.0) -> None:
        super().__init__(means, scale)
        self.bounded = not np.ptp(self.parameters[..., 1], axis=1).any()

    def signal(self, luck: Any, parameters: np.ndarray) -> np.ndarray:
        tail = np.sign(luck - 0.5) * np.log(2 * np.minimum(luck, 1 - luck))
        return parameters[..., 0] - parameters[..., 1] * tail

    def log_density(self, signal: Any, parameters: np.ndarray) -> np.ndarray:
        mean, scale = parameters[..., 0], parameters[..., 1]
        return -abs(signal - mean) / scale - np.log(2 * scale)


class ScipyLikelihood(Likelihood):
    """Any frozen `scipy.stats` distribution whose parameters broadcast to the shape (N, H).

    >>> from scipy import stats
    >>> ScipyLikelihood(stats.poisson([[1.0, 2.0], [3.0, 3.5], [2.0, 1.0]])).agents
    3
    """

    def __init__(self, distribution: Any) -> None:
        if not hasattr(distribution, "dist"):
            raise ValueError(
                "ScipyLikelihood takes a frozen distribution, such as stats.t(df=3, loc=means)"
            )
        values = np.broadcast_arrays(*distribution.args, *distribution.kwds.values(), 0.0)[:-1]
        if not values or values[0].ndim != 2:
            raise ValueError("give the distribution a parameter of shape (agents, hypotheses)")
        super().__init__(np.stack(values, axis=-1))
        self._family, self._keywords = distribution.dist, list(distribution.kwds)

    def signal(self, luck: Any, parameters: np.ndarray) -> np.ndarray:
        return self._call(self._family.ppf, luck, parameters)

    def log_density(self, signal: Any, parameters: np.ndarray) -> np.ndarray:
        method = getattr(self._family, "logpdf", None) or self._family.logpmf
        return self._call(method, signal, parameters)

    def _call(self, method: Any, value: Any, parameters: np.ndarray) -> np.ndarray:
        columns = list(np.moveaxis(parameters, -1, 0))
        positional = len(columns) - len(self._keywords)
        keywords = dict(zip(self._keywords, columns[positional:], strict=True))
        return method(value, *columns[:positional], **keywords)
