"""The shapes of published studies: rounds in columns, groups, and names made of parts."""

import numpy as np
import pandas as pd
import pytest
from helpers import warned

from beliefgraph.files import read_beliefs
from beliefgraph.files.reading.logs.read import read_groups

RNG = np.random.default_rng(0)
VALUES = RNG.uniform(10, 90, (2, 3, 4)).round(1)  # tasks, rounds, agents


def long_table(episode="task", step="round", agent="agent", value="estimate"):
    index = pd.MultiIndex.from_product([["x", "y"], [1, 2, 3], list("abcd")])
    return pd.Series(
        VALUES.ravel(), index.set_names([episode, step, agent]), name=value
    ).reset_index()


def wide_table(rounds):
    table = long_table().pivot(index=["task", "agent"], columns="round", values="estimate")
    return table.set_axis(rounds, axis=1).reset_index()


def assert_right(log):
    assert log.agents == tuple("abcd")
    assert log.frames[[0, 1, 2, 4, 5, 6], :, 0].tolist() == VALUES.reshape(6, 4).tolist()


@pytest.mark.parametrize(
    "rounds",
    [
        "response_1 response_2 response_3",
        "est1 est2 est3",
        "E0 E1 E2",
        "Round.9 Round.10 Round.11",
        "r1_guess r2_guess r3_guess",
        "game.1.player.guess game.2.player.guess game.3.player.guess",
        "initial_estimate second_estimate final_estimate",
        "2024-01-01 2024-01-02 2024-01-03",
        "1 2 3",
    ],
)
def test_rounds_in_columns_are_found_among_other_numbers(rounds):
    table = wide_table(rounds.split()).assign(truth=50, age=np.tile([20, 30, 40, 50], 2))
    for number in (1, 2, 3):
        table[f"neighbor_mean_{number}"] = table[f"confidence_{number}"] = RNG.random(8)
    table["date"] = "2024-05-01"
    assert_right(read_beliefs(table))
    assert_right(read_beliefs(table.iloc[::-1, ::-1]))
    assert_right(read_beliefs(table, value_columns=rounds.split()))


def test_rounds_of_any_name_can_be_given_and_doubt_asks_for_them():
    assert_right(read_beliefs(wide_table(["z", "k", "m"]), step_columns=["z", "k", "m"]))
    table = wide_table(["a1", "a2", "a3"]).assign(b1=1.0, b2=2.0, b3=3.0)
    with pytest.raises(ValueError, match=r"a1,a2,a3 and b1,b2,b3.*--step-columns"):
        read_beliefs(table)
    numbered = wide_table(["est1", "est2", "est3"]).assign(task=[1] * 4 + [2] * 4)
    numbered = numbered.rename(columns={"task": "round"})
    with pytest.raises(ValueError, match="--step-columns"):
        read_beliefs(numbered)
    assert_right(read_beliefs(numbered, step_columns=["est1", "est2", "est3"]))


def test_numbered_hypotheses_are_not_rounds():
    table = long_table(step="trial").query("task == 'x'").drop(columns="task")
    table = table.assign(p1=table.pop("estimate") / 100, p2=lambda t: 1 - t["p1"])
    assert read_beliefs(table).hypotheses == ("p1", "p2")


@pytest.mark.parametrize(
    "names",
    [
        "question_id round_index agent_id parsed_answer",
        "itemID roundNumber ParticipantID finalAnswer",
        "problem_idx debate_round speaker_name model_prediction",
        "issue wave PROLIFIC_PID rating",
        "topic subsession.round_number participant.code player.guess",
    ],
)
def test_columns_are_known_by_the_parts_of_their_names(names, tmp_path):
    table = long_table(*names.split())
    table = table.assign(id=range(24), confidence=RNG.random(24), response_time=RNG.random(24))
    table = table.assign(correct_answer=7, partner_id="a", max_round=3, sample_id=range(24))
    table.to_csv(tmp_path / "log.csv", index=False)
    assert_right(read_beliefs(tmp_path / "log.csv"))


