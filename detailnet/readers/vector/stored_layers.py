"""The layers that a file or a zip offers, and reading the chosen ones as they are stored."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.errors
import pyogrio.raw
import shapely

from detailnet.core.arrays import Geometries
from detailnet.core.encodings import FilePath, file_faults, read_bytes
from detailnet.errors import InputError
from detailnet.readers.files import (
    TABLE_FORMATS,
    VECTOR_SUFFIXES,
    choose,
    data_files,
    file_format,
    unpacked,
    with_suffix,
)
from detailnet.readers.limits import check_rows
from detailnet.readers.tables import label_table, read_table_file, sheet_names
from detailnet.readers.tabular.columns import name_key
from detailnet.readers.vector import documents
from detailnet.readers.vector.shapefiles import SIDE_SUFFIXES, undeclared_encoding, whole_shapefile
from detailnet.readers.vector.shapes import KINDS

EVERY_LAYER = "\0every layer"  # in place of a name, which cannot hold that character
_KML_STYLING = (
    *("id", "timestamp", "begin", "end", "altitudemode", "tessellate", "extrude", "visibility"),
    *("draworder", "icon"),
)
# The layers into which GDAL sorts an OpenStreetMap file, whatever it is about.
_OSM_LAYERS = {"points": "points", "lines": "lines", "polygons": "multipolygons"}
# GDAL also offers every corner of a GPX file's routes and tracks as a point.
_GPX_CORNERS = {"route_points", "track_points"}


@dataclass(frozen=True)
class Stored:
    """One layer as its file has it. A plain table has no `shapes`: they are in its columns."""

    name: str
    table: pd.DataFrame
    shapes: Geometries | None = None
    crs: str | None = None
    title: str = ""


@dataclass(frozen=True)
class _Offer:
    """A layer or sheet that could be read. `source` is a path, or text that GDAL is handed."""

    name: str
    title: str
    format: str
    source: Path | bytes
    layer: str | int | None = None
    declared: str = "Unknown"
    is_osm: bool = False


def read_stored(
    path: FilePath, layers: Sequence[str], kinds: Collection[str], expect: Collection[str]
) -> list[Stored]:
    """Read the named `layers`, or else the only one that has shapes of the wanted `kinds`."""
    with ExitStack() as stack:
        offers = _offers(Path(path), str(path), file_format(path, path), bool(layers), stack)
        return [_read(offer, expect) for offer in _chosen(path, offers, layers, kinds)]


def layer_titles(path: FilePath) -> list[str]:
    """The names by which a file's layers can be chosen."""
    with ExitStack() as stack:
        offers = _offers(Path(path), str(path), file_format(path, path), False, stack)
        return [offer.title for offer in offers]


def _offers(file: Path, name: str, kind: str, sheets: bool, stack: ExitStack) -> list[_Offer]:
    offer = _Offer(name, file.name.split(".")[0], kind, file.absolute())
    if file.suffix.lower() in SIDE_SUFFIXES:
        raise InputError(f"{name} is a side file of a shapefile; give the .shp")
    if kind == "zip":
        return _zip_offers(stack.enter_context(unpacked(file, name)), name, sheets, stack)
    if kind == "workbook" and sheets:
        return [replace(offer, title=sheet, layer=sheet) for sheet in sheet_names(file)]
    if kind in TABLE_FORMATS:
        if kind == "delimited" and with_suffix([file], VECTOR_SUFFIXES):
            raise InputError(
                f"{name} is empty, or does not start as a {file.suffix} file does; remove any text "
                "before the data, or export it again"
            )
        return [offer]
    if kind == "json":
        return [replace(offer, source=documents.geojson(file, name))]
    if kind == "xml":
        offer = replace(offer, source=documents.xml(file, name))
    else:
        source = _plain_file(file.absolute(), name, stack)
        whole = whole_shapefile(source, name, stack) if kind == "shapefile" else source
        offer = replace(offer, source=whole)
    with _gdal(name):
        listed = [
            (place, offer.title if title.startswith("pyogrio_") else title, declared)
            for place, (title, declared) in enumerate(pyogrio.list_layers(offer.source))
            if declared is not None
        ]
    return [
        replace(
            offer,
            name=f"{name} (layer {title})" if len(listed) > 1 else name,
            title=title,
            layer=place,
            declared=declared,
            is_osm=listed[-1][1] == "other_relations",
        )
        for place, title, declared in listed
    ]


def _plain_file(file: Path, name: str, stack: ExitStack) -> Path:
    """The file, or a copy if it is gzipped or pyogrio would take a ! in its path for an archive."""
    gzipped = file.suffix.lower() == ".gz"
    if not gzipped and "!" not in str(file):
        return file
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
    copy = folder / (file.stem if gzipped else file.name).replace("!", "_")
    with file_faults(name):
        if file.is_dir():
            return shutil.copytree(file, copy)
        if gzipped:
            copy.write_bytes(read_bytes(file))
        else:
            for side in file.parent.iterdir():
                if side.stem == file.stem and side.is_file():
                    shutil.copyfile(side, copy.with_suffix(side.suffix))
    return copy


