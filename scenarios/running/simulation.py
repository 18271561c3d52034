"""A scenario in motion: an engine, its observers, and the steps at which they are scored."""

import bisect
from collections.abc import Callable
from typing import Any

import numpy as np

from ...analysis import scoring
from ...analysis.results.result import Result
from ...models import world_state
from ...models.array_model import ArrayModel
from ...observer.labels import unknown
from ...observer.ml.estimator import MaximumLikelihood
from ...observer.ogl import DivergenceError
from ...observer.window import WindowEstimator
from ..scenario import Scenario
from .recorder import Recorder

ENGINES = ("agents", "array")

_REGULAR_RECORDS = 100
# Recovery after the start or an event takes tens of steps, so these are looked at closely.
_CLOSE_LOOKS = (0, 1, 20, 30, 40, 50, 60, 100, 150)
_CLOSELY_WATCHED_EVENTS = 25
_CHEAP_AGENTS, _AFFORDABLE_AGENTS = 60, 200
# Larger blocks cost more in page faults than they save in overhead, above all in the observers.
_VALUES_PER_BLOCK, _VALUES_PER_UNWATCHED_BLOCK = 2**15, 2**16
_RATE_HINT = "(--set learning_rate=auto)"


class Simulation:
    """Steps a scenario on one engine. With `record=False`, only the end is scored."""

    def __init__(self, scenario: Scenario, engine: str = "agents", record: bool = True) -> None:
        if engine not in ENGINES:
            raise ValueError(unknown("engine", engine, ENGINES))
        if engine == "array" and scenario.agent_type is not None:
            raise ValueError(
                f"the scenario needs the agent code of {scenario.agent_type.__name__}, which the "
                "array engine cannot run; use the engine agents"
            )
        self.scenario, self.engine, self._recording = scenario, engine, record
        if engine == "array":
            world = scenario.world()
            self.model: Any = ArrayModel(world, scenario.estimators(world))
        else:
            self.model = scenario.model()
        self.world = self.model.world
        self.recorder = Recorder(self.model)
        self.model.crowd.keep_rows(scenario.total_steps, scenario.record_every)
        self._every = scenario.record_every or max(scenario.total_steps // _REGULAR_RECORDS, 10)

    def advance(self, steps: int, after: Callable[[np.ndarray], None] | None = None) -> None:
        """Take `steps` steps, calling `after` with each block of published log-ratios."""
        world, end = self.world, self.world.step + steps
        values = _VALUES_PER_BLOCK if self.model.estimators else _VALUES_PER_UNWATCHED_BLOCK
        block = max(values // self.model.published.size, 1)
        if self.engine == "agents":
            block = min(block, 200)
        while world.step < end:
            look = self._next_look() if self._recording else end
            frames = self.model.advance(min(look, end, world.step + block) - world.step)
            if self._recording:
                self.recorder.note(frames)
            if self._recording and world.step == look:
                self._record()
            if after is not None:
                after(frames)

    def _next_look(self) -> int:
        world = self.world
        looks = [(world.step // self._every + 1) * self._every, self.scenario.total_steps]
        if self.scenario.record_every is None and self.model.estimators:
            latest = world.events[-1][0] if world.events else 0
            if len(world.events) <= _CLOSELY_WATCHED_EVENTS:
                later = bisect.bisect_right(_CLOSE_LOOKS, world.step - latest)
                looks += [latest + offset for offset in _CLOSE_LOOKS[later : later + 1]]
                if upcoming := world.script.next_step(world.step):
                    looks += [upcoming - 1, upcoming]
        return min(look for look in looks if look > world.step)

    def _record(self) -> None:
        self.recorder.record([name for name in self.model.estimators if self._worth_scoring(name)])
        self._require_first_observer()

    def _require_first_observer(self) -> None:
        """An observer that diverged ends the run only if its network is the result."""
        if problem := self.recorder.diverged.get(next(iter(self.model.estimators), "")):
            raise DivergenceError(f"{problem} {_RATE_HINT}")

    def _worth_scoring(self, name: str) -> bool:
        """Reading an estimator that has proven nothing means a whole fit, so it is read less."""
        estimator, world = self.model.estimators[name], self.world
        is_ml = isinstance(estimator, MaximumLikelihood)
        if not (is_ml or isinstance(estimator, WindowEstimator)) or self.scenario.record_every:
            return True
        if world.step == self.scenario.total_steps or len(world.visible) > _AFFORDABLE_AGENTS:
            return world.step == self.scenario.total_steps
        latest = world.events[-1][0] if 0 < len(world.events) <= _CLOSELY_WATCHED_EVENTS else 0
        close = len(world.visible) <= _CHEAP_AGENTS and world.step - latest <= _CLOSE_LOOKS[-1]
        last = self.recorder.last_scored(name)
        wait = max(min(last - latest, self.scenario.total_steps // 10), 50)
        if len(world.visible) > _CHEAP_AGENTS:  # a fit takes about a second, so a few must do
            wait = max(3 * (last - latest), 50)
        return (is_ml and (estimator.settled or close)) or world.step - last >= wait

    def result(self) -> Result:
        world, population, recorder = self.world, self.world.population, self.recorder
        estimates = {name: recorder.estimate(name) for name in self.model.estimators}
        self._require_first_observer()
        truth = scoring.visible_truth(world) if estimates else None
        first = next(iter(estimates.values()), None)
        warnings = [*world.warnings, *(first.warnings if first else [])]
        warnings += [
            f"{name} has no result. {text} {_RATE_HINT}."
            for name, text in recorder.diverged.items()
        ]
        if not estimates:
            warnings.append("No observer watched this run, so no network was learned.")
        if late := [e.name for e in self.scenario.events if (e.at or e.every or 0) > world.step]:
            warnings.append(f"The run ended before the event {late[0]} was due.")
        crowd = self.model.crowd
        if lost := crowd.switches - len(crowd.recoveries):
            warnings.append(
                f"After {lost:,} of {crowd.switches:,} switches of the truth, it never became the "
                "crowd's favourite. recovery_steps leaves these out."
            )
        sizes = {"agents": len(world.founders.deltas), "hypotheses": len(population.hypotheses)}
        settings = self.scenario.settings()
        settings |= {key: size for key, size in sizes.items() if settings[key] is None}
        return Result(
            kind="run",
            settings={**settings, "engine": self.engine},
            hypotheses=population.hypotheses,
            estimate=first,
            observers={
                name: scoring.score(estimate, truth)
                if estimate
                else {"verdict": "insufficient", "msd": None, "error": recorder.diverged[name]}
                for name, estimate in estimates.items()
            },
            warnings=warnings,
            truth=truth,
            metrics=recorder.metrics_table(),
            mean_beliefs=recorder.beliefs_table() if recorder.beliefs else None,
            crowd=crowd.table(),
            measures=crowd.measures(),
            opinions=recorder.opinions_table(),
            world=world,
            scenario_text=self.scenario.to_toml() if self.scenario.is_plain else None,
        )

    def state(self) -> dict[str, Any]:
        """All that a resumed run needs, as plain values and arrays."""
        return {
            "world": world_state.state_of(self.world),
            "audience": self.model.audience.state(),
            "crowd": self.model.crowd.state(),
            "published": self.model.published,
            "estimators": {name: part.state() for name, part in self.model.estimators.items()},
            "record": self.recorder.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        world_state.restore(self.world, state["world"])
        self.model.restore(state["published"])
        self.model.audience.restore(state.get("audience", []), self.model.estimators.values())
        self.model.crowd.restore(state.get("crowd"))
        for name, estimator in self.model.estimators.items():
            estimator.restore(state["estimators"][name])
        self.recorder.restore(state["record"])
