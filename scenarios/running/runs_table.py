"""A sweep's table of runs, in memory and on disk."""

import io
import itertools
import json
from pathlib import Path
from typing import Any

import pandas as pd

from ...files import folder, writing
from ...models.crowd import MEASURES
from ..scenario import Scenario

EDGE_COUNTS = ("edges_right", "edges_false", "edges_missed")
OUTCOMES = ("msd", "verdict", *EDGE_COUNTS, "auc", "error", *MEASURES)
_TEXTS = ("observer", "verdict", "error")
NUMBERS = tuple(name for name in OUTCOMES if name not in _TEXTS)


def table_of_runs(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns).sort_values("run", kind="stable", ignore_index=True)
    kinds = dict.fromkeys(NUMBERS, float) | dict.fromkeys((*EDGE_COUNTS, "clusters"), "Int64")
    return table.astype(kinds | dict.fromkeys(_TEXTS, "string"))


class RunsFile:
    """runs.csv, and sweep.json beside it, which says what the sweep was. Nothing on disk
    changes before `start`."""

    def __init__(
        self, out: Path, columns: list[str], scenario: Scenario, plan: dict[str, Any]
    ) -> None:
        folder.check_folder(out)
        self._path, self._manifest = out / "runs.csv", out / "sweep.json"
        self._columns, self._scenario, self._plan = columns, scenario, plan
        self._resumed = False

    def resume(self, new_reading: str) -> list[dict[str, Any]]:
        """The rows of the earlier sweep, if there is one. It must have had the same plan."""
        if not (self._manifest.exists() and self._path.exists()):
            return []
        earlier, out = folder.read_versioned(self._manifest), self._path.parent
        if new_reading and "network_files" not in earlier:
            raise ValueError(f"cannot resume: {new_reading} Start again without --resume")
        earlier.setdefault("network_files", self._plan["network_files"])
        earlier |= self._scenario.completed(earlier.get("scenario", {}))
        for key, now in json.loads(json.dumps(self._scenario.settings() | self._plan)).items():
            if earlier.get(key) != now:
                raise ValueError(
                    f"cannot resume: the sweep in {out} had other settings ({key}); use the "
                    "same ones, or start again without --resume"
                )
        self._resumed = True
        return self._read()

    def _read(self) -> list[dict[str, Any]]:
        data = self._path.read_bytes()
        whole = data[: data.rfind(b"\n") + 1]
        table = folder.parse_own_table(whole, self._path)
        if list(table.columns) not in (self._columns, self._columns[: -len(MEASURES)]):
            raise ValueError(f"{self._path} has other columns now; start again without --resume")
        rows: list[Any] = table.to_dict("records")
        if whole != data and rows:  # a write was cut short, so the last run may lack rows
            rows = [row for row in rows if row["run"] != rows[-1]["run"]]
        return rows

    def start(self, rows: list[dict[str, Any]]) -> None:
        out = self._path.parent
        out.mkdir(parents=True, exist_ok=True)
        if self._path.exists() and not self._resumed:  # an earlier sweep's rows are never lost
            spare = (out / f"runs.{number}.csv" for number in itertools.count(1))
            self._path.rename(next(path for path in spare if not path.exists()))
        with writing.atomically(self._manifest) as draft:
            identity = {"format": folder.FORMAT, "scenario": self._scenario.settings()}
            writing.write_json(draft, identity | self._plan)
        self.write(rows)

    def add(self, rows: list[dict[str, Any]]) -> None:
        buffer = io.BytesIO()
        writing.append_frame(buffer, table_of_runs(rows, self._columns))
        with self._path.open("ab", buffering=0) as file:
            file.write(buffer.getvalue())

    def write(self, rows: list[dict[str, Any]]) -> None:
        with writing.atomically(self._path) as draft:
            writing.write_frame(draft, table_of_runs(rows, self._columns))
