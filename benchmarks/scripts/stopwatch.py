"""Run a command and write its seconds and peak memory: stopwatch.py RECORD COMMAND...

On Linux a child's peak starts at its parent's size, so the parent has to be this small.
"""

import json
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

LOOK_EVERY_S = 0.25


def children_peak_gb() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit_bytes / 1e9


def watch_sum(sums_gb: list[float]) -> None:
    """The system keeps only the peak of the largest process, and a command may have several."""
    while True:
        time.sleep(LOOK_EVERY_S)
        with suppress(psutil.Error):
            processes = psutil.Process().children(recursive=True)
            sums_gb.append(sum(each.memory_info().rss for each in processes) / 1e9)


if __name__ == "__main__":
    sums_gb: list[float] = []
    threading.Thread(target=watch_sum, args=[sums_gb], daemon=True).start()
    started = time.perf_counter()
    code = subprocess.call(sys.argv[2:])
    seconds = time.perf_counter() - started
    peak_gb = max([children_peak_gb() or 0, *sums_gb])
    cost = {"seconds": seconds, "peak_gb": peak_gb or None}
    Path(sys.argv[1]).write_text(json.dumps(cost), encoding="utf-8")
    sys.exit(code)
