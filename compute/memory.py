"""Refusing work that would not fit in memory, before it starts."""

import os
from contextlib import suppress
from pathlib import Path

_ASSUMED_BYTES = 16 * 2**30  # where the system does not tell


def require_memory(size: float, what: str, remedy: str) -> None:
    """Raise a ValueError if `what` needs more than four fifths of this machine's memory."""
    limit = machine_memory()
    if size > 0.8 * limit:
        raise ValueError(
            f"{what} would need about {size / 2**30:,.1f} GiB of memory, and this machine has "
            f"{limit / 2**30:,.1f} GiB; {remedy}"
        )


def machine_memory() -> int:
    limit = _ASSUMED_BYTES
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):  # a container may be allowed less
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit
