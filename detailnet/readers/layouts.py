"""A village's poles, lines and customers, from a pack's layout.gpkg or from anyone's own file."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from detailnet.core.encodings import FilePath
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers import vocabulary
from detailnet.readers.tabular.columns import (
    Faults,
    cell_fault,
    find_column,
    labels,
    name_key,
    numbers,
)
from detailnet.readers.themes import yearly_demand_kwh
from detailnet.readers.vector.features import Features, read_features
from detailnet.readers.vector.shapes import centres
from detailnet.readers.vector.stored_layers import EVERY_LAYER

# What a word says that a feature is. Of several in one text, the first here wins.
_WORDS = {
    "unused": "survey broken outline plot extension road track river",
    "keep_out": "keepout nogo exclusion excluded forbidden avoid obstacle",
    "drop": "drop servicedrop servicecable serviceline branchement",
    "transformer": "transformer transformateur transformador trafo substation",
    "tap": "tap teeoff",
    "pole": "pole poteau poteaux poste junction",
    "plant": "plant powerhouse powerstation generation generator centrale retiredplant",
    "source": "source",
    "customer": "customer consumer terminal building household house home client meter load",
    "line": "line span cable conductor connection network ligne",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_NODES = ("pole", "transformer", "plant", "source", "tap")
_FITTING = {0: (*_NODES, "customer"), 1: ("line", "drop"), 2: ("keep_out", "customer", "plant")}
_KIND_COLUMNS = ("kind", "node_type", "link_type", "type", "role", "category", "power")
_ID_COLUMNS = ("id", "pole_id", "name", "label", "ref")
_LEVELS = {
    "lv": "lv low lt bt lowvoltage",
    "mv": "mv medium ht mt hta mediumvoltage",
    "none": "none",
}
_LEVEL_WORDS = {word: level for level, words in _LEVELS.items() for word in words.split()}
_YES_OR_NO = dict.fromkeys(("1", "true", "yes", "y", "t", "x"), True)
_YES_OR_NO |= dict.fromkeys(("0", "false", "no", "n", "f"), False)
_OUR_OWN = ("broken", "feeder", "tosurvey", "gridextension", "plantsplot", "outline", "plot")


class LayoutFile(NamedTuple):
    """Tables with `geometry` in degrees, and `feature` to name a row in a message.

    A cell that the file does not give is empty.
    """

    nodes: pd.DataFrame  # id, kind, level, locked, rating_kva. A `source` is either kind of source
    lines: pd.DataFrame  # start, end, level, locked, conductor, is_drop
    customers: pd.DataFrame  # id, customer_class, demand_kwh, connected, pole, locked, is_described
    keep_out: pd.DataFrame  # id


def read_layout(path: FilePath, *, crs: str | None = None) -> LayoutFile:
    """Sort every feature by the words in its kind, else in its layer's name, else in its own."""
    readers = {
        _NODES: _nodes,
        ("line", "drop"): _lines,
        ("customer",): _customers,
        ("keep_out",): _areas,
    }
    found: dict[tuple[str, ...], list[pd.DataFrame]] = {roles: [] for roles in readers}
    faults = Faults()
    layers = read_features(path, crs=crs, layer=EVERY_LAYER, expect=_ID_COLUMNS, select=_wanted)
    for features in layers:
        role = _roles(features)
        for roles, read in readers.items():
            if (own := np.isin(role, roles)).any():
                with faults.gathered():
                    part = features.take(own)
                    table = pd.DataFrame(read(part, role[own]), part.table.index)
                    found[roles].append(table.assign(feature=_places(part), geometry=part.shapes))
    faults.raise_any()
    if not any(found.values()):
        raise InputError(f"{path} holds no poles, lines or customers; check that it is the layout")
    return LayoutFile(
        *(pd.concat(each or [pd.DataFrame()], ignore_index=True) for each in found.values())
    )


def _wanted(features: Features) -> Features:
    """A pack's layers that are only to be looked at are passed over without a word."""
    is_shown = "(layer" in features.name and name_key(features.title) in _OUR_OWN
    return features.take(np.full(len(features.shapes), not is_shown))


def _places(features: Features) -> list[str]:
    word = features.table.index.name or "row"
    return [f"{features.title} {word} {row}" for row in features.table.index]


def _words(text: str) -> list[str]:
    """Each word and pair of words, with and without a plural's s."""
    words = [name_key(word) for word in re.findall(r"[^\W\d_]+", text[:200])]
    words += [first + second for first, second in pairwise(words)]
    return words + [word.removesuffix("s") for word in words]


def _role_of(text: str, dimension: int) -> str:
    said = {_ROLES.get(word) for word in _words(text)}
    if dimension != 1 and vocabulary.customer_class(text) not in (
        vocabulary.UNKNOWN,
        vocabulary.PLAIN,
    ):
        said.add("customer")
    if {"plant", "transformer"} <= said:
        return "source"
    return next(
        (role for role in _WORDS if role in said and role in (*_FITTING[dimension], "unused")), ""
    )


