"""NumPy's .npy and .npz files."""

import io
import zipfile
from pathlib import Path

import numpy as np

from .decoding import MOST_BYTES


def is_array(data: bytes, path: Path) -> bool:
    return data.startswith(b"\x93NUMPY") or path.suffix.lower() == ".npz"


def load_array(data: bytes, path: object, key: str | None) -> np.ndarray:
    try:
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return loaded
        fits = sum(entry.file_size for entry in loaded.zip.infolist()) <= MOST_BYTES
        arrays = {name: loaded[name] for name in loaded.files if fits}
    except (ValueError, OSError, EOFError, MemoryError, zipfile.BadZipFile):
        raise ValueError(
            f"{path} is damaged or holds Python objects; save a plain array of numbers"
        ) from None
    if not fits:
        raise ValueError(f"{path} unpacks to more than the limit of 4 GiB; keep fewer steps")
    matrices = [name for name, array in arrays.items() if array.ndim > 1]
    key = key or (matrices[0] if len(matrices) == 1 else "beliefs")
    if key not in arrays:
        raise ValueError(f"{path} holds the arrays {', '.join(arrays)}; choose one with --sheet")
    return arrays[key]
