import gzip

import numpy as np
import pandas as pd
import pytest
from helpers import log_table, simulate, warned
from hypothesis import given
from hypothesis import strategies as st

from beliefgraph.files import read_beliefs, read_divergences, read_network
from beliefgraph.files.reading.logs import panel
from beliefgraph.files.reading.tables import decoding
from beliefgraph.files.writing import write_edges
from beliefgraph.scenarios import Scenario

LABELS = ["007", "NA", "Zoë"]
FRAMES = simulate(14, agents=3, hypotheses=3)[0]
TABLE = log_table(FRAMES, LABELS)
CLEAN = TABLE.to_csv(index=False, lineterminator="\n")


def shuffled(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *np.random.default_rng(0).permutation(rows)])


RESAVED = {
    "BOM": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda t: t.encode("utf-16-le"),
    "Windows-1252": lambda t: t.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "capitals": lambda t: t.split("\n", 1)[0].upper() + "\n" + t.split("\n", 1)[1],
    "spaces": lambda t: t.replace(",", " , "),
    "only spaces": lambda t: t.replace(",", "   "),
    "quotes": lambda t: "\n".join('"' + row.replace(",", '", "') + '"' for row in t.splitlines()),
    "empty rows": lambda t: t.replace("\n", "\n\n  \n", 3) + ",,\n\n",
    "title": lambda t: "Export of user data, round 2\n\n" + t,
    "separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "trailing separators": lambda t: t.replace("\n", ",\n"),
    "shuffled": shuffled,
    "repeated rows": lambda t: t + t.split("\n", 1)[1],
    "separate accents": lambda t: t.replace("ë", "e\u0308"),
    "gzip": lambda t: gzip.compress(t.encode()),
}


