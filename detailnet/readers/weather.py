"""Weather files of every kind, recognised by what they hold."""

import io
import json
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from detailnet.core.arrays import Floats
from detailnet.core.encodings import read_bytes, read_head, read_text, wide_encoding
from detailnet.core.weather import SUNLIGHT, Weather
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers.column_use import ColumnUse, heading_in_file, note_use, offered, recording
from detailnet.readers.tables import numbers
from detailnet.readers.timeseries import weather_columns as meaning
from detailnet.readers.timeseries.dates import HOUR_S, Times, from_date_text, split_stamps
from detailnet.readers.timeseries.series import numeric_columns, read_series_table
from detailnet.readers.timeseries.timestamps import read_times, time_columns
from detailnet.readers.timeseries.weather_header import Header, location, parse_header
from detailnet.readers.timeseries.weather_years import whole_years
from detailnet.scenario.solar import SolarSettings

SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".epw", ".xlsx", ".xls", ".ods", ".gz")
_HEADER_BYTES = 3000
_PACKED = (b"PK", b"\xd0\xcf")  # how workbooks and archives start
_PVGIS_STAMP = pa.binary(len("20190101:0010"))
_PLANE_PARTS = ("poa_beam", "poa_sky", "poa_ground")
_PVGIS_TABLE = re.compile(rb"^time(?:\(UTC\))?,[^\r\n]+\r?\n(?=\d{8}:\d{4},)", re.MULTILINE)

Rows = tuple[Header, Times, dict[str, str], dict[str, Floats]]
"""A file's header and times, and each quantity's heading and values."""


def read_weather(path: Path | str, settings: SolarSettings | None = None) -> Weather:
    """Read whole years of hourly weather, on the file's own clock.

    It recognises PVGIS hourly and TMY (CSV, JSON), EPW, NSRDB, TMY3, NASA POWER, renewables.ninja,
    PVWatts, and plain tables of irradiance or PV output, with times or as 8,760 values. `pv_output`
    turns the result into PV output in local time.

    Parameters
    ----------
    path
        The file.
    settings
        Gives `rated_kwp` and `columns` where the file leaves them in doubt.

    Returns
    -------
    Weather
        Its `series` have the shape (years, 8760): `pv` [kW/kWp], or `ghi`, `poa`, `dni` and `dhi`
        [W/m2] with `air` [C] and `wind` [m/s], as far as the file has them.

    Raises
    ------
    InputError
        If the file holds no sunlight, less than a year, or values in no possible unit.

    Examples
    --------
    >>> import pandas as pd
    >>> hours = pd.date_range("2025-01-01", periods=8760, freq="h")
    >>> ghi = [800 if 9 <= hour < 15 else 0 for hour in hours.hour]
    >>> pd.DataFrame({"time": hours, "ghi": ghi}).to_csv("lat2.9_lon32.4.csv", index=False)
    >>> weather = read_weather("lat2.9_lon32.4.csv")
    >>> weather.lat, round(weather.ghi_kwh_m2)
    (2.9, 1752)
    """
    weather = read_weather_quietly(Path(path), settings or SolarSettings())
    for note in weather.notes:
        warn_data(f"{weather.name}: {note}")
    return weather


def weather_use(path: Path, settings: SolarSettings) -> ColumnUse:
    """An empty record of a weather file's columns, with those that the settings assign."""
    assigned = {str(ours): theirs for ours, theirs in settings.columns.items()}
    return ColumnUse("solar", path.name, assigned, "solar.columns")


def read_weather_quietly(
    path: Path, settings: SolarSettings, use: ColumnUse | None = None
) -> Weather:
    """`read_weather` for a batch of work: what was assumed stays in the result's `notes`.

    `use` is filled in with what became of each column.
    """
    name = path.name
    with recording(use or weather_use(path, settings)):
        untouched = None if settings.columns else _pvgis_rows(path, use)
        header, times, headings, columns = untouched or _any_rows(path)
    if header.lon is not None and not (abs(header.lon) <= 180 and abs(header.lat or 0) <= 90):
        raise InputError(
            f"{name}: latitude {header.lat}, longitude {header.lon} is no place on Earth; "
            "they may be swapped"
        )
    columns = {key: meaning.without_gap_codes(key, values) for key, values in columns.items()}
    if "poa" not in columns and all(part in columns for part in _PLANE_PARTS):
        columns["poa"] = np.sum([columns.pop(part) for part in _PLANE_PARTS], axis=0)
        headings["poa"] = headings["poa_beam"]
    if header.tilt_deg == 0 and "poa" in columns:  # PVGIS's default plane is the horizontal
        columns["ghi"], headings["ghi"] = columns.pop("poa"), headings["poa"]
    main = next((key for key in SUNLIGHT if key in columns), None)
    if main is None:
        raise meaning.no_sunlight(name, headings.values())

    labels, series, notes = whole_years(times, columns, main, name)
    rated_kwp = header.rated_kwp or settings.rated_kwp
    if settings.rated_kwp not in (None, rated_kwp):
        notes.append(f"the {rated_kwp:g} kWp in its header wins over solar.rated_kwp")
    series, unit_notes = _in_our_units(series, headings, times.step_s / HOUR_S, rated_kwp, name)
    return Weather(
        name=name,
        labels=labels,
        series=series,
        clock_offset_h=header.clock_offset_h,
        zone_offset_h=header.zone_offset_h,
        is_local=header.is_local,
        lon=header.lon,
        lat=header.lat,
        notes=(*times.notes, *notes, *unit_notes, *_array_notes(header, main)),
    )


