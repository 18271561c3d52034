"""Agents who come and go, as the estimators see them: rows of NaN, and nothing else."""

import pickle

import numpy as np
import pytest
from helpers import DIRECTED, msd, simulate
from hypothesis import given
from hypothesis import strategies as st

from beliefgraph.models import ArrayModel
from beliefgraph.observer import OGL, MaximumLikelihood
from beliefgraph.observer.attendance import Absence, Attendance
from beliefgraph.scenarios import Scenario

SMALL = {"agents": 10, "network": {"p": 0.3, **DIRECTED}}
NOISY = {"likelihoods": {"outcomes": 20}}


def leave(at, agent):
    return {"at": at, "do": "leave", "agent": agent}


def join(at, agent, sources=(0, 1), listeners=(1, 2, 5)):
    return {"at": at, "do": "join", "agent": agent, "sources": sources, "listeners": listeners}


def log_of(steps, events, **options):
    """The frames as in a log, with NaN for latecomers; the final weights; and the labels."""
    world = Scenario(events=events, **SMALL | options).world()
    model = ArrayModel(world)
    frames = [model.advance(1)[0].copy() for _ in range(steps)]
    log = np.full((steps, *frames[-1].shape), np.nan)
    for step, frame in enumerate(frames):
        log[step, : len(frame)] = frame
    return log, world.network.matrix.toarray(), world.network.labels


def watch(estimator, log, first=0, end=None):
    """Hand over the frames as an engine would, announcing each new row."""
    rows = np.maximum.accumulate((~np.isnan(log[..., 0]) * np.arange(1, log.shape[1] + 1)).max(1))
    for step in range(first, end or len(log)):
        if step and rows[step] > rows[step - 1]:
            estimator.add_agents(rows[step] - rows[step - 1])
        estimator.update(log[step, : rows[step]])
    return estimator


def absences_in(present):
    attendance = Attendance.of(present.shape[1])
    attendance.observe(np.where(present, 0.0, np.nan)[..., None])
    return attendance.absences()


@pytest.mark.parametrize("missing", [0.001, 0.05, 0.3, 0.8, np.linspace(0, 0.9, 20)])
@pytest.mark.parametrize("steps", [12, 1000])
def test_values_missing_at_random_are_no_absence(missing, steps):
    logs = (np.random.default_rng(seed).random((steps, 20)) >= missing for seed in range(20))
    assert not any(map(absences_in, logs))


def test_absences_stand_out_from_random_gaps_and_from_breaks_between_episodes():
    present = np.random.default_rng(0).random((600, 8)) > 0.2
    present[[99, 160, 499], 2] = present[300, 5] = True
    present[100:160, 2] = present[500:, 2] = present[:300, 5] = present[400:450] = False
    assert set(absences_in(present)) == {
        Absence(2, 100, 160),
        Absence(2, 500, None),
        Absence(5, None, 300),
    }


@given(st.integers(0, 10**6), st.integers(1, 50))
def test_attendance_does_not_depend_on_how_the_frames_are_cut(seed, size):
    rng = np.random.default_rng(seed)
    present = (rng.random((8, 3)) > 0.3).repeat(25, axis=0) & (rng.random((200, 3)) > 0.03)
    frames, attendance = np.where(present, 0.0, np.nan)[..., None], Attendance.of(3)
    for first in range(0, 200, size):
        attendance.observe(frames[first : first + size])
    assert set(attendance.absences()) == set(absences_in(present))


@pytest.mark.parametrize("options", [{}, {"hypotheses": 2}])
@pytest.mark.parametrize("online", [False, True])
def test_it_ends_exact_on_those_present_and_says_who_came_and_went(online, options):
    events = [leave(200, 3), join(450, "new"), leave(900, 4), join(1300, 3, ["new", 2], [0, 1])]
    log, truth, labels = log_of(1600, events, **options)
    if online:
        estimate = watch(MaximumLikelihood(), log).estimate(labels)
    else:
        estimate = MaximumLikelihood(track=False).fit(log, labels)
    assert (estimate.verdict, estimate.warnings, estimate.changes) == ("exact", [], [])
    assert estimate.departures == [(200, "3"), (900, "4")]
    assert (estimate.arrivals, estimate.absent) == ([(450, "new"), (1300, "3")], ("4",))
    assert msd(estimate, truth) < 1e-10
    assert np.array_equal(estimate.edges, truth > 0)


