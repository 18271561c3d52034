"""What an estimator hands over to be judged."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from ..estimate import Estimate
from ..transitions import Transitions


@dataclass(eq=False)
class Trial:
    """A linear fit to the first `cut` rows of `data`, to be tried on the rest."""

    data: Transitions
    cut: int
    listeners: np.ndarray
    residuals: np.ndarray
    """(T, K, H−1), on all rows."""
    whitening: np.ndarray
    """(K, H−1, H−1): a residual times this has unit covariance."""
    coefficients: np.ndarray
    """(N, N), without constraints."""
    _: KW_ONLY
    row_weights: np.ndarray | None = None
    """(T, K): the inverse size of the noise in each move."""
    controls: list[np.ndarray] = field(default_factory=list)
    """Each (T, K, H−1): what the fit knows beside the network, so that its rivals know it too."""
    clock: np.ndarray | None = None
    """(T, D): functions of time that are taken out of all rows, in place of an intercept."""
    lags: int = 1
    """How many steps back the fit looks."""
    crowd: list[np.ndarray] = field(default_factory=list)
    """Likewise, the crowd as the fit's rule would hear it, for the rival that follows it."""


@dataclass(eq=False)
class Losses:
    """The log losses of three models on rows that they were not fitted on. Each array is (T,), in
    the order of the rows, and summed over the listeners."""

    network: np.ndarray
    alone: np.ndarray
    """Each agent is predicted from its own past."""
    crowd: np.ndarray
    """It also follows the crowd as a whole."""


@dataclass(eq=False)
class Residuals:
    """What a fit leaves unexplained of the listeners that it has not proven."""

    data: Transitions
    listeners: np.ndarray
    values: np.ndarray
    """(T, K, H−1)"""
    counted: np.ndarray
    """(T, K): the moves that were fitted, on values that were not filled in."""
    whitening: np.ndarray
    """(K, H−1, H−1)"""
    rounding_error: float = 0.0
    slopes: np.ndarray | None = None
    """(N, K): the coefficients that left these values, if they may be negative."""
    echoes: np.ndarray | None = None
    """(K,): the weight that was fitted on each listener's own values before its last."""


def _nobody() -> np.ndarray:
    return np.zeros(0, int)


@dataclass(eq=False)
class Fit:
    """A fitted network, with the means to test it. An estimator gives what it has of them."""

    estimator: str
    network: Estimate
    """The weights, and the edges that would be marked if the verdict allows any."""
    _: KW_ONLY
    data: Transitions | None = None
    since: int = 0
    """The first row under the current network."""
    fdr: float = 0.05
    categorical: bool = False
    """Whether `data` holds the numbers of labels, so that only its masks mean anything."""
    signed: bool = False
    """Whether weights were allowed to be negative."""
    proven: np.ndarray = field(default_factory=_nobody)
    """The listeners whose moves the fit leaves no doubt about."""
    unfitted: np.ndarray = field(default_factory=_nobody)
    """The listeners with too few moves to be fitted."""
    outdated: np.ndarray = field(default_factory=_nobody)
    """Those of them that changed their sources, and are shown with the last known ones."""
    stopped: np.ndarray = field(default_factory=_nobody)
    """The agents who moved at first, and are shown as hearing only themselves since."""
    changes_proven: bool = False
    blended: bool = False
    """Whether one network was fitted although it changed."""
    given_delta: float | None = None
    contrary_deltas: np.ndarray | None = None
    """Each agent's δ as fitted, if that contradicts the given one."""
    moves_together: bool = False
    """Whether the agents change their choices together, beyond what copying explains."""
    never_forgets: bool = False
    """Whether δ is 0 under a rule in which signals keep arriving."""
    updates: int | None = None
    """For a gradient method, its steps. Its `explained` is then scored before each of them."""

    @cached_property
    def trial(self) -> Trial | None:
        """The fit to the earlier rows alone. None if there are too few."""
        return None

    def forecast_errors(self) -> np.ndarray | None:
        """(T, N): squared errors on the held-out rows of `data`, and NaN elsewhere."""
        if self.data is None or (trial := self.trial) is None:
            return None
        usable = trial.data.usable[:, trial.listeners]
        training, residuals = usable[: trial.cut, :, None], trial.residuals
        means = (residuals[: trial.cut] * training).sum(axis=0) / np.maximum(
            training.sum(axis=0), 1
        )
        squares = np.where(usable, ((residuals - means) ** 2).sum(axis=2), np.nan)
        errors = np.full(self.data.usable.shape, np.nan)
        errors[trial.data.first - self.data.first + trial.cut :, trial.listeners] = squares[
            trial.cut :
        ]
        return errors

    def losses(self) -> Losses | None:
        """In place of `trial`, for a rule whose rivals are not plain regressions."""
        return None

    def in_sample(self) -> Trial | None:
        """The fit itself on its latest rows, where it is proven and so cannot be overfitted."""
        return None

    def residuals(self) -> Residuals | None:
        return None

    def own_evidence(self) -> tuple[np.ndarray | None, dict[int, int]]:
        """`Estimate.evidence` and `Estimate.dissent`."""
        return None, {}
