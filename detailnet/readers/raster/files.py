"""Opening a raster file safely, and reading any window of it as plain numbers."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from detailnet.core.arrays import Floats
from detailnet.core.projection import DEGREES
from detailnet.core.raster import Raster
from detailnet.cost_rasters.raster_grid import RasterGrid, apply
from detailnet.errors import InputError, first_few, warn_data

# Formats that hold their own cells. Others, such as WMS, can make GDAL call a server.
DRIVERS = ["GTiff", "HFA", "AAIGrid", "EHdr", "ENVI", "SRTMHGT", "netCDF", "GPKG", "JP2OpenJPEG"]
ZIPPED_SUFFIXES = (".tif", ".tiff", ".img", ".asc", ".bil", ".hgt")
GDAL_OPTIONS = {"GDAL_CACHEMAX": 64 * 2**20, "CPL_VSIL_CURL_ALLOWED_FILENAME": "none"}
# What marks a gap in files that do not say so, besides the ends of the cells' number type.
FILL_VALUES = (-999, -9999, -32767, -32768, -99999, -999999)
LARGEST_REAL_VALUE = 1e30
MAX_CELLS_READ = 500_000_000
METRES_PER_FOOT = 0.3048

WindowReader = Callable[[Window, int], tuple[Raster, int]]


@dataclass(frozen=True)
class RasterFile:
    """A checked raster on disk. It holds no open file, so it can be sent to other workers."""

    path: Path
    address: str
    grid: RasterGrid

    @classmethod
    def inspect(cls, path: Path | str, crs: str | None = None) -> "RasterFile":
        """Check the file and find its grid. `crs` is for a file that states none."""
        path = Path(path)
        address = _address(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with _open(path, address) as dataset:
                _check_contents(path, dataset)
                stated, bands = dataset.crs, dataset.count
                shape, transform = dataset.shape, dataset.transform
        if bands > 1:
            warn_data(f"{path} has {bands} bands; the first is used")
        found = CRS(stated.to_wkt()) if stated else None
        if found is None or not (found.is_geographic or found.is_projected):
            found = _assume_crs(path, shape, transform, crs)
        return cls(path, address, RasterGrid(shape, transform, found))

    def window(self, column: Floats, row: Floats, margin: int = 0, step: int = 1) -> Window | None:
        """The cells round some positions, in whole multiples of `step`; None if all are off it."""
        spans = []
        for along, size in zip((row, column), self.grid.shape, strict=True):
            first = max(int(along.min() // step) - margin, 0)
            stop = min(int(along.max() // step) + 1 + margin, size // step)
            if first >= stop:
                return None
            spans.append((first * step, stop * step))
        return Window.from_slices(*spans)

    def read(self, window: Window, step: int = 1) -> tuple[Raster, int]:
        """Every `step`-th cell as float32 with NaN in gaps, and the count of undeclared gaps."""
        with self.opened() as read:
            return read(window, step)

    @contextmanager
    def opened(self) -> Iterator[WindowReader]:
        """`read` for several windows, on one thread. Opening takes as long as a small window."""
        with _open(self.path, self.address) as dataset:
            yield partial(self._read, dataset)

    def _read(self, dataset: DatasetReader, window: Window, step: int) -> tuple[Raster, int]:
        shape = (window.height // step, window.width // step)
        if (cells := shape[0] * shape[1]) > MAX_CELLS_READ:
            raise InputError(
                f"{self.path}: reading {cells:,} cells would take {cells * 10 / 1e9:.0f} GB; "
                "set inputs.boundary, or clip or coarsen the raster"
            )
        with _read_faults(self.path):
            raw = dataset.read(1, window=window, out_shape=shape)
            gap = np.zeros(shape, dtype=bool)
            if MaskFlags.all_valid not in dataset.mask_flag_enums[0]:
                gap = dataset.read_masks(1, window=window, out_shape=shape) == 0
            in_feet = (dataset.units[0] or "").lower() in ("ft", "foot", "feet", "us survey foot")
            unit = METRES_PER_FOOT if in_feet else 1
            scale, offset = dataset.scales[0] * unit, dataset.offsets[0] * unit
        undeclared = _is_fill(raw, scaled=(scale, offset) != (1, 0)) & ~gap
        with np.errstate(over="ignore"):  # a fill value
            values = raw.astype(np.float32, copy=False)
        values[gap | undeclared] = np.nan
        if (scale, offset) != (1, 0):
            values = values * scale + offset
        part = self.grid.part(window.row_off, window.col_off, *shape, step)
        return Raster(values, part.transform, part.crs), int(np.count_nonzero(undeclared))

    def no_overlap(self, lon: Floats, lat: Floats) -> InputError:
        """The error for a raster that lies elsewhere than the given places."""
        rows, columns = self.grid.shape
        own = self.grid.coordinates(np.array([0.0, columns]), np.array([0.0, rows]), DEGREES)
        covered, wanted = (
            f"longitudes {np.nanmin(x):.2f} to {np.nanmax(x):.2f} and "
            f"latitudes {np.nanmin(y):.2f} to {np.nanmax(y):.2f}"
            for x, y in (own, (lon, lat))
        )
        return InputError(
            f"{self.path} does not overlap the area to plan: it covers {covered}, and the area "
            f"{wanted}; check that it is the right tile and that its CRS is right"
        )

    def report_undeclared(self, cells: int) -> None:
        if cells:
            warn_data(
                f"{self.path}: {cells:,} cells hold a fill value such as -9999 that the file "
                "does not declare; they count as no data"
            )


@contextmanager
def _open(path: Path, address: str) -> Iterator[DatasetReader]:
    drivers = ["VRT"] if address.lower().endswith(".vrt") else DRIVERS
    with (
        _read_faults(path),
        rasterio.Env(**GDAL_OPTIONS),
        DatasetReader(address, driver=drivers, OVERVIEW_LEVEL="NONE") as dataset,
    ):
        yield dataset


@contextmanager
def _read_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except RasterioError as error:
        raise InputError(
            f"{path} cannot be read as a raster ({error.__cause__ or error}); "
            "download it again, or save it as a GeoTIFF"
        ) from error


def _address(path: Path) -> str:
    """What GDAL is to open, once it is known to be on this machine."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name one raster, or join tiles with gdalbuildvrt")
    if not path.is_file():
        raise InputError(f"{path} does not exist; a raster must be a local file")
    if path.suffix.lower() == ".vrt":
        _check_mosaic(path)
    if path.suffix.lower() != ".zip" or not zipfile.is_zipfile(path):
        return str(path.absolute())
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
    rasters = [name for name in names if name.lower().endswith(ZIPPED_SUFFIXES)]
    if len(rasters) != 1:
        raise InputError(
            f"{path} holds {len(rasters)} rasters among {first_few(names)}; unpack it and name one"
        )
    return f"/vsizip/{path.absolute().as_posix()}/{rasters[0]}"


