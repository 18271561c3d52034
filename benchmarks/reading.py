"""Reading and analysing long CSV logs, beside pandas' plain read of the same file."""

import tempfile
from pathlib import Path

import pandas as pd

from beliefgraph.files import read_beliefs
from beliefgraph.scenarios import Scenario, infer, run

from .measure import alone, peak_gib, seconds, table

READERS = {"pandas": pd.read_csv, "read": read_beliefs, "infer": infer}


def main() -> None:
    rows = []
    for steps in (20_000, 200_000):
        with tempfile.TemporaryDirectory() as out:
            run(Scenario(steps=steps, observers=[]), engine="array", out=out, save_beliefs=True)
            path = Path(out, "beliefs.csv")
            plain, ours, whole = (alone(_measure, name, path) for name in READERS)
            size = path.stat().st_size / 2**30
            rows.append((f"{30 * steps:,}", size, *ours, ours[0] / plain[0], *whole))
    table(
        [
            "rows",
            "file GiB",
            "reading, s",
            "peak GiB",
            "× `pandas.read_csv`",
            "all of `infer`, s",
            "peak GiB",
        ],
        rows,
    )


def _measure(name: str, path: Path) -> tuple[float, float]:
    return seconds(lambda: READERS[name](path)), peak_gib()
