"""The network of copiers with its tests, in the form that `evidence` judges."""

import numpy as np
from scipy import special

from ..edges import fdr_edges
from ..estimate import Estimate
from ..evidence.fit import Fit, Losses
from ..transitions import Transitions
from .copiers import Copiers
from .mixture import Mixture, fit_mixture
from .ranking import tie_scores
from .selection import likelihood_ratios, select
from .ways import Listener, Way

_FOLDS = 4  # each fit sees three quarters of the moves, and every move is held out once


class CopyingFit(Fit):
    def __init__(
        self, copiers: Copiers, data: Transitions, labels: tuple[str, ...], fdr: float, mutual: bool
    ) -> None:
        self._copiers, shares = copiers, copiers.shares()
        ratios = np.full(shares.weights.shape, np.nan)
        for listener, mixture in copiers:
            pairs, columns = (listener.sources, listener.agent), listener.source_columns
            selected = select(mixture.allowing(columns, False), columns)
            ratios[pairs] = likelihood_ratios(selected, columns)
        p_values = _p_values(ratios, mutual)
        network = Estimate(
            agents=labels,
            weights=shares.weights,
            edges=fdr_edges(p_values, fdr) | np.diag(shares.weights.diagonal() > 0),
            verdict="insufficient",
            deltas=shares.deltas if copiers.fitted else None,
            p_values=p_values,
            scores=tie_scores(copiers, mutual),
            outside=shares.outside if shares.outside.any() else None,
            unknown_sources=tuple(labels[k] for k in np.flatnonzero(copiers.ways.unknown_sources)),
            rule=copiers.rule(shares.deltas),
        )
        unfitted = np.flatnonzero(np.isnan(shares.deltas))
        super().__init__(
            "copying",
            network,
            data=data,
            fdr=fdr,
            categorical=True,
            unfitted=unfitted,
            moves_together=copiers.tide,
        )

    def losses(self) -> Losses:
        """Log losses, with each quarter of the moves predicted from the other three."""
        live = np.asarray(self._copiers.choices.moves.any(axis=1))
        folds = (live.cumsum() - 1) * _FOLDS // max(live.sum(), 1)
        losses = np.zeros((3, len(live)))
        for listener, mixture in self._copiers:
            for fold in range(_FOLDS):
                held = folds[listener.moves] == fold
                if held.any() and not held.all():
                    losses[:, listener.moves[held]] -= np.log(_forecasts(listener, mixture, held))
        return Losses(*losses[:, live])

    def forecast_errors(self) -> np.ndarray | None:
        """The squared chance that was given to other labels than the chosen one."""
        if self.data is None or not self.data.live.any():
            return None
        errors = np.full(self.data.usable.shape, np.nan)
        for listener, mixture in self._copiers:
            held = listener.moves >= self.data.first_held_out
            if not held.all():
                trained = fit_mixture(listener.chances[~held], mixture.allowed, rough=True)
                chances = listener.chances[held] @ trained.weights
                errors[listener.moves[held], listener.agent] = (1 - chances) ** 2
        return errors


def _forecasts(listener: Listener, mixture: Mixture, held: np.ndarray) -> np.ndarray:
    """The chances of the `held` moves from a fit to the rest, in the order of `Losses`."""
    training, own = listener.chances[~held], listener.among(Way.KEEP, Way.AFRESH)
    network, alone, crowd = (
        fit_mixture(training, allowed, mixture.weights, rough=True).weights
        for allowed in (mixture.allowed, own, mixture.allowed & ~listener.among(Way.SOURCE))
    )
    # Many weights fitted on few moves are noisy, so the network is hedged with its rival.
    return np.array([(network + crowd) / 2, alone, crowd]) @ listener.chances[held].T


def _p_values(ratios: np.ndarray, mutual: bool) -> np.ndarray:
    """A weight cannot be negative, so a ratio is 0 in half of all null cases, and else χ²."""
    if not mutual:
        return np.where(ratios == 0, 1, special.chdtrc(1, ratios) / 2)
    both = np.where(np.isnan(ratios + ratios.T), np.fmax(ratios, ratios.T), ratios + ratios.T)
    return np.where(both == 0, 1, special.chdtrc(1, both) / 2 + special.chdtrc(2, both) / 4)