def weather_files(folder: Path) -> tuple[list[Path], Floats, Floats]:
    """A folder's weather files with their longitudes and latitudes, from headers or names.

    A lone file needs no location.
    """
    files = sorted(
        file
        for file in folder.iterdir()
        if file.suffix.lower() in SUFFIXES
        and not file.name.lower().startswith((".", "~$", "readme", "licen"))
    )
    if not files:
        raise InputError(f"{folder}: holds no weather files ({', '.join(SUFFIXES)})")
    lon, lat = np.array([location(_top(file), file.name) for file in files], dtype=float).T
    unplaced = [file.name for file, east in zip(files, lon, strict=True) if np.isnan(east)]
    if unplaced and len(files) > 1:
        raise InputError(
            f"{folder}: {len(unplaced):,} files state no location ({first_few(unplaced)}); name "
            "them like lat2.9_lon32.4.csv, or move them out of the folder"
        )
    return files, lon, lat


def _pvgis_rows(path: Path, use: ColumnUse | None) -> Rows | None:
    """Read an untouched PVGIS CSV without the search for its form. None for any other file."""
    data = read_bytes(path)
    top = _PVGIS_TABLE.search(data, 0, _HEADER_BYTES)
    if top is None:
        return None
    others = top[0].decode("latin-1").strip().split(",")[1:]
    headings = meaning.choose_columns(others)
    end = data.find(b"\n", data.rfind(b"\n2") + 1)  # after the last row, before the legend
    body, legend = (data[top.end() :], b"") if end < 0 else (data[top.end() : end], data[end:])
    if not headings or re.search(rb"\d{8}:\d{4}", legend):
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(
                column_names=["time", *others], use_threads=False, block_size=len(body) + 1
            ),
            pyarrow.csv.ParseOptions(quote_char=False),
            pyarrow.csv.ConvertOptions(
                column_types={"time": _PVGIS_STAMP, **dict.fromkeys(others, pa.float64())},
                null_values=[],
            ),
        )
    except pa.ArrowInvalid:
        return None
    # The minute follows the satellite's scan and differs by site, so stamps are cut to the hour.
    stamps = np.frombuffer(table["time"].chunk(0).buffers()[1], np.uint8).reshape(len(table), -1)
    stamps = stamps.copy()
    stamps[:, -1] = stamps[:, -2] = ord("0")
    if (times := _pvgis_times(stamps.tobytes())) is None:
        return None
    if use is not None:
        offered(table.to_pandas())
        for key, heading in {"time": "time", **headings}.items():
            note_use(heading, key)
    header = parse_header(data[: top.start()].decode("latin-1"), path.name)
    columns = {key: table[heading].chunk(0).to_numpy() for key, heading in headings.items()}
    return replace(header, clock_offset_h=0), times, headings, columns


@lru_cache(maxsize=16)  # the files of one folder have the same stamps
def _pvgis_times(stamps: bytes) -> Times | None:
    dates, clock_s, _ = split_stamps(
        pd.Series(np.char.decode(np.frombuffer(stamps, f"S{_PVGIS_STAMP.byte_width}"), "latin-1"))
    )
    if dates is None or clock_s is None:
        return None
    times = from_date_text(dates, clock_s)
    is_sound = np.isfinite(times.seconds).all() and len(np.unique(times.seconds)) == len(dates)
    return times if is_sound else None


