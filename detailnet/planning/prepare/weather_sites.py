"""Weather files as the PV output of their sites, batch by batch."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.errors import InputError, warn_data
from detailnet.minigrid.pv import pv_output_with_notes
from detailnet.readers.column_use import ColumnUse
from detailnet.readers.weather import read_weather_quietly, weather_use
from detailnet.scenario.solar import SolarSettings

PERFORMANCE_RATIO = 0.8
FILES_PER_BATCH = 64
FAULTS_SHOWN = 10


@dataclass(frozen=True)
class WeatherSite:
    name: str
    labels: tuple[str, ...]
    pv_kw_per_kwp: Floats
    ghi_kwh_m2: float
    lon: float | None
    lat: float | None
    notes: tuple[str, ...]
    columns: ColumnUse | None


@dataclass(frozen=True)
class WeatherBatch:
    """`lon` and `lat` serve files that state no place. The columns of `listed` are recorded."""

    files: list[Path]
    lon: float | None
    lat: float | None
    settings: SolarSettings
    every_year: bool
    listed: Path | None = None


def read_batch(batch: WeatherBatch) -> list[WeatherSite | InputError]:
    results: list[WeatherSite | InputError] = []
    for file in batch.files:
        try:
            results.append(_read_site(file, batch))
        except InputError as error:
            results.append(error)
    return results


def _read_site(file: Path, batch: WeatherBatch) -> WeatherSite:
    use = weather_use(file, batch.settings) if file == batch.listed else None
    weather = read_weather_quietly(file, batch.settings, use)
    output, notes = pv_output_with_notes(weather, batch.lon, batch.lat, batch.settings)
    labels, yields = weather.labels, output.sum(axis=1)
    ghi = weather.ghi_kwh_m2 or yields.mean() / PERFORMANCE_RATIO
    if not batch.every_year:
        median = np.argsort(yields)[(len(yields) - 1) // 2]  # of two, the duller
        labels, output = (labels[median],), output[[median]].astype(np.float32)
    all_notes = (*weather.notes, *notes)
    return WeatherSite(weather.name, labels, output, ghi, weather.lon, weather.lat, all_notes, use)


def accepted(results: list[WeatherSite | InputError]) -> list[WeatherSite]:
    """Raise all the faults together, or tell each kind of note once for all files."""
    faults = [str(result) for result in results if isinstance(result, InputError)]
    if len(faults) > FAULTS_SHOWN:
        faults[FAULTS_SHOWN:] = [f"{len(faults) - FAULTS_SHOWN:,} more weather files have faults"]
    if faults:
        raise InputError(*faults)
    sites = [result for result in results if isinstance(result, WeatherSite)]
    alike = defaultdict(list)
    for name, note in dict.fromkeys((site.name, note) for site in sites for note in site.notes):
        alike[re.sub(r"\(.*?\)|[\d,.]", "", note)].append((name, note))
    for (name, note), *others in alike.values():
        warn_data(f"{name}: {note}" + (f" (likewise {len(others):,} more files)" if others else ""))
    return sites
