"""Layers whose attributes a plan uses: roads, hydro sites, facilities, districts and wealth.

Each reader takes what `read_layer` takes, with the same `crs` and `layer`.
"""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

from detailnet.core.encodings import FilePath
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers import ranges
from detailnet.readers import vocabulary as words
from detailnet.readers.column_use import note_use, recorded
from detailnet.readers.osm_themes import of_theme
from detailnet.readers.quantities import quantity
from detailnet.readers.tabular.columns import find_column, is_text, labels, numbers
from detailnet.readers.vector.features import Features, LayerChoice, read_frame, to_frame

# To kWh a year.
DEMAND_FACTORS = {
    **dict.fromkeys(("demand_kwh", "demand_kwh_per_year", "demand_kwh_year", "annual_kwh"), 1.0),
    **dict.fromkeys(("annual_demand_kwh", "kwh_per_year", "kwh_year"), 1.0),
    **dict.fromkeys(("demand_kwh_per_month", "demand_kwh_month", "kwh_per_month"), 12.0),
    **dict.fromkeys(("monthly_kwh", "kwh_month"), 12.0),
    **dict.fromkeys(("demand_kwh_per_day", "demand_kwh_day", "kwh_per_day"), 365.0),
    **dict.fromkeys(("daily_kwh", "kwh_day"), 365.0),
}
_POWER_WORDS = ("power", "capacity", "potential", "hydropower", "")
_POWER_FACTORS = {
    f"{word}_{unit}".lstrip("_"): factor
    for unit, factor in (("kw", 1.0), ("mw", 1e3), ("w", 1e-3))
    for word in _POWER_WORDS
    if word or unit != "w"
}
_DISTRICT_NAMES = (
    *("district", "district_name", "dist_name", "name", "shape_name", "nom", "nome", "nombre"),
    *(
        spelling.format(level)
        for level in range(5, -1, -1)
        for spelling in ("name_{}", "adm{}_en", "adm{}_fr", "adm{}_pt", "adm{}_es", "adm{}_name")
    ),
    *("county", "commune", "ward", "province", "region"),
)
_WEALTH_NAMES = ("wealth", "rwi", "wealth_index", "relative_wealth_index", "mean_rwi", "iwi")
_CAPACITY_FACTORS = {"capacity_kw": 1.0, "capacity_mw": 1e3, "spare_kw": 1.0, "spare_mw": 1e3}
_ROAD_COLUMNS = ("road_class", "highway", "fclass", "class", "type")


def read_roads(
    path: FilePath, *, crs: str | None = None, layer: LayerChoice = None
) -> gpd.GeoDataFrame:
    """Read roads as lines with a `road_class`: "major", "minor" or "track".

    The class comes from the column with the most OpenStreetMap classes in it. Railways, proposed
    roads and the like are left out, and unknown classes are minor; both are told.

    Parameters
    ----------
    path
        A vector file, or a table with WKT.
    crs
        The CRS of a file that states none.
    layer
        The name of the layer or sheet to read, or several names.

    Returns
    -------
    GeoDataFrame
        The file's own columns, `road_class`, and the lines in degrees.

    Examples
    --------
    >>> road = {"wkt": ["LINESTRING (32.3 2.7, 32.4 2.8)"], "highway": ["trunk"]}
    >>> pd.DataFrame(road).to_csv("roads.csv", index=False)
    >>> read_roads("roads.csv")["road_class"].tolist()
    ['major']
    """
    return read_frame(path, crs, layer, ("lines",), _roads, _ROAD_COLUMNS)


def read_theme(
    path: FilePath,
    *,
    theme: str,
    kinds: tuple[str, ...],
    crs: str | None = None,
    layer: LayerChoice = None,
) -> gpd.GeoDataFrame:
    """Read the shapes of the input called `theme`, and of an OpenStreetMap export only those.

    `grid` and `planned_grid` come with `capacity_kw` and `voltage_pu`, NaN where they are not
    stated, and with `feature`, a number that the parts of one feature share.
    """
    is_grid = theme in ("grid", "planned_grid")
    describe = partial(_grid, first_features=[0]) if is_grid else to_frame
    return read_frame(path, crs, layer, kinds, describe, select=partial(of_theme, theme=theme))


def read_hydro_sites(
    path: FilePath, *, crs: str | None = None, layer: LayerChoice = None
) -> gpd.GeoDataFrame:
    """Read hydropower sites as points with `power_kw`, from a column that names kW, MW or W."""
    return read_frame(path, crs, layer, ("points",), _hydro_sites, _POWER_FACTORS)


