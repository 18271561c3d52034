"""Checkpoints: a tree of plain values and arrays in one .npz file, without pickle."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .folder import FORMAT, check_format
from .writing import atomically


def write_checkpoint(path: Path, state: dict[str, Any]) -> None:
    # Thousands of small arrays would each cost a zip entry, so those of a type share one.
    pools: dict[str, list[np.ndarray]] = {}
    sizes: dict[str, int] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        kind, start = value.dtype.name, sizes.get(value.dtype.name, 0)
        pools.setdefault(kind, []).append(value.ravel())
        sizes[kind] = start + value.size
        return {"array": kind, "start": start, "shape": value.shape}

    tree = json.dumps({"format": FORMAT, **state}, default=encode)
    arrays: dict[str, Any] = {kind: np.concatenate(parts) for kind, parts in pools.items()}
    with atomically(path) as draft, draft.open("wb") as file:
        np.savez(file, tree=np.frombuffer(tree.encode(), np.uint8), **arrays)


def read_checkpoint(path: Path) -> dict[str, Any]:
    def decode(node: dict[str, Any]) -> Any:
        if node.keys() != {"array", "start", "shape"}:
            return node
        size = int(np.prod(node["shape"]))
        return arrays[node["array"]][node["start"] :][:size].reshape(node["shape"]).copy()

    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        state = json.loads(arrays["tree"].tobytes(), object_hook=decode)
    except (ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
        raise ValueError(f"{path} is damaged; run again without --resume") from None
    check_format(state, path)
    return state