@pytest.mark.parametrize("seed", range(12))
def test_turnover_is_never_a_change_nor_wrongly_exact(seed):
    left, away, after = (
        np.random.default_rng(seed).integers([25, 6, 0], [90, 50, 5 * seed + 1]).tolist()
    )
    events = [leave(left, 3), join(left + away, 3), leave(left + away // 2, 6)]
    log, truth, _ = log_of(left + away + after, events, seed=seed)
    estimate = MaximumLikelihood().fit(log)
    assert estimate.changes == []
    assert estimate.verdict != "exact" or msd(estimate, truth) < 1e-10


def test_a_departure_costs_no_knowledge():
    log, truth, _ = log_of(103, [leave(100, 3)])
    estimate = MaximumLikelihood().fit(log)
    assert (estimate.verdict, estimate.absent) == ("exact", ("3",))
    assert msd(estimate, truth) < 1e-10


def test_a_real_change_is_still_one_even_in_the_step_of_a_departure():
    tie = np.argwhere((simulate(1, **SMALL)[1] == 0) & (simulate(1, **SMALL)[1][3] > 0))
    source, target = next((str(s), str(t)) for s, t in tie if t != 3)
    edge = {"at": 100, "do": "add-edge", "source": source, "target": target}
    (change,) = MaximumLikelihood().fit(log_of(200, [leave(100, 3), edge])[0]).changes
    assert (change.step, change.added, change.removed) == (100, ((source, target),), ())


def test_an_agent_who_was_only_not_recorded_for_a_while_leaves_it_exact():
    frames, truth = simulate(400, **SMALL)
    frames[150:250, 3] = np.nan
    estimate = MaximumLikelihood(track=False).fit(frames)
    assert (estimate.verdict, estimate.departures) == ("exact", [(151, "3")])
    assert msd(estimate, truth) < 1e-10


@pytest.mark.parametrize("steps", [1520, 2300, 3200])
def test_in_noisy_data_it_keeps_what_it_knows(steps):
    log, truth, _ = log_of(steps, [leave(1500, 3), join(1800, "new")], **NOISY)
    estimate = watch(MaximumLikelihood(), log).estimate()
    frames, fixed = simulate(500, **SMALL | NOISY)
    assert (estimate.verdict, estimate.changes, estimate.warnings) == ("supported", [], [])
    assert msd(estimate, truth) < 3 * msd(MaximumLikelihood().fit(frames), fixed)


@pytest.mark.parametrize("pause", [101, 140, 205])
@pytest.mark.parametrize("name", ["ml", "ogl"])
def test_a_restored_estimator_goes_on_as_if_it_had_never_stopped(name, pause):
    log, _, labels = log_of(300, [leave(100, 3), join(200, "new")])
    table = Scenario(**SMALL).world().population.likelihood.divergences()
    first, second = (MaximumLikelihood() if name == "ml" else OGL(0.1, table) for _ in range(2))
    second.restore(pickle.loads(pickle.dumps(watch(first, log, end=pause).state())))
    whole, resumed = (watch(part, log, pause).estimate(labels) for part in (first, second))
    assert (resumed.departures, resumed.arrivals) == ([(100, "3")], [(200, "new")])
    assert resumed.weights == pytest.approx(whole.weights, abs=1e-9)


def test_ogl_learns_among_those_present():
    signals = {"hypotheses": 4, "likelihoods": {"kind": "gaussian", "spread": 0.7}}
    scenario = Scenario(events=[leave(500, 3), join(1000, "new")], **SMALL | signals)
    model = scenario.with_settings({"observers": ["ogl-known"]})
    world = model.world()
    estimators = model.estimators(world)
    ArrayModel(world, estimators).advance(8000)
    estimate, truth = estimators["ogl-known"].estimate(), world.network.matrix.toarray()
    assert (estimate.absent, estimate.arrivals) == (("3",), [(1000, "10")])
    assert not estimate.weights[3].any() and not estimate.weights[:, 3].any()
    assert msd(estimate, truth) < ((0.1 - truth) ** 2).sum() / 5


def test_the_departure_of_a_stubborn_agent_is_no_change_either():
    log, truth, _ = log_of(220, [leave(150, 3)], stubborn=[3])
    estimate = MaximumLikelihood().fit(log)
    assert (estimate.verdict, estimate.changes, estimate.absent) == ("exact", [], ("3",))
    assert msd(estimate, truth) < 1e-10
