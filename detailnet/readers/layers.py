"""Map layers, from any vector file or any table with positions."""

from collections.abc import Sequence

import geopandas as gpd

from detailnet.core.encodings import FilePath
from detailnet.readers.vector.features import LayerChoice, read_frame, to_frame
from detailnet.readers.vector.shapes import KINDS


def read_layer(
    path: FilePath,
    *,
    crs: str | None = None,
    layer: LayerChoice = None,
    geometry: str | Sequence[str] | None = None,
) -> gpd.GeoDataFrame:
    """Read any layer as valid two-dimensional shapes in EPSG:4326, with lower-case column names.

    Parameters
    ----------
    path
        A vector file, or a table with coordinates or WKT.
    crs
        The CRS of a file that states none. Coordinates that are plainly degrees stay degrees.
    layer
        The name of the layer or sheet to read, or several names.
    geometry
        "points", "lines", "polygons" or several of them; other shapes are left out with a
        `DataWarning`. Multi-points and collections become a row for each part. Where only points
        are wanted a polygon gives a point inside it; where polygons are and lines are not, a
        closed line gives its area.

    Returns
    -------
    GeoDataFrame
        The file's own columns, and the shapes.

    Examples
    --------
    >>> import pandas as pd
    >>> pd.DataFrame({"x": [500_000], "y": [300_000]}).to_csv("taps.csv", index=False)
    >>> float(read_layer("taps.csv", crs="EPSG:32636").geometry.x.round(6)[0])
    33.0
    """
    kinds = (geometry,) if isinstance(geometry, str) else tuple(geometry or KINDS)
    if not set(kinds) <= set(KINDS):
        raise ValueError(f"geometry must be among {KINDS}, not {geometry!r}")
    return read_frame(path, crs, layer, kinds, to_frame)
