"""A second Python, for work that holds the GIL."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def can_start_python() -> bool:
    """Not where Python is built into another program, such as QGIS."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and not getattr(sys, "frozen", False)


@contextmanager
def python_process(*arguments: str, **streams: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Run a script or module with this process's packages, and kill it at the end of the block.

    Unlike `multiprocessing`, it never imports the user's script.
    """
    process = subprocess.Popen(
        [sys.executable, "-P", *arguments],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        **streams,
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()