def read_facilities(
    path: FilePath, *, crs: str | None = None, layer: LayerChoice = None
) -> gpd.GeoDataFrame:
    """Read points with a `kind` and a yearly `demand_kwh`, which is NaN where none is given.

    The kinds are school, clinic, shop, mill, pump and other.
    """
    return read_frame(
        path, crs, layer, ("points",), _facilities, (*words.CLASS_NAMES, *DEMAND_FACTORS)
    )


def read_districts(
    path: FilePath, *, crs: str | None = None, layer: LayerChoice = None
) -> gpd.GeoDataFrame:
    """Read polygons with a name, `district`. One without a name is called by its number."""
    select = partial(of_theme, theme="districts")
    return read_frame(path, crs, layer, ("polygons",), _districts, _DISTRICT_NAMES, select=select)


def read_wealth_points(
    path: FilePath, *, crs: str | None = None, layer: LayerChoice = None
) -> gpd.GeoDataFrame:
    """Read points with an index of `wealth`, such as Meta's Relative Wealth Index."""
    required = {"the wealth index": _WEALTH_NAMES}
    return read_frame(path, crs, layer, ("points",), _wealth_points, _WEALTH_NAMES, required)


def yearly_demand_kwh(features: Features) -> np.ndarray:
    """Each row's own demand, NaN where it has none. [kWh a year]"""
    demand = quantity(features.table, features.name, DEMAND_FACTORS, ranges.CUSTOMER_DEMAND)
    if demand is not None:
        return demand
    if column := find_column(features.table, "demand", "kwh", "consumption", any_unit=True):
        recorded(column).note = "its unit or period is not known"
        warn_data(
            f"{features.name}: column {column!r} was not used, since its unit or period is not "
            "known; call it demand_kwh if it is kWh a year, or kwh_per_month or kwh_per_day"
        )
    return np.full(len(features.table), np.nan)


def _grid(features: Features, first_features: list[int]) -> gpd.GeoDataFrame:
    """`first_features` holds where the numbers of each layer so far start, and of the next."""
    table, path, unknown = features.table, features.name, np.full(len(features.table), np.nan)
    capacity_kw = quantity(table, path, _CAPACITY_FACTORS, ranges.GRID_CAPACITY)
    voltage_pu = quantity(table, path, {"voltage_pu": 1.0}, ranges.GRID_VOLTAGE)
    first_features.append(first_features[-1] + features.count)
    return to_frame(
        features,
        capacity_kw=unknown if capacity_kw is None else capacity_kw,
        voltage_pu=unknown if voltage_pu is None else np.where(voltage_pu > 0, voltage_pu, np.nan),
        feature=features.origin + first_features[-2],
    )


def _roads(features: Features) -> gpd.GeoDataFrame:
    table = features.table
    written = _road_words(table)
    note_use(written.name, "road_class")
    classes = words.translate(written, words.road_class)
    if written.name == "highway" and words.is_from_osm(table):
        classes[classes == ""] = words.NOT_A_ROAD  # rivers, railways and fences of the same export
    if column := find_column(table, "status"):
        note_use(column, "whether a road is built")
        states = table[column].astype(str).str.strip().str.lower()
        classes[states.isin(("proposed", "planned", "abandoned"))] = words.NOT_A_ROAD
    unknown = np.isin(classes, ("", words.UNKNOWN))
    seen = first_few(map(repr, written[unknown].dropna().unique())) or "none is given"
    features.tell(
        unknown,
        f"taken as minor roads, since the class is not known ({seen}); to set it, add a column "
        "road_class with major, minor or track",
    )
    classes[unknown] = "minor"
    other = classes == words.NOT_A_ROAD
    roads = features.without(other, "as railways, proposed roads or other lines that are no road")
    return to_frame(roads, road_class=classes[~other].astype(object))


def _road_words(table: pd.DataFrame) -> pd.Series:
    """The column with the most road classes, of which the user's own `road_class` comes first."""

    def known(cells: pd.Series) -> int:
        return int(
            np.isin(words.translate(cells, words.road_class), ("major", "minor", "track")).sum()
        )

    for name in _ROAD_COLUMNS[:2]:
        if known(cells := words.tag(table, name)):
            return cells.rename(name)
    named = [column for name in _ROAD_COLUMNS if (column := find_column(table, name))]
    texts = [name for name, cells in table.items() if is_text(cells)]
    others = [name for name in texts if name not in named and "name" not in name]
    candidates = [table[name].astype("string").rename(name) for name in (*named, *others)]
    best = max(candidates, key=known, default=None)
    if best is None or not (known(best) or best.name in named):
        return pd.Series(None, table.index, object)
    return best


