"""Running many calls in this process, in local processes, or on a Dask cluster."""

import functools
import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from typing import Any

from threadpoolctl import threadpool_limits

Outcomes = Iterator[tuple[Any, Any]]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONNECT_SECONDS = 10


def completed(
    function: Callable[..., Any], tasks: Sequence[Any], jobs: int | None, scheduler: str | None
) -> Outcomes:
    """Each task with `function(*task)` as it finishes, or with the error if its worker died."""
    call = functools.partial(_single_threaded, function)
    if scheduler is not None:
        if jobs is not None:
            raise ValueError("jobs and scheduler exclude each other; give one")
        return _on_dask(call, tasks, scheduler)
    import loky

    jobs = min(jobs or loky.cpu_count(), len(tasks))
    if jobs <= 1:
        return ((task, call(task)) for task in tasks)
    return _in_processes(call, tasks, jobs)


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
            yield task, RuntimeError("its worker process died") if error else future.result()


def _serve_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when the parent is gone, even after kill -9."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_dask(call: Callable[[Any], Any], tasks: Sequence[Any], address: str) -> Outcomes:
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
    with client:
        running = {client.submit(call, task, pure=False): task for task in tasks}
        for future in distributed.as_completed(list(running), loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = RuntimeError("it killed several workers")
            except Exception as error:
                raise ValueError(
                    f"the Dask cluster failed ({error!r:.200}); check that it is up and that its "
                    "workers have beliefgraph, then continue with --resume"
                ) from None
            yield running.pop(future), outcome
            future.release()
