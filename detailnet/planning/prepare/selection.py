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
# From the nearest of the main rows: a building this far draws a warning, and a row is left out.
DOUBTED_KM, LEFT_OUT_KM = 50, 350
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
    rows = rows.set_axis(pd.RangeIndex(len(rows)))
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
    few = (group > 0) & (np.bincount(group)[group] <= MOST_STRAYS_TOGETHER)
    if not few.any() or few.mean() > MOST_STRAY_SHARE:
        return strays
    # One row in each tenth of a degree stands for the rest.
    near = pd.DataFrame({"lon": lon[~few], "lat": lat[~few]}).round(1).drop_duplicates()
    ends = np.broadcast_arrays(lon[few, None], lat[few, None], *near.to_numpy().T)
    off_km = Geod(ellps="WGS84").inv(*ends)[2].min(axis=1) / 1000
    main = Projection.fitted(lon[group == 0], lat[group == 0])
    is_lost = (off_km > LEFT_OUT_KM) & ~main.holds(lon[few], lat[few])
    is_doubted = ~is_lost & (off_km > DOUBTED_KM) & (what == "buildings")
    for chosen, outcome in (
        (is_lost, "were left out; correct their coordinates, or plan them on their own"),
        (is_doubted, "were planned where they lie; check their coordinates"),
    ):
        if len(found := rows.iloc[candidates[few][chosen]]):
            key = "building_id" if what == "buildings" else "settlement_id"
            named = (
                f"{key} {name} at {y:.4f}, {x:.4f}"
                for name, x, y in zip(found[key], found["lon"], found["lat"], strict=True)
            )
            warn_data(
                f"{len(found):,} of {len(rows):,} {what} lie {off_km[chosen].min():,.0f} km or "
                f"more from the rest ({first_few(named, 3)}) and {outcome}"
            )
    strays[candidates[few][is_lost]] = True
    return strays
