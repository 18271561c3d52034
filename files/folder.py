"""The results folder: replacing it safely, and opening it again."""

import json
import shutil
import signal
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from .escaping import unescape
from .writing import write_json

FORMAT = 1
SUMMARY = "summary.json"
_UNFINISHED = ".replacing"
_TEXT_COLUMNS = ("source", "target", "agent", "observer", "favours", "error")


@dataclass(frozen=True)
class Results:
    """A results folder on disk."""

    folder: Path
    summary: dict[str, Any]

    def table(self, name: str) -> pd.DataFrame:
        """A table such as "weights" or "agents", with its labels as they were given."""
        path = self.folder / f"{name}.csv"
        if not path.is_file():
            raise ValueError(f"{path} does not exist; these results have no {name} table")
        return parse_own_table(path.read_bytes(), path)


def parse_own_table(data: bytes, path: Path) -> pd.DataFrame:
    """A CSV file that we wrote, with numbers to the last bit and labels as text."""
    module: Any = pyarrow.csv
    kinds = dict.fromkeys(_TEXT_COLUMNS, pa.string()) | {"weight": pa.float64()}
    try:
        frame = module.read_csv(
            pa.BufferReader(data),
            parse_options=module.ParseOptions(newlines_in_values=True),
            convert_options=module.ConvertOptions(
                column_types=kinds, null_values=[""], strings_can_be_null=True
            ),
        ).to_pandas()
    except pa.ArrowInvalid:
        raise ValueError(f"{path} is damaged; compute these results again") from None
    for place, name in enumerate(frame.columns):
        if name in _TEXT_COLUMNS and frame.dtypes.iloc[place].kind not in "if":
            frame.isetitem(place, frame.iloc[:, place].map(unescape, na_action="ignore"))
    return frame.rename(columns=unescape)


def open_results(folder: str | Path) -> Results:
    """Open what `run` or `infer` wrote."""
    path = Path(folder) / SUMMARY
    if not path.is_file():
        raise ValueError(f"{folder} has no {SUMMARY}; name a folder that run or infer wrote")
    return Results(Path(folder), read_versioned(path))


def read_versioned(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError:
        content = None
    check_format(content, path)
    return dict(content or {})


def check_format(content: object, path: Path) -> None:
    version = content.get("format") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise ValueError(f"{path} is damaged or not ours; move it away, or use another folder")
    if version > FORMAT:
        raise ValueError(
            f"{path} has format {version}, and this version reads up to {FORMAT}; upgrade "
            "beliefgraph"
        )


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; give --out a folder")


def prepare(folder: Path, also: Collection[str] = ()) -> list[str]:
    """Make sure that results can go here and harm nothing. Returns the earlier results' files."""
    check_folder(folder)
    summary = read_versioned(folder / SUMMARY) if (folder / SUMMARY).exists() else {}
    ours = [Path(name).name for name in summary.get("files", [])]
    if not (folder / _UNFINISHED).exists():
        for name in ("weights.csv", "agents.csv", "metrics.csv", "report.html", *also):
            if (folder / name).exists() and name not in ours:
                raise ValueError(
                    f"{folder / name} was not written by an earlier run and would be lost; move "
                    "it, or give --out another folder"
                )
    return ours


@contextmanager
def replacing(folder: Path, summary: dict[str, Any], keep: Collection[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder to write into. Only when that is done do its files take the place
    of the earlier results. Other files, and those in `keep`, stay as they are."""
    prepare(folder)
    draft = folder / ".draft"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        yield draft
        kept = {path.name for path in keep if path.resolve().parent == folder.resolve()}
        for name in kept:
            (draft / name).unlink(missing_ok=True)
        names = sorted(path.name for path in draft.iterdir())
        earlier = prepare(folder, names)
        listed = {*names, SUMMARY, *kept.intersection(earlier)}
        write_json(draft / SUMMARY, {"format": FORMAT, **summary, "files": sorted(listed)})
        with _undisturbed():
            # If we are killed here, the mark tells the next run that the new files are ours.
            (folder / _UNFINISHED).touch()
            for name in [*names, SUMMARY]:
                (draft / name).replace(folder / name)
            for name in set(earlier) - listed:
                (folder / name).unlink(missing_ok=True)
            (folder / _UNFINISHED).unlink()
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Ignore Ctrl-C for the moment that it takes to move the files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
