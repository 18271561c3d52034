"""Run the benchmarks and print their tables as Markdown."""

import argparse
import importlib
import os
import platform
from importlib import metadata

PARTS = (
    "accuracy",
    "rules",
    "choices",
    "honesty",
    "limits",
    "speed",
    "inference",
    "opinions",
    "scale",
    "reading",
    "page",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (all)")
chosen = parser.parse_args().parts or PARTS
if unknown := set(chosen) - set(PARTS):
    parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")

versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "mesa"))
print(
    f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {versions}"
)
for part in chosen:
    print(f"\n## {part}\n", flush=True)
    importlib.import_module(f"benchmarks.{part}").main()
