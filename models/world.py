"""Everything about a simulation that does not depend on the engine that steps it."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ..observer.labels import position_of
from . import assumptions
from .network import Network
from .population import Population
from .shapes import RandomShape, Shape
from .streams import stream

_MOST_WARNINGS = 20
_MOST_EVENTS_LISTED = 1000


class Script(Protocol):
    """What happens to a world, and when."""

    def next_step(self, after: int) -> int | None: ...

    def play(self, world: "World") -> None: ...


@dataclass(eq=False)
class World:
    """The agents' surroundings. Build one with `Scenario.world()`.

    An event may change `network`, `truth`, `stubborn`, `misinformed` and `uninformed`. Agents and
    hypotheses are given by position here.
    """

    network: Network
    population: Population
    shape: Shape
    script: Script
    seed: int
    truth: int = 0
    stubborn: dict[int, np.ndarray] = field(default_factory=dict)
    """The log-ratios that each stubborn agent always publishes."""
    misinformed: dict[int, int] = field(default_factory=dict)
    """The false hypothesis that each misinformed agent's signals follow."""
    uninformed: set[int] = field(default_factory=set)
    hidden: frozenset[int] = frozenset()
    step: int = 0
    warnings: list[str] = field(default_factory=list)
    events: list[tuple[int, str]] = field(default_factory=list)
    """The step and the name of the first events that happened."""

    def __post_init__(self) -> None:
        self.visible = np.delete(np.arange(len(self.network)), sorted(self.hidden))
        self.truths: dict[int, int] = {}
        """The true hypothesis from each step on. `ogl-known` is granted this and no more."""
        self.luck: Any = None
        self._signals = stream(self.seed, "signals")
        self._reported: set[str] = set()
        for kind, text in assumptions.departures(self.population, self.network.labels):
            self.warn(kind, text)
        self.check()

    def hypothesis(self, label: object) -> int:
        """The position of the hypothesis with this label."""
        return position_of(label, self.population.hypotheses, "hypothesis")

    def begin(self, most: int = 1) -> int:
        """Play the next step's events and draw the luck for up to `most` steps without events.

        Returns how many steps were begun; `luck` then has the shape (steps, N).
        """
        self.step += 1
        if self.script.next_step(self.step - 1) == self.step:
            self.script.play(self)
            self.check()
        if next(reversed(self.truths.values()), None) != self.truth:
            self.truths[self.step] = self.truth
            if len(self.truths) > _MOST_EVENTS_LISTED:
                del self.truths[next(iter(self.truths))]
        upcoming = self.script.next_step(self.step)
        steps = most if upcoming is None else min(most, upcoming - self.step)
        self.luck = self._signals.random((steps, len(self.network)))
        self.step += steps - 1
        return steps

    def skip_to(self, step: int) -> None:
        """Move a fresh world's clock and signal stream to where they stand after `step`."""
        bits: Any = self._signals.bit_generator
        bits.advance(step * len(self.network))
        self.step = step

    def regenerate(self, rng: np.random.Generator) -> None:
        """Draw the network anew. In a fixed shape, the agents are dealt to new places."""
        if isinstance(self.shape, RandomShape):
            notes: list[str] = []
            links = self.shape.draw(len(self.network), rng, notes)
            self.network.assign(Network.weighted(links, None, self.shape.weights, rng).matrix)
            for note in notes:
                self.warn("joined", note)
        else:
            order = rng.permutation(len(self.network))
            self.network.assign(self.network.matrix[order][:, order])

    def mean_evidence(self) -> np.ndarray:
        """Each agent's expected log-likelihood ratios as things stand, shape (N, H−1)."""
        likelihood = self.population.likelihood
        means = likelihood.mean_evidence(self.truth)
        for agent, believed in self.misinformed.items():
            means[agent] = likelihood.mean_evidence(believed)[agent]
        means[sorted(self.uninformed)] = 0
        return means

    def note_event(self, name: str) -> None:
        if len(self.events) < _MOST_EVENTS_LISTED:
            self.events.append((self.step, name))

    def check(self) -> None:
        """Warn of those of the paper's assumptions that do not hold now."""
        deaf = {*self.uninformed, *self.stubborn}
        for kind, text in assumptions.violations(self.network, self.population, self.truth, deaf):
            self.warn(kind, text)

    def check_finite(self, published: np.ndarray) -> None:
        """Stop a run whose own rule, likelihood or agent has produced an undefined belief."""
        if not np.isfinite(published.sum()):
            agent = self.network.labels[np.isfinite(published).all(axis=1).argmin()]
            raise ValueError(
                f"the belief of agent {agent!r} is not finite at step {self.step}; make its "
                "rule and likelihood keep every hypothesis at a positive probability"
            )

    def warn(self, kind: str, text: str) -> None:
        """Keep the first warning of each kind, so that periodic events cannot flood the list."""
        if kind not in self._reported and len(self.warnings) < _MOST_WARNINGS:
            self._reported.add(kind)
            self.warnings.append(f"From step {self.step}: {text}" if self.step else text)

    def state(self) -> dict[str, Any]:
        """What built-in events can change, as plain values and arrays."""
        matrix = self.network.matrix
        return {
            "step": self.step,
            "truth": self.truth,
            "truths": list(self.truths.items()),
            "network": [matrix.data, matrix.indices, matrix.indptr],
            "warnings": self.warnings,
            "reported": sorted(self._reported),
            "events": self.events,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Bring a fresh world to a `state()`."""
        matrix = self.network.matrix
        self.network.assign(type(matrix)(tuple(state["network"]), shape=matrix.shape))
        self.skip_to(state["step"])
        self.truth = state["truth"]
        self.truths.update(state["truths"])
        self.warnings, self._reported = state["warnings"], set(state["reported"])
        self.events = [(step, name) for step, name in state["events"]]
