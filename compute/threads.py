"""How many threads linear algebra may use."""

from contextlib import AbstractContextManager
from typing import Any

from threadpoolctl import threadpool_limits

_SMALL_NETWORK = 200  # agents; up to here a product is too short to share out


def suitable_threads(agents: int) -> AbstractContextManager[Any]:
    """On small matrices BLAS threads gain nothing, and on a busy machine they lose a lot."""
    return threadpool_limits(1 if agents <= _SMALL_NETWORK else None)
