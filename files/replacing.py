"""Putting a set of files in the place of another: all of them, or none."""

import shutil
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

UNFINISHED = ".replacing"
"""Marks a folder whose files may come from two runs, because we were killed among the moves."""


def swap(folder: Path, draft: Path, new: Sequence[str], stale: Sequence[str]) -> None:
    """Remove the `stale` files and move the `new` ones in from `draft`, in their order."""
    backup, mark = draft / ".earlier", folder / UNFINISHED
    was_whole, done, name = not mark.exists(), [], ""
    with _undisturbed():
        try:
            for name in (*stale, *new):
                if (folder / name).exists():
                    _link(folder / name, backup / name)
            mark.touch()
            for name in stale:
                (folder / name).unlink(missing_ok=True)
                done.append(name)
            for name in new:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).replace(folder / name)
                done.append(name)
        except OSError as error:
            for earlier in reversed(done):
                if (backup / earlier).exists():
                    (backup / earlier).replace(folder / earlier)
                else:
                    (folder / earlier).unlink(missing_ok=True)
            if was_whole:
                mark.unlink(missing_ok=True)
            raise ValueError(
                f"{folder / name} cannot be replaced ({error.strerror or error}), so the earlier "
                "results stay as they were; close the file if a program has it open, or give "
                "--out another folder"
            ) from None
        finally:
            _remove_empty(folder, done)
        mark.unlink()


def _link(path: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    try:
        copy.hardlink_to(path)
    except OSError:  # not every file system has links
        shutil.copyfile(path, copy)


def _remove_empty(folder: Path, names: Sequence[str]) -> None:
    parents = {parent for name in names for parent in Path(name).parents[:-1]}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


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