def _any_rows(path: Path) -> Rows:
    top = "" if read_head(path, 2) in _PACKED else _top(path)
    if top.startswith("{"):
        table = offered(_json_table(path))
    elif re.match(r"LOCATION,.*\s+DESIGN CONDITIONS,", top) or path.suffix.lower() == ".epw":
        table = offered(_epw_table(path))
    else:
        table = read_series_table(path)
        top = table.attrs["preamble"]
    assigned = table.attrs.get("assigned", ())
    clocks = table[["time"] if "time" in assigned else time_columns(table)]
    others = table.drop(columns=clocks.columns)
    headings = meaning.choose_columns(others.columns, assigned)
    notes: tuple[str, ...] = ()
    if not headings.keys() & {*SUNLIGHT, *_PLANE_PARTS}:
        candidates = numeric_columns(others)
        if len(candidates) != 1 or headings:
            raise meaning.no_sunlight(path.name, table.columns)
        quantity, note = meaning.unnamed_quantity(numbers(table, candidates[0], path.name))
        headings, notes = {quantity: candidates[0]}, (note,)
    columns = {key: numbers(table, heading, path.name) for key, heading in headings.items()}
    main = meaning.without_gap_codes("ghi", next(iter(columns.values())))
    header, times = _clock_of(clocks, main, parse_header(top, path.name), path.name)
    for key, heading in (*headings.items(), *(("time", each) for each in clocks.columns)):
        note_use(heading, "temperature" if key == "air" else key)
    headings = {key: heading_in_file(heading) for key, heading in headings.items()}
    return header, replace(times, notes=(*times.notes, *notes)), headings, columns


def _clock_of(
    clocks: pd.DataFrame, values: Floats, header: Header, name: str
) -> tuple[Header, Times]:
    """The rows' times, and the header with what their columns tell of the time zone."""
    local = [column for column in clocks.columns if re.search("local|lst", column)]
    others = clocks.drop(columns=local)
    if local and any(re.search("time|utc|gmt", column) for column in others.columns):
        times = read_times(others, values, name)
        ahead_s = read_times(clocks[local], values, name).seconds - times.seconds
        standard_h = float(np.nanmin(ahead_s) / HOUR_S)
        return replace(header, clock_offset_h=0, zone_offset_h=standard_h), times
    times = read_times(clocks, values, name)
    offset_h = times.utc_offset_h
    if offset_h is not None:
        return replace(header, clock_offset_h=offset_h, zone_offset_h=offset_h or None), times
    if local:
        return replace(header, clock_offset_h=None, is_local=True), times
    if any(re.fullmatch(r"\d{8}:\d{4}", str(cell)) for cell in clocks.iloc[len(clocks) // 2]):
        return replace(header, clock_offset_h=0), times  # PVGIS's stamps
    return header, times


def _top(path: Path) -> str:
    """The start of a file as text. Only its ASCII matters, so the code page does not."""
    head = read_head(path, _HEADER_BYTES)
    if head.startswith(_PACKED):
        return read_series_table(path).attrs["preamble"]
    return head.decode(wide_encoding(head) or "utf-8", "ignore").lstrip("\ufeff \r\n")


def _json_table(path: Path) -> pd.DataFrame:
    try:
        outputs = json.loads(read_text(path))["outputs"]
        return pd.DataFrame(outputs.get("hourly") or outputs["tmy_hourly"]).rename(
            columns=str.lower
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path.name}: is broken or cut off ({error}); download it again"
        ) from None
    except (KeyError, TypeError, AttributeError, ValueError):
        raise InputError(
            f"{path.name}: is not PVGIS's hourly or TMY JSON; from other services download CSV"
        ) from None


def _epw_table(path: Path) -> pd.DataFrame:
    from pvlib.iotools import read_epw

    try:
        table, _ = read_epw(io.StringIO(read_text(path), newline=None))
    except (ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path.name}: is not a whole EPW file ({error}); download it again"
        ) from None
    wanted = ["month", "day", "hour", "year", "ghi", "dni", "dhi", "temp_air", "wind_speed"]
    return table[wanted].reset_index(drop=True)


def _in_our_units(
    series: dict[str, Floats],
    headings: dict[str, str],
    step_h: float,
    rated_kwp: float | None,
    name: str,
) -> tuple[dict[str, Floats], list[str]]:
    converted: dict[str, Floats] = {}
    notes: list[str] = []
    if "pv" in series:
        converted["pv"], notes = meaning.pv_per_kwp(
            series["pv"], headings["pv"], step_h, rated_kwp, name
        )
    elif "poa" in series:
        converted["poa"] = series["poa"] * meaning.irradiance_scale(
            series["poa"], headings["poa"], step_h, name
        )
    if "ghi" in series:
        scale = meaning.irradiance_scale(series["ghi"], headings["ghi"], step_h, name)
        converted |= {key: series[key] * scale for key in ("ghi", "dni", "dhi") if key in series}
    if "air" in series:
        converted["air"], air_notes = meaning.air_celsius(series["air"], headings["air"])
        notes += air_notes
    if "wind" in series:
        converted["wind"] = series["wind"]
    return converted, notes


def _array_notes(header: Header, main: str) -> list[str]:
    """PVGIS's default array faces south, also south of the equator."""
    lat, tilt, azimuth = header.lat, header.tilt_deg, header.azimuth_from_south_deg
    if main == "ghi" or lat is None or tilt is None or azimuth is None:
        return []
    if tilt > 5 and abs(lat) > 5 and (abs(azimuth) < 90) == (lat < 0):
        return ["its array faces away from the equator, which lowers the yield"]
    return []
