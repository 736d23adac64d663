"""Wall time of a call, and wall time and peak memory of a command."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from benchmarks.results import duration
from benchmarks.workload import ROOT, SCRIPTS

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Cost:
    """What a command took. `peak_gb` is None where the system does not tell."""

    seconds: float
    peak_gb: float | None

    def __str__(self) -> str:
        memory = "memory unknown on this system"
        if self.peak_gb is not None:
            memory = f"{self.peak_gb:.2f} GB"
        return f"{duration(self.seconds)}, {memory}"


def time_call(call: Callable[[], Answer], repeats: int = 3) -> tuple[float, Answer]:
    """The median seconds and the answer. Of three or more, a first that compiles is outvoted."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), answer


def time_command(*command: str | Path, folder: Path = ROOT) -> tuple[Cost, str]:
    """Run a command in `folder`, and return its cost and what it printed."""
    with tempfile.TemporaryDirectory() as scratch:
        record = Path(scratch) / "cost.json"
        done = subprocess.run(
            [sys.executable, SCRIPTS / "stopwatch.py", record, *command],
            cwd=folder,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
        if done.returncode:
            print(done.stderr, file=sys.stderr)
            raise RuntimeError(f"exit code {done.returncode}: {last_line(done.stderr)}")
        return Cost(**json.loads(record.read_text(encoding="utf-8"))), done.stdout


def last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]
