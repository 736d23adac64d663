"""Settlement tables and layers, OnSSET's among them."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from detailnet.core.arrays import Floats
from detailnet.core.encodings import FilePath
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers.tabular.columns import (
    Faults,
    ambiguity_fault,
    cell_fault,
    check_range,
    find_column,
    labels,
    numbers,
)
from detailnet.readers.tabular.numbers import convert_columns, trimmed
from detailnet.readers.vector import shapes as geometry
from detailnet.readers.vector.features import Features, LayerChoice, read_features

# OnSSET's extraction writes 9999 or 99999 km for the distance to a layer that it was not given.
_NO_LAYER_KM = 9999
_NO_DATA = (-9999, -32768)


@dataclass(frozen=True)
class _Column:
    """A column that we know: our name, other spellings in the same unit, and its range."""

    name: str
    aliases: tuple[str, ...] = ()
    low: float = 0
    high: float = np.inf

    @property
    def names(self) -> tuple[str, ...]:
        """Every spelling, also cut to a shapefile's ten letters where that leaves no doubt."""
        names = (self.name, *self.aliases)
        cut = (name[:10] for name in self.aliases if name[:10] not in ("Hydropower", "Residentia"))
        return (*names, *cut)


_POPULATION_NAMES = (
    *("population", "pop", "total_population", "pop_total", "people", "inhabitants"),
    *("habitants", "populacao", "poblacion"),
)
_POPULATION_YEARS = tuple(
    f"{word} {year}" for word in _POPULATION_NAMES[:2] for year in range(1990, 2051)
)
_LARGEST_POPULATION = 1e8
_COLUMNS = (
    _Column("area_km2", ("GridCellArea",)),
    _Column("lit_population", ("ElecPop",)),
    _Column("wind_speed_m_s", ("WindVel",), high=40),
    _Column("ghi_kwh_m2", ("GHI",), high=3500),
    _Column("travel_hours", ("TravelHours",)),
    _Column("elevation_m", ("Elevation",), low=-500, high=9000),
    _Column("slope_deg", ("Slope",), high=90),
    _Column("night_lights", ("NightLights", "NightLight"), low=-np.inf),
    _Column("land_cover_modis", ("LandCover",), high=255),
    _Column("substation_km", ("SubstationDist",)),
    _Column("transformer_km", ("TransformerDist",)),
    _Column("hv_km", ("CurrentHVLineDist", "Existing_HVDist")),
    _Column("planned_hv_km", ("PlannedHVLineDist", "Planned_HVDist")),
    _Column("mv_km", ("CurrentMVLineDist", "Existing_MVDist", "GridDistCurrent")),
    _Column("planned_mv_km", ("PlannedMVLineDist", "Planned_MVDist", "GridDistPlan")),
    _Column("road_km", ("RoadDist",)),
    _Column("hydro_km", ("HydropowerDist",)),
    _Column("hydro_kw", ("Hydropower",)),
    _Column("custom_kwh_per_person", ("ResidentialDemandTierCustom", "CustomDemand")),
    _Column("health_kwh_per_person", ("HealthDemand",)),
    _Column("education_kwh_per_person", ("EducationDemand",)),
    _Column("farm_kwh_per_person", ("AgriDemand",)),
    _Column("commercial_kwh_per_person", ("CommercialDemand",)),
    _Column("wealth", ("rwi", "wealth_index"), low=-np.inf),
)
_URBAN = _Column("urban", ("IsUrban",), high=2)
_URBAN_WORDS = {"true": "1", "yes": "1", "urban": "2", "false": "0", "no": "0", "rural": "0"}
_ID_NAMES = ("settlement_id", "id", "identifier")
_NAME_NAMES = ("name", "settlement_name", "village_name", "settlement", "village", "nom", "nome")


def read_settlements(
    path: FilePath, *, crs: str | None = None, layer: LayerChoice = None
) -> pd.DataFrame:
    """Read a table or layer of settlements, in its own order.

    Parameters
    ----------
    crs
        The CRS, if the file states none.
    layer
        The layers or sheet to read, where the file has several.

    Returns
    -------
    DataFrame
        `settlement_id` (the input's id, else its row from 0), `lon`, `lat` and `population`; where
        the input has them, `name`, `outline` (a polygon in degrees) and OnSSET's columns under the
        names in the manual; and every other column under its own name in lower case.
        ``attrs["projected"]`` says whether the file's own coordinates were not degrees.
    """
    layers = read_features(
        path,
        crs=crs,
        layer=layer,
        kinds=("points", "polygons"),
        expect=(*_POPULATION_NAMES, *_ID_NAMES, *_NAME_NAMES),
        required={"the population": (*_POPULATION_NAMES, *_POPULATION_YEARS)},
        whole=True,
    )
    firsts = np.cumsum([0, *(features.count for features in layers)])
    tables = [
        _settlements(f, first) for f, first in zip(layers, firsts, strict=False) if len(f.table)
    ]
    if not tables:
        raise InputError(f"{path} has no settlements; check the file and its layer")
    settlements = pd.concat(tables, ignore_index=True) if tables[1:] else tables[0]
    if settlements["settlement_id"].duplicated().any():
        raise InputError(f"{path}: its layers use the same ids; give each settlement its own")
    settlements.attrs["projected"] = layers[0].projected
    return settlements


