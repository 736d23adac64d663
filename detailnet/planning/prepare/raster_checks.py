"""Faults in a scenario's rasters, found without building anything."""

import re
from pathlib import Path

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.cost_rasters.legends import WATER, doubt_default_legend
from detailnet.cost_rasters.slope import land_heights
from detailnet.errors import InputError, warn_data
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.readers import ranges
from detailnet.readers.raster.files import RasterFile
from detailnet.readers.rasters import (
    REACH_CELLS,
    Bounds,
    are_daily_totals,
    read_legend,
    sample_raster,
    window_within,
)
from detailnet.scenario.inputs import Inputs

RASTER_INPUTS = (
    "population",
    "land_cover",
    "elevation",
    "ghi",
    "wind",
    "travel_time",
    "night_lights",
)
# Wealth may be points instead.
RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".img", ".asc", ".bil", ".hgt", ".nc", ".jp2")
MAX_CELLS_CHECKED = 16_000_000
_CELLS_FOR_MEDIAN, _PLACES_SAMPLED = 100_000, 500
# More of the places than this cannot stand in water.
_MOST_IN_WATER = 0.3
# By input, the names of downloads that lie beside the right one, and what they hold.
_OTHER_PRODUCTS = {
    "ghi": (r"pvout|dni|gti|dif", "PV output, or sunlight other than GHI"),
    "wind": (r"power[-_ ]density|capacity[-_ ]factor", "something other than wind speed"),
    "population": (r"pd|density", "people per km2 and not per cell"),
}


def check_rasters(
    inputs: Inputs, bounds: Bounds | None, *, legend_is_stated: bool = True
) -> list[str]:
    """List every raster that is unreadable, lies elsewhere, is empty or has impossible values.

    `bounds` are west, south, east and north, in degrees. A large window is checked on an even
    sample of its cells.
    """
    names = list(RASTER_INPUTS)
    if inputs.wealth and inputs.wealth.suffix.lower() in RASTER_SUFFIXES:
        names.append("wealth")
    faults: list[str] = []
    for name in names:
        if isinstance(path := getattr(inputs, name), Path):
            try:
                _check_raster(
                    name, RasterFile.inspect(path, inputs.crs), inputs, bounds, legend_is_stated
                )
            except InputError as error:
                faults += error.faults
    return faults


def doubt_legend(inputs: Inputs, lon: Floats, lat: Floats) -> None:
    """Warn if the land cover's legend puts many of these homes or settlements in water."""
    if inputs.land_cover is None:
        return
    step, legend = max(len(lon) // _PLACES_SAMPLED, 1), read_legend(inputs.land_cover_legend)
    with keeping_warnings():  # sampling all of them tells the same
        codes = sample_raster(inputs.land_cover, lon[::step], lat[::step], crs=inputs.crs)
    share = np.isin(codes, legend.codes_of(WATER)).mean()
    if share > _MOST_IN_WATER:
        warn_data(
            f"{inputs.land_cover}: by the legend {legend.name}, {share:.0%} of the places to plan "
            "stand in water; check that inputs.land_cover_legend names this raster's product"
        )


def _check_raster(
    name: str, file: RasterFile, inputs: Inputs, bounds: Bounds | None, legend_is_stated: bool
) -> None:
    window = window_within(file, bounds, REACH_CELLS)  # a village on a coast may borrow a value
    step = int(np.ceil(np.sqrt(window.width * window.height / MAX_CELLS_CHECKED)))
    values = file.read(window, min(step, window.width, window.height))[0].values
    if name == "land_cover":
        codes = np.unique(values)
        read_legend(inputs.land_cover_legend).check(codes, str(file.path))
        if not legend_is_stated:
            doubt_default_legend(codes, str(file.path))
    if name == "elevation":
        values = np.where(values == 0, 0, land_heights(values))
    # Unlit ground is often stored as no data.
    if name != "night_lights" and np.isnan(values).all():
        raise InputError(
            f"{file.path} has no data in the area to plan; use the raster that covers it, "
            f"or leave inputs.{name} out"
        )
    _check_level(name, file.path, values, inputs)


def _check_level(name: str, path: Path, values: Floats, inputs: Inputs) -> None:
    """Hold a raster's median against its range, and its name against those of other products."""
    pattern, product = _OTHER_PRODUCTS.get(name, ("$^", ""))
    if re.search(rf"(?<![a-z])({pattern})(?![a-z])", path.stem.lower()):
        warn_data(f"{path}: by its name it holds {product}; check that it suits inputs.{name}")
    values = values[np.isfinite(values) & (values != 0)]
    if name not in ranges.RASTERS or not len(values):
        return
    median = float(np.median(values[:: max(len(values) // _CELLS_FOR_MEDIAN, 1)]))
    subject, remedy = f"{path} (inputs.{name}) has a median of", ""
    if name == "travel_time":
        median /= 60 if inputs.travel_time_unit == "minutes" else 1
        subject, remedy = f"{subject}, in hours,", "see inputs.travel_time_unit"
    if not (name == "ghi" and are_daily_totals(median)):
        ranges.check_figure(subject, median, ranges.RASTERS[name], remedy)
