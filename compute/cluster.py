"""Running calls on a Dask cluster."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from .progress import notices

_CONNECT_SECONDS = 10
_LOOK_SECONDS = 2


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of a scheduler that has a worker. Whenever it has none, that is said."""
    try:
        import distributed
    except ImportError:
        raise ValueError(
            'a scheduler needs the dask extra; in the checkout, run: pip install ".[dask]"'
        ) from None
    try:
        client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise ValueError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`, and give "
            "the address that it prints"
        ) from None
    finished = threading.Event()
    threading.Thread(target=_watch, args=(client, address, finished), daemon=True).start()
    with client:
        try:
            with _failures_explained():
                client.wait_for_workers(1)
            yield client
        finally:
            finished.set()


def _watch(client: Any, address: str, finished: threading.Event) -> None:
    idle_looks = 0
    with suppress(Exception):  # a lost scheduler is reported by the thread that waits for results
        while not finished.wait(_LOOK_SECONDS):
            idle_looks = 0 if client.nthreads() else idle_looks + 1
            if idle_looks == 2:  # at the first look, a worker may only be restarting
                notices.warning(
                    "The Dask scheduler has no worker. Waiting for one: start it with "
                    "`dask worker %s`, or stop with Ctrl-C.",
                    address,
                )


def on_cluster(
    client: Any, call: Callable[[Any], Any], tasks: Sequence[Any], death: Exception
) -> Generator[tuple[Any, Any], None, None]:
    """Each task with its outcome, which is `death` if it kills workers even when it is alone."""
    suspects = []
    for task, outcome in _together(client, call, tasks, death):
        if outcome is death:  # the scheduler counts a death against every task on that worker
            suspects.append(task)
        else:
            yield task, outcome
    for task in suspects:
        yield from _together(client, call, [task], death)


def _together(
    client: Any, call: Callable[[Any], Any], tasks: Sequence[Any], death: Exception
) -> Iterator[tuple[Any, Any]]:
    import distributed

    with _failures_explained():
        running = {client.submit(call, task, pure=False): task for task in tasks}
        for future in distributed.as_completed(list(running), loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = death
            future.release()
            yield running.pop(future), outcome


@contextmanager
def _failures_explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise ValueError(
            f"the Dask cluster failed ({error!r:.200}); check that it is up and that its workers "
            "have beliefgraph. A sweep then continues with --resume"
        ) from None
