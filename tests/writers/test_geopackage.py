import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from detailnet.writers import arrow_layers, geopackage
from detailnet.writers.geopackage import write_layers, writing_layers


@pytest.fixture
def layers():
    xy = np.random.default_rng(0).random((300, 2))
    points = shapely.points(xy)
    table = pd.DataFrame(
        {
            "name": pd.Series(["Gulu", None, "N'Djaména"] * 100, dtype=object),
            "code": pd.Series(["A7", 12, np.nan] * 100, dtype=object),
            "count": pd.array([1, None, 3] * 100, "Int64"),
            "share": [0.5, np.nan, 2.0] * 100,
            "is_new": xy[:, 0] > 0.5,
        }
    )
    shapes = {
        "settlements": np.where(xy[:, 0] > 0.5, points, shapely.buffer(points, 0.01)),
        "buildings": points,
        "nodes": np.r_[points[:-2], None, shapely.Point()],
        "lines": shapely.linestrings(np.stack([xy, xy + 0.01], axis=1)),
        "roads": shapely.multilinestrings(np.stack([xy, xy + 0.01], axis=1)[:, None]),
    }
    made = {name: gpd.GeoDataFrame(table, geometry=each, crs=4326) for name, each in shapes.items()}
    return made | {
        "plots": made["buildings"][:0],
        "water": made["roads"][["geometry"]],
        "bill": table,
    }


@pytest.fixture
def started(monkeypatch):
    """Small layers go to three processes, in several batches. Lists the processes."""
    processes, start = [], subprocess.Popen

    def listed(*arguments, **options):
        processes.append(start(*arguments, **options))
        return processes[-1]

    monkeypatch.setattr(geopackage, "LEAST_WORK_APART", 1)
    monkeypatch.setattr(geopackage, "count_cores", lambda: 3)
    monkeypatch.setattr(arrow_layers, "ROWS_PER_BATCH", 128)
    monkeypatch.setattr(subprocess, "Popen", listed)
    return processes


def content(path):
    """Every definition and row in the file, but for the time of writing."""
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        schema = database.execute("SELECT type, name, sql FROM sqlite_master").fetchall()
        tables = {
            name: pd.read_sql(f'SELECT * FROM "{name}"', database)
            .drop(columns="last_change", errors="ignore")
            .to_csv()
            for kind, name, _ in schema
            if kind == "table" and name != "sqlite_sequence"  # which may omit an empty table
        }
        return set(schema), tables


def test_processes_write_the_very_file_that_geopandas_does(layers, started, tmp_path):
    for name, layer in layers.items():
        pyogrio.write_dataframe(
            layer.astype(dict.fromkeys(layer.filter(["name", "code"]), "string[pyarrow]")),
            tmp_path / "plain.gpkg",
            layer=name,
            geometry_type={"plots": "Polygon"}.get(name),
            promote_to_multi=False,
            use_arrow=True,
            dataset_options={"VERSION": "1.3"},
        )
    write_layers(layers, tmp_path / "né à part.gpkg")
    assert len(started) == 3
    assert {path.name for path in tmp_path.iterdir()} == {"plain.gpkg", "né à part.gpkg"}
    assert content(tmp_path / "né à part.gpkg") == content(tmp_path / "plain.gpkg")
    assert list(pyogrio.list_layers(tmp_path / "né à part.gpkg")[:, 0]) == list(layers)


def test_python_inside_another_program_starts_no_process(layers, started, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", "qgis-bin.exe")
    write_layers(layers, tmp_path / "plan.gpkg")
    assert not started
    assert len(gpd.read_file(tmp_path / "plan.gpkg", layer="lines")) == 300


def test_an_interruption_ends_the_processes(layers, started, tmp_path):
    with pytest.raises(KeyboardInterrupt), writing_layers(layers, tmp_path / "plan.gpkg"):
        raise KeyboardInterrupt
    assert all(process.returncode for process in started)


@pytest.mark.skipif(os.name == "nt", reason="Windows does not tell that a process was killed")
def test_a_killed_process_is_an_error(layers, started, tmp_path):
    writing = writing_layers(layers, tmp_path / "plan.gpkg")
    with pytest.raises(OSError, match="lack of memory"), writing:
        started[0].kill()


def test_the_error_of_a_process_is_passed_on(layers, started, tmp_path):
    with pytest.raises(OSError, match="unable to open database file"):
        write_layers(layers, tmp_path / "absent" / "plan.gpkg")


def test_a_disk_that_fills_while_the_index_is_built_is_an_error(layers, tmp_path):
    resource = pytest.importorskip("resource")
    many = {"buildings": pd.concat([layers["buildings"]] * 10)}
    write_layers(many, whole := tmp_path / "whole.gpkg")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (whole.stat().st_size - 50_000, limits[1]))
    try:
        with pytest.raises(OSError, match=r"no spatial index.*disk is full"):
            write_layers(many, tmp_path / "cut.gpkg")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
