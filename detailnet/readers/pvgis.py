"""Hourly PV output from the European Commission's PVGIS service, kept in a folder."""

import hashlib
import json
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

import numpy as np

from detailnet.core.arrays import Floats, group_rows
from detailnet.errors import InputError, first_few, warn_data
from detailnet.minigrid.pv import pv_output_with_notes
from detailnet.readers.weather import read_weather_quietly
from detailnet.scenario.solar import SolarSettings

CELLS_PER_DEGREE = 10
CALLS_PER_SECOND = 20  # PVGIS allows 30
CALLS_AT_ONCE = 6
RETRY_WAITS_S = (1, 2, 5, 10, 30)
TIMEOUT_S = 90
BUILDINGS_TO_TRY = 3
# How long a point that PVGIS said is at sea is not asked for again.
REFUSAL_KEPT_S = 7 * 86400
# More points than this, or than this share of all, that fail by themselves mean a broken service.
MOST_BROKEN, MOST_BROKEN_SHARE = 3, 0.02
_BUSY = {408, 429, 500, 502, 503, 504, 529}
_OTHER_WAYS = "or give inputs.solar a weather file"


class _NoData(Exception):
    """PVGIS has nothing for this point: it is at sea, or outside its coverage."""


class _Unanswered(InputError):
    """PVGIS kept failing."""


class _BrokenPoint(_Unanswered):
    """PVGIS kept answering 500, which it also does for single points whose data are faulty."""


def fetch_pvgis(
    lon: Floats, lat: Floats, settings: SolarSettings, cache_dir: Path
) -> tuple[list[Path], Floats, Floats]:
    """Fetch the points of a 0.1 degree lattice that are nearest to any settlement.

    A point that PVGIS refuses or fails on is moved to the settlements around it. Each reply is
    checked before it is kept, and what `cache_dir` already holds is not fetched again.

    Returns
    -------
    files, lon, lat
        A weather file for each point that has data, and the lattice points.
    """
    lattice = np.rint(np.c_[lon, lat] * CELLS_PER_DEGREE).astype(int)
    cells, cell = np.unique(lattice, axis=0, return_inverse=True)
    centres = cells / CELLS_PER_DEGREE
    order, offsets = group_rows(cell.ravel(), len(cells))
    places = np.c_[lon, lat][order]
    most_broken = max(MOST_BROKEN, MOST_BROKEN_SHARE * len(cells))
    client = _Client(settings, cache_dir / f"pvgis-{_fingerprint(settings)}", most_broken)
    with ThreadPoolExecutor(CALLS_AT_ONCE) as pool:
        try:
            files = list(pool.map(client.file_for, centres, np.split(places, offsets[1:-1])))
        finally:
            client.stopped.set()
    if client.fault:
        raise client.fault

    found = np.array([file is not None for file in files])
    broken = np.array([_place(centre) in client.broken for centre in centres])
    missed = first_few(map(_place, centres[~found & ~broken]))
    if client.broken and not found.any():
        raise next(iter(client.broken.values()))
    if client.moved:
        warn_data(
            f"PVGIS answered HTTP 500 for {first_few(sorted(client.moved))}; the weather of a "
            "settlement beside it was fetched instead"
        )
    if client.broken:
        warn_data(
            f"PVGIS answered HTTP 500 for {first_few(sorted(client.broken))}; the settlements "
            "there take the nearest other site, and the next run asks again"
        )
    if not found.any():
        for refusal in client.folder.glob("*.refused"):  # no plan rests on them
            refusal.unlink(missing_ok=True)
        raise InputError(
            f"PVGIS has no data at {missed}: it is at sea or outside the coverage; check that "
            f"latitude and longitude are not swapped, {_OTHER_WAYS}"
        )
    if missed:
        warn_data(
            f"PVGIS has no data for {(~found & ~broken).sum():,} of {len(found):,} sites "
            f"({missed}), being at sea or outside its coverage; their settlements take the "
            "nearest other site"
        )
    return [file for file in files if file], centres[found, 0], centres[found, 1]


def _place(point: Floats) -> str:
    return f"{point[1]:.1f} N {point[0]:.1f} E"


def _fingerprint(settings: SolarSettings) -> str:
    """Tells apart the caches of requests that would get different replies."""
    asked = (settings.pvgis_url.rstrip("/"), _query(settings, 0, 0), _query(settings, 0, -90))
    return hashlib.sha256(repr(asked).encode()).hexdigest()[:10]


def _query(settings: SolarSettings, lon: float, lat: float) -> str:
    tilt_deg, azimuth_deg = settings.orientation_deg(lat)
    return urlencode({
        "lat": f"{lat:.4f}",
        "lon": f"{lon:.4f}",
        "startyear": settings.pvgis_years[0],
        "endyear": settings.pvgis_years[1],
        "pvcalculation": 1,
        "peakpower": 1,
        "loss": f"{settings.loss * 100:g}",
        "angle": f"{tilt_deg:g}",
        "aspect": f"{azimuth_deg - 180:g}",  # PVGIS counts from south
        "outputformat": "json",
    })  # fmt: skip


