import numpy as np
import pytest
import shapely
from affine import Affine
from pydantic import ValidationError
from pyproj import CRS, Transformer
from scipy import ndimage
from skimage.graph import MCP_Geometric

from detailnet.core.raster import Raster
from detailnet.cost_rasters import Layers, Legend, slope_degrees, weigh_terrain
from detailnet.cost_rasters.burning import touched_cells
from detailnet.cost_rasters.legends import modis_classes
from detailnet.cost_rasters.raster_grid import RasterGrid, resample
from detailnet.errors import InputError
from detailnet.scenario.cost_raster import CostRasterSettings

UTM = CRS(32636)
WEST = 500_000


def cells(size_m):
    return Affine(size_m, 0, WEST, 0, -size_m, 0)


def raster(values, size_m=50):
    return Raster(np.array(values, dtype=float), cells(size_m), UTM)


def line(*points):
    """From metres east and south of the corner."""
    return shapely.LineString([(WEST + east, -south) for east, south in points])


def weigh(shape, settings=None, **layers):
    return weigh_terrain(shape, cells(50), UTM, Layers(**layers), settings).values


def parts(mask):
    return ndimage.label(mask, np.ones((3, 3)))[1]


@pytest.mark.parametrize(
    ("legend", "codes", "weights"),
    [
        ("impact-observatory", [1, 2, 4, 5, 7, 8, 9, 10, 11], [20, 4, 10, 3, 5, 3, 10, 3, 3]),
        ("esa-worldcover", [10, 20, 40, 50, 70, 80, 90, 95], [4, 3, 3, 5, 10, 20, 10, 10]),
        ("esa-cci-africa", [1, 2, 4, 5, 8, 9, 10, 200, np.nan], [4, 3, 3, 10, 5, 10, 20, 3, 3]),
        ("modis", [0, 2, 9, 11, 12, 13, 17], [20, 4, 3, 10, 3, 5, 20]),
        (Legend("own", {1: "trees", 2: "trees"}, {2: 7, 3: 1.5}), [1, 2, 3], [4, 7, 1.5]),
    ],
)
def test_table_3(legend, codes, weights):
    assert weigh((1, len(codes)), land_cover=raster([codes]), legend=legend).tolist() == [weights]


@pytest.mark.parametrize(("slope_deg", "multiplier"), [(4.9, 1), (5.1, 1.25), (15, 1.5), (21, 2)])
def test_table_4_and_the_cap(slope_deg, multiplier):
    heights = raster([100 + np.arange(3) * 50 * np.tan(np.radians(slope_deg))])
    weights = weigh((1, 3), elevation=heights, land_cover=raster([[2, 11, 1]]))
    assert weights.tolist() == [[4 * multiplier, 3 * multiplier, 20]]


def test_a_road_bridges_water_but_never_enters_no_go():
    weights = weigh(
        (3, 4),
        CostRasterSettings(water_weight=15),
        water=[line((75, 0), (75, 150))],
        major_roads=[line((0, 25), (200, 25))],
        minor_roads=[line((0, 75), (200, 75)), line((25, 0), (25, 75))],
        no_go=[line((175, 0), (175, 150)).buffer(1)],
    )
    assert weights.tolist() == [[1, 1, 1, np.inf], [2, 2, 2, np.inf], [3, 15, 3, np.inf]]


@pytest.mark.parametrize("ends", [(0, 1000), (1000, 0), (13, 977), (500, 500), (800, 310)])
def test_thin_barriers_do_not_leak_and_roads_stay_whole(ends):
    across = line((0, ends[0]), (1000, ends[1]))
    assert parts(weigh((20, 20), water=[across]) < 20) == 2
    assert parts(weigh((20, 20), major_roads=[across]) == 1) == 1
    costs = MCP_Geometric(weigh((22, 20), no_go=[across.buffer(0.01)])).find_costs([(0, 10)])[0]
    assert np.isinf(costs[-1]).all()


