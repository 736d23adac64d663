"""Long work in a process of its own, so that the page stays alive and can cancel it."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from detailnet.errors import InputError, OutputError

Task = Callable[..., Any]
"""A module's function, called with its arguments and then a `progress` as `run` takes it."""

_PATIENCE_S = 3
_LOST = "the work stopped without a word, perhaps for lack of memory; plan a smaller area"


def faults_of(error: Exception) -> list[str]:
    """Any error in words for the page. One that nobody foresaw is also printed."""
    if isinstance(error, InputError):
        return list(error.faults)
    if isinstance(error, OutputError):
        return [str(error)]
    if isinstance(error, MemoryError):
        return ["out of memory; plan a smaller area with a boundary, or raise routing.cell_m"]
    if isinstance(error, OSError) and error.strerror:
        return [f"could not read or write {error.filename or 'a file'}: {error.strerror}"]
    traceback.print_exception(error)
    return [f"detailnet met a fault of its own ({error!r}); the terminal has the details"]


class Job:
    """One task. Its `state` goes from working to done, failed or cancelled.

    `key` tells whether it is the same work as another.
    """

    def __init__(self, key: Any, task: Task, *arguments: Any) -> None:
        self.key, self.state, self.result = key, "working", None
        self.faults: list[str] = []
        self._progress, self._started = ("", 0, 0), time.monotonic()
        context = _context(task)
        hearing, telling = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(telling, task, arguments), daemon=True)
        self._process.start()
        telling.close()
        self._is_cancelled = False
        self._listener = threading.Thread(target=self._listen, args=[hearing], daemon=True)
        self._listener.start()

    def status(self) -> dict[str, Any]:
        stage, done, total = self._progress
        return {
            "key": self.key,
            "state": self.state,
            "stage": stage,
            "share": done / total if total else None,
            "seconds": round(time.monotonic() - self._started),
            "faults": self.faults,
        }

    def cancel(self) -> None:
        """Stop it. A result that is being moved into place gets there first."""
        self._is_cancelled = True
        for stop in (self._process.terminate, self._process.kill):
            if self.state == "working":
                stop()
                self._listener.join(_PATIENCE_S)

    def _listen(self, hearing: Connection) -> None:
        with hearing:
            try:
                while (message := hearing.recv())[0] == "working":
                    self._progress = message[1]
            except (EOFError, OSError):
                message = ("cancelled", None) if self._is_cancelled else ("failed", [_LOST])
        state, content = message
        self.result = content if state == "done" else None
        self.faults = content if state == "failed" else []
        self.state = state


def _context(task: Task) -> Any:
    """On Linux, jobs are forked from a process that has done the imports once."""
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([task.__module__])
    return context


def _work(telling: Connection, task: Task, arguments: tuple[Any, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which ends its jobs
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    gc.set_threshold(10_000_000)  # as in a command
    turn = threading.Lock()

    def tell(state: str, content: Any) -> None:
        with turn:
            telling.send((state, content))

    try:
        tell("done", task(*arguments, lambda *progress: tell("working", progress)))
    except Exception as error:
        tell("failed", faults_of(error))


def _end_with_the_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