def _check_mosaic(path: Path) -> None:
    """A VRT may only join tiles that are themselves local rasters."""
    try:
        elements = list(ElementTree.parse(path).iter())
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is no valid VRT ({error}); build it again") from error
    for element in elements:
        for key, name in ((element.tag, element.text or ""), *element.attrib.items()):
            if not key.lower().endswith(("sourcefilename", "sourcedataset")):
                continue
            tile = path.parent / name if element.get("relativeToVRT") == "1" else Path(name)
            if "://" in name or not tile.is_file() or tile.suffix.lower() == ".vrt":
                raise InputError(
                    f"{path} refers to {name}, which is not a local raster; "
                    "download the tiles and build the VRT from them"
                )
            with _open(tile, str(tile)) as dataset:
                _check_contents(tile, dataset)


def _check_contents(path: Path, dataset: DatasetReader) -> None:
    if not dataset.count:
        raise InputError(f"{path} holds several rasters; save the one you want as a GeoTIFF")
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(f"{path} does not say where it lies; export it as a GeoTIFF from a GIS")
    if dataset.colorinterp[:3] == (ColorInterp.red, ColorInterp.green, ColorInterp.blue):
        raise InputError(f"{path} is a colour picture; export the raw data, not the rendered image")


def _assume_crs(path: Path, shape: tuple[int, int], transform: Affine, crs: str | None) -> CRS:
    try:
        given = CRS(crs) if crs else None
    except CRSError as error:
        raise InputError(f'inputs.crs "{crs}" is not a CRS; write it as "EPSG:32736"') from error
    x, y = apply(transform, np.array([0, shape[1]]), np.array([0, shape[0]]))
    like_degrees = np.abs(x).max() <= 361 and np.abs(y).max() <= 91
    if given is not None and given.is_geographic == like_degrees:
        return given
    if not like_degrees:
        raise InputError(
            f"{path} states no CRS and its coordinates ({x[0]:.0f}, {y[0]:.0f}) are not degrees; "
            'set inputs.crs to their projection, such as "EPSG:32736"'
        )
    warn_data(f"{path} states no CRS; its coordinates are taken as longitude and latitude")
    return DEGREES


def _is_fill(raw: np.ndarray, scaled: bool) -> np.ndarray:
    if raw.dtype.itemsize == 1:  # every byte may be a real value
        return np.zeros(raw.shape, dtype=bool)
    if raw.dtype.kind == "f":
        fill = np.abs(raw) > LARGEST_REAL_VALUE
    else:
        fill = raw == np.iinfo(raw.dtype).max
        if raw.dtype.kind == "i":
            fill |= raw == np.iinfo(raw.dtype).min
    # Packed numbers pass through -999 and -9999 like any others.
    if not scaled and (low := raw <= max(FILL_VALUES)).any():
        fill[low] |= np.isin(raw[low], FILL_VALUES)
    return fill
