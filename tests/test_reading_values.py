"""What a log's values are taken for, and which of them are left out."""

import numpy as np
import pandas as pd
import pytest
from helpers import warned

from beliefgraph.files import read_beliefs
from benchmarks import panels


def log_of(grid, name="value", **options):
    cells = pd.DataFrame(grid).rename_axis(index="step", columns="agent").stack()
    return read_beliefs(cells.rename(name).reset_index(), **options)


def left_out(values, **options):
    return np.isnan(log_of(values, **options).frames[..., 0]) & ~np.isnan(values)


def test_text_and_two_numbers_are_choices():
    log = log_of([["yes", "no"], ["none", "NA"], ["yes", "skip"]], "answer", missing=["skip"])
    assert (log.values, log.choices) == ("choice", ("no", "none", "yes"))
    np.testing.assert_array_equal(log.frames[..., 0], [[2, 0], [1, np.nan], [2, np.nan]])
    for low, high in ((0, 1), (-1, 1), (2, 10), (False, True)):
        log = log_of([[high, low], [high, high]])
        assert log.frames[..., 0].tolist() == [[1, 0], [1, 1]]
        assert (log.choices, log.rounding, log.carried) == ((str(low), str(high)), None, None)
    assert log_of([[10, -2], [3, 3]], values="choice").choices == ("-2", "3", "10")
    assert log_of([[0, 1], [1, 1]], values="opinion").values == "opinion"


def test_thousands_of_labels_in_any_layout():
    words = np.char.add("w", np.arange(6000).astype(str)).reshape(-1, 3)
    wide = pd.DataFrame(words, columns=list("abc")).rename_axis("step")
    for log in (log_of(words, "state"), read_beliefs(wide)):
        assert (np.array(log.choices)[log.frames[..., 0].astype(int)] == words).all()


def test_amounts_with_units_are_not_taken_for_choices():
    with pytest.raises(ValueError, match="not a number"):
        log_of([["$5", "$6"], ["$7", "$8"]])


def test_a_share_may_be_an_opinion_unless_its_name_settles_it():
    values = np.random.default_rng(0).random((5, 3))
    log = log_of(values, "estimate")
    assert log.frames[..., 0] == pytest.approx(np.log(values / (1 - values)))
    assert log.alternative.frames[..., 0].tolist() == values.tolist()
    assert "opinions" in log.alternative.description
    for name, kind in (
        ("opinion", "opinion"),
        ("belief", "probability"),
        ("my_prob", "probability"),
    ):
        assert (log_of(values, name).values, log_of(values, name).alternative) == (kind, None)


@pytest.mark.parametrize(
    ("step", "name"),
    [
        (5, "multiples of 5"),
        (0.05, "multiples of 0.05"),
        (0.5, "halves"),
        (1 / 6, "multiples of 1/6"),
        (1, "whole numbers"),
        (0.1, "1 decimal"),
    ],
)
def test_grids_are_rounding(step, name):
    values = (np.random.default_rng(0).integers(0, 21, (30, 4)) * step).round(15)
    log = log_of(values, "opinion")
    assert (log.rounding, log.largest_error) == (name, pytest.approx(step / 2))


@pytest.mark.parametrize("seed", range(5))
def test_typos_are_named_and_left_out(seed):
    values, _ = panels.series(np.random.default_rng(seed), "typos")
    assert (left_out(values) == (values > 150)).all()
    step, agent = np.argwhere(values > 150)[0]
    assert warned(log_of(values), f"agent '{agent}', step {step})")


@pytest.mark.parametrize("case", ["clean", "trends", "volatile", "missing"])
def test_nothing_is_left_out_of_a_sound_series(case):
    for seed in range(3):
        log = log_of(panels.series(np.random.default_rng(seed), case)[0])
        assert not warned(log, "left out as")
        assert not warned(log, "another scale")


def test_real_jumps_and_heavy_tails_stay():
    rng = np.random.default_rng(0)
    shocked = rng.normal(size=(200, 5))
    shocked[100:110, 0] += 100 * 0.4 ** np.arange(10)
    converging = panels.episodes(rng, 1, 100, noise=0.01)[0][:-1]
    for values in (shocked, converging, rng.lognormal(5, 2, (3, 40)).round()):
        assert not left_out(values).any()


@pytest.mark.parametrize(("code", "top"), [(-99, 5000), (999, 100), (99, 7), (-99, 1)])
def test_codes_for_no_answer_are_found_even_in_three_rounds(code, top):
    values = np.random.default_rng(0).uniform(0, top, (3, 20))
    values[1:, :4] = code
    assert (left_out(values) == (values == code)).all()
    assert warned(log_of(values), f"--missing={code}")
    assert not warned(log_of(values, missing=[code]), "--missing")
    assert (left_out(values, missing=[str(code)]) == (values == code)).all()


def test_an_agent_on_another_scale_is_named_and_a_zealot_is_not():
    values = 50 + 5 * panels.series(np.random.default_rng(0), steps=100)[0]
    for factor in (100, 10, 0.01):
        scaled = values * np.where(np.arange(12) == 3, factor, 1)
        assert warned(log_of(scaled), "The values of '3' (about")
    values[:, 3] = 999
    assert not log_of(values).warnings


def test_empty_frames_part_an_arrays_episodes_and_are_named_in_a_table():
    values = panels.episodes(np.random.default_rng(0), 4, 6)[0]
    log = read_beliefs(values, layout="time-by-agents")
    assert "in 4 episodes" in log.description
    assert not log.warnings
    assert warned(log_of(values), "Nobody has a usable value at 3 step(s): 6, 13")


def test_numbered_options_get_a_hint():
    assert warned(log_of([[1, 2], [3, 1]], "vote"), "--values choice")
