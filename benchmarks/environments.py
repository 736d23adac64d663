"""Where peers live: in our environment, or in their own if their requirements clash with ours."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

from benchmarks.results import Unavailable
from benchmarks.timing import last_line
from benchmarks.workload import WORK

PINS = {
    "onsset": ("onsset==1.1a6", "pandas==1.5.3", "numpy==1.26.4", "scipy==1.17.1"),
    "gridfinder": ("gridfinder==3.1.2", "numpy==1.26.4", "numba==0.68.1"),
}


def peer_module(name: str) -> ModuleType:
    """Import a peer that is installed beside detailnet."""
    try:
        return import_module(name)
    except ImportError as error:
        raise Unavailable(f'{error}; run pip install ".[dev]"') from None


def peer_name(peer: str) -> str:
    """A peer with its pinned version."""
    return PINS[peer][0].replace("==", " ")


def peer_python(peer: str) -> Path:
    """The interpreter of a peer's environment, which is made on first use."""
    folder, pins = WORK / "environments" / peer, " ".join(PINS[peer])
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    stamp = folder / "installed.txt"
    if stamp.exists() and stamp.read_text(encoding="utf-8") == pins:
        return python
    for command in (
        [sys.executable, "-m", "venv", "--clear", str(folder)],
        [str(python), "-m", "pip", "install", "--disable-pip-version-check", *PINS[peer]],
    ):
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            cause = last_line(done.stderr or done.stdout)
            raise Unavailable(f"{peer_name(peer)} could not be installed: {cause}")
    stamp.write_text(pins, encoding="utf-8")
    return python
