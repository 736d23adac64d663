"""Which rows of the input are planned: those in the boundary, above the limits, and not astray."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from detailnet.core.arrays import Bools
from detailnet.core.far_groups import find_far_groups
from detailnet.core.projection import Projection
from detailnet.errors import InputError, first_few, warn_data
from detailnet.planning.prepare.inputs import InputData
from detailnet.scenario.model import Scenario

# Rows are taken for slips only if they are this few, in each far group and in all.
MOST_STRAYS_TOGETHER = 10
MOST_STRAY_SHARE = 0.2
STRAY_KM = 350  # from the nearest of the other rows
_OUTSIDE = "outside inputs.boundary"


class Selection(NamedTuple):
    """The rows to plan, all the others, and those of them that only the boundary leaves out."""

    rows: pd.DataFrame
    left_out: pd.DataFrame
    beyond: pd.DataFrame
    boundary: shapely.Geometry | None


def select_rows(data: InputData, scenario: Scenario) -> Selection:
    """Leave out what the settings exclude and what cannot be on one map, and say so."""
    rows, clustering = data.settlements, scenario.clustering
    rows = rows.copy(deep=False)
    rows.index = pd.RangeIndex(len(rows))
    what = "buildings" if data.are_buildings else "settlements"
    tests, boundary = {_OUTSIDE: np.zeros(len(rows), dtype=bool)}, None
    if "boundary" in data.layers:
        boundary = shapely.union_all(data.layers["boundary"].geometry.to_numpy())
        shapely.prepare(boundary)
        lon, lat = rows["lon"].to_numpy(), rows["lat"].to_numpy()
        tests[_OUTSIDE] = ~shapely.intersects_xy(boundary, lon, lat)
    for column, setting in (("area_m2", "min_footprint_m2"), ("confidence", "min_confidence")):
        if data.are_buildings and (least := getattr(clustering, setting)):
            tests[f"below clustering.{setting}"] = (rows[column] < least).to_numpy()
            if unknown := int(rows[column].isna().sum()):
                warn_data(f"clustering.{setting} spares {unknown:,} buildings with no {column}")
    kept = np.ones(len(rows), dtype=bool)
    for reason, failed in tests.items():
        if count := int((failed & kept).sum()):
            warn_data(f"{count:,} of {len(rows):,} {what} are {reason} and were left out")
        kept &= ~failed
        if not kept.any():
            raise InputError(f"no {what} are left to plan once those {reason} are left out")
    if boundary is None:
        kept &= ~_strays(rows, kept, what)
    beyond = tests[_OUTSIDE] & (np.sum(list(tests.values()), axis=0) == 1)
    planned = rows if kept.all() else rows[kept].reset_index(drop=True)
    return Selection(planned, rows[~kept], rows[beyond], boundary)


def _strays(rows: pd.DataFrame, kept: Bools, what: str) -> Bools:
    """The few rows that lie so far from the rest that the rest's projection does not hold them."""
    strays, candidates = np.zeros(len(rows), dtype=bool), np.flatnonzero(kept)
    lon, lat = (rows[axis].to_numpy(float)[kept] for axis in ("lon", "lat"))
    group = find_far_groups(lon, lat)
    far = np.flatnonzero((group > 0) & (np.bincount(group)[group] <= MOST_STRAYS_TOGETHER))
    if len(far):
        far = far[~Projection.fitted(lon[group == 0], lat[group == 0]).holds(lon[far], lat[far])]
    if not 0 < len(far) <= MOST_STRAY_SHARE * len(lon):
        return strays
    # One row in each tenth of a degree stands for the rest.
    rest = pd.DataFrame({"lon": lon, "lat": lat}).drop(index=far).round(1).drop_duplicates()
    x, y, to_x, to_y = np.broadcast_arrays(lon[far, None], lat[far, None], *rest.to_numpy().T)
    off_km = Geod(ellps="WGS84").inv(x, y, to_x, to_y)[2].min(axis=1) / 1000
    strays[candidates[far[off_km > STRAY_KM]]] = True
    if strays.any():
        key = "building_id" if what == "buildings" else "settlement_id"
        found = rows.loc[strays, [key, "lat", "lon"]].itertuples(index=False)
        named = first_few((f"{key} {name} at {y:.4f}, {x:.4f}" for name, y, x in found), 3)
        warn_data(
            f"{strays.sum():,} of {len(rows):,} {what} lie too far from the rest for one map "
            f"({named}) and were left out; correct their coordinates, or plan them on their own"
        )
    return strays
