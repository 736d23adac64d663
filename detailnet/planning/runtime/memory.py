"""This machine's memory: how much there is for a plan, and giving back what a stage has freed."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

import psutil

# A smaller process does better to keep what it has freed, since new memory is slow to get.
LARGE_PROCESS_BYTES = 4e9
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def usable_gb() -> float:
    """What this process holds, and what it could still be given, with swap space."""
    free_bytes = psutil.virtual_memory().available + psutil.swap_memory().free
    usable_bytes = psutil.Process().memory_info().rss + free_bytes
    with suppress(OSError, ValueError):  # no container, or one without a limit
        usable_bytes = min(usable_bytes, int(_CONTAINER_LIMIT.read_text(encoding="ascii")))
    return float(usable_bytes / 1e9)


def release_freed_memory() -> None:
    """Linux keeps the small blocks of finished batches, which no large array can use."""
    if sys.platform == "linux" and psutil.Process().memory_info().rss > LARGE_PROCESS_BYTES:
        with suppress(AttributeError):  # a C library other than GNU's
            ctypes.CDLL(None).malloc_trim(0)
