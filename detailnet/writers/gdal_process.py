"""GDAL's writing of a layer. As a script, it writes the layers on its input to the file named.

It imports nothing of detailnet, so that it starts quickly.
"""

import json
import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pyarrow as pa

OPTIONS_KEY = b"detailnet"
END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"  # of Arrow's format


def write_layer(batches: pa.RecordBatchReader, path: Path) -> None:
    """Add a layer, whose schema holds its name and options under `OPTIONS_KEY`."""
    import pyogrio.errors
    import pyogrio.raw

    options = json.loads(batches.schema.metadata[OPTIONS_KEY])
    try:
        pyogrio.raw.write_arrow(
            batches,
            path,
            driver="GPKG",
            dataset_options={"VERSION": "1.3"},  # older QGIS warns of 1.4
            **options,
        )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error)) from error
    if "geometry_type" in options and not _has_index(path, options["layer"]):
        raise OSError(f"{options['layer']} got no spatial index, most likely as the disk is full")


def _has_index(path: Path, layer: str) -> bool:
    """GDAL builds it on closing the file, its triggers last, and tells nobody if that fails."""
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT 1 FROM sqlite_master WHERE name = ?"
        return bool(database.execute(query, [f"rtree_{layer}_geom_delete"]).fetchall())


def _write_input(path: Path) -> None:
    # pyogrio would import these if it could, which takes longer than all the rest.
    sys.modules.update(dict.fromkeys(["geopandas", "pandas", "pyproj", "shapely"]))  # type: ignore[arg-type]
    os.environ["OGR_SQLITE_SYNCHRONOUS"] = "OFF"  # the caller flushes the file once it is whole
    os.environ["OGR_SQLITE_PRAGMA"] = "page_size=16384"  # fewer calls to the system
    with os.fdopen(sys.stdin.fileno(), "rb") as pipe:
        while pipe.peek(1):
            write_layer(pa.ipc.open_stream(pipe), path)


if __name__ == "__main__":
    try:
        _write_input(Path(sys.argv[1]))
    except OSError as error:
        sys.exit(" ".join(str(error).split()))
