"""The layers that a file or a zip offers, and reading the chosen ones as they are stored."""

import json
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

from detailnet.arrays import Geometries
from detailnet.errors import InputError, warn_data
from detailnet.readers.columns import name_key
from detailnet.readers.files import (
    TABLE_FORMATS,
    choose,
    data_files,
    file_format,
    unpacked,
    with_suffix,
)
from detailnet.readers.limits import check_rows
from detailnet.readers.shapes import KINDS
from detailnet.readers.tables import label_table, read_table_file, sheet_names
from detailnet.text import FilePath, file_faults, read_bytes, to_utf8

_KML_STYLING = (
    *("id", "timestamp", "begin", "end", "altitudemode", "tessellate", "extrude", "visibility"),
    *("draworder", "icon"),
)
# The layers into which GDAL sorts an OpenStreetMap file, whatever it is about.
_OSM_LAYERS = {"points": "points", "lines": "lines", "polygons": "multipolygons"}


@dataclass(frozen=True)
class Stored:
    """One layer as its file has it. A plain table has no `shapes`: they are in its columns."""

    name: str
    table: pd.DataFrame
    shapes: Geometries | None = None
    crs: str | None = None


@dataclass(frozen=True)
class _Offer:
    """A layer or sheet that could be read. `source` is a path, or text that GDAL is handed."""

    name: str
    title: str
    format: str
    source: Path | bytes
    layer: str | None = None
    declared: str = "Unknown"


def read_stored(
    path: FilePath, layers: Sequence[str], kinds: Collection[str], expect: Collection[str]
) -> list[Stored]:
    """Read the named `layers`, or else the only one that has shapes of the wanted `kinds`."""
    with ExitStack() as stack:
        offers = _offers(Path(path), str(path), file_format(path, path), bool(layers), stack)
        return [_read(offer, expect) for offer in _chosen(path, offers, layers, kinds)]


def _offers(file: Path, name: str, kind: str, sheets: bool, stack: ExitStack) -> list[_Offer]:
    offer = _Offer(name, file.name.split(".")[0], kind, file.absolute())
    if kind == "zip":
        return _zip_offers(stack.enter_context(unpacked(file, name)), name, sheets, stack)
    if kind == "xlsx" and sheets:
        return [replace(offer, title=sheet, layer=sheet) for sheet in sheet_names(file)]
    if kind in TABLE_FORMATS:
        if file.suffix.lower() in (".dbf", ".shx", ".prj", ".cpg"):
            raise InputError(f"{name} is a side file of a shapefile; give the .shp")
        return [offer]
    if kind == "json":
        return [replace(offer, source=_geojson(file, name))]
    if kind == "xml":
        offer = replace(offer, source=_xml(file, name))
    elif kind == "shapefile":
        offer = replace(offer, source=_whole_shapefile(file, name, stack))
    with _gdal(name):
        listed = [(n, t) for n, t in pyogrio.list_layers(_handle(offer.source)) if t is not None]
    return [
        replace(
            offer,
            name=f"{name} (layer {layer})" if len(listed) > 1 else name,
            title=layer,
            layer=layer,
            declared=declared,
        )
        for layer, declared in listed
    ]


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
    layers = [offer for offer in offers if offer.format not in ("delimited", "xlsx")]
    return offers if sheets else layers or offers


def _chosen(
    path: FilePath, offers: list[_Offer], layers: Sequence[str], kinds: Collection[str]
) -> list[_Offer]:
    if layers:
        titles = [offer.title for offer in offers]
        if len(offers) == 1 and offers[0].layer is None:
            return offers  # a lone table among tiles that have layers
        places = dict.fromkeys(choose(path, "layer", titles, layer) for layer in layers)
        # KML folders may share a name, which GDAL would have made unique.
        return [offers[place] for place in places]
    if any(offer.layer == "other_relations" for offer in offers):
        return [
            o
            for kind in reversed(KINDS)
            for o in offers
            if kind in kinds and o.layer == _OSM_LAYERS[kind]
        ]
    if len(offers) > 1:
        offers = [offer for offer in offers if _may_hold(offer, kinds)] or offers
    return [offers[choose(path, "layer", [offer.title for offer in offers], None)]]


def _may_hold(offer: _Offer, kinds: Collection[str]) -> bool:
    if offer.format in TABLE_FORMATS:
        return True
    with _gdal(offer.name):
        limit = 1000 if offer.declared.startswith(("Unknown", "Geometry")) else 10
        wkb = pyogrio.raw.read(_handle(offer.source), offer.layer, columns=[], max_features=limit)[
            2
        ]
    dimensions = shapely.get_dimensions(shapely.from_wkb(wkb, on_invalid="fix"))
    return any(KINDS[dimension] in kinds for dimension in set(dimensions) - {-1})


def _read(offer: _Offer, expect: Collection[str]) -> Stored:
    if offer.format in TABLE_FORMATS and isinstance(offer.source, Path):
        table = read_table_file(offer.source, offer.name, offer.format, offer.layer, expect)
        return Stored(offer.name, table)
    with _gdal(offer.name):
        frame = _read_with_gdal(offer)
    shapes = np.asarray(frame.geometry.array)
    crs = frame.crs.to_wkt() if frame.crs else None
    table = label_table(pd.DataFrame(frame).drop(columns="geometry"), offer.name, "feature")
    if "tessellate" in table:
        table = table.drop(columns=list(_KML_STYLING), errors="ignore")
    _check_lines(offer, len(table))
    return Stored(offer.name, table, shapes, crs)


