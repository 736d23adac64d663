"""Run a command and write its seconds and peak memory: stopwatch.py RECORD COMMAND...

On Linux a child's peak starts at its parent's size, so the parent has to be this small.
"""

import json
import subprocess
import sys
import time
from pathlib import Path


def children_peak_gb() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit_bytes / 1e9


if __name__ == "__main__":
    started = time.perf_counter()
    code = subprocess.call(sys.argv[2:])
    cost = {"seconds": time.perf_counter() - started, "peak_gb": children_peak_gb()}
    Path(sys.argv[1]).write_text(json.dumps(cost), encoding="utf-8")
    sys.exit(code)
