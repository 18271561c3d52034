"""A log of choices: what each agent said, what it had heard, and how popular that was."""

from functools import cached_property

import numpy as np

NOTHING = -1
_REMEMBERED = 3  # steps for which a silent agent's last answer still stands


class Choices:
    """`said[t, k]` is the number of a label, from 0, or `NOTHING`. Move t leads from step t to
    step t + 1. With `turns`, `order` gives each agent's place in each step; None is their own."""

    def __init__(
        self, frames: np.ndarray, turns: bool = False, order: np.ndarray | None = None
    ) -> None:
        if frames.shape[2] != 1:
            raise ValueError(
                f"the estimator copying needs one choice per agent and step, but got "
                f"{frames.shape[2]} numbers each; record choices, or use the estimator ml"
            )
        values = frames[..., 0]
        answered = np.isfinite(values)
        self.said = np.full(values.shape, NOTHING)
        labels, self.said[answered] = np.unique(values[answered], return_inverse=True)
        self.labels, self.agents = len(labels), values.shape[1]
        self.moves = answered[:-1] & answered[1:]
        """(T − 1, N): whether the agent answered at both ends of the move."""
        steps = np.arange(len(values))
        self.starts = np.maximum.accumulate(np.where(answered.any(axis=1), 0, steps + 1))
        """(T,): the step at which each step's episode began."""
        self.turns = turns
        self._order = np.broadcast_to(
            np.arange(self.agents) if order is None else order, values.shape
        )

    @cached_property
    def standing(self) -> np.ndarray:
        """(T, N): each agent's latest answer, if it is recent and from this episode."""
        steps = np.arange(len(self.said))[:, None]
        latest = np.maximum.accumulate(np.where(self.said != NOTHING, steps, -1), axis=0)
        recent = latest >= np.maximum(self.starts[:, None], steps - _REMEMBERED)
        return np.where(recent, np.take_along_axis(self.said, latest, axis=0), NOTHING)

    def spoke_before(self, listener: int, moves: np.ndarray) -> np.ndarray:
        """(len(moves), N): who had answered already when the listener's turn came."""
        order = self._order[moves + 1]
        return (order < order[:, [listener]]) & (self.said[moves + 1] != NOTHING)

    def heard(self, listener: int, moves: np.ndarray) -> np.ndarray:
        """(len(moves), N): the answers that the listener knew of when it made these moves."""
        if not self.turns:
            return self.standing[moves]
        earlier = self.spoke_before(listener, moves)
        return np.where(earlier, self.said[moves + 1], self.standing[moves])


class Tally:
    """How often a label occurs in a span of steps, however many labels there are."""

    def __init__(self, said: np.ndarray) -> None:
        given = said != NOTHING
        self._steps = len(said)
        self._keys = np.sort(said[given] * self._steps + np.nonzero(given)[0])
        self._totals = np.append(0, given.sum(axis=1).cumsum())

    def count(self, labels: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Of each label, from its step `first` to its step `last`."""
        keys = labels * self._steps
        return self._keys.searchsorted(keys + last, "right") - self._keys.searchsorted(keys + first)

    def total(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        return self._totals[last + 1] - self._totals[first]
