"""What every estimator must do. Add a line to `MAKERS` to check your own."""

import pickle

import numpy as np
import pytest
from helpers import simulate

from beliefgraph.observer import OGL, Copying, MaximumLikelihood, Pull
from beliefgraph.scenarios import Scenario
from benchmarks import choices

SETTINGS = {
    "agents": 6,
    "hypotheses": 4,
    "network": {"p": 0.4},
    "likelihoods": {"kind": "gaussian", "spread": 0.7},
}
TABLE = Scenario(**SETTINGS).world().population.likelihood.divergences()
BELIEFS = simulate(4000, **SETTINGS)
VOTES = choices.voters(np.random.default_rng(0), 6, 1, 4000, 3)
MAKERS = {
    "ml": lambda order: MaximumLikelihood(),
    "pull": lambda order: Pull(),
    "copying": lambda order: Copying(),
    "ogl": lambda order: OGL(0.1, TABLE[order]),
    "ogl-known": lambda order: OGL(0.1, TABLE[order], true_states={1: 0}),
    "ogl-auto": lambda order: OGL(0.1, TABLE[order], learning_rate="auto"),
}


@pytest.fixture(params=MAKERS)
def make(request):
    return lambda order=slice(None): MAKERS[request.param](order)


@pytest.fixture
def frames(make):
    return VOTES[0][..., None] if isinstance(make(), Copying) else BELIEFS[0]


@pytest.fixture
def truth(make):
    return (VOTES if isinstance(make(), Copying) else BELIEFS)[1]


def test_it_approaches_the_truth(make, frames, truth):
    start = ((1 / 6 - truth) ** 2).sum()
    assert ((make().fit(frames).weights - truth) ** 2).sum() < start / 5


def test_frame_by_frame_equals_the_whole_log_however_often_it_is_read(make, frames):
    online = make()
    for step, frame in enumerate(frames[:1200]):
        online.update(frame)
        if step % 97 == 0:
            online.estimate()
    assert online.weights() == pytest.approx(make().fit(frames[:1200]).weights, abs=1e-9)


def test_it_keeps_no_hold_on_frames_or_on_the_weights_it_returns(make, frames):
    estimator, buffer = make(), np.empty_like(frames[0])
    for frame in frames[:60]:
        buffer[:] = frame
        estimator.update(buffer)
    estimator.weights()[:] = 7
    assert estimator.weights() == pytest.approx(make().fit(frames[:60]).weights, abs=1e-9)


def test_renumbering_the_agents_renumbers_the_answer(make, frames):
    order = np.array([3, 0, 5, 1, 4, 2])
    plain, shuffled = make().fit(frames[:200]), make(order).fit(frames[:200, order])
    assert shuffled.weights == pytest.approx(plain.weights[np.ix_(order, order)], abs=1e-7)


@pytest.mark.parametrize("steps", [1, 2, 3])
def test_a_few_frames_give_no_claim(make, frames, steps):
    estimate = make().fit(frames[:steps], "abcdef")
    assert (estimate.verdict, estimate.agents) == ("insufficient", tuple("abcdef"))
    assert estimate.warnings
    assert np.isfinite(estimate.weights).all()


def test_gaps_do_not_stop_it(make, frames, truth):
    frames = frames.copy()
    frames[5::17, 2] = frames[100] = np.nan
    assert ((make().fit(frames).weights - truth) ** 2).sum() < ((1 / 6 - truth) ** 2).sum() / 3


def test_a_frame_of_another_shape_is_refused(make, frames):
    estimator = make()
    estimator.update(frames[0])
    with pytest.raises(ValueError, match="shape"):
        estimator.update(frames[0, :5])


def test_memory_does_not_grow_with_the_steps(make, frames):
    estimator, sizes = make(), []
    for part in np.split(frames, 2):
        estimator.update_many(part)
        sizes.append(len(pickle.dumps(estimator)))
    assert sizes[1] < 1.02 * sizes[0]
