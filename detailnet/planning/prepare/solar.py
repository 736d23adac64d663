"""Each settlement's sunshine, from a weather file, a folder, PVGIS or yearly GHI."""

from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from detailnet.core.arrays import Floats, Ints, sum_by
from detailnet.core.batches import Mapper, map_serially
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.far_groups import find_far_groups
from detailnet.errors import InputError, first_few, warn_data
from detailnet.minigrid.pv import pv_output
from detailnet.minigrid.synthetic_sun import synthetic_weather
from detailnet.planning.prepare.reading_ahead import ReadAhead
from detailnet.planning.prepare.weather_sites import (
    FILES_PER_BATCH,
    WeatherBatch,
    WeatherSite,
    accepted,
    read_batch,
)
from detailnet.readers.column_use import ColumnUse
from detailnet.readers.pvgis import fetch_pvgis
from detailnet.readers.ranges import GHI
from detailnet.readers.weather import weather_files
from detailnet.scenario.solar import SolarSettings

FAR_KM = 100
GHI_STEP_KWH_M2 = 50
LATITUDE_STEP_DEG = 5
EARTH_RADIUS_KM = 6371


@dataclass(frozen=True)
class SolarSites:
    """The weather that settlements share.

    Attributes
    ----------
    pv_kw_per_kwp
        Shape (sites, 8760), in local time. Of several years, the one of median yield.
    site
        Each settlement's row of `pv_kw_per_kwp`, or -1 where there are no sites.
    ghi_kwh_m2
        Each settlement's yearly GHI.
    synthetic
        The hours were made up from yearly GHI.
    columns
        What became of the columns of the weather file, or of the first of several.
    """

    pv_kw_per_kwp: Floats
    site: Ints
    ghi_kwh_m2: Floats
    synthetic: bool = False
    columns: tuple[ColumnUse, ...] = ()


def solar_sites(
    source: Path | str | None,
    lon: Floats,
    lat: Floats,
    ghi_kwh_m2: Floats,
    settings: SolarSettings,
    *,
    cache_dir: Path,
    hourly: bool = True,
    seed: int = 0,
    map_batches: Mapper = map_serially,
    ahead: ReadAhead | None = None,
) -> SolarSites:
    """Give each settlement its nearest site's PV output, and a yearly GHI.

    GHI is the value given, else the weather's own, else the yield over a performance ratio of 0.8.

    Parameters
    ----------
    source
        A weather file, a folder of them, "pvgis", or None to synthesise hours from GHI.
    lon, lat, ghi_kwh_m2
        For each settlement. GHI is NaN where it is unknown.
    cache_dir
        Where replies from PVGIS are kept.
    hourly
        If false, no sites are made or read unless GHI is needed from them.
    ahead
        What has been read of a folder already.
    """
    lon, lat, ghi = (np.array(values, dtype=float) for values in (lon, lat, ghi_kwh_m2))
    ghi[ghi == 0] = np.nan  # a raster that does not declare its gaps has 0 there
    _refuse_impossible(ghi)
    if source is None and len(ghi):
        ghi = _completed_ghi(lon, lat, ghi)
    if not len(ghi) or not (hourly or np.isnan(ghi).any()):
        return SolarSites(np.empty((0, HOURS_PER_YEAR), np.float32), np.full(len(ghi), -1), ghi)
    if source is None:
        return _synthetic_sites(lat, ghi, find_far_groups(lon, lat), settings, seed)

    ahead = ahead or ReadAhead()
    files, site = _nearest_files(source, lon, lat, settings, cache_dir, ahead.listing)
    listed = None if source == "pvgis" else files[0]
    known = {file: one for file, one in ahead.sites.items() if file != listed}
    unread = [file for file in files if file not in known]
    middles = [_middle(lon, lat)]
    if len(files) == 1:  # it may state no place, and then takes each far group's clock and tilt
        site = find_far_groups(lon, lat)
        middles = [_middle(lon[site == group], lat[site == group]) for group in np.unique(site)]
    batches = [
        WeatherBatch(unread[first : first + FILES_PER_BATCH], *middle, settings, False, listed)
        for middle in middles
        for first in range(0, len(unread), FILES_PER_BATCH)
    ]
    read = chain.from_iterable(map_batches(read_batch, batches))
    sites = accepted([known.get(file) or next(read) for _ in middles for file in files])
    _warn_if_far(sites, site, lon, lat)
    site_ghi = np.array([one.ghi_kwh_m2 for one in sites])
    output = np.concatenate([one.pv_kw_per_kwp for one in sites])
    columns = tuple(one.columns for one in sites if one.columns)[:1]
    ghi = np.where(np.isnan(ghi), site_ghi[site], ghi)
    return SolarSites(output, site, ghi, columns=columns)