@pytest.fixture
def save(tmp_path):
    def write(content, name="file.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def assert_clean(log):
    assert list(log.agents) == LABELS
    assert log.frames == pytest.approx(FRAMES, abs=1e-12)


@pytest.mark.parametrize("way", RESAVED)
def test_a_resaved_log_reads_as_the_clean_one(save, way):
    assert_clean(read_beliefs(save(RESAVED[way](CLEAN))))


@pytest.mark.parametrize("way", RESAVED)
def test_a_resaved_network_reads_as_the_clean_one(save, way):
    content = "source,target,weight\n007,NA,0.25\nZoë,NA,0.75\nNA,007,1.0\nNA,Zoë,1.0\n"
    edges = read_network(save(RESAVED[way](content)))
    assert list(edges.agents) == LABELS
    assert edges.matrix.toarray().tolist() == [[0, 0.25, 0], [1, 0, 1], [0, 0.75, 0]]


@pytest.mark.parametrize("way", RESAVED)
def test_resaved_divergences_read_as_the_clean_ones(save, way):
    content = (
        "agent,truth,alternative,divergence\nZoë,a,b,0.5\nZoë,b,a,0.25\n007,a,b,1.5\n007,b,a,2\n"
    )
    table = read_divergences(save(RESAVED[way](content)), ["Zoë", "007"], ["b", "a"])
    assert table.tolist() == [[[0, 0.25], [0.5, 0]], [[0, 2], [1.5, 0]]]


@pytest.mark.parametrize(
    "way", ["BOM", "UTF-16 without a mark", "Windows-1252", "old Mac line ends"]
)
def test_a_resaved_scenario_reads_as_the_clean_one(save, way):
    content = '# für alle\nAgents = ["Zoë", "007"]\n\n[Network]\nkind = "Ring"\n'
    assert Scenario.load(save(RESAVED[way](content), "s.toml")).world().network.labels == (
        "Zoë",
        "007",
    )


def test_workbooks_parquet_arrays_and_frames(tmp_path):
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        pd.DataFrame(["notes"]).to_excel(book, sheet_name="About")
        TABLE.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    TABLE.to_parquet(tmp_path / "log.parquet")
    for source in (
        tmp_path / "log.xlsx",
        tmp_path / "log.parquet",
        TABLE,
        TABLE.set_index(["step", "agent"]),
    ):
        assert_clean(read_beliefs(source))
    np.save(tmp_path / "log.npy", FRAMES)
    np.savez(tmp_path / "log.npz", data=FRAMES, note=[1])
    for source in (tmp_path / "log.npy", tmp_path / "log.npz", FRAMES):
        assert np.array_equal(read_beliefs(source, values="log-ratio").frames, FRAMES)


@pytest.mark.parametrize(
    "table",
    [
        TABLE.melt(["step", "agent"], var_name="hypothesis", value_name="probability"),
        TABLE.rename(columns={"step": "Round", "agent": "User ID"}),
        TABLE.assign(**{h: TABLE[h] * 100 for h in ("h0", "h1", "h2")}),
        TABLE.assign(**{h: (TABLE[h] * 100).astype(str) + " %" for h in ("h0", "h1", "h2")}),
        TABLE.assign(comment="fine", age=30, noise=np.linspace(0.2, 0.9, len(TABLE))),
        TABLE.assign(step="round " + TABLE["step"].astype(str)),
        TABLE.assign(step=TABLE["step"] * 10),
        TABLE.assign(state=TABLE["agent"] + "land"),
    ],
)
def test_other_shapes_of_the_same_log(save, table):
    assert_clean(read_beliefs(save(table.to_csv(index=False))))
    assert_clean(read_beliefs(save(table.to_csv())))


def test_single_values_in_every_layout(save):
    wide = pd.DataFrame(FRAMES[..., 0], pd.Index(range(1, 15), name="time"), LABELS)
    chance = 1 / (1 + np.exp(-wide))
    cases = [
        (wide.to_csv(), {"values": "log-ratio"}),
        (wide.T.rename_axis("agent").to_csv(), {"values": "log-ratio"}),
        (wide.to_csv(index=False), {"layout": "time-by-agents"}),
        (wide.to_csv(index=False, header=False), {"layout": "time-by-agents"}),
        (wide.T.to_csv(index=False, header=False), {"layout": "agents-by-time"}),
        (wide.T.to_csv(header=False), {"layout": "agents-by-time"}),
        (chance.reset_index().melt("time", var_name="id").to_csv(index=False), {}),
        (np.exp(wide).to_csv(), {"transform": "log"}),
    ]
    for content, options in cases:
        assert read_beliefs(save(content), **options).frames == pytest.approx(FRAMES[..., :1]), (
            content
        )


def test_columns_of_any_name_can_be_chosen():
    table = TABLE.rename(columns={"step": "wann", "agent": "wer"}).assign(other=0.0)
    assert_clean(
        read_beliefs(
            table, step_column="wann", agent_column="WER", value_columns=["h0", "h1", "h2"]
        )
    )


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%d %b %Y",
        "%B %d, %Y",
        "%Y%m%d",
        "%Y-%m-%dT%H:%M:%SZ",
    ],
)
def test_dates_in_the_usual_spellings(save, layout):
    dates = (pd.Timestamp("2024-01-24") + pd.to_timedelta(TABLE["step"], "D")).dt.strftime(layout)
    table = TABLE.assign(step=dates).rename(columns={"step": "date"})
    log = read_beliefs(save(shuffled(table.to_csv(index=False))))
    assert_clean(log)
    assert log.steps[-1] == "2024-02-07"


def test_months_are_evenly_spaced():
    months = pd.date_range("2023-01-01", periods=14, freq="MS")
    assert_clean(read_beliefs(TABLE.assign(step=months[TABLE["step"] - 1])))


def test_no_move_spans_a_gap_or_an_episode():
    table = TABLE[TABLE["step"] != 3].assign(trial=lambda t: np.where(t["step"] > 10, "b", "a"))
    log = read_beliefs(table)
    assert [place for place, step in enumerate(log.steps) if step is None] == [2, 10]
    assert np.isnan(log.frames[[2, 10]]).all()
    assert log.steps[11] == "b:11"


def test_unusable_values_are_left_out_and_counted():
    table = TABLE.copy()
    table.loc[4, ["h0", "h1", "h2"]] = 1, 0, 0
    log = read_beliefs(table)
    assert np.argwhere(np.isnan(log.frames[..., 0])).tolist() == [[1, 1]]
    assert warned(log, "1 belief was left out")
    log = read_beliefs(
        np.array([[5, 0], [7, -2], [6, 3.0]]), transform="log", layout="time-by-agents"
    )
    assert warned(log, "2 values were left out")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "15,000", "−3", "(2)"], [1234.5, 15000, -3, -2]),
        (["1.234,5", "15.000", "3-", "0,25"], [1234.5, 15000, -3, 0.25]),
        (["1\u00a0234,5", "1e3", "#N/A", "１２"], [1234.5, 1000, np.nan, 12]),
    ],
)
def test_numbers_as_people_write_them(cells, expected):
    table = pd.DataFrame({"step": [1, 1, 2, 2], "agent": list("abab"), "estimate": cells})
    assert read_beliefs(table).frames.ravel() == pytest.approx(expected, nan_ok=True)