@dataclass
class _Client:
    """What the fetching threads share. The first fault stops them all."""

    settings: SolarSettings
    folder: Path
    most_broken: float
    fault: InputError | None = None
    broken: dict[str, InputError] = field(default_factory=dict)
    moved: list[str] = field(default_factory=list)
    stopped: threading.Event = field(default_factory=threading.Event)
    _turn: threading.Lock = field(default_factory=threading.Lock)

    def file_for(self, centre: Floats, places: Floats) -> Path | None:
        """The file for a lattice point, fetched if need be. None if there is no data."""
        file = self.folder / f"lat{centre[1]:.1f}_lon{centre[0]:.1f}.csv"
        try:
            return file if file.is_file() or self._fetch(file, centre, places) else None
        except OSError as error:
            fault = InputError(f"cannot write to {self.folder} ({error}); set solar.cache")
        except _BrokenPoint as error:
            fault = self.broken[_place(centre)] = error
            if len(self.broken) <= self.most_broken:
                return None
        except InputError as error:
            fault = error
        with self._turn:
            self.fault = self.fault or fault
        self.stopped.set()
        return None

    def _fetch(self, file: Path, centre: Floats, places: Floats) -> bool:
        self.folder.mkdir(parents=True, exist_ok=True)
        nearest_first = places[np.argsort(((places - centre) ** 2).sum(axis=1), kind="stable")]
        spread = np.unique(np.linspace(0, len(places) - 1, BUILDINGS_TO_TRY).astype(int))
        broken = None
        for lon, lat in dict.fromkeys(map(tuple, (centre, *nearest_first[spread]))):
            refusal = self.folder / f"{lat:.4f}_{lon:.4f}.refused"
            was_refused = refusal.exists()
            if was_refused and time.time() - refusal.stat().st_mtime < REFUSAL_KEPT_S:
                continue
            try:
                text = self._download(lon, lat, () if was_refused or broken else RETRY_WAITS_S)
            except _NoData as error:
                refusal.write_text(str(error), encoding="utf-8")
                continue
            except _Unanswered as error:
                if was_refused:  # without a connection, the old answer stands
                    continue
                if not isinstance(error, _BrokenPoint):
                    raise
                broken = broken or error
                continue
            if text is not None:
                self._keep(text, file)
                if broken:
                    self.moved.append(_place(centre))
            return text is not None
        if broken:
            raise broken
        return False

    def _download(self, lon: float, lat: float, waits_s: tuple[float, ...]) -> str | None:
        """A reply as the text of a weather file. None if the work was stopped meanwhile."""
        base = self.settings.pvgis_url.rstrip("/")
        url = f"{base}/seriescalc?{_query(self.settings, lon, lat)}"
        for wait_s in (0, *waits_s):
            if self.stopped.wait(wait_s):
                return None
            with self._turn:
                time.sleep(1 / CALLS_PER_SECOND)
            try:
                with urlopen(url, timeout=TIMEOUT_S) as reply:
                    return _as_weather_file(reply.read(), base)
            except HTTPError as error:
                with error:
                    trouble = f"HTTP {error.code}"
                    if error.code not in _BUSY:
                        raise _refusal(error, base) from None
            except json.JSONDecodeError:
                trouble = "an empty or cut-off reply"
            except (OSError, HTTPException) as error:
                trouble = str(getattr(error, "reason", error))
        raise (_BrokenPoint if trouble == "HTTP 500" else _Unanswered)(
            f"PVGIS at {base} failed {len(waits_s) + 1} times, last with {trouble}, for "
            f"{_place(np.array([lon, lat]))}; what was "
            f"fetched is kept in {self.folder}, so run again later to resume, {_OTHER_WAYS}"
        )

    def _keep(self, text: str, file: Path) -> None:
        """Give a reply its final name only once it is whole on disk and reads as real years."""
        draft = file.with_name(f".{uuid.uuid4().hex}.part")
        try:
            draft.write_text(text, encoding="utf-8", newline="\n")
            weather = read_weather_quietly(draft, SolarSettings())
            pv_output_with_notes(weather, None, None, SolarSettings())
            draft.replace(file)
        except InputError as error:
            cause = str(error).replace(str(draft), file.stem).replace(draft.name, file.stem)
            raise InputError(f"a reply from PVGIS is unusable and was not kept: {cause}") from None
        finally:
            draft.unlink(missing_ok=True)


def _refusal(error: HTTPError, base: str) -> Exception:
    body = error.read()
    try:
        message = str(json.loads(body)["message"])
    except (ValueError, KeyError, TypeError):
        message = _excerpt(body)
    if error.code == 400 and ("over the sea" in message or "spatial coverage" in message):
        return _NoData(message)
    return InputError(
        f"PVGIS at {base} refused with HTTP {error.code}: {message}; check solar.pvgis_url and "
        f"solar.pvgis_years, {_OTHER_WAYS}"
    )


def _as_weather_file(body: bytes, base: str) -> str:
    """A JSON reply in PVGIS's CSV layout, which is a fifth of the size and quick to read."""
    if body.strip()[:1] not in (b"", b"{"):
        raise InputError(
            f"PVGIS at {base} sent a page instead of data, as a firewall does: {_excerpt(body)}; "
            f"try again later or from another network, {_OTHER_WAYS}"
        )
    reply = json.loads(body.decode("utf-8", "replace"))
    try:
        place, module = reply["inputs"]["location"], reply["inputs"]["pv_module"]
        lines = [
            f"Latitude (decimal degrees):\t{place['latitude']}",
            f"Longitude (decimal degrees):\t{place['longitude']}",
            f"Nominal power of the PV system (kWp):\t{module['peak_power']}",
            "time,P",
            *(f"{row['time']},{row['P']}" for row in reply["outputs"]["hourly"]),
        ]
    except (KeyError, TypeError):
        raise InputError(
            f"PVGIS at {base} sent no hourly PV output: {_excerpt(body)}; check solar.pvgis_url"
        ) from None
    return "\n".join([*lines, "", "PVGIS (c) European Union", ""])


def _excerpt(body: bytes) -> str:
    return repr(" ".join(body[:200].decode("utf-8", "replace").split()))
