"""What a file can be used as, and a guess at it from the file's name and content."""

import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from detailnet.errors import InputError
from detailnet.readers.files import with_suffix
from detailnet.readers.layers import read_layer
from detailnet.readers.raster.files import RasterFile
from detailnet.readers.vector.shapes import KINDS
from detailnet.readers.weather import SUFFIXES as WEATHER_SUFFIXES
from detailnet.readers.weather import read_weather
from detailnet.serve.uploads import RASTERS


class Role(NamedTuple):
    """An input in plain words, the `forms` that it takes, and how its files are often named."""

    label: str
    forms: str
    words: str


_ANY_SHAPE = "points lines polygons"
# By the name in `[inputs]`. Where a file's name suits several, the one named first in it wins.
ROLES = {
    "buildings": Role(
        "Buildings or customers",
        "points polygons",
        "building|footprint|home|house|customer|consumer|roof|batiment|edificio|survey",
    ),
    "solar": Role("Sunshine, hour by hour", "table", "solar|pvgis|tmy|weather|ninja|irradia"),
    "roads": Role("Roads", "lines", "road|highway|street|route|estrada|track"),
    "grid": Role(
        "Existing grid", "points lines", r"grid|mv\b|power ?line|network|reseau|substation"
    ),
    "water": Role("Rivers and lakes", "lines polygons", "water|river|lake|stream|rivi"),
    "no_go": Role(
        "Areas to keep out of", "polygons", "no ?go|keep out|reserve|protected|park|wdpa"
    ),
    "boundary": Role("Boundary of the area", "polygons", r"boundar|aoi|area\b|limit|extent"),
    "districts": Role("Districts", "polygons", "district|adm|gadm|count(y|ies)|ward|commune"),
    "facilities": Role(
        "Schools, clinics, businesses", "points polygons", "facilit|school|clinic|health|ecole"
    ),
    "land_cover": Role("Land cover", "raster", "land ?cover|lulc|land ?use|world ?cover"),
    "elevation": Role("Elevation", "raster", r"elev|dem\b|srtm|dtm|dsm|altitude"),
    "load_profile": Role("A measured load", "table", "load|meter|demand|consumption"),
    "settlements": Role("Settlements with their people", "points polygons", "settlement|cluster"),
    "population": Role("People per cell, without buildings", "raster", "pop|hrsl|worldpop"),
    "census": Role("Census, to scale the people", "raster polygons", "census"),
    "planned_grid": Role("Planned grid", "points lines", "planned(?! hv)"),
    "hv_lines": Role("High-voltage lines", "points lines", r"hv\b|transmission"),
    "planned_hv_lines": Role("Planned high-voltage lines", "points lines", "planned hv"),
    "substations": Role("Substations, not to be tapped", "points polygons", ""),
    "transformers": Role("Existing transformers", "points polygons", "transformer"),
    "minigrids": Role("Existing mini-grids", "points polygons", "mini ?grid"),
    "hydro": Role("Hydropower sites", "points", "hydro"),
    "wealth": Role("Wealth index", "raster points", "wealth|rwi|relative wealth"),
    "ghi": Role("Sunshine in a year (GHI)", "raster", "ghi|solar|irradia"),
    "wind": Role("Wind speed", "raster", "wind"),
    "travel_time": Role("Travel time to town", "raster", "travel|accessib"),
    "night_lights": Role("Night lights", "raster", "night|viirs|ntl"),
    "specs": Role("OnSSET's Specs workbook", "table", "specs"),
}
_LARGEST_ROOF_DEG2 = 2e-7  # about 2,500 m2
_FEWEST_BUILDINGS = 10
_OF_A_LAYOUT = r"\b(poles?|poteaux?|postes?|plants?|sources?|generat\w+|drops?|lv)\b"


def guess_role(path: Path, layer: str | None = None) -> str | None:
    """The input that a file most likely is. A file that cannot be read raises `InputError`."""
    title = title_of(path, layer)
    if is_layout(title):
        return None
    if with_suffix([path], RASTERS):
        RasterFile.inspect(path)
        return _by_name(title, "raster")
    if layer is None and with_suffix([path], WEATHER_SUFFIXES):
        with suppress(InputError):
            if _by_name(title, "table") not in ("load_profile", "specs"):
                read_weather(path)
                return "solar"
    try:
        shapes = read_layer(path, layer=layer)
    except InputError:
        # Its own reader will say best what it lacks, such as a CRS.
        if named := _by_name(title, f"table {_ANY_SHAPE}"):
            return named
        raise
    if shapes.empty:
        raise InputError(f"{path} has no shapes; export it again")
    geometry, columns = shapes.geometry.to_numpy(), " ".join(map(str, shapes.columns))
    form = KINDS[np.bincount(shapely.get_dimensions(geometry)).argmax()]
    named = _by_name(title, form)
    if form == "lines":
        return named or _by_name(columns.replace("voltage", "grid"), form)
    if form == "polygons" and np.median(shapely.area(geometry)) < _LARGEST_ROOF_DEG2:
        return named if named in ("facilities", "substations", "minigrids") else "buildings"
    has_people = re.search(r"(?i)\bpop", columns)
    if form == "polygons":
        named = None if named == "buildings" else named
        return named or ("settlements" if has_people else None)
    if named in (None, "settlements"):
        many = len(shapes) >= _FEWEST_BUILDINGS
        return "settlements" if has_people else "buildings" if many else None
    return named


def title_of(path: Path, layer: str | None) -> str:
    return layer or path.name.split(".")[0]


def is_layout(title: str) -> bool:
    """Whether a name speaks of a village's own poles, lines or plant, which are no input."""
    return bool(re.search(_OF_A_LAYOUT, _words(title)))


def names_buildings(title: str) -> bool:
    return _by_name(title, "points") == "buildings"


def are_tiles(first: str, second: str) -> bool:
    """Whether two names say that they hold buildings, or differ only in their numbers."""
    return (names_buildings(first) and names_buildings(second)) or _words(first) == _words(second)


def _words(title: str) -> str:
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower()).strip()


def _by_name(title: str, forms: str) -> str | None:
    words = _words(title)
    found = [
        (match.start(), place, name)
        for place, (name, role) in enumerate(ROLES.items())
        if role.words and set(role.forms.split()) & set(forms.split())
        if (match := re.search(rf"\b(?:{role.words})", words))
    ]
    return min(found)[2] if found else None
