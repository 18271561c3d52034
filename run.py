"""The `beliefgraph` command, for people in a checkout: python run.py --help"""

import importlib
import sys
import tempfile
from pathlib import Path

if __name__ == "__main__":
    # A one-line package makes this checkout importable as beliefgraph, installed or not. It is
    # a file, so that the worker processes of a sweep find it too.
    with tempfile.TemporaryDirectory() as folder:
        root = str(Path(__file__).resolve().parent)
        Path(folder, "beliefgraph.py").write_text(f"__path__ = [{root!a}]\n")
        sys.path[0] = folder
        sys.exit(importlib.import_module("beliefgraph.cli").main())
