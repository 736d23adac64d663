"""Faults in a scenario's rasters, found without building anything."""

from pathlib import Path

import numpy as np

from detailnet.cost_rasters.slope import land_heights
from detailnet.errors import InputError
from detailnet.readers.raster.files import RasterFile
from detailnet.readers.rasters import REACH_CELLS, Bounds, read_legend, window_within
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


def check_rasters(inputs: Inputs, bounds: Bounds | None) -> list[str]:
    """List every raster that is unreadable, lies elsewhere, is empty or has unknown codes.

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
                _check_raster(name, RasterFile.inspect(path, inputs.crs), inputs, bounds)
            except InputError as error:
                faults += error.faults
    return faults


def _check_raster(name: str, file: RasterFile, inputs: Inputs, bounds: Bounds | None) -> None:
    window = window_within(file, bounds, REACH_CELLS)  # a village on a coast may borrow a value
    step = int(np.ceil(np.sqrt(window.width * window.height / MAX_CELLS_CHECKED)))
    values = file.read(window, min(step, window.width, window.height))[0].values
    if name == "land_cover":
        read_legend(inputs.land_cover_legend).check(np.unique(values), str(file.path))
    if name == "elevation":
        values = np.where(values == 0, 0, land_heights(values))
    # Unlit ground is often stored as no data.
    if name != "night_lights" and np.isnan(values).all():
        raise InputError(
            f"{file.path} has no data in the area to plan; use the raster that covers it, "
            f"or leave inputs.{name} out"
        )