def _zip_offers(folder: Path, name: str, sheets: bool, stack: ExitStack) -> list[_Offer]:
    files = [file for file in data_files(folder) if not with_suffix([file], (".zip", ".kmz"))]
    names = [f"{name} ({file.relative_to(folder).as_posix()})" for file in files]
    kinds = [file_format(file, inner) for file, inner in zip(files, names, strict=True)]
    offers = [
        offer
        for file, inner, kind in zip(files, names, kinds, strict=True)
        if kind != "zip"
        for offer in _offers(file, inner, kind, sheets and len(files) == 1, stack)
    ]
    layers = [offer for offer in offers if offer.format not in ("delimited", "workbook")]
    return offers if sheets else layers or offers


def _chosen(
    path: FilePath, offers: list[_Offer], layers: Sequence[str], kinds: Collection[str]
) -> list[_Offer]:
    if EVERY_LAYER in layers:
        return [offer for offer in offers if offer.title not in _GPX_CORNERS]
    if layers:
        titles = [offer.title for offer in offers]
        if len(offers) == 1 and offers[0].layer is None:
            return offers  # a lone table among tiles that have layers
        places = dict.fromkeys(choose(path, "layer", titles, layer) for layer in layers)
        return [offers[place] for place in places]
    if offers and all(offer.is_osm for offer in offers):
        return [
            o
            for kind in reversed(KINDS)
            for o in offers
            if kind in kinds and o.title == _OSM_LAYERS[kind]
        ]
    if {offer.title for offer in offers} >= _GPX_CORNERS:
        offers = [offer for offer in offers if offer.title not in _GPX_CORNERS]
        held = [offer for offer in offers if _may_hold(offer, kinds)]
        if found := [offer for offer in held if offer.title != "waypoints"] or held:
            return found
        return [offer for offer in offers if _may_hold(offer, KINDS)][:1] or offers[:1]
    if len(offers) > 1:
        offers = [offer for offer in offers if _may_hold(offer, kinds)] or offers
    return [offers[choose(path, "layer", [offer.title for offer in offers], None)]]


def _may_hold(offer: _Offer, kinds: Collection[str]) -> bool:
    if offer.format in TABLE_FORMATS:
        return True
    with _gdal(offer.name):
        limit = 1000 if offer.declared.startswith(("Unknown", "Geometry")) else 10
        wkb = pyogrio.raw.read(offer.source, offer.layer, columns=[], max_features=limit)[2]
    dimensions = shapely.get_dimensions(shapely.from_wkb(wkb, on_invalid="fix"))
    return any(KINDS[dimension] in kinds for dimension in set(dimensions) - {-1})


def _read(offer: _Offer, expect: Collection[str]) -> Stored:
    if offer.format in TABLE_FORMATS and isinstance(offer.source, Path):
        table = read_table_file(offer.source, offer.name, offer.format, offer.layer, expect)
        return Stored(offer.name, table, title=offer.title)
    with _gdal(offer.name):
        frame = _read_with_gdal(offer)
    shapes = np.asarray(frame.geometry.array)
    crs = frame.crs.to_wkt() if frame.crs else None
    table = label_table(pd.DataFrame(frame).drop(columns="geometry"), offer.name, "feature")
    if "tessellate" in table:
        table = table.drop(columns=list(_KML_STYLING), errors="ignore")
    if offer.format == "json" and isinstance(offer.source, bytes):
        documents.check_all_read(offer.source, len(table), offer.name)
    return Stored(offer.name, table, shapes, crs, offer.title)


def _read_with_gdal(offer: _Offer) -> Any:
    options = {"layer": offer.layer, "on_invalid": "fix", "datetime_as_string": True}
    if offer.is_osm:  # GDAL's quicker index refuses nodes that are not in order of id
        return pyogrio.read_dataframe(offer.source, USE_CUSTOM_INDEXING="NO", **options)
    if isinstance(offer.source, bytes):
        frame = pyogrio.read_dataframe(offer.source, fid_as_index=offer.format == "json", **options)
        # GDAL turns a GeoJSON feature's own id, if a number, into its key.
        own_ids = not np.array_equal(frame.index, np.arange(len(frame)))
        return (
            frame.reset_index(names="id") if own_ids and "id" not in map(name_key, frame) else frame
        )
    source = offer.source
    info = pyogrio.read_info(source, layer=offer.layer)
    check_rows(offer.name, info["features"])
    # A GeoPackage keeps a column called id as its key, apart from the fields.
    keyed = name_key(info["fid_column"]) in ("id", "settlementid", "identifier")
    options["fid_as_index"] = keyed
    if info["driver"] == "ESRI Shapefile":
        options["encoding"] = undeclared_encoding(offer.source)
    # Arrow is quicker, but leaves curves and old code pages as they are.
    quick = info["driver"] in ("GPKG", "FlatGeobuf") and info["features"] > 10_000
    try:
        frame = pyogrio.read_dataframe(source, use_arrow=quick, **options)
    except NotImplementedError:
        frame = pyogrio.read_dataframe(source, **options)
    return frame.reset_index(names=info["fid_column"]) if keyed else frame


@contextmanager
def _gdal(name: str) -> Iterator[None]:
    """Word GDAL's errors as faults in the file, and silence its remarks on what we check anyway."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio|geopandas")
            warnings.filterwarnings("ignore", "Could not parse column")
            yield
    except (
        pyogrio.errors.DataSourceError,
        pyogrio.errors.DataLayerError,
        UnicodeError,
        OSError,
    ) as error:
        cause = re.sub(r"'?/vsimem/\S+ ?|;? It might help.*", "", str(error))
        raise InputError(
            f"{name} cannot be read as a map layer ({cause}); fetch or export it again"
        ) from error
