"""A table's columns as SQLite types them, in flat arrays that a kernel can read."""

import struct
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from detailnet.core.arrays import Bools, Floats, Geometries, Ints

INTEGER, REAL, TEXT, BLOB = range(4)
_LITTLE_ENDIAN, _WKB_POINT = 1, 1


class Column(NamedTuple):
    """Numbers, or with `data` the offsets of each row's bytes in it and one more for the end."""

    kind: int
    values: Ints | Floats
    missing: Bools | None = None
    data: np.ndarray | None = None


def column_of(values: Any) -> Column:
    """From one of pandas' arrays of numbers, truth values or text."""
    if values.dtype.kind == "f":
        return Column(REAL, values.to_numpy(float, na_value=np.nan))
    if values.dtype.kind in "bi":
        return Column(INTEGER, values.to_numpy(np.int64, na_value=0), values.isna())
    try:
        text = pa.array(np.asarray(values), pa.large_string(), from_pandas=True)
    except pa.ArrowTypeError:  # numbers among the text
        text = pa.array(np.asarray(pd.array(values, "string")), pa.large_string(), from_pandas=True)
    return _of_arrow(TEXT, text)


def geometry_column(shapes: Geometries, points: Floats | None, srs_id: int) -> Column:
    """A GeoPackage's header of 8 bytes, then well-known binary. No shape is missing or empty.

    If all shapes are `points`, their rows of x and y spare asking GEOS for each.
    """
    header = struct.pack("<2sBBi", b"GP", 0, _LITTLE_ENDIAN, srs_id)
    if points is None:
        wkb = pa.array(shapely.to_wkb(shapes), pa.large_binary())
        lead, nothing = (pa.scalar(each, pa.large_binary()) for each in (header, b""))
        return _of_arrow(BLOB, pc.binary_join_element_wise(lead, wkb, nothing))
    header += struct.pack("<BI", _LITTLE_ENDIAN, _WKB_POINT)
    records = np.empty(len(points), [("header", f"S{len(header)}"), ("xy", "<f8", 2)])
    records["header"], records["xy"] = header, points
    return record_column(records)


def record_column(records: np.ndarray) -> Column:
    """The bytes of each record."""
    offsets = np.arange(len(records) + 1, dtype=np.int64) * records.itemsize
    return Column(BLOB, offsets, data=records.view(np.uint8))


def _of_arrow(kind: int, array: Any) -> Column:
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    _, offsets, data = array.buffers()
    missing = array.is_null().to_numpy(zero_copy_only=False)
    offsets = np.frombuffer(offsets, np.int64)[: len(array) + 1]
    return Column(kind, offsets, missing, np.frombuffer(data or b"", np.uint8))
