"""Every listener's mixture, and the network that they make up."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..estimate import Rule
from .choices import Choices
from .mixture import Mixture, fit_mixture
from .ways import Listener, Way, Ways

_LEAST_MOVES = 3  # fewer fit any weights
_MOST_KEPT = 4_000_000  # chances, or 32 MB
_TIDE_ALPHA = 0.05  # lenient, since a tide that is missed gives false edges


@dataclass(frozen=True, eq=False)
class Shares:
    weights: np.ndarray
    """(N, N): the chance that a choice which is not made afresh comes from each agent."""
    outside: np.ndarray
    """(N,): the rest of that, which is copied from agents who are no candidates."""
    deltas: np.ndarray
    """(N,): the share of choices made afresh. NaN with too few moves."""


class Copiers:
    """`candidates[l, k]` says whether k could hear l; None stands for everybody."""

    def __init__(self, choices: Choices, candidates: np.ndarray | None) -> None:
        others = ~np.eye(choices.agents, dtype=bool)
        self.choices = choices
        self.ways = Ways(choices, others if candidates is None else others & candidates)
        self.fitted: list[int] = np.flatnonzero(choices.moves.sum(axis=0) >= _LEAST_MOVES).tolist()
        small = choices.moves.sum() * choices.agents <= _MOST_KEPT
        self._kept = [self.ways.of(agent) for agent in self.fitted] if small else []
        with_tide, without, ratio = [], [], 0.0
        for listener in self.listeners():
            calm = fit_mixture(listener.chances, ~listener.among(Way.TIDE))
            full = fit_mixture(listener.chances, listener.among(*Way), calm.weights)
            ratio += full.ratio_to(calm)
            with_tide.append((full.allowed, full.weights))
            without.append((calm.allowed, calm.weights))
        # Where all copy one leader, the tide is the leader's choice and would hide it. So it is
        # only allowed for if it explains what the sources do not.
        self.tide = bool(special.chdtrc(len(self.fitted), ratio) < _TIDE_ALPHA)
        self._parts = with_tide if self.tide else without

    def listeners(self) -> Iterable[Listener]:
        """One at a time on a large log, since their tables together take T × N × N numbers."""
        return self._kept or map(self.ways.of, self.fitted)

    def __iter__(self) -> Iterator[tuple[Listener, Mixture]]:
        for listener, parts in zip(self.listeners(), self._parts, strict=True):
            yield listener, Mixture(listener.chances, *parts)

    def shares(self) -> Shares:
        """Copying the crowd counts as copying each of the others alike."""
        agents = self.choices.agents
        weights, outside, deltas = np.eye(agents), np.zeros(agents), np.full(agents, np.nan)
        for listener, mixture in self:
            agent, by_way = listener.agent, np.bincount(listener.ways, mixture.weights, len(Way))
            copied = by_way[[Way.KEEP, Way.CROWD, Way.SOURCE]].sum()
            deltas[agent] = min(by_way[[Way.AFRESH, Way.TIDE]].sum(), 1)
            if copied:
                from_each = by_way[Way.CROWD] / max(agents - 1, 1)
                from_sources = mixture.weights[listener.source_columns] + from_each
                weights[listener.sources, agent] = from_sources / copied
                weights[agent, agent] = by_way[Way.KEEP] / copied
                outside[agent] = from_each * (agents - 1 - len(listener.sources)) / copied
        return Shares(weights, outside, deltas)

    def rule(self, deltas: np.ndarray) -> Rule:
        afresh = float(deltas[self.fitted].mean()) if self.fitted else 0.0
        clauses = ["they keep their choice, or copy the last one of a source"]
        clauses += ["they speak in turn"] * self.choices.turns
        clauses += [f"{afresh:.0%} of the choices are made afresh"] * (round(afresh, 2) > 0)
        parts = {"afresh": afresh, "turns": self.choices.turns, "tide": self.tide}
        return Rule("copying", "; ".join(clauses), parts)
