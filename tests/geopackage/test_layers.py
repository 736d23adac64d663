"""Filled layers against the same ones written by GDAL alone."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

from detailnet.writers.geopackage import filling, layers


def scattered(count):
    return np.random.default_rng(count).uniform([-33, -3], [33, 3], (count, 2))


def points(count):
    return shapely.points(scattered(count))


def mixed(count):
    shapes = shapely.buffer(points(count), 0.3, quad_segs=2)
    shapes[1::3] = points(count)[1::3]
    shapes[2] = shapes[2].buffer(0.1, quad_segs=400)  # several pages long
    return shapes


def lines(count):
    return shapely.linestrings(np.stack([scattered(count), scattered(count) + 0.2], axis=1))


def layer_of(shapes):
    row = np.arange(len(shapes))
    table = {
        "big": row + 2**60,
        "share": np.where(row % 4 == 0, np.nan, np.where(row == 1, np.inf, row / 7)),
        "small": row.astype(np.float32),
        "year": pd.array(np.where(row % 2, row, None), dtype="Int64"),
        "flag": row % 3 == 0,
        'the "name"; --': np.resize(
            np.array([None, "Kédougou", "'); DROP TABLE x", "", "007"], object), len(row)
        ),
        "word_or_number": np.resize(np.array(["a", 7, np.nan], object), len(row)),
        "nothing": np.full(len(row), None),
    }
    return gpd.GeoDataFrame(table, geometry=shapes, crs=4326)


@pytest.fixture
def both(tmp_path, monkeypatch):
    def write(layer):
        folder = tmp_path / "50% of Ségou #1"
        folder.mkdir()
        for name, most in (("filled", 0), ("gdal", np.inf)):
            monkeypatch.setattr(layers, "MOST_ROWS_FOR_GDAL", most)
            layers.write_layers({"layer": layer}, folder / f"{name}.gpkg")
        return folder / "filled.gpkg", folder / "gdal.gpkg"

    return write


def ask(path, query):
    with closing(sqlite3.connect(path)) as file:
        return file.execute(query).fetchall()


# A node holds 51 boxes, so these are trees of two and three levels, full and one over.
@pytest.mark.parametrize(
    "shapes", [*map(points, (52, 102, 2601, 2602)), mixed(300), lines(301)], ids=len
)
def test_a_filled_layer_is_the_one_that_gdal_writes(both, shapes):
    filled, gdal = both(layer_of(shapes))
    assert_geodataframe_equal(pyogrio.read_dataframe(filled), pyogrio.read_dataframe(gdal))
    for query in (
        "SELECT type, name, sql FROM sqlite_master ORDER BY name",
        "SELECT * FROM gpkg_geometry_columns",
        "SELECT * FROM gpkg_ogr_contents",
        "SELECT * FROM sqlite_sequence",
        "SELECT fid, typeof(share), typeof(year), typeof(flag), typeof(geom) FROM layer",
        "SELECT id FROM rtree_layer_geom ORDER BY id",
    ):
        assert ask(filled, query) == ask(gdal, query)
    extent = "SELECT min_x, min_y, max_x, max_y FROM gpkg_contents"
    np.testing.assert_allclose(*(np.array(ask(f, extent), float) for f in (filled, gdal)), 1e-14)
    assert ask(filled, "PRAGMA integrity_check") == [("ok",)]
    assert ask(filled, "SELECT rtreecheck('rtree_layer_geom')") == [("ok",)]


@pytest.mark.parametrize("shapes", [points(3000), mixed(3000), lines(3000)])
def test_the_index_finds_what_lies_in_a_window(both, shapes):
    filled, _ = both(layer_of(shapes))
    # Each window has a shape's own corner for its corner, where float32 could lose it.
    for x, y in shapely.bounds(shapes[10:30])[:, 2:]:
        window = (x, y, x + 2, y + 1)
        found = pyogrio.read_dataframe(filled, bbox=window, columns=[], fid_as_index=True)
        meeting = np.flatnonzero(shapely.intersects(shapes, shapely.box(*window)))
        assert sorted(found.index - 1) == meeting.tolist()


def test_a_gis_can_go_on_editing_a_filled_layer(both):
    filled, _ = both(layer_of(points(200)))
    pyogrio.write_dataframe(layer_of([shapely.Point(100, 50)]), filled, "layer", append=True)
    found = pyogrio.read_dataframe(filled, bbox=(99, 49, 101, 51), fid_as_index=True)
    assert found.index.tolist() == [201]
    assert pyogrio.read_info(filled)["features"] == 201
    assert ask(filled, "SELECT rtreecheck('rtree_layer_geom')") == [("ok",)]


@pytest.mark.parametrize(
    "more",
    [{}, {"visited": pd.Timestamp("2026-03-01")}, {"kind": pd.Categorical(list("abcabc"))}],
    ids=["plain", "dates", "categories"],
)
def test_tables_without_shapes(both, more):
    filled, gdal = both(pd.DataFrame(layer_of(points(6)).drop(columns="geometry")).assign(**more))
    table = pyogrio.read_dataframe(filled)
    assert len(table) == 6
    pd.testing.assert_frame_equal(table, pyogrio.read_dataframe(gdal))


@pytest.mark.parametrize("odd", [None, shapely.Point(), shapely.Point(1, 2, 3)], ids=str)
def test_missing_empty_and_raised_shapes_are_kept(both, odd):
    layer = layer_of([*points(60), odd])
    filled, _ = both(layer)
    read = pyogrio.read_dataframe(filled).geometry
    assert read.to_wkt().tolist() == layer.geometry.to_wkt().tolist()


def test_a_file_that_gdal_was_told_to_make_otherwise(both, monkeypatch):
    monkeypatch.setenv("OGR_SQLITE_PRAGMA", "page_size=65536,auto_vacuum=FULL,journal_mode=WAL")
    filled, gdal = both(layer_of(mixed(3000)))
    assert ask(filled, "PRAGMA integrity_check") == [("ok",)]
    assert_geodataframe_equal(pyogrio.read_dataframe(filled), pyogrio.read_dataframe(gdal))


def test_a_failure_is_an_os_error_so_that_saving_can_tell_its_remedy(tmp_path):
    (tmp_path / "a.gpkg").write_text("no database" * 100, encoding="utf-8")
    with pytest.raises(OSError, match="not a database"):
        filling.fill(tmp_path / "a.gpkg", {"layer": filling.Rows(2, {})})
