"""List the kernels that the demo calls, for `planning.runtime.first_run`: ``make kernels``."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any
from unittest.mock import patch

from detailnet.cli import main
from detailnet.core.jit.dispatchers import Kernel
from detailnet.core.jit.signatures import describe
from detailnet.example import write_example
from detailnet.planning.runtime.first_run import KERNELS

LEVELS = ("full", "engineered")


def called_kernels(scenario: Path, detail: str) -> list[tuple[str, list[Any]]]:
    """Each kernel and its arguments' types, by its first call. Only a new process sees them all."""
    record = scenario.with_name(f"{detail}.json")
    command = [sys.executable, "-m", "benchmarks.kernels", str(scenario), detail, str(record)]
    subprocess.run(command, check=True, capture_output=True, cwd=Path(__file__).parents[1])
    return [(name, kinds) for name, kinds in json.loads(record.read_text(encoding="utf-8"))]


def _record(scenario: str, detail: str, record: str) -> None:
    calls, compile_kernel = [], Kernel.compile

    def noting(kernel: Kernel, kinds: Any) -> Any:
        name = f"{kernel.py_func.__module__}.{kernel.py_func.__name__}"
        calls.append((name, [describe(each) for each in kinds]))
        return compile_kernel(kernel, kinds)

    with patch.object(Kernel, "compile", noting), tempfile.TemporaryDirectory() as out:
        try:
            main(["run", scenario, "--detail", detail, "--workers", "1", "--out", out])
        finally:
            Path(record).write_text(json.dumps(calls), encoding="utf-8")


def _write_list() -> None:
    levels = []
    with tempfile.TemporaryDirectory() as folder:
        scenario = write_example(Path(folder, "inputs"))
        for level in LEVELS:
            calls = called_kernels(scenario, level)
            lines = ",\n".join(f'  "{name}": {json.dumps(kinds)}' for name, kinds in calls)
            levels.append(f' "{level}": {{\n{lines}\n }}')
    KERNELS.write_text("{\n" + ",\n".join(levels) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    _record(*sys.argv[1:]) if sys.argv[1:] else _write_list()
