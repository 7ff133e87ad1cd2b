"""Count the available cores, and run Python code on several of them."""

import gc
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from operator import call
from typing import Any, TypeVar, cast

from sfgof.errors import InputError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

ONE_THREAD_ENVIRONMENT = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}
_limit, _limit_lock, _limit_users = ExitStack(), threading.Lock(), list[None]()


def available_cores() -> int:
    """Return the number of cores that this process may use, which a cluster may limit."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def limit_to_one_thread() -> AbstractContextManager[object]:
    """Keep the numerical libraries to one thread: for good, or as a context until its end."""
    added = {"KMP_DUPLICATE_LIB_OK"} - os.environ.keys()  # by the import, and not ours to leave
    from threadpoolctl import threadpool_limits

    for name in added:
        os.environ.pop(name, None)
    return cast(AbstractContextManager[object], threadpool_limits(1))


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep the numerical libraries to one thread for as long as any thread is in this context."""
    with _limit_lock:
        if not _limit_users:
            _limit.enter_context(limit_to_one_thread())
        _limit_users.append(None)
    try:
        yield
    finally:
        with _limit_lock:
            _limit_users.pop()
            if not _limit_users:
                _limit.close()


class ProcessPool:
    """A process pool starts its workers on first use."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: Any = None
        self._starting = threading.Lock()

    def map(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> Iterator[_Result]:
        """Yield the value of the function for each item, in order, computed by the workers."""
        import loky

        with self._starting:
            self._pool = self._pool or loky.ProcessPoolExecutor(
                self.count,
                initializer=_initialize_worker,
                initargs=(os.getpid(),),
                env=ONE_THREAD_ENVIRONMENT,
            )
        try:
            for future in [self._pool.submit(function, item) for item in items]:
                yield future.result()
        except loky.BrokenProcessPool as error:
            raise InputError(
                "A process, perhaps with your own code, crashed or ran out of memory. Try one core."
            ) from error

    def close(self) -> None:
        """Kill the workers, if they were started."""
        if self._pool:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def run_in_parallel(tasks: Iterable[Callable[[], object]], cores: int) -> None:
    """Run the tasks on so many cores, in this process and in workers."""
    # Each core stops at a None.
    waiting, pool = deque([*tasks, *[None] * cores]), ProcessPool(cores - 1)

    def work(each: Callable[..., Iterable[object]]) -> None:
        list(each(call, [int]))  # a worker takes nothing until it has started
        for task in iter(waiting.popleft, None):
            list(each(call, [task]))

    with closing(pool), ThreadPoolExecutor(cores) as threads:
        list(threads.map(work, [map, *[pool.map] * (cores - 1)]))


def _initialize_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, however that happens."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.status() != psutil.STATUS_ZOMBIE:  # which a killed one is for a while
                time.sleep(0.5)
        os._exit(1)

    gc.set_threshold(100_000)  # imports and figures make many objects and little garbage
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
