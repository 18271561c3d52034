"""Steps and dates come in their true order, with gaps only where time was skipped."""

import numpy as np
import pandas as pd
import pytest
from helpers import warned
from hypothesis import given
from hypothesis import strategies as st

from beliefgraph.files import read_beliefs

DAYS = pd.date_range("2023-10-01", periods=48)
MONTHS = pd.date_range("2019-10-01", periods=30, freq="MS")
HOURS = pd.date_range("2023-12-30 20:00", periods=60, freq="h")


def table_at(**columns):
    """Two agents whose values count the steps, so that the true order shows in the frames."""
    table = pd.DataFrame(columns)
    table["opinion"] = np.arange(len(table)) + 0.25
    return table.merge(pd.DataFrame({"agent": ["a", "b"]}), how="cross")


def read_in_order(table, shuffle=True, **options):
    log = read_beliefs(table.sample(frac=1, random_state=0) if shuffle else table, **options)
    assert log.frames[:, 0, 0].tolist() == sorted(set(table["opinion"]))
    return log


@pytest.mark.parametrize(
    ("times", "layouts"),
    [
        (DAYS, "%y-%m-%d %y/%m/%d %y.%m.%d %d-%m-%y %m/%d/%y %m.%d.%Y %d-%b-%y %Y%m%d %Y/%m/%d"),
        (DAYS[:20], "%y-%m-%d %d-%m-%y %d/%m/%y %m/%d/%y %d.%m.%y"),
        (DAYS[:9], "%d/%m/%Y|%H:%M:00 %d.%m.%Y"),
        (MONTHS, "%m.%Y %Y.%m %Y%m %m/%Y %Y-%m %b-%y %y-%b %b|%Y %B|%Y %m/%y %m.%y %YM%m"),
        (MONTHS, "%d/%m/%Y %m/%d/%Y %y-%m-%d"),
        (HOURS, "%d/%m/%Y|%H:%M %m/%d/%y|%I:%M|%p %y-%m-%dT%H:%M:%S"),
    ],
)
def test_dates_come_in_order_and_as_iso_text(times, layouts):
    for layout in layouts.split():
        table = table_at(date=times.strftime(layout.replace("|", " ")))
        settled = {"dates": "day-first"} if len(times) < 12 else {}
        assert list(pd.to_datetime(read_in_order(table, **settled).steps)) == list(times), layout


def test_dates_that_were_stored_as_numbers():
    assert read_in_order(table_at(date=[45291, 45292, 45293])).steps[1] == "2024-01-01"
    for layout in ("%m.%Y", "%Y.%m", "%Y%m"):
        log = read_in_order(table_at(month=MONTHS.strftime(layout).astype(float)))
        assert log.steps[3] == "2020-01-01"


@pytest.mark.parametrize(
    "columns",
    [
        {"year": MONTHS.year, "month": MONTHS.month},
        {"Month": MONTHS.strftime("%B"), "Year": MONTHS.year},
        {"year": MONTHS.year[:6], "month": MONTHS.month[:6]},
        {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day},
        {"month": DAYS.month, "day": DAYS.day},
        {"year": [2023, 2023, 2024, 2024], "quarter": ["Q3", "Q4", "Q1", "Q2"]},
        {"year": [2020, 2020, 2021, 2021], "week": [52, 53, 1, 2]},
        {"date": HOURS.strftime("%d.%m.%Y"), "time": HOURS.strftime("%H:%M")},
        {"date": HOURS.normalize(), "time": HOURS.time},
        {"date": HOURS.date[:8], "time": HOURS.time[:8]},
        {"date": HOURS.date, "hour": HOURS.hour},
        {"day": np.arange(72) // 24 + 1, "hour": np.arange(72) % 24},
        {"date": DAYS, "time": [f"{23 - n % 24}:{n:02}" for n in range(48)]},
        {"quarter": ["2023Q3", "2023Q4", "2024Q1"]},
        {"week": ["2020-W52", "2020-W53", "2021-W01"]},
        {"month": MONTHS.to_period("M")},
        {"time": pd.to_timedelta(np.arange(12) * 9, "h")},
        {"step": ["1a", "1b", "2a", "10a"]},
        {"wave": ["pre", "post", "final"]},
        {"round": np.arange(48) // 4, "time": np.arange(48)},
        {"step": [1.0, 1.5, 2.0, 2.5]},
    ],
    ids="+".join,
)
def test_other_ways_to_give_a_step(columns):
    read_in_order(table_at(**columns))


@pytest.mark.parametrize(
    "steps",
    [
        ["Nov", "Dec", "Jan", "Feb"],
        ["Sat", "Sun", "Mon"],
        ["22:30", "23:30", "0:30"],
        ["Dec 30", "Dec 31", "Jan 1", "Jan 2"],
    ],
)
def test_steps_without_a_year_may_run_past_its_end(steps):
    assert read_in_order(table_at(time=steps), shuffle=False).steps == steps


@pytest.mark.parametrize("counter", ["round", "iteration", "period", "wave", "debate_round"])
def test_a_counter_is_preferred_to_each_rows_own_time(counter):
    table = table_at(**{counter: range(1, 13)})
    table["time"] = DAYS[0] + pd.to_timedelta(np.arange(24) ** 2, "s")
    assert read_in_order(table).steps == list(range(1, 13))


def test_answers_given_within_moments_are_one_step():
    table = table_at(time=HOURS)
    table["time"] += pd.to_timedelta(np.random.default_rng(0).uniform(0, 20, len(table)), "s")
    assert warned(read_in_order(table), "taken as one step")


@pytest.mark.parametrize("extra", ["1s", "30min"])
def test_one_short_wait_makes_no_gaps(extra):
    read_in_order(table_at(time=HOURS[:14].insert(5, HOURS[4] + pd.Timedelta(extra))))


def test_real_gaps_remain():
    for steps, gaps in (([1, 2, 4, 6, 8], 3), (pd.bdate_range("2024-01-01", periods=15), 2)):
        assert read_beliefs(table_at(step=steps)).steps.count(None) == gaps


def test_fractions_of_a_second_stay_in_the_labels():
    log = read_in_order(table_at(time=pd.date_range("2024-01-01", periods=5, freq="250ms")))
    assert log.steps[1] == "2024-01-01 00:00:00.250"
    assert log.steps == sorted(set(log.steps))


@pytest.mark.parametrize("layout", ["%d/%m/%Y", "%m/%d/%Y"])
def test_a_half_converted_workbook_is_put_right(tmp_path, layout):
    cells = [
        d.strftime(layout) if d.day > 12 else d.replace(month=d.day, day=d.month) for d in DAYS
    ]
    table_at(date=cells).to_excel(tmp_path / "log.xlsx", index=False)
    log = read_beliefs(tmp_path / "log.xlsx")
    assert log.steps == list(DAYS.strftime("%Y-%m-%d"))
    assert warned(log, "swapped")
    rightly = [d.strftime(layout) if d.day > 12 else d for d in DAYS]
    assert not read_in_order(table_at(date=rightly)).warnings


@given(
    st.dates(pd.Timestamp("1995").date(), pd.Timestamp("2030").date()),
    st.sampled_from(["D", "B", "7D", "MS"]),
    st.integers(3, 70),
    st.sampled_from(["year-first %y-%m-%d", "day-first %d-%m-%y", "month-first %m/%d/%Y"]),
)
def test_dates_are_read_rightly_or_the_option_is_named(start, pace, count, spelling):
    order, layout = spelling.split()
    times = pd.date_range(start, periods=count, freq=pace)
    table = table_at(date=times.strftime(layout))
    try:
        log = read_beliefs(table)
    except ValueError as error:
        assert f"--dates {order}" in str(error)
        log = read_beliefs(table, dates=order)
    assert [step for step in log.steps if step] == list(times.strftime("%Y-%m-%d"))


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (["1", "2", "3a", "4"], "row 5.*'3a' is not a step"),
        (["spring", "autumn"], "row 1.*--step-column"),
        (["2024-01-01", "Jan-24", "2024-01-03"], "row 3.*not a step"),
        (["13/01/2024", "01/14/2024"], "cannot have the"),
        (["0001-01-01", "9999-99-99"], "not a step"),
    ],
)
def test_steps_that_cannot_be_ordered_are_refused(steps, message):
    with pytest.raises(ValueError, match=message):
        read_beliefs(table_at(step=steps))
