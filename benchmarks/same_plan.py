"""Whether two saved plans are the same, without loading either."""

import filecmp
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

_BYTE_FOR_BYTE = ("*.csv", "*.tif", "*.npz")


def differences(first: Path, second: Path) -> Iterator[str]:
    """The files and layers that differ in any bit. The seconds that the stages took may."""
    names = {
        file.name
        for folder in (first, second)
        for kind in _BYTE_FOR_BYTE
        for file in folder.glob(kind)
    }
    _, unlike, absent = filecmp.cmpfiles(first, second, sorted(names), shallow=False)
    yield from (*unlike, *absent)
    one, other = (
        json.loads((folder / "summary.json").read_bytes()) | {"seconds": None}
        for folder in (first, second)
    )
    if one != other:
        yield "summary.json"
    with closing(sqlite3.connect(first / "plan.gpkg")) as database:
        database.execute("ATTACH ? AS other", [str(second / "plan.gpkg")])
        for (layer,) in database.execute("SELECT table_name FROM main.gpkg_contents").fetchall():
            if not _is_same(database, layer):
                yield f"plan.gpkg: {layer}"


def _is_same(database: sqlite3.Connection, layer: str) -> bool:
    columns = [row[1] for row in database.execute(f'PRAGMA main.table_info("{layer}")')]
    equal = " AND ".join(f'a."{column}" IS b."{column}"' for column in columns)
    sources = (
        f'main."{layer}"',
        f'other."{layer}"',
        f'main."{layer}" a JOIN other."{layer}" b USING (fid) WHERE {equal}',
    )
    return (
        len({database.execute(f"SELECT count(*) FROM {each}").fetchone() for each in sources}) == 1
    )
