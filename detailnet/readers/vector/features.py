"""The one way in for anything with a position: any layer or table, as valid shapes in degrees."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Bools, Geometries, Ints
from detailnet.core.encodings import FilePath
from detailnet.errors import InputError, warn_data
from detailnet.readers.column_use import assigned_names, note_use, offered
from detailnet.readers.tabular.cell_grid import TOTAL
from detailnet.readers.tabular.columns import Faults, find_column, missing_fault, name_rows
from detailnet.readers.vector import shapes as geometry
from detailnet.readers.vector.coordinates import PLACE_NAMES, table_shapes, with_known_header
from detailnet.readers.vector.degrees import to_degrees
from detailnet.readers.vector.shapes import KINDS
from detailnet.readers.vector.stored_layers import Stored, read_stored

LayerChoice = str | Sequence[str] | None


@dataclass(frozen=True)
class Features:
    """A layer's attributes and shapes, row for row.

    The table's index is the file's own numbering, for messages. `origin` is each row's position
    from 0 among the `count` that the file has; the parts of one feature share it. `projected`
    says that the file's own coordinates are not degrees. `title` is the name of the layer, sheet
    or file.
    """

    name: str
    table: pd.DataFrame
    shapes: Geometries
    origin: Ints
    count: int
    projected: bool = False
    title: str = ""

    def take(self, rows: Ints | Bools, shapes: Geometries | None = None) -> "Features":
        """These rows, with other `shapes` if given."""
        places = np.arange(len(self.shapes))[rows]
        whole = np.array_equal(places, np.arange(len(self.shapes)))
        return replace(
            self,
            table=self.table if whole else self.table.iloc[places],
            shapes=self.shapes[places] if shapes is None else shapes,
            origin=self.origin[places],
        )

    def without(self, dropped: Bools, reason: str) -> "Features":
        """Leave rows out, and tell the user which and why."""
        self.tell(dropped, f"left out, {reason}")
        return self.take(~dropped)

    def tell(self, rows: Bools, what: str) -> None:
        """Tell the user what was done to these rows, if there are any."""
        if rows.any():
            warn_data(f"{self.name}: {name_rows(self.table, rows)} {what}")


@geometry.collector_paused()
def read_features(
    path: FilePath,
    *,
    crs: object,
    layer: LayerChoice,
    kinds: Collection[str] = KINDS,
    expect: Collection[str] = (),
    required: Mapping[str, Sequence[str]] | None = None,
    select: Callable[[Features], Features] | None = None,
    whole: bool = False,
) -> list[Features]:
    """Read each chosen layer as two-dimensional valid shapes of the given `kinds`, in EPSG:4326.

    Parameters
    ----------
    expect
        Column names that help to find a table's header.
    required
        For each column that must be there, its meaning and the names that it may go by.
    select
        Picks the features that are of interest, before they are sorted by kind.
    whole
        Keep a feature in one row, even if it is a multi-point or a collection.
    """
    layers = [layer] if isinstance(layer, str) else list(layer or ())
    found = []
    for stored in read_stored(path, layers, kinds, (*PLACE_NAMES, *expect, *assigned_names())):
        features = _located(stored, crs, required or {})
        features = _valid(select(features) if select else features)
        if not whole:
            shapes, owners = geometry.split_mixtures(features.shapes)
            features = features.take(owners, shapes)
        found.append(_of_kinds(features, kinds))
    return found


def read_frame(
    path: FilePath,
    crs: str | None,
    layer: LayerChoice,
    kinds: Collection[str],
    describe: Callable[[Features], gpd.GeoDataFrame],
    expect: Collection[str] = (),
    required: Mapping[str, Sequence[str]] | None = None,
    select: Callable[[Features], Features] | None = None,
) -> gpd.GeoDataFrame:
    """`read_features`, with each layer turned into a frame by `describe` and all of them joined."""
    found = read_features(
        path, crs=crs, layer=layer, kinds=kinds, expect=expect, required=required, select=select
    )
    frames = [describe(features) for features in found]
    filled = [frame for frame in frames if len(frame)]
    if not filled:
        warn_data(f"{path} has no {' or '.join(kinds)} to use")
    return pd.concat(filled or frames[:1], ignore_index=True)


def to_frame(features: Features, **columns: Any) -> gpd.GeoDataFrame:
    """The features as a frame with further `columns`, numbered from 0."""
    table = features.table.reset_index(drop=True).drop(columns="geometry", errors="ignore")
    table.attrs = {}
    return gpd.GeoDataFrame(table.assign(**columns), geometry=features.shapes, crs="EPSG:4326")


def _located(stored: Stored, crs: object, required: Mapping[str, Sequence[str]]) -> Features:
    table, shapes, stated = offered(with_known_header(stored.table)), stored.shapes, stored.crs
    faults = Faults()
    used: list[str] = []
    if shapes is None:
        with faults.gathered():
            shapes, stated, used = table_shapes(table, stored.name)
    for what, names in required.items():
        if len(table) and not find_column(table, *names):
            faults.found.append(missing_fault(table, stored.name, what, " or ".join(names[:3])))
    faults.raise_any()
    assert shapes is not None
    for column in used:
        note_use(column, "position")
    origin = np.arange(len(table))
    table = table.drop(columns=used)
    features = Features(stored.name, table, shapes, origin, len(table), title=stored.title)
    features = features.without(
        ~geometry.has_position(shapes), "since the position is empty or 0, 0"
    )
    if stored.shapes is None:
        features = features.without(_is_sum(features), "as the sum of the rows above")
    flat = geometry.flattened(features.shapes)
    in_degrees = to_degrees(features.table, flat, stored.name, stated, crs)
    projected = bool((np.abs(shapely.bounds(flat[:1])) > 360).any())
    return replace(features, shapes=in_degrees, projected=projected)


def _is_sum(features: Features) -> Bools:
    """A last row called Total whose coordinates, like all its numbers, add up the others'."""
    is_sum = np.zeros(len(features.shapes), dtype=bool)
    if len(is_sum) > 2 and any(TOTAL.fullmatch(str(cell)) for cell in features.table.iloc[-1]):
        corners = shapely.bounds(features.shapes)
        is_sum[-1] = np.allclose(corners[:-1].sum(axis=0), corners[-1], rtol=1e-3)
    return is_sum


def _valid(features: Features) -> Features:
    shapes, invalid = geometry.repaired(features.shapes)
    features.tell(invalid, "repaired, since the shape crosses itself or is otherwise invalid")
    features = replace(features, shapes=shapes)
    return features.without(shapely.is_empty(shapes), "since nothing was left of the shape")


def _of_kinds(features: Features, kinds: Collection[str]) -> Features:
    shapes, changed = geometry.as_kinds(features.shapes, kinds)
    how = "the area inside a closed line" if "polygons" in kinds else "a point inside the polygon"
    features.tell(changed, f"read as {how}")
    dimensions = shapely.get_dimensions(shapes)
    other = ~np.isin(dimensions, [KINDS.index(kind) for kind in kinds])
    wanted = " or ".join(kinds)
    if len(other) and other.all():
        held = " and ".join(KINDS[dimension] for dimension in np.unique(dimensions))
        raise InputError(
            f"{features.name} holds {held}, where {wanted} are needed; check that it is the right "
            "file and layer"
        )
    return replace(features, shapes=shapes).without(other, f"since only {wanted} are used here")
