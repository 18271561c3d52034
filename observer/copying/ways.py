"""The ways in which a listener may come to a choice, and the chance that each gave to it."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from .choices import NOTHING, Choices, Tally

_FEW_LABELS = 8  # up to here, as in a vote or a quiz, each listener has a taste for each label
_TASTE_LEEWAY = 2.0  # lets a share of one half be off by two standard errors
_TIE_BREAK = 0.01  # of log-likelihood: keeping a choice wins where other ways fit only as well
_RECENT = 10  # steps over which a label counts as rising


class Way(IntEnum):
    KEEP = 0
    """It repeats its last choice."""
    AFRESH = 1
    """It follows its own taste or habit, or says something new."""
    CROWD = 2
    """It copies anybody, or the majority."""
    TIDE = 3
    """It goes where the others are going, as when all of them come upon the right answer."""
    SOURCE = 4
    """It copies one particular agent."""


@dataclass(frozen=True, eq=False)
class Listener:
    """One agent's moves, with M ways to explain them."""

    agent: int
    moves: np.ndarray
    """(R,)"""
    chances: np.ndarray
    """(R, M)"""
    ways: np.ndarray
    """(M,): a `Way` for each column. The sources come last."""
    sources: np.ndarray

    def among(self, *ways: Way) -> np.ndarray:
        """(M,): which columns are of these kinds."""
        return np.logical_or.reduce([self.ways == way for way in ways])

    @property
    def source_columns(self) -> np.ndarray:
        return np.flatnonzero(self.ways == Way.SOURCE)


class Ways:
    """`candidates[l, k]` says whether l may be a source of k."""

    def __init__(self, choices: Choices, candidates: np.ndarray) -> None:
        self.choices, said = choices, choices.said
        self._openings = said[choices.starts == np.arange(len(said))]
        answers = (said != NOTHING).sum(axis=0)
        constant = (answers > 2) & ((said == said.max(axis=0)).sum(axis=0) == answers)
        free_tastes = choices.labels <= _FEW_LABELS and len(self._openings) <= _TASTE_LEEWAY**2
        self.unknown_sources = constant & free_tastes
        """(N,): who always says the same, where a taste for that label would look alike."""
        self.candidates = candidates & ~self.unknown_sources[:, None]
        self._changed_to = np.full(said.shape, NOTHING)
        self._changed_to[1:] = np.where(choices.moves & (said[1:] != said[:-1]), said[1:], NOTHING)
        self._said, self._changes = Tally(said), Tally(self._changed_to)
        steps = np.arange(len(said))[:, None]
        votes = self._said.count(said, steps, steps) * (said != NOTHING)
        self._most_votes = votes.max(axis=1)
        self._in_majority = (votes == self._most_votes[:, None]).sum(axis=1)
        first_use = self._said.count(said, choices.starts[:, None], steps) == votes
        coined = np.divide(first_use, votes, out=np.zeros(said.shape), where=votes > 0)
        self._labels_before = np.append(0, coined.sum(axis=1).cumsum()).round()

    def of(self, agent: int) -> Listener:
        choices = self.choices
        moves = np.flatnonzero(choices.moves[:, agent])
        chosen = choices.said[moves + 1, agent]
        kept = chosen == choices.said[moves, agent]
        heard = choices.heard(agent, moves)
        heard[:, agent] = NOTHING
        matches, audible = heard == chosen[:, None], heard != NOTHING
        sources = np.flatnonzero(self.candidates[:, agent] & audible.any(axis=0))
        at_random, afresh = self._afresh(agent, moves, chosen)
        columns = {Way.KEEP: [kept * (1 + _TIE_BREAK / len(moves))], Way.AFRESH: afresh}
        if choices.agents > 2:  # the crowd of a pair is the other one
            anybody = _share(matches.sum(axis=1), audible.sum(axis=1), kept)
            columns[Way.CROWD] = [anybody, self._majority(moves, chosen)]
            columns[Way.TIDE] = self._tide(agent, moves, chosen, kept)
        # A listener who turns to a silent source keeps its choice.
        columns[Way.SOURCE] = list(np.where(audible, matches, kept[:, None]).T[sources])
        ways = np.repeat(list(columns), [len(group) for group in columns.values()])
        chances = np.array([column for group in columns.values() for column in group], float).T
        # Half a move's worth of pure chance keeps any choice from being impossible.
        slip = 0.5 / (len(moves) + 1)
        chances = (1 - slip) * chances + slip * at_random[:, None]
        return Listener(agent, moves, chances, ways, sources)

    def _afresh(
        self, agent: int, moves: np.ndarray, chosen: np.ndarray
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The chance of a blind guess, and the ways that need no other agent's last choice."""
        choices, starts = self.choices, self.choices.starts[moves]
        own = Tally(choices.said[:, [agent]])
        habit = own.count(chosen, starts, moves) / own.total(starts, moves)
        if choices.labels <= _FEW_LABELS:
            at_random = np.ones(len(moves)) / choices.labels
            return at_random, [habit, at_random, *self._tastes(agent)[:, chosen]]
        # All labels that the episode has not seen yet count as one outcome: something new.
        uses = self._said.count(chosen, starts, moves)
        known = self._labels_before[moves + 1] - self._labels_before[starts]
        usual = uses / self._said.total(starts, moves)
        return 1 / (known + 1), [habit, uses == 0, (uses > 0) / known, usual]

    def _tastes(self, agent: int) -> np.ndarray:
        """(labels, labels): distributions whose mixtures are the tastes that the agent may have.

        Its opening answers show its taste before it has heard anybody. Many of them pin the taste
        down, and only then can it be told from a source who always says the same.
        """
        choices, openings = self.choices, self._openings[:, agent]
        counts = np.bincount(openings[openings != NOTHING], minlength=choices.labels)
        known = max(counts.sum(), 1)
        leeway = min(_TASTE_LEEWAY / np.sqrt(known), 1)
        return (1 - leeway) * counts / known + leeway * np.eye(choices.labels)

    def _majority(self, moves: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        votes = self._said.count(chosen, moves, moves)
        return (votes == self._most_votes[moves]) * votes / self._in_majority[moves]

    def _tide(
        self, agent: int, moves: np.ndarray, chosen: np.ndarray, kept: np.ndarray
    ) -> list[np.ndarray]:
        """The chosen label's share of what the others changed to: in this step, and of late."""
        choices = self.choices
        changed_to = self._changed_to[moves + 1]
        others = changed_to != NOTHING
        others[:, agent] = False
        if choices.turns:  # later speakers may have copied the listener
            others &= choices.spoke_before(agent, moves)
        now, all_now = (others & (changed_to == chosen[:, None])).sum(axis=1), others.sum(axis=1)
        since = np.maximum(choices.starts[moves], moves - _RECENT)
        own = Tally(self._changed_to[:, [agent]])
        lately = self._changes.count(chosen, since, moves) - own.count(chosen, since, moves)
        all_lately = self._changes.total(since, moves) - own.total(since, moves)
        return [_share(now, all_now, kept), _share(now + lately, all_now + all_lately, kept)]


def _share(count: np.ndarray, total: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(total > 0, count / np.maximum(total, 1), otherwise)
