"""The facts about a fit that a verdict can rest on. Each is worked out when first asked for."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..context import Context
from ..edges import between_agents
from ..estimate import Estimate, NetworkTest
from ..transitions import Transitions
from . import diagnostics, known_network, leaders
from .cautions import cautions_of
from .fit import Fit, Residuals
from .held_out import HeldOut, explained_share, hold_out, in_episodes
from .misfits import Misfits, misfits_of

_CONVINCING = 3.1  # a z-score; one-sided p = 0.001
# Log odds. Rare changes of mind give a low z with any odds; logs without copying stayed under 15.
_DECISIVE = 25.0


class Findings:
    def __init__(self, fit: Fit, context: Context) -> None:
        self.fit, self.context, self.agents = fit, context, len(fit.network.agents)
        self.cautions = list(cautions_of(fit, context))
        self.edges = fit.network.edges.copy()
        for caution in self.cautions:
            self.edges[caution.unmarked_sources] = False

    @property
    def all_proven(self) -> bool:
        barred = any(caution.bars_exact for caution in self.cautions)
        return len(self.fit.proven) == self.agents and not barred

    @property
    def some_edges_proven(self) -> bool:
        return bool(between_agents(self.edges)[:, self.fit.proven].any())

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
        return hold_out(self.fit)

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

    @cached_property
    def recent(self) -> Transitions:
        """The rows under the current network."""
        assert self.fit.data is not None
        return self.fit.data.between(self.fit.since)

    @property
    def is_short(self) -> bool:
        """Whether there are fewer than about two equations for each weight."""
        return int(self.recent.live.sum()) * self.recent.before.shape[2] < 2 * self.agents + 10

    @property
    def converged_early(self) -> bool:
        """Whether a single run made nearly all its moves in too few steps, however long it is."""
        data = self.recent
        if self.fit.categorical or self.in_episodes:
            return False
        sizes = np.sqrt((((data.after - data.before) ** 2).sum(axis=2) * data.usable).sum(axis=1))
        steps = sizes.sum() ** 2 / (sizes**2).sum() if sizes.any() else 0
        return bool(steps * data.before.shape[2] < min(self.agents + 5, data.live.sum() / 4))

    @cached_property
    def in_episodes(self) -> bool:
        return in_episodes(self.recent)

    @cached_property
    def source_test(self) -> leaders.SourceTest | None:
        if not (self.is_short or self.in_episodes):
            return None
        return leaders.score_sources(self.recent, choices=self.context.values == "choice")

    @cached_property
    def network_test(self) -> NetworkTest | None:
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
        return misfits_of(self.fit, self.context, self._left, self.network(0.0).edges)

    @cached_property
    def _left(self) -> Residuals | None:
        return self.fit.residuals()

    def network(self, explained: float | None = None) -> Estimate:
        """The whole network, with the edges that the diagnostics leave standing."""
        fit, edges = self.fit, self.edges
        if explained is None and (trial := fit.in_sample()):
            explained = explained_share(trial)
        if self.has_memory or (self.has_memory is None and not self.in_episodes):
            # Bias, or errors judged from few steps, make tiny weights significant.
            kept = diagnostics.standing_out(abs(fit.network.weights)) | np.eye(
                self.agents, dtype=bool
            )
            kept[:, fit.proven] = True
            edges = edges & kept
        evidence, dissent = fit.own_evidence()
        # A still source would pass for its listeners' evidence.
        trusted = not self.has_memory and self.fit.data is not None and self.fit.data.moving.all()
        return replace(
            fit.network,
            edges=edges,
            explained=explained,
            evidence=evidence,
            dissent=dissent if trusted else {},
        )

    def ranking(self) -> Estimate:
        """The network with each source's score in the permutation test, if there was one."""
        test, held = self.source_test, self.held_out
        return replace(
            self.fit.network,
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
