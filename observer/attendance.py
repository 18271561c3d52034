"""Telling agents who came and went from values that are merely missing."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import special

from .estimate import Estimate

_SHORTEST = 3  # frames; one or two missing values are a gap even in a flawless log
_ALPHA = 1e-3  # per log: the chance of taking any random gap for an absence
_CROWD_WEIGHT = 10  # answers; for how many of an agent's own the crowd's rate of gaps counts
_MOST_SILENCES = 5000  # bounds the memory
_ANNOUNCED = 10**9  # frames of silence that no chance explains


@dataclass(frozen=True)
class Absence:
    """Frames are numbered from 0."""

    agent: int
    start: int | None
    """The first frame without it, or None if it had never been heard."""
    end: int | None
    """The frame in which it was heard again, or None if it is still away."""


@dataclass(eq=False)
class Attendance:
    """Follows who is silent. A silence is an absence if it is too long to be one of that agent's
    random gaps. Frames in which nobody is heard part episodes, and count for nothing."""

    frames: int
    heard: np.ndarray
    """(N,): in how many frames."""
    gaps: np.ndarray
    """(N,): how many silences it has begun."""
    since: np.ndarray
    """(N,): the first frame of its latest silence, or −1 if it has not been heard yet."""
    silent: np.ndarray
    """(N,): how long that has lasted, or 0 if it is over."""
    ended: list[list[int]] = field(default_factory=list)
    """The agent, first frame, end and length of each silence that may have been an absence."""

    @classmethod
    def of(cls, agents: int, frames: int = 0) -> Self:
        """For agents who were all heard in the first `frames`."""
        heard, gaps, since, silent = np.outer([frames, 0, -1, 0], np.ones(agents, int))
        return cls(frames, heard, gaps, since, silent)

    def observe(self, frames: np.ndarray) -> None:
        """Take in the next frames, (T, N, H−1)."""
        present = np.isfinite(frames[..., 0])
        if present.all() and not self.silent.any():  # the usual case, at a fifth of the cost
            self.heard += len(frames)
            self.frames += len(frames)
            return
        numbers = np.flatnonzero(present.any(axis=1))
        present, numbers = present[numbers], numbers + self.frames
        for agent in np.flatnonzero((self.silent > 0) | ~present.all(axis=0)):
            self._follow(int(agent), present[:, agent], numbers)
        self.heard += present.sum(axis=0)
        self.frames += len(frames)
        if len(self.ended) > _MOST_SILENCES:
            self.ended = self._unlikely(self.ended)[-_MOST_SILENCES // 2 :]

    def add_agents(self, count: int) -> None:
        newcomer = {"heard": 0, "gaps": 0, "since": -1, "silent": _ANNOUNCED * (self.frames > 0)}
        for name, value in newcomer.items():
            setattr(self, name, np.append(getattr(self, name), np.full(count, value)))

    def absences(self) -> list[Absence]:
        away = np.flatnonzero(self.silent >= _SHORTEST)
        lasting = [[int(k), int(self.since[k]), -1, int(self.silent[k])] for k in away]
        return [
            Absence(agent, None if start < 0 else start, None if end < 0 else end)
            for agent, start, end, _ in self._unlikely(self.ended + lasting)
        ]

    @property
    def absent(self) -> np.ndarray:
        """(N,): who is away now."""
        if not self.silent.any():
            return np.zeros(len(self.heard), bool)
        away = [absence.agent for absence in self.absences() if absence.end is None]
        return np.isin(np.arange(len(self.heard)), away)

    def report(self, network: Estimate) -> Estimate:
        """The network with its arrivals and departures, and with nothing on those who are away.
        What their listeners now give to the others is for the estimator to say."""
        if not (absences := self.absences()):
            return network
        labels, absent = network.agents, self.absent
        pairs = absent[:, None] | absent

        def emptied(values: Any, where: np.ndarray, empty: float) -> Any:
            return None if values is None else np.where(where, empty, values)

        def dated(frames: list[tuple[int | None, int]]) -> list[tuple[int, str]]:
            known = sorted((frame, agent) for frame, agent in frames if frame is not None)
            return [(frame + 1, labels[agent]) for frame, agent in known]

        scores = network.scores
        return replace(
            network,
            weights=emptied(network.weights, pairs, 0.0),
            edges=network.edges & ~pairs,
            scores=None if scores is None else emptied(scores, pairs, scores.min()),
            std_errors=emptied(network.std_errors, pairs, np.nan),
            p_values=emptied(network.p_values, pairs, np.nan),
            deltas=emptied(network.deltas, absent, np.nan),
            outside=emptied(network.outside, absent, 0.0),
            arrivals=dated([(absence.end, absence.agent) for absence in absences]),
            departures=dated([(absence.start, absence.agent) for absence in absences]),
            absent=tuple(labels[agent] for agent in np.flatnonzero(absent)),
        )

    def state(self) -> dict[str, Any]:
        """As plain values and arrays, which `restored` takes."""
        return deepcopy(vars(self))

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        return cls(**deepcopy(state))

    def _follow(self, agent: int, present: np.ndarray, numbers: np.ndarray) -> None:
        turns = np.flatnonzero(np.diff(present, prepend=not self.silent[agent], append=True))
        ongoing = bool(self.silent[agent])
        for first, end in np.append([0] * ongoing, turns).astype(int).reshape(-1, 2).tolist():
            if not ongoing:
                self.since[agent] = numbers[first] if first or self.heard[agent] else -1
                self.gaps[agent] += 1
            length, ongoing = int(self.silent[agent]) + end - first, False
            self.silent[agent] = length if end == len(present) else 0
            if end < len(present) and length >= _SHORTEST:
                self.ended.append([agent, int(self.since[agent]), int(numbers[end]), length])

    def _unlikely(self, silences: list[list[int]]) -> list[list[int]]:
        """If values go missing at random, a gap goes on as often as one begins. That rate comes
        from the number of gaps, which long absences hardly raise, and has a beta posterior."""
        if not silences:
            return []
        agents, *_, lengths = np.array(silences).T
        crowd = self.gaps.sum() / max(self.heard.sum() + len(self.heard), 1)
        missed = np.maximum(self.gaps[agents], 1) + 0.5 + _CROWD_WEIGHT * crowd
        answered = np.maximum(self.heard - self.gaps, 0)[agents] + _CROWD_WEIGHT * (1 - crowd)
        chances = special.betaln(missed + lengths - 1, answered) - special.betaln(missed, answered)
        unlikely = (chances < np.log(_ALPHA / max(self.gaps.sum(), 1))) | (lengths >= _ANNOUNCED)
        return [silence for silence, kept in zip(silences, unlikely, strict=True) if kept]
