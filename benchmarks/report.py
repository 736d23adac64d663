"""Saved results as Markdown."""

import argparse
import warnings
from collections.abc import Callable, Iterable

from benchmarks.results import TABLES, Result, Unavailable

Cells = dict[str, str]

METHOD = (
    "Kernels are compiled beforehand. Times are wall times. Whole runs against OnSSET are the "
    "median of three, taken in turn with its own; of the rest, long work is run once and short "
    "work gives the median of several. Memory is the peak resident size of all its processes."
)
QUICK = "These are `--quick` results, on a tenth of the work."


def markdown(results: list[Result], quick: bool) -> str:
    """The machine, the method, and each table that has rows."""
    if not results:
        return "There are no saved results; run `python -m benchmarks` first."
    blocks = [*_origins(results), METHOD, *[QUICK] * quick]
    rows = [row for result in results for row in result.rows]
    for title in TABLES:
        if cells := [row.cells for row in rows if row.table == title]:
            blocks += [f"### {title}", table(cells)]
    return "\n\n".join(blocks)


def _origins(results: list[Result]) -> list[str]:
    """Results from different days or machines are told apart."""
    names: dict[str, list[str]] = {}
    for result in results:
        names.setdefault(f"Measured on {result.date}: {result.machine}", []).append(result.name)
    if len(names) == 1:
        return [f"{origin}." for origin in names]
    return [f"{origin} ({', '.join(each)})." for origin, each in names.items()]


def table(rows: list[dict[str, str]]) -> str:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    body = [[_escaped(row.get(column, "")) for column in columns] for row in rows]
    lines = [columns, ["---"] * len(columns), *body]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def print_tables(module: str, *makers: Callable[[], Iterable[Cells]]) -> None:
    """Be the command of a module whose functions each make one table of the manual."""
    named = {maker.__name__: maker for maker in makers}
    parser = argparse.ArgumentParser(prog=f"python -m benchmarks.{module}")
    parser.add_argument("tables", nargs="+", choices=list(named))
    warnings.simplefilter("ignore")
    try:
        for name in parser.parse_args().tables:
            print(table(list(named[name]())), end="\n\n")
    except Unavailable as reason:
        parser.error(str(reason))


def _escaped(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|")