@pytest.mark.parametrize("size_m", [10, 20, 50, 125, 200])
def test_a_diagonal_river_in_land_cover_does_not_leak(size_m):
    cover = raster(np.where(np.eye(1000 // size_m), 1, 11), size_m)
    regions = ndimage.label(weigh((20, 20), land_cover=cover) < 20, np.ones((3, 3)))[0]
    assert 0 != regions[0, -1] != regions[-1, 0] != 0


@pytest.mark.parametrize("seed", range(4))
def test_touched_cells_are_those_that_shapely_finds(seed):
    points = np.random.default_rng(seed).uniform(-300, 1300, (9, 2))
    disc = shapely.centroid(line((500, 500), points[0])).buffer(400)
    shapes = [
        disc.difference(disc.buffer(-150)),
        shapely.GeometryCollection([line(*points[:3]), shapely.multipoints(line(*points).coords)]),
        shapely.reverse(line(*points[3:6]).convex_hull),
        line(*points[6:]).convex_hull,
    ]
    row, column = np.mgrid[:20, :20] * 50
    boxes = shapely.box(WEST + column, -row - 50, WEST + column + 50, -row)
    expected = shapely.intersects(boxes[..., None], shapes).any(axis=-1)
    np.testing.assert_array_equal(
        touched_cells(shapes, RasterGrid((20, 20), cells(50), UTM)), expected
    )


def test_resampling_finds_the_cell_that_pyproj_does():
    values = np.arange(250_000.0).reshape(500, 500)
    source = Raster(values, Affine(2e-4, 0, 34.99, 0, -2e-4, 50.06), CRS(4326))
    row, column = (np.mgrid[:90, :70] + 0.5) * 50
    to_degrees = Transformer.from_crs(UTM, 4326, always_xy=True)
    lon, lat = to_degrees.transform(644_000 + column, 5_545_000 - row)
    expected = values[((50.06 - lat) / 2e-4).astype(int), ((lon - 34.99) / 2e-4).astype(int)]
    found = resample(source, RasterGrid((90, 70), Affine(50, 0, 644_000, 0, -50, 5_545_000), UTM))
    assert (found == expected).mean() > 0.995


def test_resampling_across_the_date_line():
    world = Raster(np.arange(360.0)[None], Affine(1, 0, -180, 0, -180, 90), CRS(4326))
    grid = RasterGrid((2, 100), Affine(50, 0, 831_000, 0, -50, 1000), CRS(32660))
    assert set(resample(world, grid).ravel()) == {359, 0}


@pytest.mark.parametrize("gap", [0, np.nan, -9999])
def test_gaps_make_no_cliffs(gap):
    slope = slope_degrees(raster([[gap, 1000, 1005, 1010, gap]] * 2)).values
    np.testing.assert_allclose(slope[0], [np.nan, 5.71, 5.71, 5.71, np.nan], atol=0.01)


@pytest.mark.parametrize(
    ("crs", "transform", "width_m"),
    [
        (4326, Affine(0.001, 0, 10, 0, -0.001, 60), 55.8),
        (3857, Affine(100, 0, 0, 0, -100, 8_399_738), 50.1),
    ],
)
def test_slope_is_over_metres_on_the_ground(crs, transform, width_m):
    heights = Raster(np.array([100 + width_m * np.arange(3)]), transform, CRS(crs))
    assert slope_degrees(heights).values == pytest.approx(45, abs=0.05)


@pytest.mark.parametrize(
    ("codes", "message"),
    [([10, 80], "lacks: 80; .* fit esa-worldcover"), ([2.5, 2], "nearest"), ([77, 2], "a table")],
)
def test_unknown_codes_are_named(codes, message):
    with pytest.raises(InputError, match=message):
        weigh((1, 2), land_cover=raster([codes]))


def test_modis_classes():
    found = modis_classes([1, 4, 8, 10, 200, np.nan], "esa-cci-africa")
    np.testing.assert_array_equal(found, [2, 12, 13, 0, np.nan, np.nan])
    assert modis_classes([0, 5, 14, 17], "modis").tolist() == [0, 5, 14, 0]
    assert modis_classes([], "modis").tolist() == []
    with pytest.raises(InputError, match="lacks: 30"):
        modis_classes([30], "modis")


@pytest.mark.parametrize("bad", [{"slope_limits_deg": (10, 5, 20)}, {"slope_multipliers": (1, 2)}])
def test_slope_bands_must_agree(bad):
    with pytest.raises(ValidationError, match="slope_limits_deg"):
        CostRasterSettings(**bad)
