"""JSON as frameworks log it, statistics packages, workbooks, and unusual column types."""

import gzip
import json
import sys

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from helpers import warned

from beliefgraph.files import read_beliefs
from beliefgraph.files.reading.tables import decoding, workbooks

AGENTS = ["ann", "bob", "cy"]
VALUES = np.random.default_rng(0).uniform(2, 9, (4, 3)).round(3).tolist()
ROUNDS = [dict(zip(AGENTS, row, strict=True)) for row in VALUES]
RECORDS = [
    {"round": step, "agent": agent, "answer": value}
    for step, answers in enumerate(ROUNDS)
    for agent, value in answers.items()
]
TABLE = pd.DataFrame(RECORDS)
CLUTTER = {
    "usage": {"prompt": {"tokens": 5}, "reply": {"tokens": 7}},
    "messages": [{"role": "user", "content": "Hi"}, {"role": "assistant", "content": "\ud83d"}],
    "embedding": [0.5] * 300,
    "confidence": 0.9,
    "seed": 2**70,
}


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def said(answers):
    return [{"agent_name": agent, "answer": value} for agent, value in answers.items()]


JSON = {
    "lines": lines(RECORDS),
    "clutter": lines(record | CLUTTER for record in RECORDS),
    "other kinds": lines(
        [
            {"type": "config", "agents": [{"name": agent} for agent in AGENTS]},
            *RECORDS,
            {"type": "tool", "round": 1, "agent": "search"},
            {"type": "summary", "answer": 5},
            "done",
        ]
    ),
    "paths": lines(
        {
            "id": n,
            "meta": {"round": r["round"]},
            "agent": {"id": r["agent"]},
            "out": {"answer": r["answer"]},
        }
        for n, r in enumerate(RECORDS)
    ),
    "array": json.dumps(RECORDS, indent=2),
    "one after another": "".join(json.dumps(record, indent=1) for record in RECORDS),
    "wrapped": json.dumps({"config": {"rounds": 4, "model": "m"}, "log": RECORDS}),
    "a line per round": lines({"round": n, "replies": said(a)} for n, a in enumerate(ROUNDS)),
    "rounds by position": json.dumps({"question": "q", "rounds": [said(a) for a in ROUNDS]}),
    "rounds by key": json.dumps({f"round_{n}": said(a) for n, a in enumerate(ROUNDS)}),
    "agents as keys": lines({"step": n, "cost": 3, "opinions": a} for n, a in enumerate(ROUNDS)),
    "objects by agent": lines(
        {"step": n, "agents": {k: {"answer": v, "ms": 1} for k, v in a.items()}}
        for n, a in enumerate(ROUNDS)
    ),
    "answers by agent": lines(
        {"step": n, "responses": {k: {"answer": v, "ms": 1} for k, v in a.items()}}
        for n, a in enumerate(ROUNDS)
    ),
    "a list per agent": lines({"agent": k, "answers": [a[k] for a in ROUNDS]} for k in AGENTS),
    "a history per agent": json.dumps(
        {
            "agents": [
                {"name": k, "history": [{"t": n, "value": a[k]} for n, a in enumerate(ROUNDS)]}
                for k in AGENTS
            ]
        }
    ),
    "agents as fields": json.dumps(
        {"config": {"n": 3, "k": 2}, "log": [{"step": n} | a for n, a in enumerate(ROUNDS)]}
    ),
    "lists by name": json.dumps(TABLE.to_dict("list")),
    **{form: TABLE.to_json(orient=form) for form in ("columns", "index", "split", "table")},
}


def assert_right(source):
    log = read_beliefs(source)
    assert list(log.agents) == AGENTS
    assert log.frames[..., 0].tolist() == VALUES
    return log


@pytest.mark.parametrize("form", JSON)
def test_json_in_the_forms_that_programs_write(tmp_path, form):
    (tmp_path / "log.txt").write_text(JSON[form])
    assert_right(tmp_path / "log.txt")


@pytest.mark.parametrize(
    "debate",
    [
        lambda n: [record | {"id": n} for record in RECORDS],
        lambda n: [{"id": n, "log": [{"round": t, "answers": a} for t, a in enumerate(ROUNDS)]}],
        lambda n: [{"qid": n, "rounds": [{k: {"answer": a[k]} for k in a} for a in ROUNDS]}],
    ],
)
def test_questions_in_json_are_episodes(tmp_path, debate):
    (tmp_path / "log.jsonl").write_text(lines([*debate(1), *debate(2)]))
    log = read_beliefs(tmp_path / "log.jsonl")
    assert (list(log.agents), log.steps[5]) == (AGENTS, "2:0")
    assert log.frames[5:, :, 0].tolist() == VALUES


def test_an_answer_without_a_place_is_named(tmp_path):
    (tmp_path / "log.jsonl").write_text(JSON["other kinds"])
    assert warned(read_beliefs(tmp_path / "log.jsonl"), "line 15 has no 'round'")


def test_probabilities_in_a_json_object(tmp_path):
    beliefs = ({"p": {"rain": r["answer"] / 10, "sun": 1 - r["answer"] / 10}} for r in RECORDS)
    records = (r | b | {"top_p": 0.9, "heat": 0.7} for r, b in zip(RECORDS, beliefs, strict=True))
    (tmp_path / "log.jsonl").write_text(lines(records))
    chances = np.array(VALUES) / 10
    frames = read_beliefs(tmp_path / "log.jsonl").frames
    assert frames[..., 0] == pytest.approx(np.log(chances / (1 - chances)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (JSON["lines"][:-9], "line 12: not valid JSON"),
        (JSON["lines"].replace(str(VALUES[1][0]), '"about 5"'), "line 4.*not a number"),
        ("[]", "no rows"),
        ("[" * 100_000, "limit of 100 levels"),
        ('{"a":' * 200 + "1" + "}" * 200, "limit of 100 levels"),
    ],
    ids=range(5),
)
def test_bad_json_gets_a_clear_message(tmp_path, content, message):
    (tmp_path / "log.json").write_text(content)
    with pytest.raises(ValueError, match=message):
        read_beliefs(tmp_path / "log.json")


