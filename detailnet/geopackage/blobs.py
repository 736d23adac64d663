"""Shapes as a GeoPackage stores them: a header of 8 bytes, then well-known binary."""

import struct
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from detailnet.arrays import Floats, Geometries

_LITTLE_ENDIAN, _EMPTY = 0b1, 0b10000
_WKB_POINT = 1


def geometry_blobs(shapes: Geometries, bounds: Floats, srs_id: int) -> Any:
    """An Arrow array, null where a shape is missing. `bounds` are those of the shapes."""
    header, empty_header = (
        struct.pack("<2sBBi", b"GP", 0, flags, srs_id)
        for flags in (_LITTLE_ENDIAN, _LITTLE_ENDIAN | _EMPTY)
    )
    is_empty = np.isnan(bounds[:, 0])
    if not (is_empty.any() or shapely.get_type_id(shapes).any() or shapely.has_z(shapes).any()):
        lead = header + struct.pack("<BI", _LITTLE_ENDIAN, _WKB_POINT)
        points = np.empty(len(shapes), [("lead", f"S{len(lead)}"), ("xy", "<f8", 2)])
        points["lead"], points["xy"] = lead, bounds[:, :2]
        return as_blobs(points)
    wkb = pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.binary())
    return pc.binary_join_element_wise(pc.if_else(is_empty, empty_header, header), wkb, b"")


def as_blobs(records: np.ndarray) -> Any:
    """The bytes of each record, as an Arrow array."""
    offsets = np.arange(len(records) + 1, dtype=np.int64) * records.itemsize
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(records.view(np.uint8))]
    return pa.Array.from_buffers(pa.large_binary(), len(records), buffers)
