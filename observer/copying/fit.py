"""From each listener's mixture to a network, in the form that `evidence` judges."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import special

from ..context import Context
from ..edges import fdr_edges
from ..estimate import Estimate, Rule
from ..evidence.fit import Fit, Losses
from ..transitions import Transitions
from .choices import Choices
from .mixture import Mixture, fit_mixture, smoothed_weights
from .selection import likelihood_ratios, select
from .ways import Listener, Way, Ways

_LEAST_MOVES = 3  # fewer fit any weights
_FOLDS = 4  # each fit sees three quarters of the moves, and every move is held out once
_TRAINING_SHARE = 0.7
_TIDE_ALPHA = 0.05


class Copiers:
    """The mixture of each listener with enough moves."""

    def __init__(self, choices: Choices, network: np.ndarray | None) -> None:
        others = ~np.eye(choices.agents, dtype=bool)
        self.choices = choices
        self.ways = Ways(choices, others if network is None else others & network)
        self.fitted = np.flatnonzero(choices.moves.sum(axis=0) >= _LEAST_MOVES)
        with_tide, without, ratio = [], [], 0.0
        for listener in map(self.ways.of, self.fitted):
            calm = fit_mixture(listener.chances, ~listener.among(Way.TIDE))
            full = fit_mixture(listener.chances, np.ones(len(listener.ways), bool), calm.weights)
            ratio += full.ratio_to(calm)
            with_tide.append((full.allowed, full.weights))
            without.append((calm.allowed, calm.weights))
        # Where all copy one leader, the tide is the leader's choice and would hide it. So it is
        # only allowed for if it explains what the sources do not.
        self.tide = bool(special.chdtrc(len(self.fitted), ratio) < _TIDE_ALPHA)
        self._parts = with_tide if self.tide else without

    def __iter__(self) -> Iterator[tuple[Listener, Mixture]]:
        """One at a time, since all their tables together would take T × N × N numbers."""
        for listener, parts in zip(map(self.ways.of, self.fitted), self._parts, strict=True):
            yield listener, Mixture(listener.chances, *parts)

    @cached_property
    def shares(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The weights, each listener's δ, and its share on agents who are no candidates."""
        agents = self.choices.agents
        weights, deltas, outside = np.eye(agents), np.full(agents, np.nan), np.zeros(agents)
        for listener, mixture in self:
            agent, by_way = listener.agent, np.bincount(listener.ways, mixture.weights, len(Way))
            deltas[agent] = by_way[Way.AFRESH] + by_way[Way.TIDE]
            if (copied := 1 - deltas[agent]) < 1e-9:
                continue
            from_each = by_way[Way.CROWD] / max(agents - 1, 1)
            own_sources = mixture.weights[listener.among(Way.SOURCE)]
            weights[listener.sources, agent] = (own_sources + from_each) / copied
            weights[agent, agent] = by_way[Way.KEEP] / copied
            outside[agent] = from_each * (agents - 1 - len(listener.sources)) / copied
        return weights, deltas, outside


class CopyingFit(Fit):
    def __init__(
        self,
        copiers: Copiers,
        data: Transitions,
        labels: tuple[str, ...],
        fdr: float,
        context: Context,
    ) -> None:
        self._copiers = copiers
        weights, deltas, outside = copiers.shares
        ratios, scores = np.full(weights.shape, np.nan), np.zeros(weights.shape)
        for listener, mixture in copiers:
            pairs = listener.sources, listener.agent
            crowd = mixture.allowing(listener.source_columns, False)
            ratios[pairs] = likelihood_ratios(select(crowd, listener.source_columns), listener.source_columns)
            scores[pairs] = smoothed_weights(listener.chances)[listener.source_columns]
        p_values = _p_values(ratios, context.mutual)
        network = Estimate(
            agents=labels,
            weights=weights.copy(),
            edges=fdr_edges(p_values, fdr) | np.diag(weights.diagonal() > 0),
            verdict="insufficient",
            deltas=None if np.isnan(deltas).all() else deltas,
            p_values=p_values,
            scores=scores + scores.T if context.mutual else scores,
            outside=outside if outside.any() else None,
            rule=Rule("copying", "each keeps its choice, or copies the last choice of one source"),
        )
        unfitted = np.setdiff1d(np.arange(len(labels)), copiers.fitted)
        super().__init__("copying", network, data=data, fdr=fdr, unfitted=unfitted)
        self.categorical = True

    def losses(self) -> Losses:
        """Log losses, with each quarter of the moves predicted from the other three."""
        live = self._copiers.choices.moves.any(axis=1)
        folds = (live.cumsum() - 1) * _FOLDS // max(live.sum(), 1)
        losses = np.zeros((3, len(live)))
        for listener, mixture in self._copiers:
            for fold in range(_FOLDS):
                held = folds[listener.moves] == fold
                if held.any() and not held.all():
                    losses[:, listener.moves[held]] -= np.log(self._forecasts(listener, mixture, held))
        return Losses(*losses[:, live])

    def forecast_errors(self) -> np.ndarray | None:
        """(T, N): the squared chance given to other labels than the chosen one, in the last moves
        and from a fit to the earlier ones; NaN elsewhere."""
        moves = self._copiers.choices.moves
        if not len(live := np.flatnonzero(moves.any(axis=1))):
            return None
        errors = np.full(moves.shape, np.nan)
        for listener, mixture in self._copiers:
            held = listener.moves >= live[int(len(live) * _TRAINING_SHARE)]
            if not held.all():
                chances = self._forecasts(listener, mixture, held)[0]
                errors[listener.moves[held], listener.agent] = (1 - chances) ** 2
        return errors

    def _forecasts(self, listener: Listener, mixture: Mixture, held: np.ndarray) -> np.ndarray:
        """The chances of the `held` moves from a fit to the rest, in the order of `Losses`."""
        training = listener.chances[~held]
        alone = fit_mixture(training, listener.among(Way.KEEP, Way.AFRESH), rough=True)
        crowd = alone.allowing(mixture.allowed & ~listener.among(Way.SOURCE))
        network = fit_mixture(training, mixture.allowed, mixture.weights, rough=True)
        # Many weights fitted on few moves are noisy, so the network is hedged with its rival.
        hedged = (network.weights + crowd.weights) / 2
        return np.array([hedged, alone.weights, crowd.weights]) @ listener.chances[held].T


def _p_values(ratios: np.ndarray, mutual: bool) -> np.ndarray:
    """A weight cannot be negative, so a ratio is 0 in half of all null cases, and else χ²."""
    if not mutual:
        return np.where(ratios == 0, 1, special.chdtrc(1, ratios) / 2)
    both = np.where(np.isnan(ratios + ratios.T), np.fmax(ratios, ratios.T), ratios + ratios.T)
    return np.where(both == 0, 1, special.chdtrc(1, both) / 2 + special.chdtrc(2, both) / 4)