def _hydro_sites(features: Features) -> gpd.GeoDataFrame:
    table, path = features.table, features.name
    units = {name: f"{name}_{unit}" for name, unit in table.attrs["units"].items()}
    power_kw = quantity(table, path, _POWER_FACTORS, ranges.HYDRO_POWER)
    if power_kw is None:
        with_units = table.rename(columns=units)
        power_kw = quantity(with_units, path, _POWER_FACTORS, ranges.HYDRO_POWER)
        found = find_column(with_units, *_POWER_FACTORS)
        note_use(next((name for name in units if units[name] == found), None), "power_kw")
    if power_kw is None and len(table):
        unitless = find_column(table, *filter(None, _POWER_WORDS))
        cause = f"column {unitless!r} does not say its unit" if unitless else "no column has power"
        raise InputError(f"{path}: {cause}; name it power_kw, power_mw or power_w")
    # The parts of a multi-point share its power.
    parts = np.bincount(features.origin)[features.origin]
    power_kw = (np.zeros(0) if power_kw is None else power_kw) / parts
    empty = np.isnan(power_kw)
    return to_frame(features.without(empty, "since the power is empty"), power_kw=power_kw[~empty])


def _facilities(features: Features) -> gpd.GeoDataFrame:
    table, known = features.table, words.FACILITY_KINDS
    kinds, _ = words.customer_classes(table)
    demand_kwh = yearly_demand_kwh(features)
    from_osm = words.is_from_osm(table)
    open_to = ("",) if from_osm else ("", words.PLAIN)
    column, by_name = words.guessed_classes(table.filter(["name"]) if from_osm else table)
    guessed = np.isin(kinds, open_to) & np.isin(by_name, known)  # such as "Awach Primary School"
    if guessed.any():
        note_use(column, "customer_class")
        features.tell(guessed, f"given a kind from the words in column {column!r}")
        kinds[guessed] = by_name[guessed]
    kind = None if from_osm else words.kind_of_list(table, features.title)
    if kind and np.isin(kinds, (*open_to, kind)).all():  # else the list is a mixed one
        features.tell(kinds != kind, f"taken as {kind}s, by the names of the file and its columns")
        kinds[:] = kind
    if len(table) and (kinds == "").all() and np.isnan(demand_kwh).all():
        raise InputError(
            f"{features.name} does not say what its facilities are; add a column type "
            f"({', '.join(known)}) or demand_kwh"
        )
    other = ~np.isin(kinds, known)
    named = np.where(other, "other", kinds).astype(object)
    unknown = other & np.isnan(demand_kwh)
    if "other_tags" in table:  # a whole map, with its villages, trees and bus stops
        unknown &= words.tag(table, "amenity").isna().to_numpy()
        features = features.without(
            unknown, "as OpenStreetMap's tags do not mark them as facilities"
        )
        named, demand_kwh, other = named[~unknown], demand_kwh[~unknown], other[~unknown]
    features.tell(
        other & np.isnan(demand_kwh),
        f"of no known kind ({', '.join(known)}) and without a demand_kwh, so counted as other",
    )
    return to_frame(features, kind=named, demand_kwh=demand_kwh)


def _districts(features: Features) -> gpd.GeoDataFrame:
    table = features.table
    named = [column for name in _DISTRICT_NAMES if (column := find_column(table, name))]
    named += [name for name in table.columns if "nam" in name]
    column = next((name for name in named if table[name].notna().any()), None)
    note_use(column, "district")
    names = labels(table[column]).to_numpy(copy=True) if column else np.full(len(table), None)
    nameless = pd.isna(names)
    features.tell(nameless, "named by number; to name districts, add a column district")
    names[nameless] = [f"District {place + 1}" for place in features.origin[nameless]]
    return to_frame(features, district=names)


def _wealth_points(features: Features) -> gpd.GeoDataFrame:
    column = find_column(features.table, *_WEALTH_NAMES)
    note_use(column, "wealth")
    wealth = numbers(features.table, column, features.name) if column else np.zeros(0)
    empty = np.isnan(wealth) | np.isin(wealth, (-999, -9999))
    return to_frame(features.without(empty, "since the wealth is empty"), wealth=wealth[~empty])
