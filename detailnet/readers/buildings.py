"""Buildings, from footprints, points or a survey, in one file or many tiles."""

import glob
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Bools, Floats
from detailnet.core.encodings import FilePath, check_size
from detailnet.core.projection import unwrapped
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers import limits, ranges
from detailnet.readers import vocabulary as words
from detailnet.readers.column_use import note_use, recorded
from detailnet.readers.files import data_files
from detailnet.readers.quantities import quantity
from detailnet.readers.tabular.columns import Faults, find_column, is_text, numbers
from detailnet.readers.themes import DEMAND_FACTORS, yearly_demand_kwh
from detailnet.readers.vector import shapes as geometry
from detailnet.readers.vector.features import Features, LayerChoice, read_features
from detailnet.readers.vector.shapefiles import SIDE_SUFFIXES

_AREA_FACTORS = dict.fromkeys(
    ("area_m2", "area_in_meters", "area_in_me", "area_sqm", "roof_area_m2"), 1.0
)
_GONE = ("no", "ruins", "collapsed", "destroyed", "demolished")
_OTHER_TAGS = ("highway", "landuse", "natural", "waterway", "boundary", "railway", "place")
# A multi-polygon wider than this (about 200 m) is a group of buildings that a GIS has merged.
_WIDEST_BUILDING_DEG = 0.0018
_LARGEST_BUILDING_M2 = 200_000
_STRAY_DEG = 0.5


@geometry.collector_paused()
def read_buildings(
    paths: FilePath | Iterable[FilePath], *, crs: str | None = None, layer: LayerChoice = None
) -> pd.DataFrame:
    """Read buildings from a file, a folder, a pattern such as ``tiles/*.csv.gz``, or several.

    Parameters
    ----------
    paths
        Vector files, or tables with coordinates or WKT.
    crs
        The CRS of files that state none.
    layer
        The layers or sheet to read, where a file has several.

    Returns
    -------
    DataFrame
        `building_id` (the input's row from 0, running on across files; further parts of a feature
        follow the last row), `lon`, `lat`, `footprint` (a polygon in degrees, or None), `area_m2`,
        `confidence`, `demand_kwh` (a year) and `customer_class` (household, tier1 to tier5, shop,
        mill, pump, school or clinic). The last four are empty where the input does not give them.
        `class_is_known` is false where a building is a household only for want of a telling word.

    Examples
    --------
    >>> homes = {"lat": [2.7, 2.8], "lon": 32.3, "type": ["home", "Posho mill"], "kwh_day": [1, 9]}
    >>> pd.DataFrame(homes).to_csv("survey.csv", index=False)
    >>> read_buildings("survey.csv")[["customer_class", "demand_kwh"]].to_numpy().tolist()
    [['household', 365.0], ['mill', 3285.0]]
    """
    files = _files(paths)
    name = str(files[0]) if len(files) == 1 else f"{files[0]} and {len(files) - 1} more"
    size = sum(Path(file).stat().st_size for file in files if Path(file).is_file())
    check_size(name, size, limits.MAX_FILE_BYTES)
    faults, tiles, rows = Faults(), [], 0
    unknown_words: Counter[str] = Counter()
    for file in files:
        with faults.gathered():
            for features in _read_tile(file, crs, layer):
                tiles.append(_buildings(features, rows, unknown_words))
                rows += features.count
        limits.check_buildings(file, max(rows, sum(map(len, tiles))))
    faults.raise_any()
    if not any(map(len, tiles)):
        raise InputError(f"{name}: there are no buildings; check the file, its layer and its area")
    if unknown_words:
        warn_data(
            f"{name}: {unknown_words.total():,} of the buildings have a class that is not known "
            f"({first_few(repr(word) for word, _ in unknown_words.most_common())}) and count as "
            "households; the classes are household, tier1 to tier5, shop, mill, pump, school and "
            "clinic, or give each a demand_kwh"
        )
    tiles = [tile for tile in tiles if len(tile)]
    buildings = tiles[0] if len(tiles) == 1 else pd.concat(tiles, ignore_index=True)
    further = buildings["building_id"].duplicated()
    buildings.loc[further, "building_id"] = rows + np.arange(further.sum())
    buildings = buildings.sort_values("building_id") if further.any() else buildings
    buildings = _without_repeats(buildings, name)
    buildings.index = pd.RangeIndex(len(buildings))
    return buildings


def _files(paths: FilePath | Iterable[FilePath]) -> list[FilePath]:
    files: dict[Path, FilePath] = {}
    for path in [paths] if isinstance(paths, str | PathLike) else paths:
        found: list[FilePath] = [path]
        if Path(path).is_dir() and Path(path).suffix.lower() != ".gdb":
            found = [*data_files(Path(path))]
        elif not Path(path).exists() and any(sign in str(path) for sign in "*?["):
            found = [*_matches(Path(path))]
        if not found:
            raise InputError(f"{path}: there are no files of buildings there; check the name")
        files |= {Path(file).resolve(): file for file in found}
    if not files:
        raise InputError("no file of buildings is given; set inputs.buildings")
    return list(files.values())


