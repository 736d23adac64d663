"""A large folder of weather, read by a second process while this one finds the settlements.

Both jobs hold the GIL. It is only a head start: whatever the process has not finished, or has
anything to say about, is read in the usual way.
"""

import pickle
import subprocess
import sys
import tempfile
import warnings
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from detailnet.core.arrays import Floats
from detailnet.core.processes import can_start_python, python_process
from detailnet.planning.prepare.weather_sites import (
    FILES_PER_BATCH,
    WeatherBatch,
    WeatherSite,
    read_batch,
)
from detailnet.readers.weather import weather_files
from detailnet.scenario.solar import SolarSettings

# Fewer files are read sooner than a process starts.
LEAST_FILES = 1000


@dataclass
class ReadAhead:
    """The folder's `weather_files`, and the sites of some of them."""

    listing: tuple[list[Path], Floats, Floats] | None = None
    sites: dict[Path, WeatherSite] = field(default_factory=dict)


class WeatherReader(ExitStack):
    """Closing it ends the process, if one was started."""

    _running: tuple["subprocess.Popen[bytes]", IO[bytes]] | None = None

    def start(self, source: Path | str | None, settings: SolarSettings) -> None:
        if not (isinstance(source, Path) and can_start_python()):
            return
        with suppress(OSError):  # not a folder, or no room for a temporary file
            if len(list(source.iterdir())) < LEAST_FILES:
                return
            results = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            streams = {"stdin": subprocess.PIPE, "stdout": results, "stderr": subprocess.DEVNULL}
            script = f"import {__name__} as reader; reader.read_folder()"
            process = self.enter_context(python_process("-c", script, **streams))
            assert process.stdin is not None
            with process.stdin as request:
                pickle.dump((source, settings), request)
            self._running = process, results

    @property
    def is_at_work(self) -> bool:
        return self._running is not None and self._running[0].poll() is None

    def stop(self) -> ReadAhead:
        """End the process, and take what it has read."""
        ahead = ReadAhead()
        if self._running:
            process, results = self._running
            process.kill()
            process.wait()
            results.seek(0)
            with suppress(EOFError, pickle.UnpicklingError):  # the last batch may be cut off
                ahead.listing = pickle.load(results)
                while True:
                    ahead.sites |= pickle.load(results)
        return ahead


def read_folder() -> None:
    """The process's work, from a request on its input to pickles on its output."""
    folder, settings = pickle.load(sys.stdin.buffer)
    with warnings.catch_warnings(record=True, action="always") as heard:
        files, *_ = listing = weather_files(folder)
        if heard:
            return
        pickle.dump(listing, sys.stdout.buffer)
        for first in range(0, len(files), FILES_PER_BATCH):
            some = files[first : first + FILES_PER_BATCH]
            sites = read_batch(WeatherBatch(some, None, None, settings, every_year=False))
            if heard:
                return
            placed = {
                file: site
                for file, site in zip(some, sites, strict=True)
                if isinstance(site, WeatherSite) and site.lon is not None
            }
            pickle.dump(placed, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
            sys.stdout.buffer.flush()
