"""Picking an input's features out of an OpenStreetMap export that holds everything."""

from dataclasses import replace

import numpy as np

from detailnet.readers import vocabulary as words
from detailnet.readers.column_use import note_use
from detailnet.readers.vector.features import Features

_ANY = ".+"
_LINES = {"power": "line|minor_line|cable|pole|transformer|substation"}
# By input, each tag and the pattern of its values that mark a feature as belonging there.
_THEMES = {
    "water": {
        "waterway": "(?!dam|weir|fuel|boatyard).+",
        "natural": "water|wetland|bay|coastline",
        "water": _ANY,
        "landuse": "reservoir|basin",
    },
    "grid": _LINES,
    "planned_grid": {**_LINES, "power": f"{_LINES['power']}|proposed|construction"},
    "hv_lines": {"power": "line|cable|tower|substation"},
    "planned_hv_lines": {"power": "line|cable|proposed|construction"},
    "substations": {"power": "substation|sub_station|station"},
    "transformers": {"power": "transformer|substation", "transformer": _ANY},
    "minigrids": {"power": "plant|generator"},
    "boundary": {"boundary": "administrative"},
    "districts": {"boundary": "administrative"},
    "no_go": {
        "boundary": "protected_area|national_park|forest",
        "leisure": "nature_reserve",
        "landuse": "military|cemetery|forest|quarry|reservoir",
        "natural": "water|wetland|wood",
        "amenity": "grave_yard",
        "military": _ANY,
        "aeroway": _ANY,
    },
}
# Any area may be chosen as one of these, so a file without the usual tags is taken as it is.
_FREELY_CHOSEN = ("boundary", "districts", "no_go")
# The tags that say what a feature is.
_MAIN_TAGS = (
    *("highway", "railway", "waterway", "natural", "landuse", "building", "amenity", "power"),
    *("boundary", "place", "barrier", "leisure", "shop", "man_made", "aeroway", "tourism"),
)


def of_theme(features: Features, theme: str) -> Features:
    """Leave out what OpenStreetMap tags as something else than the input called `theme`."""
    table = features.table
    if theme not in _THEMES or not words.is_from_osm(table):
        return features
    belongs = np.zeros(len(table), dtype=bool)
    for key, pattern in _THEMES[theme].items():
        belongs |= words.tag(table, key).astype("string").str.fullmatch(pattern).fillna(False)
        note_use(key, "OpenStreetMap tag")
    if theme in _FREELY_CHOSEN and not belongs.any():
        return features
    is_tagged = np.any([words.tag(table, key).notna() for key in _MAIN_TAGS], axis=0)
    is_raw = "other_tags" in table  # GDAL's reading of a whole map
    if "power" in _THEMES[theme] and "voltage" not in table:
        features = replace(features, table=table.assign(voltage=words.tag(table, "voltage")))
    other = np.asarray(~belongs & (is_tagged | is_raw), dtype=bool)
    return features.without(other, f"as OpenStreetMap's tags do not mark them as {theme}")