def _matches(pattern: Path) -> list[Path]:
    """The files that fit a pattern. A folder that exists is no pattern, even with [ in its name."""
    folder = next(
        parent for parent in pattern.parents if parent.is_dir() or parent == parent.parent
    )
    found = glob.glob(str(pattern.relative_to(folder)), root_dir=folder, recursive=True)  # noqa: PTH207
    files = [folder / name for name in sorted(found) if not name.lower().endswith(SIDE_SUFFIXES)]
    return [file for file in files if file.is_file()]


def _read_tile(file: FilePath, crs: str | None, layer: LayerChoice) -> list[Features]:
    expect = (*words.CLASS_NAMES, *DEMAND_FACTORS, *_AREA_FACTORS, "confidence")
    layers = read_features(
        file, crs=crs, layer=layer, kinds=("points", "polygons"), expect=expect, select=_select
    )
    return [_one_row_each(features) for features in layers]


def _select(features: Features) -> Features:
    """Leave out what an OpenStreetMap export has besides buildings."""
    table = features.table
    if column := find_column(table, "node_type"):  # Offgridplanner lists its poles among them
        note_use(column, "which rows are customers")
        is_network = table[column].astype(str).str.fullmatch(r"(?i)pole|power[-_ ]?house")
        return features.without(is_network.to_numpy(bool), "as poles or the power house")
    if not words.is_from_osm(table):
        return features
    building = words.tag(table, "building")
    if building.notna().any() or "other_tags" in table:
        other = (building.isna() | building.isin(_GONE)).to_numpy()
    else:
        other = np.any([words.tag(table, key).notna() for key in _OTHER_TAGS], axis=0)
    if ids := [name for name in words.OSM_IDS if name in table]:
        other = other & table[ids].notna().any(axis=1).to_numpy()  # merged from other sources
    return _with_tenants(features, other).without(other, "as not tagged as a standing building")


def _with_tenants(features: Features, other: Bools) -> Features:
    """Give a building the class of a school, clinic or shop that is mapped as a point in it."""
    points = np.flatnonzero(other & (shapely.get_dimensions(features.shapes) == 0))
    if not len(points) or "customer_class" in features.table:
        return features
    classes, _ = words.customer_classes(features.table.iloc[points])
    telling = ~np.isin(classes, ("", words.PLAIN))
    tree = shapely.STRtree(features.shapes[points[telling]])
    hosts, tenants = tree.query(np.where(other, np.array(None), features.shapes), "intersects")
    own = np.full(len(other), None)
    own[hosts] = classes[telling][tenants]
    return replace(features, table=features.table.assign(customer_class=own))


def _one_row_each(features: Features) -> Features:
    """One row for each building, where a feature holds several or draws one in two ways."""
    is_polygon = shapely.get_dimensions(features.shapes) == 2
    has_polygon = np.bincount(features.origin, is_polygon, features.count)[features.origin] > 0
    features = features.take(is_polygon | ~has_polygon)  # KML pins a label on a footprint
    merged = shapely.get_num_geometries(features.shapes) > 1
    west, south, east, north = shapely.bounds(features.shapes[merged]).T
    merged[merged] = np.hypot(east - west, north - south) > _WIDEST_BUILDING_DEG
    features.tell(merged, "split into a building for each part, since the parts lie far apart")
    shapes, owners = geometry.split(features.shapes, merged)
    return features.take(owners, shapes)


def _buildings(features: Features, first_id: int, unknown_words: Counter[str]) -> pd.DataFrame:
    lon, lat = geometry.centres(features.shapes)
    area_m2 = geometry.areas_m2(features.shapes, lat)
    _tell_doubts(features, lon, lat, area_m2)
    faults = Faults()
    with faults.gathered():
        if np.isnan(area_m2).any():
            stated = quantity(features.table, features.name, _AREA_FACTORS, ranges.FOOTPRINT)
            area_m2 = area_m2 if stated is None else np.where(np.isnan(area_m2), stated, area_m2)
        else:
            stated_in = find_column(features.table, *_AREA_FACTORS, "area")
            recorded(stated_in).note = "the footprints are measured"
    with faults.gathered():
        confidence = _confidence(features)
    with faults.gathered():
        demand_kwh = yearly_demand_kwh(features)
    faults.raise_any()
    classes, unknown = words.customer_classes(features.table)
    unknown_words.update(unknown)
    if not words.is_from_osm(features.table):
        classes = _with_guesses(features, classes)
    is_known = ~np.isin(classes, ("", words.PLAIN))
    classes[classes == words.PLAIN] = "household"
    named, given = np.full(len(classes), None), classes != ""
    named[given] = classes[given]
    return pd.DataFrame(
        {
            "building_id": features.origin + first_id,
            "lon": lon,
            "lat": lat,
            "footprint": geometry.polygons_only(features.shapes),
            "area_m2": area_m2,
            "confidence": confidence,
            # The parts of one feature share its demand.
            "demand_kwh": demand_kwh / np.bincount(features.origin)[features.origin],
            "customer_class": pd.Series(named, dtype=object),
            "class_is_known": is_known,
        },
        copy=False,
    )


