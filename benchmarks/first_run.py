"""The demo with nothing compiled, beside the first release's."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

from benchmarks.results import Row, Unavailable, race, speed_up, timed
from benchmarks.timing import Cost, time_command
from benchmarks.workload import ROOT, WORK, Workload

FIRST_RELEASE = "0df7d74"


def demo(_: Workload) -> Iterator[Row]:
    first, later = _first_and_later(ROOT)
    yield timed("`detailnet demo`, once compiled", ours=str(later))
    its_first, its_later = _first_and_later(_unpacked(FIRST_RELEASE))
    yield race(
        "`detailnet demo`, with nothing compiled",
        peer=f"detailnet at {FIRST_RELEASE}: {its_first}, and {its_later} once compiled",
        ours=str(first),
        ratio=speed_up(its_first.seconds, first.seconds),
        answers="not comparable, as each plans its own example by its own rules",
    )


def _first_and_later(checkout: Path) -> tuple[Cost, Cost]:
    compileall.compile_dir(checkout / "detailnet", quiet=1)  # as pip does on installing
    with (
        tempfile.TemporaryDirectory() as scratch,
        patch.dict(os.environ, NUMBA_CACHE_DIR=str(Path(scratch, "kernels"))),
    ):
        command = (sys.executable, "-m", "detailnet", "demo", "--out")
        first, later = (
            time_command(*command, Path(scratch, out), folder=checkout)[0] for out in "ab"
        )
    return first, later


def _unpacked(commit: str) -> Path:
    """That commit's package, from the repository's history."""
    if not (folder := WORK / "releases" / commit).exists():
        command = ["git", "archive", commit, "detailnet"]
        try:
            archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            raise Unavailable(f"commit {commit} is not in this copy's history") from None
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder
