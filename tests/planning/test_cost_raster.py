import pickle
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pytest
import shapely
from affine import Affine
from pyproj import CRS

from detailnet.core.projection import Projection
from detailnet.core.raster import Raster
from detailnet.errors import DataWarning, InputError
from detailnet.planning.prepare import cost_raster as terrain
from detailnet.planning.terrain import build_cost_raster, check_rasters
from detailnet.readers.rasters import write_raster
from detailnet.scenario.cost_raster import CostRasterSettings
from detailnet.scenario.inputs import Inputs

pytestmark = pytest.mark.filterwarnings("error::detailnet.errors.DataWarning")
UTM = Projection(CRS(32636))
AREA = shapely.box(500_000, 0, 502_999, 2_999)
BOUNDS = (33, 0, 33.03, 0.03)


def build(area=AREA, inputs=None, **layers):
    return build_cost_raster(inputs or Inputs(), CostRasterSettings(), UTM, area, 50, **layers)


def save(path, values, west=32.99):
    """A raster in degrees that spans 0.05 of them."""
    values = np.array(values, dtype=float)
    transform = Affine(0.05 / values.shape[1], 0, west, 0, -0.05 / values.shape[0], 0.04)
    write_raster(Raster(values, transform, CRS(4326)), path)
    return path


def test_with_no_layer_every_cell_weighs_one():
    cost = build()
    np.testing.assert_array_equal(cost.values, np.ones((60, 60), np.float32), strict=True)
    assert (cost.transform, cost.crs) == (Affine(50, 0, 500_000, 0, -50, 3000), UTM.crs)


def test_without_land_cover_off_road_and_tracks_weigh_three():
    lines = [shapely.LineString([(499_000, y), (504_000, y)]) for y in (2975, 2925, 2875)]
    roads = gpd.GeoDataFrame({"road_class": ["major", "minor", "track"]}, geometry=lines)
    assert build(roads=roads).values[:4].mean(axis=1).tolist() == [1, 2, 3, 3]


def test_tiles_and_workers_do_not_change_the_result(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    cover = rng.choice([1, 2, 11], (250, 250), p=[0.02, 0.49, 0.49])
    inputs = Inputs(
        land_cover=save(tmp_path / "cover.tif", cover),
        elevation=save(tmp_path / "height.tif", rng.uniform(900, 950, (60, 60))),
    )
    corners = np.array([(0, 0), (2000, 2000), (2000, 0), (0, 2000)]) + np.array([500_310, 420])
    layers = {"water": [AREA.centroid.buffer(1400).boundary], "no_go": [shapely.Polygon(corners)]}
    whole = build(inputs=inputs, **layers).values
    assert np.isinf(whole).sum() == pytest.approx(800, rel=0.25)  # a bow tie, with both its halves

    def map_in_threads(function, batches):
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(function, pickle.loads(pickle.dumps(batches))))

    monkeypatch.setattr(terrain, "TILE_CELLS", 16)
    monkeypatch.setattr(terrain, "TILES_PER_WAVE", 5)
    tiled = build(inputs=inputs, map_batches=map_in_threads, **layers).values
    np.testing.assert_array_equal(tiled, whole)


def test_tiles_out_of_reach_are_infinite():
    cost = build(shapely.MultiPoint([(500_000, 0), (560_000, 60_000)]).buffer(100)).values
    assert cost[-1, 0] == cost[0, -1] == 1
    assert np.isinf([cost[0, 0], cost[600, 600], cost[-1, -1]]).all()


def test_missing_land_cover_weighs_three_and_is_reported(tmp_path):
    inputs = Inputs(land_cover=save(tmp_path / "cover.tif", [[2, np.nan]]))
    with pytest.warns(DataWarning, match="no land cover for 1,620 of the cost raster's 3,600"):
        assert build(inputs=inputs).values[0].tolist() == [4] * 33 + [3] * 27


def test_a_raster_that_cannot_fit_is_refused_with_a_remedy():
    with pytest.raises(InputError, match=r"1,600,000,000 cells.*25\.6 GB.*cell_m to 118 or"):
        build(shapely.box(0, 0, 1_999_999, 1_999_999))


def test_faults_stop_a_build_and_are_all_listed_by_the_check(tmp_path):
    (tmp_path / "wind.tif").write_text("<html>", encoding="utf-8")
    faulty = {
        "land_cover": (save(tmp_path / "cover.tif", [[80]]), "cover.tif has codes"),
        "elevation": (save(tmp_path / "height.tif", [[9]], west=5), "height.tif does not overlap"),
        "wind": (tmp_path / "wind.tif", "wind.tif cannot be read"),
        "wealth": (save(tmp_path / "wealth.tif", [[np.nan]]), "wealth.tif has no data"),
    }
    faults = check_rasters(Inputs(ghi=2000, **{k: v[0] for k, v in faulty.items()}), BOUNDS)
    for fault, (_, message) in zip(faults, faulty.values(), strict=True):
        assert message in fault
    for name in ("land_cover", "elevation"):
        with pytest.raises(InputError, match=faulty[name][1]):
            build(inputs=Inputs(**{name: faulty[name][0]}))
    sound = Inputs(land_cover=tmp_path / "cover.tif", land_cover_legend="esa-worldcover")
    assert check_rasters(sound, BOUNDS) == []


def test_awach_has_no_false_cliffs_at_its_border(shared):
    area = shapely.box(420_000, 305_000, 465_000, 335_000)
    with pytest.warns(DataWarning, match="count as level"):
        cost = build(area, Inputs(elevation=shared / "data/awach/Elevation.tif")).values
    # Its one hill is steep; a cliff round the border would be over 5,000 cells.
    assert 0 < (cost == 6).sum() < 100


def test_the_check_accepts_a_village_on_a_gap_beside_data(tmp_path):
    inputs = Inputs(wind=save(tmp_path / "wind.tif", [[np.nan, 5]]))
    assert check_rasters(inputs, (33, 0, 33.001, 0.001)) == []