def test_fields_of_single_records_do_not_square_the_table(tmp_path):
    records = [r | {f"token {n} {k}": 1 for k in range(3)} for n, r in enumerate(RECORDS * 100)]
    (tmp_path / "log.jsonl").write_text(lines(records))
    assert warned(assert_right(tmp_path / "log.jsonl"), "few records")


def write_stata(path):
    TABLE.assign(agent=pd.Categorical(TABLE["agent"])).to_stata(path, write_index=False)


def write_spss(path):
    names = {"agent": dict(enumerate(AGENTS)), "round": dict(enumerate("zyxw"))}
    pytest.importorskip("pyreadstat").write_sav(
        TABLE.assign(agent=[0, 1, 2] * 4), path, variable_value_labels=names
    )


@pytest.mark.parametrize("write", [write_stata, write_spss])
def test_statistics_packages_give_labels_for_agents_and_codes_for_steps(tmp_path, write):
    write(path := tmp_path / "log")
    assert_right(path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="damaged"):
        read_beliefs(path)


def test_spss_without_its_extra_names_it(tmp_path, monkeypatch):
    (tmp_path / "log.sav").write_bytes(b"$FL2@(#) SPSS DATA FILE")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ValueError, match=r"beliefgraph\[spss\]"):
        read_beliefs(tmp_path / "log.sav")


@pytest.mark.parametrize("write", [write_stata, write_spss, TABLE.to_parquet, TABLE.to_excel])
def test_the_size_limit_holds_for_every_format(tmp_path, monkeypatch, write):
    write(path := tmp_path / "log.xlsx")
    monkeypatch.setattr(decoding, "MOST_BYTES", 200)
    monkeypatch.setattr(decoding, "_check_size", lambda *_: None)  # as if it were tightly packed
    with pytest.raises(ValueError, match="limit"):
        read_beliefs(path)


def test_packed_files_are_measured_unpacked(tmp_path, monkeypatch):
    (tmp_path / "log.jsonl.gz").write_bytes(gzip.compress(JSON["lines"].encode() * 100))
    TABLE.to_excel(tmp_path / "log.xlsx")
    monkeypatch.setattr(decoding, "MOST_BYTES", 10_000)
    monkeypatch.setattr(workbooks, "MOST_WORKBOOK_BYTES", 10_000)
    for name in ("log.jsonl.gz", "log.xlsx"):
        with pytest.raises(ValueError, match="limit"):
            read_beliefs(tmp_path / name)


def test_columns_of_unusual_types(tmp_path):
    words = pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string()))
    for table in (
        TABLE.assign(agent=TABLE["agent"].map(str.encode), blob=[b"\xff"] * 12, more=[[1]] * 12),
        TABLE.assign(
            agent=pd.array(
                pa.array(AGENTS * 4).dictionary_encode().cast(words.pyarrow_dtype), words
            )
        ),
        TABLE.assign(round=pd.PeriodIndex.from_ordinals(TABLE["round"], freq="Q")),
        TABLE.set_index(["round", "agent"], drop=False),
    ):
        assert_right(table)
        table.to_parquet(tmp_path / "log.parquet")
        assert_right(tmp_path / "log.parquet")
    assert_right(TABLE.astype({"answer": "Sparse[float]"}).assign(z=1j, bin=pd.cut(range(12), 2)))


@pytest.fixture
def sheet():
    sheet = openpyxl.Workbook().active
    for row in (TABLE.columns, *TABLE.to_numpy()):
        sheet.append(list(row))
    return sheet


def saved(sheet, folder):
    sheet.parent.save(folder / "log.xlsx")
    return folder / "log.xlsx"


def test_merged_cells_count_for_each_of_their_rows(sheet, tmp_path):
    for top in range(2, 14, 3):
        sheet.merge_cells(f"A{top}:A{top + 2}")
    assert_right(saved(sheet, tmp_path))


@pytest.mark.parametrize("state", ["hidden", "visible"])
def test_the_sheet_on_view_is_read(sheet, tmp_path, state):
    old = sheet.parent.copy_worksheet(sheet)
    old["C2"], old.sheet_state = 0, state
    sheet.parent.move_sheet(old, -1)
    sheet.parent.active = sheet
    assert_right(saved(sheet, tmp_path))
    assert read_beliefs(tmp_path / "log.xlsx", sheet=old.title).frames[0, 0, 0] == 0


def test_a_spreadsheets_error_is_no_agent_and_no_value(sheet, tmp_path):
    sheet["C3"] = "#DIV/0!"
    assert np.isnan(read_beliefs(saved(sheet, tmp_path)).frames[0, 1, 0])
    sheet["B5"] = "#N/A"
    with pytest.raises(ValueError, match=r"row 5, column 'agent': #N/A"):
        read_beliefs(saved(sheet, tmp_path))


def test_formulas_without_values_are_named(sheet, tmp_path):
    sheet["D1"], sheet["D2"] = "twice", "=2*C2"
    assert warned(assert_right(saved(sheet, tmp_path)), "cell D2")
    for row in range(2, 14):
        sheet[f"C{row}"] = "=1+1"
    for name in ("answer", "x"):
        sheet["C1"] = name
        with pytest.raises(ValueError, match="without a stored value, first in cell C2"):
            read_beliefs(saved(sheet, tmp_path))
