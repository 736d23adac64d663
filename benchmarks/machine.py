"""The hardware and versions behind a result."""

import os
import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

LIBRARIES = ("detailnet", "numpy", "numba", "scipy", "pandas", "shapely")


@cache
def describe_machine() -> str:
    """One line on the processor, memory, system and libraries."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    hardware = [_processor(), f"{cores} cores"]
    if hasattr(os, "sysconf"):
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        hardware.append(f"{size / 1e9:.0f} GB")
    software = [f"Python {platform.python_version()}", *map(named, LIBRARIES)]
    return f"{', '.join(hardware)}, {platform.system()}; {', '.join(software)}"


def named(package: str) -> str:
    """A package with its installed version."""
    return f"{package} {version(package)}"


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    text = listing.read_text(encoding="utf-8") if listing.exists() else ""
    model = re.search(r"^model name\s*: (.+)$", text, re.MULTILINE)
    return model[1] if model else platform.processor() or platform.machine()
