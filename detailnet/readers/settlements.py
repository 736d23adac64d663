"""Settlement tables and layers, OnSSET's among them."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from detailnet.core.arrays import Floats
from detailnet.core.encodings import FilePath
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers import ranges
from detailnet.readers.column_use import note_use, recorded
from detailnet.readers.settlement_columns import (
    FACTS,
    ID_NAMES,
    NAME_NAMES,
    POPULATION_NAMES,
    KnownColumn,
)
from detailnet.readers.tabular.columns import (
    Faults,
    ambiguity_fault,
    cell_fault,
    find_column,
    is_text,
    labels,
    name_key,
    numbers,
)
from detailnet.readers.tabular.numbers import convert_columns, trimmed
from detailnet.readers.vector import shapes as geometry
from detailnet.readers.vector.features import Features, LayerChoice, read_features

# OnSSET's extraction writes one of these for the distance to a layer that it was not given.
_NO_LAYER_KM = (9999, 99999, 999999, 9999999)
_NO_DATA = (-9999, -32768)
# What OnSSET's extraction writes for the tiers; its runs replace them. [kWh a person]
_ONSSET_TIER_KWH = (7.74, 43.8, 160.6, 423.4, 598.6)
_POPULATION_YEARS = tuple(
    f"{word} {year}" for word in POPULATION_NAMES[:2] for year in range(1990, 2051)
)
# No table of settlements has so few people in its largest, unless it counts in thousands.
_FEWEST_IN_LARGEST = 20
_URBAN_WORDS = {"true": "1", "yes": "1", "urban": "2", "false": "0", "no": "0", "rural": "0"}


def read_settlements(
    path: FilePath, *, crs: str | None = None, layer: LayerChoice = None
) -> pd.DataFrame:
    """Read a table or layer of settlements, in its own order.

    Parameters
    ----------
    path
        A vector file, or a table with coordinates or WKT. It needs a column of population.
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

    Examples
    --------
    >>> town = {"X_deg": [32.3], "Y_deg": [2.8], "Pop": [900], "CurrentMVLineDist": [4.5]}
    >>> pd.DataFrame(town).to_csv("towns.csv", index=False)
    >>> read_settlements("towns.csv")[["population", "mv_km"]].to_numpy().tolist()
    [[900.0, 4.5]]
    """
    layers = read_features(
        path,
        crs=crs,
        layer=layer,
        kinds=("points", "polygons"),
        expect=(*POPULATION_NAMES, *ID_NAMES, *NAME_NAMES),
        required={"the population": (*POPULATION_NAMES, *_POPULATION_YEARS)},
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

    def find(ours: str, *names: str) -> str | None:
        used.add(column := find_column(table, *names))
        if column is None or not table[column].notna().any():
            return None
        note_use(column, ours)
        return column

    with faults.gathered():
        if column := find("settlement_id", *ID_NAMES):
            columns["settlement_id"] = _ids(table, column, path)
    if column := find("name", *NAME_NAMES):
        columns["name"] = labels(table[column]).to_numpy()
    with faults.gathered():
        used.add(column := find_column(table, *POPULATION_NAMES) or _dated_population(table, path))
        note_use(column, "population")
        columns["population"] = _population(table, column, path)
    for fact in FACTS.values():
        with faults.gathered():
            if column := find(fact.name, *fact.factors):
                columns |= _fact(table, column, path, fact)
    if column := find("hydro_site", "hydro_site", "HydropowerFID"):
        columns["hydro_site"] = table[column].to_numpy()
    if (outlines := geometry.polygons_only(features.shapes)).any():
        columns["outline"] = outlines
    with faults.gathered():
        others = _other_columns(table.drop(columns=list(used), errors="ignore"), path)
        for name, values in others.items():
            # "MV budget m" would otherwise not replace mv_budget_m.
            joined = re.sub("[ -]", "_", name) if re.fullmatch(r"[\w -]+", name) else name
            kept_as = name if joined in others else joined
            if kept_as not in columns:
                columns[kept_as] = _as_tiers(values) if kept_as == "tier" else values
                recorded(name).kept_as = kept_as
    for tier, kwh in enumerate(_ONSSET_TIER_KWH, start=1):
        if (name := f"residentialdemandtier{tier}") in table and (table[name] == kwh).all():
            recorded(name).note = "OnSSET's own figure for the tier, which is ours too"
    faults.raise_any()
    return pd.DataFrame(columns, copy=False)


def _as_tiers(cells: np.ndarray) -> np.ndarray:
    """Tiers without the word, where they are written as "Tier 3" or "T3"."""
    if cells.dtype != object:
        return cells
    words = labels(pd.Series(cells, dtype=object))
    return words.str.replace(r"(?i)^(mtf)?[ _-]*t(ier)?[ _-]*(?=\d$)", "", regex=True).to_numpy()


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
        ranges.check_column(
            table, column, path, population, ranges.SETTLEMENT_COLUMNS["population"]
        )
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
    if broken.any() and population.max() < _FEWEST_IN_LARGEST:
        warn_data(
            f"{path}: column {column!r} gives the largest settlement {population.max():g} people; "
            "if it is in thousands, multiply by 1,000"
        )
    return population


def _fact(table: pd.DataFrame, column: str, path: str, fact: KnownColumn) -> dict[str, Floats]:
    """The column under our name and in our unit, or nothing if it holds no figures at all."""

    def unused(why: str) -> dict[str, Floats]:
        warn_data(f"{path}: column {column!r} was not used: {why}")
        record = recorded(column)
        record.used_as, record.note = None, why
        return {}

    if is_text(table[column]) or table[column].dtype.kind == "b":
        words = labels(table[column]).str.lower()
        if fact.name in ("urban", "night_lights"):
            words = words.replace(_URBAN_WORDS)
        elif (words.dropna() == "false").all():
            return unused("it is FALSE in every row")
        table = table.assign(**{column: words})
    factor = next(by for name, by in fact.factors.items() if name_key(name) == name_key(column))
    values = numbers(table, column, path)
    absent = np.isin(values, _NO_DATA)
    if fact.name.endswith("_km") and factor == 1:
        absent |= np.isin(values, _NO_LAYER_KM) | (values > max(_NO_LAYER_KM))
        # Zeros under our own name are meant; so may one or two be under OnSSET's.
        zeros = column != fact.name and len(values) > 2 and not values.any()
        if zeros or absent.all():
            return unused(
                f"it is {values[0]:g} in every row, which is how OnSSET marks a layer that it was "
                "not given"
            )
    if absent.any():
        remedy = "they were read as empty"
        warn_data(cell_fault(table, column, path, absent, "has a no-data code", remedy))
    values = np.where(absent, np.nan, values * factor)
    limits = ranges.SETTLEMENT_COLUMNS.get(fact.name, ranges.ANY_AMOUNT)
    ranges.check_column(table, column, path, values, limits)
    return {fact.name: values}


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