SMALL = "date,agent,estimate\n{0},a,5\n{0},b,6\n{1},a,7\n{1},b,8\n"


@pytest.mark.parametrize(
    ("content", "message", "option", "first"),
    [
        (SMALL.format("01/02/2024", "02/01/2024"), r"row 2.*--dates", {"dates": "day-first"}, 7),
        (SMALL.format(1, 2) + "1,a,9\n", r"rows 2 and 6.*--duplicates", {"duplicates": "last"}, 9),
        (SMALL.format(1, 2) + "1,a,9\n", r"rows 2 and 6", {"duplicates": "mean"}, 7),
        (
            SMALL.format(1, 2).replace(",5", ',"1,250"'),
            r"row 2.*--decimal",
            {"decimal": "point"},
            1250,
        ),
        (
            SMALL.format(1, 2).replace(",b,", ",Иван,").encode("cp1251"),
            r"line 3.*--encoding",
            {"encoding": "cp1251"},
            5,
        ),
        ("5,6\n7,8\n", r"--layout", {"layout": "time-by-agents"}, 5),
    ],
)
def test_an_ambiguous_file_names_the_row_and_the_option_that_settles_it(
    save, content, message, option, first
):
    with pytest.raises(ValueError, match=message):
        read_beliefs(save(content))
    assert read_beliefs(save(content), **option).frames[0, 0, 0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("step,agent,value\n", "no rows"),
        (SMALL.format(1, 2).replace(",7", ",about 7"), "row 4, column 'estimate'.*not a number"),
        (SMALL.format(1, 2) + "Total,x,26\n", "row 6.*not a step"),
        (SMALL.format(1, 2).replace("2,b", "2,"), "row 5.*empty"),
        (SMALL.format(1, 2) * 2 + "3,a,1,2,3,4\n", "row 11.*more cells"),
        ("when,who,x\n1,a,2\n", "--step-column"),
        (CLEAN.replace(",0.3", ",-0.3", 1), "row 2.*not a probability"),
        (b"PK\x03\x04broken", "xlsx"),
        (b"PAR1broken", "Parquet"),
        # The bytes become the test's name, which must be the same in every worker.
        (gzip.compress(CLEAN.encode(), mtime=0)[:50], "gzip"),
        (b"\x93NUMPYbroken", "damaged"),
    ],
)
def test_a_bad_file_gets_a_clear_message(save, content, message):
    with pytest.raises(ValueError, match=message):
        read_beliefs(save(content))


def test_limits_are_enforced(save, monkeypatch):
    with pytest.raises(ValueError, match="limit is 5,000"):
        read_beliefs(np.ones((2, panel.MOST_AGENTS + 1)), layout="time-by-agents")
    monkeypatch.setattr(decoding, "MOST_BYTES", 5000)
    for content in (CLEAN * 3, gzip.compress(CLEAN.encode() * 3)):
        with pytest.raises(ValueError, match="limit"):
            read_beliefs(save(content))


@pytest.mark.parametrize(
    ("layout", "name"), [("%.4f", "4 decimals"), ("%.6g", "6 significant digits"), ("%.17g", None)]
)
def test_the_precision_is_recognised(save, layout, name):
    table = log_table(simulate(50)[0])
    assert read_beliefs(save(table.to_csv(index=False, float_format=layout))).rounding == name


label = st.text("=+-@'\",;<$ab1é \n", min_size=1, max_size=5).map(str.strip).filter(bool)


@given(st.lists(label, min_size=2, max_size=4, unique=True))
def test_any_label_survives_our_own_files(tmp_path_factory, labels):
    path = tmp_path_factory.mktemp("labels") / "weights.csv"
    weights = np.arange(1.0, len(labels) ** 2 + 1).reshape(len(labels), -1)
    write_edges(path, labels, weights)
    assert np.array_equal(read_network(path).among(labels, path).toarray(), weights)


def test_an_edge_list_needs_no_header(save):
    assert read_network(save("ann bob\nbob cy\n")).matrix.nnz == 2
    assert read_network(save("0,1,0.5\n1,0,0.25\n")).matrix.sum() == 0.75
