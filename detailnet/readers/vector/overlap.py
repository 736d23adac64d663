"""Checking that a layer covers the places to plan."""

import math
from collections.abc import Sequence

from detailnet.core.encodings import FilePath
from detailnet.errors import InputError

_KM_PER_DEGREE = 111.2


def check_overlap(
    name: str,
    path: FilePath,
    layer_bounds: Sequence[float],
    plan_bounds: Sequence[float],
    *,
    reach_km: float = 0,
) -> None:
    """Raise `InputError` if a layer lies wholly more than `reach_km` from the places to plan.

    `name` is the input's, such as "roads". Bounds are west, south, east and north in degrees; an
    empty layer's, which are NaN, pass.
    """
    gap_km = _gap_km(layer_bounds, plan_bounds)
    if not gap_km > reach_km:
        return
    west, south, east, north = layer_bounds
    remedy = "check that it is the right file, and its CRS (inputs.crs if it states none)"
    swapped_km = _gap_km((south, west, north, east), plan_bounds)
    if swapped_km <= max(reach_km, min(50, gap_km / 10)):
        remedy = (
            "it would fit with latitude and longitude swapped, so swap them in this file or in "
            "that of the places to plan"
        )
    raise InputError(
        f"{path} ({name}) does not overlap the places to plan: it lies {gap_km:,.1f} km away, at "
        f"{_describe(layer_bounds)}, and they are at {_describe(plan_bounds)}; {remedy}"
    )


def _gap_km(first: Sequence[float], second: Sequence[float]) -> float:
    """The distance between two boxes, the short way round."""
    if any(math.isnan(edge) for edge in (*first, *second)):
        return math.nan
    east_deg = min(
        max(first[0] + turn - second[2], second[0] - first[2] - turn, 0) for turn in (-360, 0, 360)
    )
    north_deg = max(first[1] - second[3], second[1] - first[3], 0)
    middle = math.radians((second[1] + second[3]) / 2)
    return _KM_PER_DEGREE * math.hypot(east_deg * math.cos(middle), north_deg)


def _describe(bounds: Sequence[float]) -> str:
    west, south, east, north = bounds
    return f"longitude {west:.2f} to {east:.2f}, latitude {south:.2f} to {north:.2f}"
