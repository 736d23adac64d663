"""Where batches of work run: threads on this machine, or a dask.distributed cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from detailnet.errors import InputError

Result = TypeVar("Result")

CONNECT_TIMEOUT_S = 15
WORKER_TIMEOUT_S = 120
# Enough to keep a cluster busy behind one long batch, without a copy of a whole country on it.
TASKS_PER_THREAD = 64


@dataclass(frozen=True)
class Workers:
    """Threads suffice on one machine, since the kernels release the GIL."""

    threads: ThreadPoolExecutor | None = None
    cluster: Any = None

    def map_locally(self, function: Callable[[Any], Any], batches: Sequence[Any]) -> Iterator[Any]:
        if self.threads is None or len(batches) < 2:
            return map(function, batches)
        return self.threads.map(function, batches)

    def start(self, work: Callable[[], Result]) -> Callable[[], Result]:
        """Begin some work beside the caller's, and give the function that waits for its result.

        With one worker, it is done when first asked for. It must not itself wait for the workers.
        """
        return cache(work) if self.threads is None else self.threads.submit(work).result

    def map_anywhere(self, function: Callable[[Any], Any], batches: Sequence[Any]) -> Iterator[Any]:
        if self.cluster is None:
            return self.map_locally(function, batches)
        return self._on_cluster(function, batches)

    def _on_cluster(self, function: Callable[[Any], Any], batches: Sequence[Any]) -> Iterator[Any]:
        from distributed.protocol import pickle

        most_waiting = TASKS_PER_THREAD * max(sum(self.cluster.nthreads().values()), 1)
        futures: deque[Any] = deque()
        for batch in batches:
            # Each task carries its own data, so the scheduler can give a dead worker's to another.
            # As bytes, because dask would look for tasks of its own inside tuples and dataclasses.
            futures.append(self.cluster.submit(_call, pickle.dumps((function, batch)), pure=False))
            if len(futures) > most_waiting:
                yield futures.popleft().result()
        yield from (future.result() for future in futures)


@contextmanager
def open_workers(workers: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """Start `workers` threads (by default one a core), and connect to `scheduler` if given."""
    count = count_cores() if workers is None else workers
    if count < 1:
        raise InputError(f"workers is {count}, but must be at least 1")
    with ExitStack() as stack:
        cluster = stack.enter_context(_connect(scheduler)) if scheduler else None
        threads = ThreadPoolExecutor(count) if count > 1 else None
        if threads:
            stack.callback(threads.shutdown, cancel_futures=True)
        yield Workers(threads, cluster)


def _call(task: bytes) -> Any:
    from distributed.protocol import pickle

    function, batch = pickle.loads(task)
    return function(batch)


def count_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs dask: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no dask scheduler answers at {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
    except TimeoutError:
        client.close()
        raise InputError(f"the scheduler at {address} has no workers; start some") from None
    return client
