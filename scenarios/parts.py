"""From a scenario's keys to the parts of a world: what is held, who acts and listens, and what
is recorded."""

import numpy as np
from numpy.typing import ArrayLike

from ..agents import rules
from ..agents.activation import ACTIVATIONS, Activation, ByChance, all_at_once
from ..agents.listening import Listening, WithinBound, loyally, one_source
from ..models.recording import Recording
from ..observer.estimator import check_delta
from .keys import ScenarioKeys
from .settings import as_numbers, at_least, build, choose

_HELD = {"belief": "a belief", "opinion": "an opinion", "choice": "a choice"}


def check(scenario: ScenarioKeys) -> None:
    holds = holds_of(scenario)
    check_deltas(as_numbers(scenario.delta, "delta"), holds)
    for part_of in (rules_of, activation_of, listening_of, recording_of):
        part_of(scenario)
    for key in ("likelihoods", "misinformed", "uninformed"):
        if getattr(scenario, key) not in ([], {}):
            require_signals(holds, key)
    count = scenario.hypotheses or 2
    if holds == "opinion" and (count if isinstance(count, int) else len(count)) != 2:
        raise ValueError("an opinion is one log-ratio, of 2 hypotheses; leave hypotheses out")


def holds_of(scenario: ScenarioKeys) -> str:
    return choose({kind: kind for kind in _HELD}, scenario.holds, "value of holds")


def require_signals(holds: str, what: str) -> None:
    if holds != "belief":
        raise ValueError(
            f"{what} needs private signals, and agents that hold {_HELD[holds]} get none; leave "
            'it out, or set holds = "belief"'
        )


def check_deltas(deltas: ArrayLike, holds: str) -> None:
    values = np.ravel(deltas)
    if holds == "belief":
        check_delta(values)
    elif (wrong := ~((values >= 0) & (values < 1))).any():
        raise ValueError(f"delta must be at least 0 and less than 1; got {values[wrong][0]:g}")


def rules_of(scenario: ScenarioKeys) -> tuple[rules.Update, rules.Pooling]:
    update, pooling = scenario.update, scenario.pooling
    updates, poolings, of = rules.UPDATES, rules.POOLINGS, ""
    if holds_of(scenario) == "choice":  # the default names stand for the rules that suit it
        updates, poolings = {"adaptive": rules.keep_prior}, {"geometric": rules.plurality_pooling}
        of = " of choices"
    return (
        choose(updates, update, f"update{of}") if isinstance(update, str) else update,
        choose(poolings, pooling, f"pooling{of}") if isinstance(pooling, str) else pooling,
    )


def activation_of(scenario: ScenarioKeys) -> Activation:
    activation = scenario.activation
    if isinstance(activation, str):
        try:
            return choose(ACTIVATIONS, activation, "activation")
        except ValueError as error:
            raise ValueError(f"{error}, or a probability") from None
    if callable(activation):
        return activation
    if not 0 < activation <= 1:
        raise ValueError(f"activation is a probability and must lie in (0, 1]; got {activation:g}")
    return all_at_once if activation == 1 else ByChance(activation)


def listening_of(scenario: ScenarioKeys) -> tuple[Listening, ...]:
    way, bound = scenario.listening, scenario.confidence_bound
    is_choice = holds_of(scenario) == "choice"
    if isinstance(way, str):
        way = choose({"all": None, "one": one_source}, way, "listening")
    ways: list[Listening] = [] if way is None else [way]
    if bound is not None:
        at_least(0, "confidence_bound", bound)
        if is_choice:
            raise ValueError("choices are no distance apart; leave confidence_bound out")
        ways.append(WithinBound(bound))
    return (*ways, loyally) if is_choice and way is not one_source else tuple(ways)


def recording_of(scenario: ScenarioKeys) -> Recording:
    table = scenario.recording
    recording = build(Recording, {"distort": table} if callable(table) else table, "recording")
    recording.check(holds_of(scenario))
    if recording.every > scenario.steps:
        raise ValueError(
            f"recording.every = {recording.every} would record none of the {scenario.steps} "
            "steps; lower it"
        )
    return recording
