"""The facts about a fit that a verdict can rest on. Each is worked out when first asked for."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..context import Context
from ..edges import between_agents
from ..estimate import Estimate, NetworkTest
from ..transitions import Transitions
from . import diagnostics, known_network, leaders, ties
from .cautions import cautions_of
from .fit import Fit, Residuals
from .held_out import HeldOut, explained_share, hold_out
from .misfits import Misfits, misfits_of

_CONVINCING = 3.1  # a z-score; one-sided p = 0.001
# Log odds. Rare changes of mind give a low z with any odds; logs without copying stayed under 15.
_DECISIVE = 25.0
_MOST = 0.9  # of the movement; what is left beyond that is an error of recording, not a driver


class Findings:
    def __init__(self, fit: Fit, context: Context, briefly: bool = False) -> None:
        self._briefly = briefly
        self._too_coarse = context.rounding is not None and context.rounding.hides_moves
        self.fit, self.context, self.agents = fit, context, len(fit.network.agents)
        self.cautions = list(cautions_of(fit, context))
        self.edges = fit.network.edges.copy()
        for caution in self.cautions:
            self.edges[caution.unmarked_sources] = False

    @property
    def all_proven(self) -> bool:
        barred = any(caution.bars_exact for caution in self.cautions)
        return len(self.fit.proven) == self.agents - len(self.fit.network.absent) and not barred

    @property
    def some_edges_proven(self) -> bool:
        return not self._too_coarse and bool(between_agents(self.edges)[:, self.fit.proven].any())

    @property
    def has_edges(self) -> bool:
        return bool(between_agents(self.edges).any())

    @property
    def descent_settled(self) -> bool:
        """Whether a gradient method's weights have parted in two, and predict the next step."""
        network = self.fit.network
        return (
            (self.fit.updates or 0) > self.agents
            and bool(network.explained)
            and diagnostics.splits_cleanly(network.weights, network.edges)
        )

    @cached_property
    def held_out(self) -> HeldOut | None:
        return None if self._too_coarse or self.converged_early else hold_out(self.fit)

    @property
    def beats_own_past(self) -> bool:
        return self.held_out is not None and self._convinces(self.held_out.over_alone)

    @property
    def beats_driver(self) -> bool:
        return self.held_out is not None and self._convinces(self.held_out.over_driver)

    def _convinces(self, z: float) -> bool:
        return z > _CONVINCING or (self.held_out is not None and self.held_out.log_odds > _DECISIVE)

    @property
    def shared_shocks(self) -> bool:
        return self.held_out is not None and self.held_out.shared_shocks

    @property
    def shocks_matter(self) -> bool:
        """Whether shared shocks are large enough to have made edges."""
        return self.shared_shocks and self.held_out is not None and self.held_out.explained < _MOST

    @property
    def driven(self) -> bool:
        """Whether a common driver shows, and predicts as well as the network."""
        return self.beats_own_past and not self.beats_driver and self.shared_shocks

    @cached_property
    def recent(self) -> Transitions:
        """The rows under the current network."""
        assert self.fit.data is not None
        return self.fit.data.between(self.fit.since)

    @property
    def is_short(self) -> bool:
        """Whether there are fewer than about two equations for each weight."""
        return int(self.recent.live.sum()) * self.recent.before.shape[2] < 2 * self.agents + 10

    @cached_property
    def converged_early(self) -> bool:
        """Whether a single run made nearly all its moves in too few steps, however long it is."""
        data = self.recent
        if self.fit.categorical or self.recent.in_episodes:
            return False
        sizes = np.sqrt((((data.after - data.before) ** 2).sum(axis=2) * data.usable).sum(axis=1))
        steps = sizes.sum() ** 2 / (sizes**2).sum() if sizes.any() else 0
        return bool(steps * data.before.shape[2] < min(self.agents + 5, data.live.sum() / 4))

    @cached_property
    def source_test(self) -> leaders.SourceTest | None:
        # Tastes for a label make sources unalike, which shuffling them would take for a leader.
        choices = self.fit.categorical or self.context.values == "choice"
        if choices or self.driven or not (self.is_short or self.recent.in_episodes):
            return None
        return leaders.score_sources(self.recent)

    @property
    def leader(self) -> int | None:
        """Only the strongest: one source at a time cannot tell a second from its follower."""
        if self._too_coarse or not (test := self.source_test) or not len(test.leaders):
            return None
        heard = leaders.heard_by_most(test.leaders[0], self.context.network)
        return int(test.scores.argmax()) if heard else None

    @cached_property
    def network_test(self) -> NetworkTest | None:
        if self._briefly or self.fit.data is None:
            return None
        return known_network.examine_network(self.recent, self.context, self.fit.network.agents)

    @cached_property
    def has_memory(self) -> bool | None:
        """Whether what is left unexplained carries over. None if the steps are too few to tell."""
        return self._left is not None and diagnostics.has_memory(self._left)

    @property
    def outside_influence(self) -> bool:
        """Whether that memory is in more than the rounding errors."""
        if not self.has_memory or self._left is None:
            return False
        least_noise = 1 / np.linalg.norm(self._left.whitening, axis=1).max(axis=1)
        return bool(least_noise.max() > self._left.rounding_error)

    @cached_property
    def misfits(self) -> Misfits:
        return misfits_of(self.fit, self.context, self._left, self._standing_edges)

    @cached_property
    def _left(self) -> Residuals | None:
        return self.fit.residuals()

    @cached_property
    def _standing_edges(self) -> np.ndarray:
        """Bias, or errors judged from few steps, make tiny weights significant."""
        if not (self.has_memory or (self.has_memory is None and not self.recent.in_episodes)):
            return self.edges
        kept = diagnostics.standing_out(abs(self.fit.network.weights))
        np.fill_diagonal(kept, True)
        kept[:, self.fit.proven] = True
        return self.edges & kept

    def network(self, explained: float | None = None) -> Estimate:
        """The whole network, with the edges that the diagnostics leave standing."""
        fit = self.fit
        if explained is None and (trial := fit.in_sample()):
            explained = explained_share(trial)
        evidence, dissent = fit.own_evidence()
        # A still source would pass for its listeners' evidence.
        away = np.isin(fit.network.agents, fit.network.absent)
        trusted = not self.has_memory and fit.data is not None and (fit.data.moving | away).all()
        return replace(
            fit.network,
            edges=self._standing_edges,
            explained=explained,
            evidence=evidence,
            dissent=dissent if trusted else {},
        )

    def ranking(self) -> Estimate:
        """The network with the better rankings of sources and pairs that a short panel has."""
        test, held = self.source_test, self.held_out
        scores = None if self._briefly else ties.likely_ties(self.recent, self.context)
        return replace(
            self.fit.network,
            scores=self.fit.network.scores if scores is None else scores,
            explained=held and held.explained,
            source_scores=test and test.scores,
            source_p_values=test and test.p_values,
        )

    def star(self, leader: int) -> Estimate:
        known = self.context.network
        star = leaders.star_around(leader, self.ranking(), self.recent, self.fit.fdr, known)
        return star if self.fit.given_delta else replace(star, deltas=None)

    def unmarked(self, network: Estimate) -> Estimate:
        """Without edges, and without changes unless a proof raised them."""
        changes = network.changes if self.fit.changes_proven else []
        return replace(network, edges=np.zeros_like(network.edges), changes=changes)
