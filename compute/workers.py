"""Running many calls in this process, in local processes, or on a Dask cluster."""

import functools
import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import closing, contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from .cluster import connected, on_cluster

Outcomes = Generator[tuple[Any, Any], None, None]

DIED = "its worker process died"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def completed(
    function: Callable[..., Any], tasks: Sequence[Any], jobs: int | None, scheduler: str | None
) -> Outcomes:
    """Each task with `function(*task)` as it finishes, or with an error if it killed its worker."""
    with workers_for(function, tasks, jobs, scheduler) as outcomes:
        yield from outcomes


@contextmanager
def workers_for(
    function: Callable[..., Any],
    tasks: Sequence[Any],
    jobs: int | None,
    scheduler: str | None,
    dangerous: bool = False,
) -> Iterator[Outcomes]:
    """As `completed`, entered once there are workers. `dangerous` tasks never run in this
    process."""
    if scheduler is not None and jobs is not None:
        raise ValueError("jobs and scheduler exclude each other; give one")
    if jobs is not None and jobs < 1:
        raise ValueError(f"jobs must be at least 1; got {jobs}")
    call = functools.partial(_single_threaded, function)
    if scheduler is not None and tasks:
        with connected(scheduler) as client:
            yield on_cluster(client, call, tasks, RuntimeError(DIED))
        return
    import loky

    jobs = min(jobs or loky.cpu_count(), len(tasks))
    if jobs > 1 or (jobs and dangerous):
        with closing(_in_processes(call, tasks, jobs)) as outcomes:
            yield outcomes
    else:
        yield ((task, call(task)) for task in tasks)


def _single_threaded(function: Callable[..., Any], task: Any) -> Any:
    """One BLAS thread per run: no oversubscription, and the same bits with any worker count."""
    with threadpool_limits(1):
        return function(*task)


def _in_processes(call: Callable[[Any], Any], tasks: Sequence[Any], jobs: int) -> Outcomes:
    import loky

    waiting = iter(tasks)
    while True:
        # loky, unlike multiprocessing, needs no `if __name__ == "__main__"` in the user's script.
        pool: Any = loky.ProcessPoolExecutor(
            jobs, env=_ONE_THREAD, initializer=_serve_parent, initargs=(os.getpid(),)
        )
        running: dict[Any, Any] = {}
        try:
            while True:
                for task in itertools.islice(waiting, 2 * jobs - len(running)):
                    running[None] = task  # so that it is not lost if the pool has just broken
                    future = pool.submit(call, task)
                    running[future] = running.pop(None)
                if not running:
                    return
                for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                    outcome = future.result()
                    yield running.pop(future), outcome
        except futures.BrokenExecutor:
            pass
        finally:
            pool.shutdown(kill_workers=bool(running))
        # A worker died. Each task that was under way runs alone, to find the one at fault.
        for task in running.values():
            with loky.ProcessPoolExecutor(1, env=_ONE_THREAD) as alone:
                error = (future := alone.submit(call, task)).exception()
            yield task, RuntimeError(DIED) if error else future.result()


def _serve_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when the parent is gone, even after kill -9."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