def _roles(features: Features) -> np.ndarray:
    table, dimensions = features.table, shapely.get_dimensions(features.shapes)
    title = pd.Series(features.title, table.index, object)
    texts = [_text(table, name) for name in _KIND_COLUMNS]
    own = [_text(table, name) for name in ("description", "name", "id")]
    # A file's only layer goes by the file's name, which says less than a feature's own.
    texts += [title, *own] if "(layer" in features.name else [*own, title]
    role = np.full(len(table), "", dtype=object)
    for text in texts:
        left = np.flatnonzero((role == "") & text.notna())
        pairs = list(zip(text.to_numpy()[left], dimensions[left].tolist(), strict=True))
        meanings = {pair: _role_of(*pair) for pair in set(pairs)}
        role[left] = [meanings[pair] for pair in pairs]
    # Among poles, a plant is often marked only by its name.
    named = np.array([_role_of(text or "", 0) for text in own[1]], dtype=object)
    is_source = (
        (role == "pole") & texts[0].isna() & np.isin(named, ("transformer", "plant", "source"))
    )
    role = np.where(is_source, named, role)
    is_untold = role == ""
    features.tell(
        is_untold & (dimensions == 0), "read as poles, since no name or kind says otherwise"
    )
    role[is_untold] = np.array(["pole", "line", "unused"], dtype=object)[dimensions[is_untold]]
    features.tell(
        role == "unused",
        "left out, as no part of a network; an area counts if its layer is called keep_out",
    )
    return role


def _text(table: pd.DataFrame, *names: str) -> pd.Series:
    """The first of these columns that has a value, row by row."""
    cells = np.full(len(table), None)
    for name in reversed(names):
        if column := find_column(table, name):
            own = labels(table[column]).to_numpy()
            cells = np.where(pd.isna(own), cells, own)
    return pd.Series(cells, table.index, object)


def _choices(
    features: Features, meanings: Mapping[str, object], remedy: str, *names: str
) -> np.ndarray:
    """What each cell of a column means; None where it is empty, or there is no such column."""
    if (column := find_column(features.table, *names)) is None:
        return np.full(len(features.table), None)
    cells = labels(features.table[column])
    found = np.array([cell and meanings.get(name_key(cell)) for cell in cells], dtype=object)
    if (odd := pd.isna(found) & cells.notna().to_numpy()).any():
        raise InputError(
            cell_fault(features.table, column, features.name, odd, "is not known", remedy)
        )
    return found


def _flags(features: Features, name: str, default: bool | None) -> np.ndarray:
    flags = _choices(features, _YES_OR_NO, "write true or false", name)
    return np.where(pd.isna(flags), np.array(default), flags)


def _levels(features: Features) -> np.ndarray:
    levels = _choices(features, _LEVEL_WORDS, "write lv or mv", "level", "voltage_level")
    for text in (
        *(_text(features.table, name) for name in _KIND_COLUMNS),
        [features.title] * len(levels),
    ):
        said = {each: {"lv", "mv"}.intersection(_words(each or "")) for each in set(text)}
        told = np.array([min(said[each]) if len(said[each]) == 1 else None for each in text])
        levels = np.where(pd.isna(levels), told, levels)
    return levels


def _nodes(features: Features, role: np.ndarray) -> dict[str, np.ndarray]:
    table, rating = features.table, find_column(features.table, "rating_kva", "kva")
    kva = numbers(table, rating, features.name) if rating else np.full(len(table), np.nan)
    if rating and (odd := kva < 0).any():
        raise InputError(cell_fault(table, rating, features.name, odd, "is negative", "give kVA"))
    lon, lat = centres(features.shapes)
    return {
        "id": _text(table, *_ID_COLUMNS).to_numpy(),
        "kind": role,
        "lon": lon,
        "lat": lat,
        "level": _levels(features),
        "locked": _flags(features, "locked", True),
        "rating_kva": np.where(kva > 0, kva, np.nan),
    }


def _lines(features: Features, role: np.ndarray) -> dict[str, np.ndarray]:
    table = features.table
    return {
        "start": _text(table, "start", "from", "from_name", "from_pole").to_numpy(),
        "end": _text(table, "end", "to", "to_name", "to_pole").to_numpy(),
        "level": _levels(features),
        "locked": _flags(features, "locked", True),
        "conductor": _text(table, "conductor").to_numpy(),
        "is_drop": role == "drop",
    }


def _customers(features: Features, _: np.ndarray) -> dict[str, np.ndarray]:
    table = features.table
    classes, unknown = vocabulary.customer_classes(table)
    if unknown := [word for word in unknown if _role_of(word, 0) != "customer"]:
        warn_data(
            f"{features.name}: {len(unknown):,} customers have a class that is not known "
            f"({first_few(map(repr, dict.fromkeys(unknown)))}) and count as households; the "
            "classes are household, tier1 to tier5, shop, mill, pump, school and clinic"
        )
    lon, lat = centres(features.shapes)
    demand_kwh, is_classed = yearly_demand_kwh(features), ~np.isin(classes, ("", vocabulary.PLAIN))
    return {
        "id": pd.to_numeric(_text(table, "building_id"), errors="coerce").to_numpy(float),
        "lon": lon,
        "lat": lat,
        "customer_class": np.where(is_classed, classes.astype(object), np.array(None)),
        "demand_kwh": demand_kwh,
        "is_described": is_classed | ~np.isnan(demand_kwh) | bool(find_column(table, "demand_kwh")),
        "connected": _flags(features, "connected", None),
        "pole": _text(table, "pole").to_numpy(),
        "locked": _flags(features, "locked", False),
    }


def _areas(features: Features, _: np.ndarray) -> dict[str, np.ndarray]:
    return {"id": _text(features.table, *_ID_COLUMNS).to_numpy()}