def test_a_questions_solution_is_not_the_belief():
    assert_right(read_beliefs(long_table(value="prediction").assign(answer=[1] * 12 + [2] * 12)))
    rounds = wide_table(["pre_influence", "post_influence", "final_influence"])
    assert_right(read_beliefs(rounds.assign(answer=[1] * 4 + [2] * 4)))


def test_an_agents_attribute_does_not_become_an_episode():
    table = long_table().query("task == 'x'").drop(columns="task")
    log = read_beliefs(table.assign(session_id=table["agent"] + "1", year=[1980, 1990] * 6))
    assert log.steps == [1, 2, 3]


def test_agents_in_columns_may_have_any_name():
    table = pd.DataFrame(VALUES[0], columns=["expert", "model", "t", "item"]).assign(date=[1, 2, 3])
    table = table.assign(id=[7, 8, 9], source="survey")
    assert read_beliefs(table).agents == ("expert", "item", "model", "t")


def grouped(table):
    return pd.concat([table.assign(group=label) for label in ("../x", "a/b")])


@pytest.mark.parametrize(
    "table",
    [
        long_table(),
        wide_table(["est1", "est2", "est3"]),
        long_table()
        .pivot(index=["task", "round"], columns="agent", values="estimate")
        .reset_index(),
    ],
)
def test_each_group_is_read_as_its_own_file(table):
    study = pd.concat([grouped(table), table[:1].assign(group="tiny")])
    logs = read_groups(study, "group")
    assert list(logs) == ["../x", "a/b", "tiny"]
    assert isinstance(logs.pop("tiny"), ValueError)
    for label, log in logs.items():
        assert_right(log)
        assert not log.warnings
        assert log.description == read_beliefs(study, where={"group": label}).description


def test_groups_are_pointed_out_but_never_split_unasked():
    table = grouped(long_table())
    log = read_beliefs(table.assign(agent=table["agent"] + table["group"]))
    assert len(log.agents) == 8
    assert warned(log, "--group-column group")
    table["estimate"] += RNG.random(48)
    with pytest.raises(ValueError, match="--group-column arm"):
        read_beliefs(table.rename(columns={"group": "arm"}))


def test_where_keeps_the_rows_that_meet_every_condition():
    table = pd.concat(
        [long_table().assign(ok=True, dose=1.0), long_table().assign(ok=False, dose=2)]
    )
    table.iloc[24:, 3] += 1
    assert_right(read_beliefs(table, where=["ok=TRUE", "dose=1.0"]))
    assert read_beliefs(table, where=["dose=1", "agent=a", "agent=c"]).agents == ("a", "c")
    for where, message in (
        ("dose=3", "can take '1', '2'"),
        ("dose", "COLUMN=VALUE"),
        ("x=1", "'x'"),
    ):
        with pytest.raises(ValueError, match=message):
            read_beliefs(table, where=[where])


def test_the_description_gives_each_columns_role_and_the_span():
    log = read_beliefs(long_table().assign(age=3))
    assert log.description == (
        "Read the DataFrame as a row per step and agent: 4 agents, 6 steps in 2 episodes from x:1 "
        "to y:3, opinions. Columns: episode 'task'; step 'round'; agent 'agent'; values "
        "'estimate'; ignored 'age'."
    )


def test_the_order_of_a_steps_rows_is_kept():
    table = pd.DataFrame({"step": [1, 1, 1, 2, 2], "agent": list("cabcb"), "value": range(5)})
    assert read_beliefs(table).order.tolist() == [[1, 2, 0], [2, 1, 0]]


def test_a_misspelt_agent_is_pointed_out():
    for label, warning in (("A.", "look alike"), ("<b>a</b>", "one row only")):
        table = long_table()
        table.loc[4, "agent"] = label
        assert warned(read_beliefs(table), warning)


def test_an_id_for_each_row_does_not_turn_numbered_columns_into_rounds():
    assert_right(read_beliefs(long_table().assign(sample_id=range(24), gpu0=1.5, gpu1=2.5)))
