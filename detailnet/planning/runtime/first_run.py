"""Compiling on two cores.

numba compiles one kernel at a time, when it is first called. `kernels.json` lists those that the
demo calls, in order and with their types. While a run compiles from the front of that list, a
second process compiles from its end, and each finds the other's kernels in the cache. An entry
that is out of date costs only time. As a script, this module is that second process.
"""

import gc
import json
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name
from subprocess import DEVNULL, PIPE
from typing import IO, Any

from numba.core import event

from detailnet.core.jit.decorators import COMPILES_QUICKLY
from detailnet.core.jit.signatures import type_of
from detailnet.core.processes import can_start_python, python_process
from detailnet.planning.runtime.workers import count_cores

USUAL_DETAIL = "engineered"  # of a scenario that names none
KERNELS = Path(__file__).with_name("kernels.json")


def listed_kernels(details: Sequence[str]) -> dict[str, list[Any]]:
    """The kernels that runs at these levels are likely to call, and their arguments' types."""
    levels = json.loads(KERNELS.read_text(encoding="utf-8"))
    return {name: kinds for level in details for name, kinds in levels.get(level, {}).items()}


@contextmanager
def compiling_ahead(
    details: Sequence[str | None],
    workers: int | None = None,
    progress: Callable[[int, int], None] = lambda ready, total: None,
    *,
    at_once: bool = False,
) -> Iterator[None]:
    """Should the block have to compile, share that with a second process.

    `progress` is told how many of the listed kernels are ready, and how many there are. The second
    process starts `at_once`, or else when a listed kernel is not in the cache.
    """
    levels = [detail or USUAL_DETAIL for detail in details]
    listed = listed_kernels(levels)
    may_share = (workers or count_cores()) > 1 and COMPILES_QUICKLY and can_start_python()
    with ExitStack() as helper:
        watcher = _Watcher(listed, progress, helper, levels if may_share else ())
        if at_once:
            watcher.start_helper()
        with event.install_listener("numba:compile", watcher):
            yield


class _Watcher(event.Listener):
    """Starts the second process when a listed kernel is missing, and counts for both."""

    def __init__(
        self,
        listed: dict[str, list[Any]],
        progress: Callable[[int, int], None],
        helper: ExitStack,
        shared_details: Sequence[str],
    ) -> None:
        self._listed, self._progress = listed, progress
        self._helper, self._shared_details = helper, shared_details
        self._ready: set[str] = set()
        self._turn = threading.Lock()

    def on_start(self, compiling: Any) -> None:
        if _name_of(compiling) in self._listed:
            self.start_helper()

    def on_end(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].targetoptions.get("nogil"):  # a kernel, and not a part
            self._count(_name_of(compiling))

    def start_helper(self) -> None:
        details, self._shared_details = self._shared_details, ()
        if not details:
            return
        streams = {"stdin": DEVNULL, "stdout": PIPE, "stderr": DEVNULL}
        with suppress(OSError):  # the run compiles what it needs in any case
            starting = python_process("-m", __name__, *details, **streams)
            process = self._helper.enter_context(starting)
            threading.Thread(target=self._follow, args=[process.stdout], daemon=True).start()

    def _follow(self, names: IO[bytes]) -> None:
        with names:
            for name in names:
                self._count(name.decode().strip())

    def _count(self, name: str) -> None:
        with self._turn:
            if name in self._listed and name not in self._ready:
                self._ready.add(name)
                self._progress(len(self._ready), len(self._listed))


def _name_of(compiling: Any) -> str:
    function = compiling.data["dispatcher"].py_func
    return f"{function.__module__}.{function.__name__}"


def _compile_backwards(details: Sequence[str]) -> None:
    """Print each name once its kernel is in the cache. That fails if the run has gone."""
    for name, kinds in reversed(listed_kernels(details).items()):
        resolve_name(name).compile(tuple(map(type_of, kinds)))
        sys.stdout.write(f"{name}\n")
        sys.stdout.flush()


if __name__ == "__main__":
    gc.disable()  # as in a command
    _compile_backwards(sys.argv[1:])
