"""GDAL's writing of a layer. As a script, it writes the layers on its input to the file named.

It imports nothing of detailnet, so that it starts quickly.
"""

import json
import os
import sys
from pathlib import Path

import pyarrow as pa

OPTIONS_KEY = b"detailnet"
END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"  # of Arrow's format


def write_layer(batches: pa.RecordBatchReader, path: Path) -> None:
    """Add a layer, whose schema holds its name and options under `OPTIONS_KEY`."""
    import pyogrio.errors
    import pyogrio.raw

    try:
        pyogrio.raw.write_arrow(
            batches,
            path,
            driver="GPKG",
            dataset_options={"VERSION": "1.3"},  # older QGIS warns of 1.4
            **json.loads(batches.schema.metadata[OPTIONS_KEY]),
        )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error)) from error


def _write_input(path: Path) -> None:
    # pyogrio would import these if it could, which takes longer than all the rest.
    sys.modules.update(dict.fromkeys(["geopandas", "pandas", "pyproj", "shapely"]))  # type: ignore[arg-type]
    # A file that fails is thrown away, and the caller flushes one that is whole.
    os.environ.update(OGR_SQLITE_JOURNAL="OFF", OGR_SQLITE_SYNCHRONOUS="OFF")
    with os.fdopen(sys.stdin.fileno(), "rb") as pipe:
        while pipe.peek(1):
            write_layer(pa.ipc.open_stream(pipe), path)


if __name__ == "__main__":
    try:
        _write_input(Path(sys.argv[1]))
    except OSError as error:
        sys.exit(" ".join(str(error).split()))
