"""Reading logs of two sizes, beside pandas' plain read of the same file."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from beliefgraph.files import read_beliefs
from beliefgraph.files.reading.logs.read import read_groups
from beliefgraph.scenarios import Scenario, infer, run

from .measure import alone, peak_gib, seconds, table

Reader = Callable[[Path], object]


def main() -> None:
    rows = []
    for steps in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as out:
            run(Scenario(steps=steps, observers=[]), engine="array", out=out, save_beliefs=True)
            path = Path(out, "beliefs.csv")
            plain, ours, whole = (
                alone(_measure, reader, path) for reader in (pd.read_csv, read_beliefs, infer)
            )
            size = path.stat().st_size / 2**30
            rows.append((f"{30 * steps:,}", size, *ours, ours[0] / plain[0], *whole))
    header = ["rows", "file GiB", "reading, s", "peak GiB", "× `pandas.read_csv`"]
    table([*header, "all of `infer`, s", "peak GiB"], rows)
    other_kinds()


def other_kinds() -> None:
    by_group = partial(read_groups, group_column="group")
    kinds = {
        "JSON Lines of choices": (_debate, 20_000, read_beliefs, partial(pd.read_json, lines=True)),
        "rounds in columns, in groups": (_study, 2_000, by_group, pd.read_csv),
        "workbook": (_workbook, 3_000, read_beliefs, pd.read_excel),
    }
    rows = []
    for kind, (write, size, ours, plain) in kinds.items():
        with tempfile.TemporaryDirectory() as out:
            small, large = (write(Path(out, str(count)), count) for count in (size, 10 * size))
            ours(small)  # imports are not part of the growth
            times = [seconds(partial(ours, path)) for path in (small, large)]
            ratio = times[1] / seconds(partial(plain, large))
        rows.append((kind, f"{10 * size:,}", times[1], times[1] / times[0], ratio))
    table(["log", "rows", "reading, s", "× a tenth of the rows", "× pandas"], rows)


def _debate(path: Path, rows: int) -> Path:
    count, rng = np.arange(rows), np.random.default_rng(0)
    log = {"question_id": count // 20, "round_index": count // 5 % 4, "agent_id": count % 5}
    log |= {"parsed_answer": [f"word {n}" for n in rng.integers(rows // 10, size=rows)]}
    log |= {"confidence": rng.random(rows), "usage": [{"tokens": 100}] * rows}
    pd.DataFrame(log).to_json(path, orient="records", lines=True)
    return path


def _study(path: Path, rows: int) -> Path:
    count, rng = np.arange(rows), np.random.default_rng(0)
    log = {"group": count // 200, "task": count // 40 % 5, "subject_id": count % 40}
    log |= {f"response_{n}": rng.lognormal(5, 1, rows).round() for n in (1, 2, 3)}
    pd.DataFrame(log).to_csv(path, index=False)
    return path


def _workbook(path: Path, rows: int) -> Path:
    count, path = np.arange(rows), path.with_suffix(".xlsx")
    log = {"date": np.datetime64("2000-01-01") + count // 10, "agent": count % 10}
    log |= {"opinion": np.random.default_rng(0).normal(size=rows)}
    pd.DataFrame(log).to_excel(path, index=False)
    return path


def _measure(reader: Reader, path: Path) -> tuple[float, float]:
    return seconds(lambda: reader(path)), peak_gib()
