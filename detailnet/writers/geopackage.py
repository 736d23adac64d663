"""Layers and plain tables into one GeoPackage.

GDAL does the writing, and holds the GIL all the while. Large layers therefore go to other
processes, each of which writes a GeoPackage of its own, and these parts are then joined.
"""

import sqlite3
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa

from detailnet.core.processes import can_start_python, python_process
from detailnet.planning.runtime.workers import count_cores
from detailnet.writers import gdal_process
from detailnet.writers.arrow_layers import ArrowLayer

# Less work than this, in the time of one number, is done sooner than a process starts.
LEAST_WORK_APART = 5_000_000
MOST_PARTS = 4


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write layers and plain tables into one new GeoPackage."""
    with writing_layers(layers, path):
        pass


@contextmanager
def writing_layers(
    layers: Mapping[str, pd.DataFrame], path: Path
) -> Iterator[Callable[[], object]]:
    """`write_layers` beside the work of the block, at whose end the file is whole.

    The block is given a function that waits until GDAL leaves a core free. Work that starts then
    runs beside the joining of the parts, which takes only one.
    """
    tables = [ArrowLayer.of(name, layer) for name, layer in layers.items() if len(layer.columns)]
    if sum(table.work for table in tables) < LEAST_WORK_APART or not can_start_python():
        for table in tables:
            gdal_process.write_layer(table.batches(), path)
        yield lambda: None
        return
    shares = _share_out(tables, min(count_cores(), MOST_PARTS))
    parts = [path, *(path.with_stem(f"{path.stem}-{n}") for n in range(1, len(shares)))]
    # The processes are ended first, which frees any thread that waits on one.
    with ThreadPoolExecutor(len(shares) + 1) as threads, ExitStack() as processes:
        jobs = [
            threads.submit(_feed, *processes.enter_context(_gdal_process(part)), share)
            for part, share in zip(parts, shares, strict=True)
        ]

        def join() -> None:
            jobs[0].result()
            for job, part in zip(jobs[1:], parts[1:], strict=True):
                job.result()
                _append(part, path)
                part.unlink()

        joined = threads.submit(join)
        busy = jobs if len(jobs) == count_cores() else []
        yield partial(wait, busy, return_when=FIRST_COMPLETED)
        joined.result()


def _share_out(tables: list[ArrowLayer], count: int) -> list[list[ArrowLayer]]:
    """At most `count` runs of about equal work. The layers keep their order."""
    work = np.array([table.work for table in tables], float)
    count = min(count, int(np.ceil(work.sum() / max(LEAST_WORK_APART, 1))))
    middles = (np.cumsum(work) - work / 2) / work.sum()
    share = np.minimum((middles * count).astype(int), count - 1)
    return [[tables[at] for at in np.flatnonzero(share == each)] for each in np.unique(share)]


@contextmanager
def _gdal_process(path: Path) -> Iterator[tuple["subprocess.Popen[bytes]", IO[bytes]]]:
    """A process that writes what it is fed, and the file that takes its complaints."""
    with tempfile.TemporaryFile() as complaints:
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": complaints}
        with python_process(gdal_process.__file__, str(path), **streams) as process:
            yield process, complaints


def _feed(
    process: "subprocess.Popen[bytes]", complaints: IO[bytes], tables: list[ArrowLayer]
) -> None:
    """Send the layers batch by batch, so that neither side holds a whole copy, and wait."""
    assert process.stdin is not None
    try:
        with process.stdin as pipe:
            for table in tables:
                _send(table.batches(), pipe)
    finally:  # a pipe breaks because the process has failed, whose error tells more
        if code := process.wait():
            complaints.seek(0)
            said = complaints.read().decode("utf-8", "replace").strip().rpartition("\n")[2]
            killed = f"its writing process ended with code {code}, perhaps for lack of memory"
            raise OSError(said if said and code > 0 else killed)


def _send(batches: pa.RecordBatchReader, pipe: IO[bytes]) -> None:
    """In Arrow's stream format, with one write for each batch, since each waits for the GIL."""
    pipe.write(batches.schema.serialize())
    for batch in batches:
        pipe.write(batch.serialize())
    pipe.write(gdal_process.END_OF_STREAM)


def _append(part: Path, path: Path) -> None:
    """Copy every table of one GeoPackage into another, with its spatial index and triggers."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        database.execute("ATTACH ? AS part", [str(part)])
        database.execute("BEGIN")
        listed = (
            "SELECT type, name, sql FROM part.sqlite_master "
            "WHERE name NOT LIKE 'sqlite%' ORDER BY type = 'trigger', rowid"
        )
        for kind, name, definition in database.execute(listed).fetchall():
            # A spatial index is a virtual table, which makes the plain ones that hold it.
            known = "SELECT 1 FROM main.sqlite_master WHERE name = ?"
            is_new = not database.execute(known, [name]).fetchall()
            if is_new:
                database.execute(definition)
            if kind == "table" and not definition.startswith("CREATE VIRTUAL"):
                is_shared = name.startswith("gpkg_")
                if not (is_new or is_shared):
                    database.execute(f'DELETE FROM main."{name}"')
                insert = "INSERT OR IGNORE" if is_shared else "INSERT"
                database.execute(f'{insert} INTO main."{name}" SELECT * FROM part."{name}"')
        database.execute("COMMIT")
