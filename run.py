"""The `beliefgraph` command, for people in a checkout: python run.py --help"""

import importlib
import sys
import tempfile
from pathlib import Path

if __name__ == "__main__":
    # A one-file package makes this checkout importable as beliefgraph, installed or not. It is
    # a file, so that the worker processes of a sweep find it too.
    with tempfile.TemporaryDirectory() as folder:
        root = str(Path(__file__).resolve().parent)
        front_door = Path(root, "front_door", "__init__.py").read_text(encoding="utf-8")
        Path(folder, "beliefgraph.py").write_text(f"{front_door}\n__path__ = [{root!a}]\n", "utf-8")
        sys.path[0] = folder
        sys.exit(importlib.import_module("beliefgraph.cli").main())
