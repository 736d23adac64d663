import numpy as np
import pytest
import shapely
from affine import Affine
from pyproj import CRS

from detailnet.clustering import label_cells
from detailnet.core.raster import Raster
from detailnet.errors import DataWarning
from detailnet.readers.rasters import read_raster
from detailnet.scenario.clustering import ClusteringSettings


def hectares(people):
    return Raster(np.array(people, float), Affine(100, 0, 500_000, 0, -100, 0), CRS(32636))


def test_cells_that_touch_at_a_corner_are_one_settlement():
    table = label_cells(hectares([[10, 0, 0, 7], [np.nan, 30, 0, 0]]))
    assert table.population.tolist() == [40, 7]
    assert table.area_km2.tolist() == pytest.approx([0.02, 0.01], rel=1e-3)
    # The centre of population is 125 m east and south of 33 E on the equator.
    assert (table.lon[0] - 33, table.lat[0]) == pytest.approx((125 / 111_275, -125 / 110_530), 1e-3)
    assert shapely.contains_xy(table.outline, table.lon, table.lat).all()


def test_thin_population_does_not_chain_villages_and_is_not_lost():
    people = np.full((10, 10), 0.5)
    people[1, 1] = people[8, 8] = 50
    table = label_cells(hectares(people))
    assert sorted(table.population) == [12, 12, 12.5, 12.5, 50, 50]
    assert len(label_cells(hectares(people), ClusteringSettings(min_people_per_km2=0))) == 1


def test_cells_in_degrees_shrink_with_latitude():
    raster = Raster(np.array([[900.0]]), Affine(0.01, 0, 10, 0, -0.01, 60.005), CRS(4326))
    table = label_cells(raster)
    assert table.area_km2[0] == pytest.approx(0.558 * 1.114, rel=1e-3)
    assert table.outline[0].bounds == pytest.approx((10, 59.995, 10.01, 60.005))


def test_negative_cells_are_reported_and_nobody_is_an_empty_table():
    with pytest.warns(DataWarning, match="1 cells"):
        table = label_cells(hectares([[0, -5]]))
    assert table.empty
    assert list(table) == ["lon", "lat", "population", "area_km2", "outline"]


def test_awach_keeps_everyone(shared):
    raster = read_raster(shared / "data/awach/Population.tif")
    table = label_cells(raster)
    assert table.population.sum() == pytest.approx(np.nansum(raster.values, dtype=float))
    assert table.population.max() < 0.1 * table.population.sum()
    assert shapely.is_valid(table.outline).all()
