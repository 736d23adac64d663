"""GeoJSON and XML, made ready for GDAL: in UTF-8, and with nothing that it would fetch."""

import json
import re
from pathlib import Path

from detailnet.core.encodings import read_bytes, to_utf8
from detailnet.errors import InputError
from detailnet.readers.limits import check_rows

_COLLECTION = b'{"type": "FeatureCollection", "features": %b}'
_BARE_SHAPE = b'{"type": "Feature", "properties": {}, "geometry": %b}'


def geojson(file: Path, name: str) -> bytes:
    """A GeoJSON file as one document, also if it is a list of features or has one on each line."""
    data = to_utf8(read_bytes(file), name).replace(b"\x1e", b"").strip()
    check_rows(name, data.count(b'"geometry"'))
    if re.search(rb'"elements"\s*:', data[:2000]):
        raise InputError(f"{name} is Overpass's own JSON; export it as GeoJSON or OSM XML instead")
    if any(_is_link(data, crs.end() - 1) for crs in re.finditer(rb'"(?i:crs)"\s*:\s*\{', data)):
        raise InputError(f"{name} gives its CRS as a link; remove that and set inputs.crs")
    if data.startswith(b"["):
        if b'"geometry"' not in data:
            raise InputError(f"{name} is JSON, but not GeoJSON; save it as GeoJSON or CSV")
        return _COLLECTION % data
    first, _, rest = data[:10_000_000].partition(b"\n")
    if not (first.rstrip().endswith(b"}") and rest.lstrip().startswith(b"{")):
        return data
    # GDAL's own reader of such files passes over broken lines without a word.
    lines = (line for line in data.split(b"\n") if line.strip())
    features = (line if b'"geometry"' in line else _BARE_SHAPE % line for line in lines)
    return _COLLECTION % (b"[" + b",\n".join(features) + b"]")


def check_all_read(data: bytes, features: int, name: str) -> None:
    """Refuse GeoJSON of which GDAL read only `features`, as it skips those of a misspelt type."""
    written = min(data.count(b'"geometry"'), data.count(b'"properties"') - (b'"crs"' in data))
    if written > features and data.count(b'"Feature"') < written:
        raise InputError(
            f'{name}: {written - features:,} of its {written:,} features lack "type": "Feature"; '
            "correct that, or export the file again"
        )


def xml(file: Path, name: str) -> bytes:
    """A KML, GPX, GML or OSM file, without the addresses of its schemas."""
    data = read_bytes(file)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", data)
    data = to_utf8(data, name, declared=declared[1].decode() if declared else None)
    data = re.sub(rb"^\s*(<\?xml[^>]*>)?", b'<?xml version="1.0" encoding="UTF-8"?>', data, count=1)
    root = re.search(rb"<(?:\w+:)?(\w+)", re.sub(rb"(?s)<!--.*?-->", b"", data[:65536]))
    if not root or root[1] not in (b"kml", b"gpx", b"osm", b"FeatureCollection"):
        raise InputError(f"{name} is XML, but not KML, GPX, GML or OSM; export it as one of them")
    if root[1] == b"kml" and b"<NetworkLink" in data and b"<Placemark" not in data:
        raise InputError(f"{name} only links to a map elsewhere; export the map's own data as KML")
    if root[1] == b"osm":
        data = _nodes_first(data)
    data = re.sub(rb"&(?!#?\w+;)", b"&amp;", data)  # which Google Earth forgives
    return re.sub(rb"\s[\w:]*(?i:schemaLocation)\s*=\s*(\"[^\"]*\"|'[^']*')", b"", data)


def _nodes_first(data: bytes) -> bytes:
    """Overpass lists ways before their nodes, which leaves GDAL nothing to draw them with."""
    if not 0 <= data.find(b"<way") < data.rfind(b"<node") or b"</osm>" not in data[-1000:]:
        return data
    elements = (
        element
        for kind in (b"node", b"way", b"relation")
        for element in re.findall(rb"(?s)<%b\s[^>]*?(?:/>|>.*?</%b>)" % (kind, kind), data)
    )
    return b'<osm version="0.6">' + b"\n".join(elements) + b"</osm>"


def _is_link(data: bytes, start: int) -> bool:
    try:
        crs, _ = json.JSONDecoder().raw_decode(data[start : start + 65536].decode(errors="ignore"))
    except ValueError:
        return True  # GDAL's parser is more lenient, and might find one
    return any(k.lower() == "type" and re.match("(?i)link|url", str(v)) for k, v in crs.items())