def _with_guesses(features: Features, classes: np.ndarray) -> np.ndarray:
    """Where no column of classes tells any, take them from names, answers or the layer's name."""
    if not np.isin(classes, ("", words.PLAIN)).all():
        return classes
    column, guesses = words.guessed_classes(features.table)
    source = f'the words in column {column!r} (inputs.columns.buildings."{column}" = "" stops that)'
    if column is None and (kind := words.customer_class(features.title)) in words.FACILITY_KINDS:
        if len(features.title.split()) > 1 or "(layer" not in features.name:
            return classes  # a file called "Market Town" holds no market
        guesses, source = np.full(len(classes), kind), "the name of the layer"
    elif column is None:
        return classes
    note_use(column, "customer_class")
    features.tell(~np.isin(guesses, ("", "household")), f"given a class from {source}")
    return np.where(guesses == "", classes, guesses)


def _tell_doubts(features: Features, lon: Floats, lat: Floats, area_m2: Floats) -> None:
    features.tell(
        area_m2 > _LARGEST_BUILDING_M2,
        "counted as one building each, though over 20 ha; check that these are footprints",
    )
    if len(lon) >= 10:
        east = unwrapped(lon)
        away_deg = np.hypot(east - np.median(east), lat - np.median(lat))
        features.tell(
            away_deg > 10 * np.quantile(away_deg, 0.9, method="lower") + _STRAY_DEG,
            "more than 50 km from most of the rest; check for a mistyped coordinate",
        )
    column = find_column(features.table, "households", "num_households", "customers")
    if column and pd.api.types.is_numeric_dtype(features.table[column]):
        recorded(column).note = "each row is one customer"
        features.tell(
            features.table[column].to_numpy(float, na_value=np.nan) > 1,
            f"counted as one customer each, whatever column {column!r} says; give a row for each "
            "customer, or give the file as inputs.settlements",
        )


def _confidence(features: Features) -> Floats:
    table, path = features.table, features.name
    column = find_column(table, "confidence")
    if column is None:
        return np.full(len(table), np.nan)
    if is_text(table[column]) and not table[column].astype(str).str.contains(r"\d").any():
        features.tell(table[column].notna().to_numpy(), "have a confidence in words, not used")
        recorded(column).note = "it holds words"
        return np.full(len(table), np.nan)
    note_use(column, "confidence")
    confidence = numbers(table, column, path)
    confidence[confidence == -1] = np.nan  # Microsoft's "not known"
    if (confidence > 1).sum() > (confidence <= 1).sum():
        warn_data(f"{path}: column {column!r} was read as a percentage")
        ranges.check_column(table, column, path, confidence, ranges.CONFIDENCE_PERCENT)
        return confidence / 100
    ranges.check_column(table, column, path, confidence, ranges.CONFIDENCE)
    return confidence


def _without_repeats(buildings: pd.DataFrame, name: str) -> pd.DataFrame:
    """Drop footprints that are there twice. Points stay: two customers can share a position."""
    lon, lat, footprints, ids = (
        buildings[column].to_numpy() for column in ("lon", "lat", "footprint", "building_id")
    )
    is_point = shapely.is_missing(footprints)
    position = pd.Series(np.round(lon, 8) + 1j * np.round(lat, 8))
    # Equal positions have equal sums, and sorting those is far quicker than hashing the positions.
    sums = np.round(lon, 8) + np.pi * np.round(lat, 8)
    ordered = np.sort(sums)
    suspects = np.flatnonzero(pd.Series(sums).isin(ordered[1:][ordered[1:] == ordered[:-1]]))
    points, polygons = suspects[is_point[suspects]], suspects[~is_point[suspects]]
    if len(shared := points[position.iloc[points].duplicated()]):
        warn_data(
            f"{name}: {len(shared):,} of the points repeat the position of another (building_id "
            f"{first_few(ids[shared])}); they were kept, so remove them if they are duplicates"
        )
    outlines = shapely.to_wkb(shapely.normalize(shapely.boundary(footprints[polygons])))
    if len(repeats := polygons[pd.Series(outlines).duplicated()]):
        warn_data(
            f"{name}: {len(repeats):,} of the footprints were left out as exact repeats, as where "
            f"tiles overlap (building_id {first_few(ids[repeats])})"
        )
        return buildings.drop(buildings.index[repeats])
    return buildings