def site_years(
    source: Path | str | None,
    lon: float | None,
    lat: float | None,
    ghi_kwh_m2: float | None,
    settings: SolarSettings,
    *,
    cache_dir: Path,
    seed: int = 0,
) -> tuple[list[str], Floats]:
    """Every weather year's label and PV output at one site, shape (years, 8760). [kW/kWp]

    A single file needs no position. A folder, PVGIS and GHI do.
    """
    is_file = source is not None and source != "pvgis" and not Path(source).is_dir()
    if source is None and (ghi_kwh_m2 is None or np.isnan(ghi_kwh_m2)):
        raise _no_sun()
    if lon is None or lat is None:
        if source is None or not is_file:
            raise InputError(
                f"{source or 'a yearly GHI'} needs the site's longitude and latitude; "
                "give them, or give one weather file"
            )
        (found,) = accepted(read_batch(WeatherBatch([Path(source)], lon, lat, settings, True)))
        return list(found.labels), found.pv_kw_per_kwp

    lons, lats = np.array([lon], float), np.array([lat], float)
    if source is None:
        ghi = _completed_ghi(lons, lats, np.array([ghi_kwh_m2], float))
        output = _synthetic_sites(lats, ghi, np.zeros(1, int), settings, seed).pv_kw_per_kwp
        return ["synthetic year"], output.astype(float)
    files, site = _nearest_files(source, lons, lats, settings, cache_dir)
    (found,) = accepted(read_batch(WeatherBatch(files, lon, lat, settings, True)))
    _warn_if_far([found], site, lons, lats)
    return list(found.labels), found.pv_kw_per_kwp


def _nearest_files(
    source: Path | str,
    lon: Floats,
    lat: Floats,
    settings: SolarSettings,
    cache_dir: Path,
    listing: tuple[list[Path], Floats, Floats] | None = None,
) -> tuple[list[Path], Ints]:
    """The files in use, and each settlement's place among them."""
    if source == "pvgis":
        files, file_lon, file_lat = fetch_pvgis(lon, lat, settings, cache_dir)
    elif Path(source).is_dir():
        files, file_lon, file_lat = listing or weather_files(Path(source))
    else:
        files = [Path(source)]
    if len(files) == 1:
        return files, np.zeros(len(lon), dtype=int)
    used, site = np.unique(_nearest(file_lon, file_lat, lon, lat), return_inverse=True)
    return [files[index] for index in used], site


def _warn_if_far(sites: list[WeatherSite], site: Ints, lon: Floats, lat: Floats) -> None:
    site_lon, site_lat = np.array([(one.lon, one.lat) for one in sites], dtype=float).T
    chord = np.linalg.norm(_on_sphere(site_lon, site_lat)[site] - _on_sphere(lon, lat), axis=1)
    distance_km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))
    far = distance_km > FAR_KM
    if far.any():
        names = first_few((sites[index].name for index in np.unique(site[far])), 3)
        warn_data(
            f"{far.sum():,} of {len(far):,} settlements take weather from more than {FAR_KM} km "
            f"away, up to {distance_km[far].max():,.0f} km ({names}); it was modelled where it "
            "comes from, so give nearer weather before relying on the PV sizes"
        )


def _no_sun() -> InputError:
    return InputError(
        'PV needs sunshine data: set inputs.solar (a weather file, a folder or "pvgis") '
        "or inputs.ghi (kWh/m2 a year)"
    )


def _refuse_impossible(ghi: Floats) -> None:
    if (impossible := (ghi < GHI.least) | (ghi > GHI.most)).any():
        raise InputError(
            f"GHI is impossible for {impossible.sum():,} settlements "
            f"({first_few(np.unique(ghi[impossible].round(1)))}); give inputs.ghi in kWh/m2 a "
            f"year, which is 365 times a daily figure: {GHI.usual.low:,} to {GHI.usual.high:,}"
        )


def _completed_ghi(lon: Floats, lat: Floats, ghi: Floats) -> Floats:
    known = ~np.isnan(ghi)
    if not known.any():
        raise _no_sun()
    _refuse_impossible(ghi)
    if known.all():
        return ghi
    warn_data(f"{(~known).sum():,} settlements have no GHI and take that of the nearest that has")
    completed = ghi.copy()
    completed[~known] = ghi[known][_nearest(lon[known], lat[known], lon[~known], lat[~known])]
    return completed


def _synthetic_sites(
    lat: Floats, ghi: Floats, group: Ints, settings: SolarSettings, seed: int
) -> SolarSites:
    bands = np.c_[group, np.rint(ghi / GHI_STEP_KWH_M2), np.floor(lat / LATITUDE_STEP_DEG)]
    site = np.unique(bands @ [1e6, 1000, 1], return_inverse=True)[1]
    counts = np.bincount(site)
    site_ghi, site_lat = (sum_by(site, values, len(counts)) / counts for values in (ghi, lat))
    output = [
        pv_output(synthetic_weather(one_ghi, one_lat, seed), None, one_lat, settings)
        for one_ghi, one_lat in zip(site_ghi, site_lat, strict=True)
    ]
    warn_data(
        "there is no hourly weather, so hours were synthesised from yearly GHI, with cloudy days "
        "but no rainy season; set inputs.solar before relying on battery and generator sizes"
    )
    return SolarSites(np.concatenate(output, dtype=np.float32), site, ghi, synthetic=True)


def _on_sphere(lon: Floats, lat: Floats) -> Floats:
    east, north = np.radians(lon), np.radians(lat)
    return np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]


def _nearest(from_lon: Floats, from_lat: Floats, lon: Floats, lat: Floats) -> Ints:
    return KDTree(_on_sphere(from_lon, from_lat)).query(_on_sphere(lon, lat))[1]


def _middle(lon: Floats, lat: Floats) -> tuple[float, float]:
    x, y, _ = _on_sphere(lon, lat).mean(axis=0)
    return float(np.degrees(np.arctan2(y, x))), float(lat.mean())
