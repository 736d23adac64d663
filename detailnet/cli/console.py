"""What the command line shows. Users' text is never read as markup or as terminal codes."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
COMPILING = "compiling"
_COMPILING_LINES = 5
_DOING = {
    COMPILING: "Compiling, for this first run only",
    "reading": "Reading the inputs",
    "settlements": "Finding settlements",
    "demand": "Estimating demand",
    "sun": "Reading the weather",
    "cost_raster": "Weighing the terrain",
    "minigrids": "Sizing mini-grids",
    "distribution": "Laying out networks",
    "choice": "Extending the grid and choosing supply",
    "totals": "Adding up",
    "writing": "Writing",
}


def say(text: str = "", *, aside: bool = False) -> None:
    """Write a line; an aside goes to standard error."""
    stream = sys.stderr if aside else sys.stdout
    stream.write(_CONTROL.sub("?", text) + "\n")
    stream.flush()


def say_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}", aside=True)


def fail(faults: Iterable[str], code: int) -> NoReturn:
    for fault in faults:
        say(f"error: {fault}", aside=True)
    sys.exit(code)


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A plain table whose first column is text and whose others are figures."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    say()
    for first, *figures in lines:
        cells = (cell.rjust(width) for cell, width in zip(figures, widths[1:], strict=True))
        say("  ".join([first.ljust(widths[0]), *cells]))
    say()


@contextmanager
def showing_progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal; elsewhere a line for each stage. `COMPILING` runs beside the stages."""
    if not sys.stderr.isatty():
        seen: set[str] = set()

        def log(stage: str, done: int, total: int) -> None:
            if stage == COMPILING:
                if done == 1 or done % max(total // _COMPILING_LINES, 1) == 0:
                    say(f"{_DOING[stage]}: {done} of {total}", aside=True)
            elif stage not in seen:
                say(_DOING.get(stage, stage), aside=True)
            seen.add(stage)

        yield log
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        tasks = [bar.add_task("Starting", total=None)]
        compiling = bar.add_task(_DOING[COMPILING], visible=False)

        def update(stage: str, done: int, total: int) -> None:
            if stage == COMPILING:
                bar.update(compiling, completed=done, total=total, visible=done < total)
            elif not total:
                bar.remove_task(tasks.pop())
                tasks.append(bar.add_task(_DOING.get(stage, stage), total=None))
            else:
                bar.update(tasks[0], completed=done, total=total)

        yield update