def _read_with_gdal(offer: _Offer) -> Any:
    options = {"layer": offer.layer, "on_invalid": "fix", "datetime_as_string": True}
    if isinstance(offer.source, bytes):
        return pyogrio.read_dataframe(offer.source, **options)
    source = _handle(offer.source)
    info = pyogrio.read_info(source, layer=offer.layer)
    check_rows(offer.name, info["features"])
    # A GeoPackage keeps a column called id as its key, apart from the fields.
    keyed = name_key(info["fid_column"]) in ("id", "settlementid", "identifier")
    options["fid_as_index"] = keyed
    if info["driver"] == "ESRI Shapefile":
        options["encoding"] = _undeclared_encoding(offer.source)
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


def _handle(source: Path | bytes) -> str | bytes:
    return source if isinstance(source, bytes) else str(source)


def _geojson(file: Path, name: str) -> bytes:
    data = to_utf8(read_bytes(file), name).lstrip()
    if re.search(rb'"elements"\s*:', data[:2000]):
        raise InputError(f"{name} is Overpass's own JSON; export it as GeoJSON or OSM XML instead")
    # GDAL would fetch a CRS that is given as a link.
    for crs in re.finditer(rb'"(?i:crs)"\s*:\s*\{', data):
        stated = data[crs.end() - 1 : crs.end() + 65536].decode(errors="ignore")
        try:
            fields = json.JSONDecoder().raw_decode(stated)[0]
        except ValueError:
            fields = {"type": "link"}
        if any(k.lower() == "type" and re.match("(?i)link|url", str(v)) for k, v in fields.items()):
            raise InputError(f"{name} gives its CRS as a link; remove that and set inputs.crs")
    if data.startswith(b"[") and b'"Feature"' in data[:2000]:
        return b'{"type": "FeatureCollection", "features": ' + data + b"}"
    return data


def _check_lines(offer: _Offer, features: int) -> None:
    """GDAL passes over the broken lines of line-delimited GeoJSON without a word."""
    if isinstance(offer.source, bytes) and re.match(rb"\x1e?\{.*\}\s*\n\x1e?\{", offer.source):
        lines = offer.source.count(b"\n{") + offer.source.count(b"\n\x1e{") + 1
        if lines > features:
            raise InputError(
                f"{offer.name}: {lines - features:,} of its {lines:,} lines are not GeoJSON "
                "features, as when a download is cut short; fetch it again"
            )


def _xml(file: Path, name: str) -> bytes:
    data = read_bytes(file)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", data)
    wide = declared and declared[1].upper().startswith(b"UTF")
    data = to_utf8(data, name, declared=declared[1].decode() if declared and not wide else None)
    data = re.sub(rb"^\s*(<\?xml[^>]*>)?", b'<?xml version="1.0" encoding="UTF-8"?>', data, count=1)
    root = re.search(rb"<(?:\w+:)?(\w+)", re.sub(rb"(?s)<!--.*?-->", b"", data[:65536]))
    if not root or root[1] not in (b"kml", b"gpx", b"osm", b"FeatureCollection"):
        raise InputError(f"{name} is XML, but not KML, GPX, GML or OSM; export it as one of them")
    # GDAL would fetch the schemas that GML points to.
    return re.sub(rb"\s[\w:]*(?i:schemaLocation)\s*=\s*(\"[^\"]*\"|'[^']*')", b"", data)


def _side_file(file: Path, suffix: str) -> Path | None:
    spellings = (file.with_suffix(suffix), file.with_suffix(suffix.upper()))
    return next((side for side in spellings if side.is_file()), None)


def _undeclared_encoding(file: Path) -> str | None:
    """UTF-8 for attributes that are valid as such, which GDAL would take for Latin-1."""
    attributes = _side_file(file, ".dbf")
    if attributes is None or _side_file(file, ".cpg"):
        return None
    with attributes.open("rb") as stream:
        stream.seek(int.from_bytes(stream.read(10)[8:], "little"))
        records = stream.read(1 << 24).rstrip(bytes(range(128, 256)))
    return None if "\ufffd" in records.decode(errors="replace") else "UTF-8"


def _whole_shapefile(file: Path, name: str, stack: ExitStack) -> Path:
    """The shapefile, or a copy with its lost index rebuilt, so that the user's folder is left be."""
    with file_faults(name), file.open("rb") as stream:
        header = stream.read(100)
    if int.from_bytes(header[24:28], "big") * 2 > file.stat().st_size:
        raise InputError(f"{name} is cut short; fetch or copy it again")
    if _side_file(file, ".shx") or file.suffix.lower() == ".shx":
        return file.absolute()
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / file.name
    with file_faults(name):
        for side in filter(None, (_side_file(file, s) for s in (".dbf", ".prj", ".cpg"))):
            shutil.copyfile(side, copy.with_suffix(side.suffix))
        shutil.copyfile(file, copy)
    before = pyogrio.get_gdal_config_option("SHAPE_RESTORE_SHX")
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
    stack.callback(pyogrio.set_gdal_config_options, {"SHAPE_RESTORE_SHX": before})
    warn_data(f"{name} has no .shx file; its index was rebuilt in a temporary copy")
    return copy
