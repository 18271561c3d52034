"""A sweep's table of runs, in memory and on disk."""

import io
import itertools
import json
from pathlib import Path
from typing import Any

import pandas as pd

from ...files import folder, writing
from ..scenario import Scenario

SCORES = ["msd", "verdict", "edges_right", "edges_false", "edges_missed", "auc", "error"]


def table_of_runs(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns).sort_values("run", kind="stable", ignore_index=True)
    kinds = {"msd": float, "auc": float} | {c: "Int64" for c in SCORES if c.startswith("edges")}
    return table.astype(kinds | dict.fromkeys(("observer", "verdict", "error"), "string"))


class RunsFile:
    """runs.csv, and sweep.json beside it, which says what the sweep was."""

    def __init__(
        self, out: Path, columns: list[str], scenario: Scenario, plan: dict[str, Any], resume: bool
    ) -> None:
        folder.check_folder(out)
        self.path, self.columns = out / "runs.csv", columns
        self.rows: list[dict[str, Any]] = []
        manifest = out / "sweep.json"
        out.mkdir(parents=True, exist_ok=True)
        if resume and manifest.exists() and self.path.exists():
            earlier = folder.read_versioned(manifest)
            earlier |= scenario.completed(earlier.get("scenario", {}))
            for key, now in json.loads(json.dumps(scenario.settings() | plan)).items():
                if earlier.get(key) != now:
                    raise ValueError(
                        f"cannot resume: the sweep in {out} had other settings ({key}); use the "
                        "same ones, or start again without --resume"
                    )
            self.rows = self._read()
        elif self.path.exists():  # the rows of an earlier sweep are never thrown away
            spare = (out / f"runs.{number}.csv" for number in itertools.count(1))
            self.path.rename(next(path for path in spare if not path.exists()))
        with writing.atomically(manifest) as draft:
            identity = {"format": folder.FORMAT, "scenario": scenario.settings(), **plan}
            writing.write_json(draft, identity)
        self.sort()

    def _read(self) -> list[dict[str, Any]]:
        data = self.path.read_bytes()
        whole = data[: data.rfind(b"\n") + 1]
        table = folder.parse_own_table(whole, self.path)
        if list(table.columns) != self.columns:
            raise ValueError(f"{self.path} has other columns now; start again without --resume")
        rows: list[Any] = table.to_dict("records")
        if whole != data and rows:  # a write was cut short, so the last run may lack rows
            rows = [row for row in rows if row["run"] != rows[-1]["run"]]
        return rows

    def add(self, rows: list[dict[str, Any]]) -> None:
        self.rows += rows
        buffer = io.BytesIO()
        writing.append_frame(buffer, table_of_runs(rows, self.columns))
        with self.path.open("ab", buffering=0) as file:
            file.write(buffer.getvalue())

    def sort(self) -> None:
        with writing.atomically(self.path) as draft:
            writing.write_frame(draft, table_of_runs(self.rows, self.columns))
