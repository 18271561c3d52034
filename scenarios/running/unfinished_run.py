"""What a run in progress keeps on disk, so that it can be resumed."""

import hashlib
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...analysis.results.result import Report, Result
from ...files import checkpoints, folder
from ...models.shapes import Given
from .beliefs_file import BeliefsFile
from .simulation import Simulation

_CHEAP_AGENTS = 1000
_CHECKPOINT_SECONDS = 2.0
_CHECKPOINT_SHARE = 0.05  # the most of the running time that checkpoints may take


class UnfinishedRun:
    """The checkpoint and the beliefs of a run in progress, apart from any earlier results."""

    def __init__(self, out: Path, simulation: Simulation, save_beliefs: bool) -> None:
        self.out, self.simulation, self.save_beliefs = out, simulation, save_beliefs
        self.folder = out / "unfinished"
        self.checkpoint = self.folder / "checkpoint.npz"
        self.beliefs: BinaryIO | None = None
        self._rows: BeliefsFile | None = None
        self.due = time.monotonic() + _CHECKPOINT_SECONDS / 2
        self.identity = {
            **simulation.scenario.settings(),
            "engine": simulation.engine,
            "save_beliefs": save_beliefs,
        }
        # A network file can change while the settings stay the same.
        world, digest = simulation.world, hashlib.sha256()
        if isinstance(world.shape, Given):
            digest.update(world.network.matrix.data.round(12).data)
            digest.update(world.network.matrix.indices.astype(np.int64).data)
        self.network = digest.hexdigest()

    def open(self, resume: bool) -> None:
        folder.prepare(self.out, also=["beliefs.csv"] if self.save_beliefs else [])
        written = 0
        if resume and self.checkpoint.exists():
            state = checkpoints.read_checkpoint(self.checkpoint)
            self._require_same(state["settings"])
            if state["network"] != self.network:
                reread = getattr(self.simulation.world.shape, "new_reading", "")
                advice = f". {reread} Start" if reread else "; restore its file, or start"
                raise ValueError(
                    f"the network differs from that of the run in {self.out}{advice} again "
                    "without --resume"
                )
            self.simulation.restore(state["simulation"])
            written = state["beliefs_written"]
        elif resume and (self.out / folder.SUMMARY).exists():
            self._require_same(folder.open_results(self.out).summary["settings"], finished=True)
        else:
            self.checkpoint.unlink(missing_ok=True)
        self.folder.mkdir(parents=True, exist_ok=True)
        if self.save_beliefs:
            self._open_beliefs(written)
        if not resume and len(self.simulation.world.network) <= _CHEAP_AGENTS:
            self._save()  # so that even an early kill leaves the settings on record

    def _require_same(self, earlier: dict[str, Any], finished: bool = False) -> None:
        earlier = self.simulation.scenario.completed(earlier)
        for key, now in self.identity.items():
            filled_in = finished and (now is None or key not in earlier)
            if earlier.get(key) != now and not filled_in:
                raise ValueError(
                    f"cannot resume: the run in {self.out} had {key} = {earlier.get(key)!r:.80}, "
                    f"not {now!r:.80}; use its settings, or start again without --resume"
                )

    def _open_beliefs(self, written: int) -> None:
        path = self.folder / "beliefs.csv"
        if written and (not path.exists() or path.stat().st_size < written):
            raise ValueError(f"{path} has lost rows; start again without --resume")
        if not written:
            path.unlink(missing_ok=True)  # it may be a link to the earlier results' file
        self.beliefs = path.open("ab")
        self.beliefs.truncate(written)
        self.beliefs.seek(written)
        self._rows = BeliefsFile(self.beliefs, self.simulation.world)
        if not written:
            self._rows.write_header()

    def note(self, frames: np.ndarray) -> None:
        if self._rows:
            self._rows.append(frames)
        if time.monotonic() >= self.due:
            self._save()

    def _save(self) -> None:
        started = time.monotonic()
        if self.beliefs:
            self.beliefs.flush()
        if self.simulation.scenario.is_plain:
            state = {
                "settings": self.identity,
                "network": self.network,
                "simulation": self.simulation.state(),
                "beliefs_written": self.beliefs.tell() if self.beliefs else 0,
            }
            checkpoints.write_checkpoint(self.checkpoint, state)
        now = time.monotonic()
        self.due = now + max(_CHECKPOINT_SECONDS, (now - started) / _CHECKPOINT_SHARE)

    def finish(self, result: Result, report: Report | None) -> None:
        def add_files(result: Result, draft: Path) -> None:
            if self.beliefs:
                self.beliefs.close()
                # A link, so that the checkpoint keeps its beliefs until all is in place.
                try:
                    (draft / "beliefs.csv").hardlink_to(self.folder / "beliefs.csv")
                except OSError:
                    shutil.copyfile(self.folder / "beliefs.csv", draft / "beliefs.csv")
            if report:
                report(result, draft)

        result.save(self.out, add_files)
        self.checkpoint.unlink(missing_ok=True)

    def close(self) -> None:
        if self.beliefs:
            self.beliefs.close()
        if not self.checkpoint.exists():
            with suppress(OSError):
                (self.folder / "beliefs.csv").unlink(missing_ok=True)
                self.folder.rmdir()
