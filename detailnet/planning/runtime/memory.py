"""This machine's memory: how much there is for a plan, and giving back what a stage has freed."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from detailnet.errors import warn_design

# Peaks of the example region and country: for the program, and for a million of their buildings.
BASE_GB = 0.6
GB_PER_MILLION = {"light": 0.9, "engineered": 5.7}
USUAL_GB_PER_MILLION = 1.4  # at the levels between
LEAST_BUILDINGS = 200_000  # fewer are not what fills a machine
# A smaller process does better to keep what it has freed, since new memory is slow to get.
LARGE_PROCESS_BYTES = 4e9
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def warn_if_short_of_memory(buildings: int, detail: str) -> None:
    """Tell at the start, since a system that runs out ends the process without a word."""
    per_million_gb = GB_PER_MILLION.get(detail, USUAL_GB_PER_MILLION)
    needed_gb, at_hand_gb = BASE_GB + per_million_gb * buildings / 1e6, usable_gb()
    if buildings >= LEAST_BUILDINGS and needed_gb > at_hand_gb:
        most = max(int((at_hand_gb - BASE_GB) / per_million_gb * 1e6), LEAST_BUILDINGS)
        warn_design(
            f"{buildings:,} buildings may need about {needed_gb:,.1f} GB of memory at {detail}, "
            f"and {at_hand_gb:,.1f} GB are free, so the run may crawl or be ended by the system; "
            f"plan up to about {round(most, -4):,} at a time with plan.district or inputs.boundary"
            + (", or choose plan.detail full" if detail == "engineered" else "")
        )


def usable_gb() -> float:
    """What this process holds, and what it could still be given without swapping."""
    usable_bytes = psutil.Process().memory_info().rss + psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # no container, or one without a limit
        usable_bytes = min(usable_bytes, int(_CONTAINER_LIMIT.read_text(encoding="ascii")))
    return float(usable_bytes / 1e9)


def release_freed_memory() -> None:
    """Linux keeps the small blocks of finished batches, which no large array can use."""
    if sys.platform == "linux" and psutil.Process().memory_info().rss > LARGE_PROCESS_BYTES:
        with suppress(AttributeError):  # a C library other than GNU's
            ctypes.CDLL(None).malloc_trim(0)