def _settlements(features: Features, first_id: int) -> pd.DataFrame:
    table, path = features.table, features.name
    lon, lat = geometry.centres(features.shapes)
    columns: dict[str, np.ndarray] = {
        "settlement_id": features.origin + first_id,
        "lon": lon,
        "lat": lat,
    }
    used = set()
    faults = Faults()

    def find(*names: str) -> str | None:
        used.add(column := find_column(table, *names))
        return column if column and table[column].notna().any() else None

    with faults.gathered():
        if column := find(*_ID_NAMES):
            columns["settlement_id"] = _ids(table, column, path)
    if column := find(*_NAME_NAMES):
        columns["name"] = labels(table[column]).to_numpy()
    with faults.gathered():
        used.add(column := find_column(table, *_POPULATION_NAMES) or _dated_population(table, path))
        columns["population"] = _population(table, column, path)
    for known in (*_COLUMNS, _URBAN):
        with faults.gathered():
            if column := find(*known.names):
                columns |= _known_column(table, column, path, known)
    if column := find("hydro_site", "HydropowerFID"):
        columns["hydro_site"] = table[column].to_numpy()
    if (outlines := geometry.polygons_only(features.shapes)).any():
        columns["outline"] = outlines
    with faults.gathered():
        others = _other_columns(table.drop(columns=list(used), errors="ignore"), path)
        for name, values in others.items():
            # "MV budget m" would otherwise not replace mv_budget_m.
            joined = re.sub("[ -]", "_", name) if re.fullmatch(r"[\w -]+", name) else name
            columns.setdefault(name if joined in others else joined, values)
    faults.raise_any()
    return pd.DataFrame(columns, copy=False)


def _ids(table: pd.DataFrame, column: str, path: str) -> np.ndarray:
    cells = table[column]
    numeric = pd.api.types.is_numeric_dtype(cells)
    ids = cells.to_numpy() if cells.dtype.kind == "i" else labels(cells).to_numpy()
    empty = pd.isna(ids)
    repeated = pd.Series(ids).duplicated(keep=False).to_numpy() & ~empty
    remedy = "give each settlement its own id, or remove the column to have them numbered"
    faults = [
        cell_fault(table, column, path, bad, cause, remedy)
        for bad, cause in ((empty, "is empty"), (repeated, "repeats an id"))
        if bad.any()
    ]
    if faults:
        raise InputError(*faults)
    return cells.to_numpy(np.int64) if numeric and not (cells % 1).any() else ids


def _dated_population(table: pd.DataFrame, path: str) -> str:
    """The one column that is called like "Population 2020"."""
    dated = [column for name in _POPULATION_YEARS if (column := find_column(table, name))]
    if len(dated) > 1:
        raise InputError(
            f"{path} has populations for several years ({first_few(map(repr, dated))}); call that "
            "of the plan's start year population"
        )
    warn_data(f"{path}: column {dated[0]!r} was taken as the population in the plan's start year")
    return dated[0]


def _population(table: pd.DataFrame, column: str, path: str) -> Floats:
    population = numbers(table, column, path)
    faults = Faults()
    with faults.gathered():
        check_range(table, column, path, population, 0, _LARGEST_POPULATION)
    if (empty := np.isnan(population)).any():
        remedy = "fill the cells in, with 0 if nobody lives there"
        faults.found.append(cell_fault(table, column, path, empty, "is empty", remedy))
    # Beside pasted coordinates, 1.250 and 817 are 1,250 and 817 people, not a person and a quarter.
    broken = population % 1 > 0
    if (
        column in table.attrs.get("like_thousands", ())
        and broken.any()
        and np.median(population[broken]) < 20
    ):
        faults.found.append(ambiguity_fault(table, column, path, broken))
    faults.raise_any()
    return population


def _known_column(table: pd.DataFrame, column: str, path: str, known: _Column) -> dict[str, Floats]:
    """The column under our name, or nothing if it only says that a layer was missing."""
    if known is _URBAN and table[column].dtype.kind in "Ob":
        table = labels(table[column]).str.lower().replace(_URBAN_WORDS).to_frame(column)
    values = numbers(table, column, path)
    absent = np.isin(values, _NO_DATA)
    if known.name.endswith("_km"):
        absent |= values >= _NO_LAYER_KM
        # Zeros under our own name are meant; so may one or two be under OnSSET's.
        zeros = column != known.name and len(values) > 2 and not values.any()
        if zeros or absent.all():
            warn_data(
                f"{path}: column {column!r} was not used: it is {values[0]:g} in every row, which "
                "is how OnSSET marks a layer that it was not given"
            )
            return {}
    if absent.any():
        remedy = "they were read as empty"
        warn_data(cell_fault(table, column, path, absent, "has a no-data code", remedy))
        values[absent] = np.nan
    check_range(table, column, path, values, known.low, known.high)
    if known.name == "ghi_kwh_m2" and 0 < np.nanmax(values, initial=0) < 400:
        cause, remedy = "is too low for kWh/m2 a year", "multiply by 365 if it is kWh/m2 a day"
        raise InputError(cell_fault(table, column, path, values > 0, cause, remedy))
    return {known.name: values}


def _other_columns(table: pd.DataFrame, path: str) -> dict[str, np.ndarray]:
    """The columns as they are, but numeric where a layer stores numbers as text."""
    columns = {name: cells.to_numpy() for name, cells in table.items()}
    if "separator" in table.attrs:  # `read_table` has done this
        return columns
    texts = {
        name: trimmed(pa.array(cells, pa.string(), from_pandas=True))
        for name, cells in columns.items()
        if pd.api.types.infer_dtype(cells) in ("string", "empty")
    }
    converted, ambiguous, _ = convert_columns(texts, "")
    if ambiguous:
        raise InputError(*(ambiguity_fault(table, n, path, bad) for n, bad in ambiguous.items()))
    return columns | converted
