"""Everything about a simulation that does not depend on the engine that steps it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..agents.activation import all_at_once, groups_of
from ..observer.estimator import read_only
from ..observer.labels import as_label, position_of
from . import assumptions
from .clock import Clock
from .frames import with_rows
from .network import Network
from .population import Population
from .recording import LuckOf, Recording
from .shapes import Given, RandomShape, Shape
from .streams import Luck, stream

_MOST_WARNINGS = 20
_MOST_EVENTS_LISTED = 1000


class Script(Protocol):
    """What happens to a world, and when."""

    def next_step(self, after: int) -> int | None: ...

    def play(self, world: "World") -> None: ...


@dataclass(eq=False)
class World:
    """The agents' surroundings. Build one with `Scenario.world()`.

    An event may change `network`, `truth`, `stubborn`, `misinformed` and `uninformed`, where
    agents and hypotheses are given by position, and call `leave` and `join`.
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
    clock: Clock = field(default_factory=Clock)
    recording: Recording = field(default_factory=Recording)

    def __post_init__(self) -> None:
        self.published: np.ndarray = self.population.initial
        """Everybody's latest row of a frame, or NaN while it is absent. The engine sets it."""
        self.visible = np.delete(np.arange(len(self.network)), sorted(self.hidden))
        self.truths: dict[int, int] = {}
        """The true hypothesis from each of the observers' frames on. `ogl-known` is granted it."""
        self.granted: dict[int, np.ndarray] = {}
        """The `divergences` of each newcomer, by its row of a frame. OGL is granted them."""
        self.luck: Any = None
        self.listening_luck: Any = None
        self.founders = self.population
        self._lucks: dict[str, Luck] = {}
        self.joined: set[int] = set()
        """Who joined at this step."""
        self._joining: set[int] = set()
        self._changed = False
        self.reported: set[str] = set()
        for kind, text in assumptions.departures(self.population, self.network.labels):
            self.warn(kind, text)
        if (every := self.recording.every) > 1:
            self.warn(
                "every",
                f"Only one step in {every} is recorded, so an observer's edges may stand for "
                "paths through other agents.",
            )
        self.check()

    @property
    def absent(self) -> set[int]:
        """The positions of the agents who have left."""
        return self.network.absent

    @property
    def network_description(self) -> str:
        """How the network's file was read, if it has one."""
        return self.shape.description if isinstance(self.shape, Given) else ""

    @property
    def starting(self) -> np.ndarray | None:
        """Who starts from its initial belief in this step, as a mask, if anybody does."""
        everybody = self.clock.locate(self.step)[1] == 1
        if not (everybody or self.joined or self._joining):
            return None
        starting = np.full(len(self.network), everybody)
        starting[[*self.joined, *self._joining]] = True
        return starting

    def hypothesis(self, label: object) -> int:
        """The position of the hypothesis with this label."""
        return position_of(label, self.population.hypotheses, "hypothesis")

    def begin(self, most: int = 1) -> int:
        """Play the next step's events and draw the luck for up to `most` steps without events.

        Returns how many steps were begun; `luck` then has the shape (steps, N).
        """
        first = self.step = self.step + 1
        self.joined, self._joining = self._joining, set()
        episode, within = self.clock.locate(first)
        if within == 1 and episode > 1 and (starts := self.population.starts):
            self.population = replace(self.population, initial=starts(episode, len(self.network)))
        if self.script.next_step(first - 1) == first:
            self.script.play(self)
            self.joined, self._joining, self._changed = self.joined | self._joining, set(), True
        if self._changed:
            self.check()
            self._changed = False
        if next(reversed(self.truths.values()), None) != self.truth:
            self.truths[self.clock.frame_at(first)] = self.truth
            if len(self.truths) > _MOST_EVENTS_LISTED:
                del self.truths[next(iter(self.truths))]
        ends = (self.script.next_step(first), self.clock.next_start(first), first + most)
        steps = min(filter(None, ends)) - first if self.starting is None else 1
        self.step += steps - 1
        if self.population.holds == "belief":
            self.luck = self.draw("signals", steps)
        return steps

    def draw(self, purpose: str, steps: int, width: int = 1) -> np.ndarray:
        """Uniform numbers for the latest steps, shape (steps, N × width)."""
        if purpose not in self._lucks:
            self._lucks[purpose] = Luck(self.seed, purpose, len(self.founders.deltas), width)
        return self._lucks[purpose].at(self.step - steps + 1, steps, len(self.network))

    def draw_for(self, frames: np.ndarray) -> LuckOf:
        """The recording's luck for these frames, which are those of the latest steps."""
        steps, agents, _ = frames.shape
        return lambda purpose, width: self.draw(purpose, steps, width).reshape(steps, agents, width)

    def turns(self, steps: int) -> list[list[np.ndarray]]:
        """For each of the latest steps, the groups of agents that act one after another."""
        if (activation := self.population.activation) is all_at_once:
            return [[self.network.present]] * steps
        lucks = enumerate(self.draw("activation", steps), self.step - steps + 1)
        return [groups_of(activation, step, luck, self.absent) for step, luck in lucks]

    def latest(self) -> np.ndarray:
        """What there is to hear in this step: the last frame, with the initial beliefs of those
        who start, and 0 for the absent."""
        frame = self.published
        if (starting := self.starting) is not None:
            if self.step == 1:  # the founders' rows may have been set by hand
                starting = np.isin(np.arange(len(frame)), [*self.joined, *self._joining])
            frame = np.where(starting[:, None], self.population.initial, frame)
        if self.absent:
            frame = frame.copy()
            frame[list(self.absent)] = 0
        return frame

    def leave(self, agent: object) -> None:
        """The agent with this label falls silent, and its listeners share its weight."""
        self.network.remove_agent(agent)
        self._changed = True

    def enrol(self, agent: object, likelihood: ArrayLike | None = None) -> int:
        """Prepare a new agent, or one that left, to `join`. Returns its position."""
        network = self.network
        is_new = as_label(agent) not in network.labels
        position = len(network) if is_new else network.index(agent)
        if not is_new and position not in self.absent:
            raise ValueError(f"agent {str(agent)!r} is here already; give a new label")
        rng = stream(self.seed, "newcomer", position)
        self.population = self.population.with_agent(agent, position, likelihood, rng)
        if is_new:
            self.add_places([agent])
        return position

    def join(
        self,
        agent: object,
        sources: Iterable[object] | None = None,
        listeners: Iterable[object] | None = None,
        likelihood: ArrayLike | None = None,
    ) -> None:
        """A new agent, or one that left, takes part from a uniform belief. With neither
        `sources` nor `listeners`, it gets the usual number of mutual ties, at random."""
        network, present = self.network, self.network.present
        position = self.enrol(agent, likelihood)
        if sources is None and listeners is None:
            ties = network.matrix.nnz - np.count_nonzero(network.matrix.diagonal())
            rng = stream(self.seed, "newcomer's ties", position)
            others = rng.choice(present, max(round(ties / len(present)), 1), replace=False)
            sources = listeners = [network.labels[other] for other in others]
        network.add_agent(agent, sources or [], listeners or [])
        self._joining.add(position)
        self._changed = True

    def add_places(self, labels: list[Any]) -> None:
        self.network.add_places(labels)
        self.visible = np.delete(np.arange(len(self.network)), sorted(self.hidden))
        self.published = read_only(with_rows(self.published, len(self.network)), copy=False)

    def regenerate(self, rng: np.random.Generator) -> None:
        """Draw the network anew. In a fixed shape, the agents are dealt to new places."""
        network, present = self.network, self.network.present
        if isinstance(self.shape, RandomShape):
            notes: list[str] = []
            links = self.shape.draw(len(present), rng, notes)
            weights = Network.weighted(links, None, self.shape.weights, rng).matrix
            for note in notes:
                self.warn("joined", note)
        else:
            order = present[rng.permutation(len(present))]
            weights = network.matrix[order][:, order]
        network.assign_present(weights)

    def mean_evidence(self) -> np.ndarray:
        """Each agent's expected log-likelihood ratios as things stand, shape (N, H−1). An opinion's
        evidence is the one that it started from, and a choice has none."""
        if self.population.holds != "belief":
            return self.population.initial * (self.population.holds == "opinion")
        likelihood = self.population.likelihood
        means = likelihood.mean_evidence(self.truth)
        for agent, believed in self.misinformed.items():
            means[agent] = likelihood.mean_evidence(believed)[agent]
        means[sorted(self.uninformed)] = 0
        return means

    def divergences(self, agents: np.ndarray) -> np.ndarray:
        """What the paper grants OGL of the agents at these positions, shape (n, H, H)."""
        likelihood = self.population.likelihood
        if len(agents) < likelihood.agents and agents[0] >= len(self.founders.deltas):
            table = likelihood.with_parameters(likelihood.parameters[agents]).divergences()
        else:
            table = likelihood.divergences()[agents]
        table[np.isin(agents, list(self.uninformed))] = 0
        return table

    def note_event(self, name: str) -> None:
        if len(self.events) < _MOST_EVENTS_LISTED:
            self.events.append((self.step, name))

    def check(self) -> None:
        """Warn of those of the paper's assumptions that do not hold now."""
        deaf = {*self.uninformed, *self.stubborn, *self.absent}
        for kind, text in assumptions.violations(self.network, self.population, self.truth, deaf):
            self.warn(kind, text)

    def check_finite(self, published: np.ndarray) -> None:
        """Stop a run whose own rule, likelihood or agent has produced an undefined belief."""
        if np.isfinite(published.sum()):
            return
        if broken := set(np.flatnonzero(~np.isfinite(published).all(axis=1))) - self.absent:
            agent = self.network.labels[min(broken)]
            raise ValueError(
                f"the belief of agent {agent!r} is not finite at step {self.step}; make its "
                "rule and likelihood keep every hypothesis at a positive probability"
            )

    def warn(self, kind: str, text: str) -> None:
        """Keep the first warning of each kind, so that periodic events cannot flood the list."""
        if kind not in self.reported and len(self.warnings) < _MOST_WARNINGS:
            self.reported.add(kind)
            self.warnings.append(f"From step {self.step}: {text}" if self.step else text)
