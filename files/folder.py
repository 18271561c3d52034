"""The results folder: replacing it safely, and opening it again."""

import json
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from .escaping import unescape
from .replacing import UNFINISHED, swap
from .writing import write_json

FORMAT = 1
SUMMARY = "summary.json"
GROUPS = "groups"
_TEXT_COLUMNS = ("source", "target", "agent", "observer", "favours", "error")
_TEXT_COLUMNS += ("group", "top_agent", "folder")


@dataclass(frozen=True)
class Results:
    """A results folder on disk."""

    folder: Path
    summary: dict[str, Any]

    def table(self, name: str) -> pd.DataFrame:
        """A table such as "weights" or "agents", with its labels as they were given."""
        path = self.folder / f"{name}.csv"
        if not path.is_file() and self.summary.get("kind") == "study":
            first = next(entry["folder"] for entry in self.summary["groups"] if entry["folder"])
            raise ValueError(
                f"{self.folder} holds a study of {len(self.summary['groups']):,} groups, each with "
                f"its own network; name a group's folder, such as {self.folder / first}. "
                "groups.csv lists them"
            )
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
    if (Path(folder) / UNFINISHED).exists():
        raise ValueError(
            f"{folder} may mix two runs, because one was stopped while it replaced the other's "
            "files; repeat the command that wrote it"
        )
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
    ours = _listed(folder)
    if not (folder / UNFINISHED).exists():
        known = {name.casefold() for name in ours}
        for name in ("weights.csv", "agents.csv", "metrics.csv", "report.html", *also):
            if (folder / name).exists() and name.casefold() not in known:
                raise ValueError(
                    f"{folder / name} was not written by an earlier run and would be lost; move "
                    "it, or give --out another folder"
                )
    return ours


def _listed(folder: Path, groups: bool = True) -> list[str]:
    """The files that the summary names, with those of a study's groups. None lies elsewhere."""
    summary = read_versioned(folder / SUMMARY) if (folder / SUMMARY).exists() else {}
    names = [Path(name).name for name in summary.get("files", []) if name != GROUPS]
    if groups and GROUPS in summary.get("files", []):
        for entry in summary["groups"]:
            if (name := Path(entry["folder"] or "").name) not in ("", ".."):
                inner = _listed(folder / GROUPS / name, groups=False)
                names += [f"{GROUPS}/{name}/{file}" for file in inner]
    return names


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
        new = sorted(p.relative_to(draft).as_posix() for p in draft.rglob("*") if p.is_file())
        earlier, inputs = prepare(folder, new), {path.resolve() for path in keep}
        kept = {name for name in (*new, *earlier) if (folder / name).resolve() in inputs}
        if clash := kept.intersection(new):
            raise ValueError(
                f"{folder / min(clash)} is an input, and the results would replace it; give --out "
                "another folder"
            )
        listed = {SUMMARY, *(name.partition("/")[0] for name in new)}
        listed |= {name for name in kept if "/" not in name}
        write_json(draft / SUMMARY, {"format": FORMAT, **summary, "files": sorted(listed)})
        swap(folder, draft, [*new, SUMMARY], sorted(set(earlier) - {*new, *kept, SUMMARY}))
    finally:
        shutil.rmtree(draft, ignore_errors=True)
