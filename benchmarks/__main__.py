"""Run the benchmarks, save each result as it comes, and print them all as Markdown."""

import argparse
import sys
import time
import traceback
from collections.abc import Callable, Iterator

from benchmarks import (
    browser,
    clustering,
    editing,
    first_run,
    minigrids,
    pipelines,
    routing,
    scaling,
)
from benchmarks.report import markdown
from benchmarks.results import Result, Row, Unavailable, not_measured
from benchmarks.workload import Workload

BENCHMARKS: dict[str, Callable[[Workload], Iterator[Row]]] = {
    "first-run": first_run.demo,
    "full": pipelines.full,
    "engineered": pipelines.engineered,
    "light": pipelines.light,
    "dbscan": clustering.dbscan,
    "outlines": clustering.outlines,
    "routing": routing.routed,
    "year": minigrids.simulated_year,
    "sizing": minigrids.sizing,
    "sharing": minigrids.sharing,
    "editing": editing.village,
    "browser": browser.editing,
    "panning": browser.panning,
    "awach": pipelines.awach,
    "compare": pipelines.five_levels,
    "help": pipelines.start_up,
    "pooled": routing.pooled,
    "scale-plans": scaling.plans,
    "scale-stages": scaling.stages,
    "blobs": scaling.blobs,
    "country": scaling.country,
}


def main() -> int:
    """Return 1 if a benchmark broke. An absent peer is no fault."""
    arguments = _arguments()
    workload, names = Workload(arguments.quick), arguments.names or list(BENCHMARKS)
    finished = [] if arguments.report else [_run(name, workload) for name in names]
    saved = [Result.load(name, workload.results) for name in names]
    print(markdown([result for result in saved if result], workload.quick))
    return 0 if all(finished) else 1


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    known = ", ".join(BENCHMARKS)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{known}; by default all")
    parser.add_argument("--quick", action="store_true", help="a tenth of the work, saved apart")
    parser.add_argument("--report", action="store_true", help="only print the saved results")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {', '.join(unknown)}; use {known}")
    return arguments


def _run(name: str, workload: Workload) -> bool:
    print(f"{name} ... ", end="", file=sys.stderr, flush=True)
    result, started, finished = Result.begun(name), time.perf_counter(), True
    try:
        for row in BENCHMARKS[name](workload):
            result.rows.append(row)
    except Unavailable as reason:
        result.rows.append(not_measured(name, f"skipped: {reason}"))
    except Exception as error:  # one fault must not cost the rest of a long run
        traceback.print_exc()
        result.rows.append(not_measured(name, f"failed: {error!r}"))
        finished = False
    result.save(workload.results)
    print(f"{time.perf_counter() - started:.0f} s", file=sys.stderr)
    return finished


if __name__ == "__main__":
    sys.exit(main())
