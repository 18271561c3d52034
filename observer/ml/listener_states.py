"""The state of each listener: since when its weights hold, its proof, and its alarms."""

import copy
from collections.abc import Collection
from typing import Any, Self

import numpy as np

from .alarms import Alarm
from .proofs import Proof

_STORED = ("starts", "attempts", "checked", "reviewed")
_LEAST_ATTEMPT = 30  # rows; in fewer, a signal may not have shown all its outcomes
_LEAST_STRIDE = 500  # rows; a Chow test needs some hundreds on each side


class ListenerStates:
    def __init__(self, agents: int, width: int, precision: float) -> None:
        self.precision, self.width = precision, width
        self.starts = np.zeros(agents, int)
        """The first row under each listener's current coefficients."""
        self.attempts = np.zeros(agents, int)
        self.checked = np.zeros(agents, int)
        """The first row that its proof has not been checked against."""
        self.streaks = np.zeros(agents, int)
        """How many rows before that are known to have fitted."""
        self.reviewed = 0
        self.proofs: dict[int, Proof] = {}
        self.alarms: list[Alarm] = []

    @property
    def first_attempt(self) -> int:
        return first_attempt(len(self.starts), self.width)

    @property
    def stride(self) -> int:
        return stride(len(self.starts), self.width)

    def unproven(self) -> np.ndarray:
        return np.array([k for k in range(len(self.starts)) if k not in self.proofs], int)

    def cohorts(self, listeners: np.ndarray) -> list[tuple[int, np.ndarray]]:
        """The listeners grouped by their start."""
        starts = self.starts[listeners]
        return [(int(start), listeners[starts == start]) for start in np.unique(starts)]

    def add_agents(self, count: int, row: int) -> None:
        for name, value in {"starts": row, "attempts": 0, "checked": row, "streaks": 0}.items():
            setattr(self, name, np.append(getattr(self, name), np.full(count, value)))

    def accept(self, listener: int, proof: Proof, checked: int) -> None:
        self.proofs[listener], self.checked[listener], self.streaks[listener] = proof, checked, 0

    def restart(self, alarm: Alarm) -> None:
        self.alarms.append(alarm)
        self.proofs.pop(alarm.listener, None)
        self.starts[alarm.listener], self.attempts[alarm.listener] = alarm.row, 0

    def copy(self) -> Self:
        twin = copy.copy(self)
        vars(twin).update({name: copy.copy(part) for name, part in vars(self).items()})
        return twin

    def without(self, changes: Collection[Alarm]) -> Self:
        """A copy that treats these listeners as if their weights had not changed there."""
        rest = self.copy()
        rest.alarms = [alarm for alarm in self.alarms if alarm not in changes]
        for listener in {alarm.listener for alarm in changes}:
            rest.proofs.pop(listener, None)
            rows = (alarm.row for alarm in rest.alarms if alarm.listener == listener)
            rest.starts[listener] = max(rows, default=0)
        return rest

    def state(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in _STORED},
            "proofs": [[listener, vars(proof)] for listener, proof in self.proofs.items()],
            "alarms": [vars(alarm) for alarm in self.alarms],
        }

    def restore(self, state: dict[str, Any]) -> None:
        for name in _STORED:
            setattr(self, name, copy.copy(state[name]))
        self.proofs = {listener: Proof(**proof) for listener, proof in state["proofs"]}
        self.alarms = [Alarm(**alarm) for alarm in state["alarms"]]


def first_attempt(agents: int, width: int) -> int:
    """The rows at which a proof is first tried: about three equations per unknown."""
    return max(_LEAST_ATTEMPT, 3 * agents // width)


def stride(agents: int, width: int) -> int:
    """The rows between two reviews. The estimator keeps two strides of frames."""
    return max(_LEAST_STRIDE, 3 * first_attempt(agents, width))
