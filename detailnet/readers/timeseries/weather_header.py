"""What a weather file says of itself in its name and in the lines above its table."""

import csv
import re
from dataclasses import dataclass
from itertools import pairwise

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_DECIMAL = r"-?\d+(?:\.\d+)?"
_UP_TO_VALUE = r"[\"':=,;|\t ]+"
_STATION_LINES = 10
_TMY3_FIELDS = ("station", "name", "state", "time zone", "latitude", "longitude")
# Without a cell that is one of these, there is no station. Most files are spared the parsing.
_STATION_CELL = re.compile(r'(?:lat|latitude|\d{6})["\s]*[\t;,\n]')
_NAMES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"lat[a-z]*[_= ]?(?P<lat>{_DECIMAL})[_, -]*lo?ng?[a-z]*[_= ]?(?P<lon>{_DECIMAL})",
        rf"lo?ng?[a-z]*[_= ]?(?P<lon>{_DECIMAL})[_, -]*lat[a-z]*[_= ]?(?P<lat>{_DECIMAL})",
        r"(?P<lat>\d+(?:\.\d+)?[NS])[_, -]*(?P<lon>\d+(?:\.\d+)?[EW])(?![a-z])",
        r"(?:^|(?:timeseries|tmy|pvgis|ninja_pv|ninja_weather)_)"
        r"(?P<lat>-?\d+\.\d+)[_, ]+(?P<lon>-?\d+\.\d+)",
    )
]


@dataclass(frozen=True)
class Header:
    """Each field is None where the file does not tell it. Angles are in degrees."""

    lon: float | None = None
    lat: float | None = None
    clock_offset_h: float | None = None
    zone_offset_h: float | None = None
    is_local: bool = False
    rated_kwp: float | None = None
    tilt_deg: float | None = None
    azimuth_from_south_deg: float | None = None


def parse_header(text: str, file_name: str) -> Header:
    """Read the headers of PVGIS, EPW, NSRDB, TMY3, NASA POWER, renewables.ninja and PVWatts.

    A location in the header wins over one in the file's name.
    """
    text = text.lower()
    lon, lat = location(text, file_name)
    clock_h = zone_h = None
    if epw := _epw_place(text):
        zone_h = epw[2]
        # PVGIS writes the rows of its EPW files in UTC, under a header with the local zone.
        clock_h = 0 if "ecmwf/era" in text[:200] else zone_h
    elif station := _station(text):
        clock_h, zone_h = station.clock_offset_h, station.zone_offset_h
    elif " in lst" in text and lon is not None:  # NASA POWER's zones of 15 degrees
        clock_h = zone_h = round(lon / 15)
    elif " in utc" in text or "renewables.ninja" in text or "radiation database" in text:
        clock_h = 0
    return Header(
        lon=lon,
        lat=lat,
        clock_offset_h=clock_h,
        zone_offset_h=zone_h,
        is_local="pvwatts" in text,
        rated_kwp=_value(r'\(kwp\)|dc system size \(kw\)|"capacity"|"peak_power"', text),
        tilt_deg=_value(r'slope(?:": \{"value)?', text),
        azimuth_from_south_deg=_value(r'(?:\nazimuth|"azimuth": \{"value)', text),
    )


def location(text: str, file_name: str) -> tuple[float | None, float | None]:
    """Longitude and latitude from a header, else from a name such as ``lat2.9_lon32.4.csv``."""
    text = text.lower()
    if epw := _epw_place(text):
        return epw[0], epw[1]
    if station := _station(text):
        return station.lon, station.lat
    if pair := re.search(rf"(?:lat, l\w+:|\(point api\) -) ({_DECIMAL}), ({_DECIMAL})", text):
        return float(pair[2]), float(pair[1])
    lon, lat = _degrees("lon(?:g|gitude)?", "w", text), _degrees("lat(?:itude)?", "s", text)
    if lon is not None and lat is not None:
        return lon, lat
    for pattern in _NAMES:
        if found := pattern.search(file_name):
            return _signed(found["lon"]), _signed(found["lat"])
    return None, None


def _epw_place(text: str) -> tuple[float, float, float] | None:
    found = re.match(rf"location,.*,\s*({_DECIMAL}),\s*({_DECIMAL}),\s*({_DECIMAL}),\s*-?\d", text)
    return (float(found[2]), float(found[1]), float(found[3])) if found else None


def _station(text: str) -> Header | None:
    """The place and clock in TMY3's first line, or in a line of values under one of their names.

    The latter is how NSRDB, SAM and Open-Meteo write them.
    """
    lines = [line for line in text.splitlines()[:_STATION_LINES] if line.strip()]
    if not _STATION_CELL.search("\n".join(lines)):
        return None
    mark = max("\t;,", key="".join(lines[-2:]).count)
    rows = [[cell.strip() for cell in next(csv.reader([line], delimiter=mark))] for line in lines]
    cells: dict[str, str] = {}
    for above, row in pairwise([[], *rows]):
        if {"latitude", "lat"} & set(above):
            cells = cells or dict(zip(above, row, strict=False))
        elif re.fullmatch(r"\d{6}", row[0]) and len(row) > len(_TMY3_FIELDS):
            cells = cells or dict(zip(_TMY3_FIELDS, row, strict=False))

    def number(*names: str) -> float | None:
        found = (cells.get(name, "") for name in names)
        return next((float(x.replace(",", ".")) for x in found if re.fullmatch(_NUMBER, x)), None)

    lon, lat = number("longitude", "lon"), number("latitude", "lat")
    if lon is None or lat is None:
        return None
    clock_h, seconds = number("time zone", "timezone", "tz"), number("utc_offset_seconds")
    clock_h = clock_h if seconds is None else seconds / 3600
    local_h = number("local time zone")
    return Header(lon, lat, clock_h, (clock_h or None) if local_h is None else local_h)


def _value(label: str, text: str) -> float | None:
    found = re.search(rf"(?:{label}){_UP_TO_VALUE}({_NUMBER})", text)
    return float(found[1].replace(",", ".")) if found else None


def _degrees(label: str, negative: str, text: str) -> float | None:
    """A coordinate, of which the side may stand in its unit, "(deg W)", or after it, "8.7 S"."""
    found = re.search(
        rf"\b{label} ?(\([^)\n]*\))?{_UP_TO_VALUE}({_NUMBER})[ °]*({negative}\b)?", text
    )
    if not found:
        return None
    flipped = found[3] or (found[1] or "").endswith(f" {negative})")
    return float(found[2].replace(",", ".")) * (-1 if flipped else 1)


def _signed(text: str) -> float:
    return float(text.rstrip("NSEWnsew")) * (-1 if text[-1] in "SWsw" else 1)
