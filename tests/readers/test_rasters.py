import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from pyproj import CRS

from detailnet.core.raster import Raster
from detailnet.errors import DataWarning, InputError
from detailnet.readers.raster import files as raster_files
from detailnet.readers.rasters import (
    read_legend,
    read_raster,
    sample_raster,
    sample_terrain,
    write_raster,
)

pytestmark = pytest.mark.filterwarnings("error::detailnet.errors.DataWarning")
DEGREE_CELLS = Affine(1, 0, 30, 0, -1, 2)
UTM_CELLS = Affine(100, 0, 499_950, 0, -100, 50)


@pytest.fixture
def save(tmp_path):
    def save(values, transform=DEGREE_CELLS, crs=4326, dtype="float32", nodata=None, **band):
        path, values = tmp_path / "layer é.tif", np.array(values, dtype=dtype, ndmin=3)
        with rasterio.open(
            path, "w", "GTiff", *values.shape[::-1], crs, transform, dtype, nodata
        ) as dataset:
            dataset.write(values)
            for name, value in band.items():
                setattr(dataset, name, [value])
        return path

    return save


def test_points_take_their_cells_value_in_any_crs(save):
    assert sample_raster(save([[1, 2], [3, 4]]), [31.5, 30.1], [1.5, 0.9]).tolist() == [2, 3]
    assert sample_raster(save([[1, 2]], UTM_CELLS, 32636), [33, 33.001], [0, 0]).tolist() == [1, 2]
    assert sample_raster(save([[1, 2]], Affine(180, 0, 0, 0, -9, 9)), [-70], [5]).tolist() == [2]
    assert sample_raster(save([[1], [2]], Affine(1, 0, 30, 0, 1, 0)), [30.5], [1.5]).tolist() == [2]
    assert sample_raster(save([[1]]), [], []).tolist() == []


def test_points_in_many_blocks_keep_their_order(save):
    values = np.arange(1100 * 2100).reshape(1100, 2100)
    row, column = np.random.default_rng(0).integers(values.shape, size=(500, 2)).T
    path = save(values, Affine(0.01, 0, 0, 0, -0.01, 0))
    found = sample_raster(path, (column + 0.5) / 100, -(row + 0.5) / 100)
    np.testing.assert_array_equal(found, values[row, column])


def test_a_coast_takes_the_nearest_value_within_reach(save):
    path = save([[5, 9, 9, 7, 9, 9, 9, 9]], nodata=9)
    lon, lat = [31.5, 32.5, 29.5, 37.5, 90, np.nan], [1.5] * 6
    with pytest.warns(DataWarning, match="3 places"):
        found = sample_raster(path, lon, lat)
    np.testing.assert_array_equal(found, [5, 7, 5, np.nan, np.nan, np.nan])
    assert np.isnan(sample_raster(path, lon, lat, reach_cells=0)).all()


def test_scale_offset_and_feet(save):
    path = save([[10, -9999, 7]], dtype="int16", nodata=7, scales=0.5, offsets=100)
    np.testing.assert_array_equal(read_raster(path).values, [[105, -4899.5, np.nan]])
    assert read_raster(save([[1000]], units="ft")).values == pytest.approx(304.8)


@pytest.mark.parametrize(
    ("fill", "dtype"),
    [(-9999, "float32"), (-1.7e308, "float64"), (-32768, "int16"), (65535, "uint16")],
)
def test_undeclared_fill_values_are_gaps(save, fill, dtype):
    with pytest.warns(DataWarning, match="1 cells hold a fill value"):
        values = read_raster(save([[fill, 0, 4]], dtype=dtype)).values
    np.testing.assert_array_equal(values, [[np.nan, 0, 4]])


def test_a_missing_crs(save):
    with pytest.warns(DataWarning, match="longitude and latitude"):
        assert read_raster(save([[1]], crs=None), crs="EPSG:32636").crs == CRS(4326)
    projected = save([[1]], UTM_CELLS, None)
    assert sample_raster(projected, [33], [0], crs="EPSG:32636").tolist() == [1]
    for crs in (None, "EPSG:4326", "nonsense"):
        with pytest.raises(InputError, match=r"inputs\.crs"):
            read_raster(projected, crs=crs)


def test_only_the_window_is_read(save, monkeypatch):
    monkeypatch.setattr(raster_files, "MAX_CELLS_READ", 4)
    path = save(np.arange(12).reshape(3, 4))
    part = read_raster(path, (31.2, -0.5, 32.7, 0.5))
    assert part.values.tolist() == [[5, 6], [9, 10]]
    assert part.transform == Affine(1, 0, 31, 0, -1, 1)
    with pytest.raises(InputError, match="reading 12 cells"):
        read_raster(path)


def test_a_layer_elsewhere_is_named(save):
    path = save([[1]])
    with pytest.raises(InputError, match=r"é\.tif does not overlap.*30\.00 to 31\.00"):
        sample_raster(path, [1.5], [30.5])
    with pytest.raises(InputError, match="does not overlap"):
        read_raster(path, (0, 0, 1, 1))


def test_zero_height_is_a_gap_inland_and_sea_level_at_a_coast(save):
    lon, lat = [33, 33 + 700 / 111_275], [0, 0]
    with pytest.warns(DataWarning, match="1 places lie at exactly 0 m"):
        inland = sample_terrain(save([[900, 1000] + [0] * 6], UTM_CELLS, 32636), lon, lat)
    np.testing.assert_allclose(inland, [[900, np.nan], [45, np.nan]], atol=0.02)
    coast = sample_terrain(save([[4, 4] + [0] * 6], UTM_CELLS, 32636), lon, lat)
    np.testing.assert_array_equal(coast, [[4, 0], [0, 0]])


def test_zips_and_mosaics_of_local_tiles(save, tmp_path):
    tile, mosaic = save([[6]]), tmp_path / "mosaic.vrt"
    with zipfile.ZipFile(tmp_path / "tile.zip", "w") as archive:
        archive.write(tile, "data/tile.tif")
        archive.writestr("readme.txt", "")
    rasterio.shutil.copy(tile, mosaic, driver="VRT")
    assert read_raster(tmp_path / "tile.zip").values == read_raster(mosaic).values == 6
    disguised = tmp_path / "mosaic.tif"
    disguised.write_bytes(mosaic.read_bytes())
    with pytest.raises(InputError, match="cannot be read"):
        read_raster(disguised)
    tile.unlink()
    with pytest.raises(InputError, match="not a local raster"):
        read_raster(mosaic)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_what_is_no_usable_raster_is_refused(save, tmp_path):
    with pytest.raises(InputError, match="colour picture"):
        read_raster(save(np.ones((3, 2, 2)), dtype="uint8"))
    with pytest.raises(InputError, match="where it lies"):
        read_raster(save([[1]], None, None))
    with pytest.raises(InputError, match="does not exist"):
        read_raster(tmp_path / "absent.tif")
    with pytest.raises(InputError, match="folder"):
        read_raster(tmp_path)
    path = save(np.ones((200, 200)), UTM_CELLS, 32636)
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(InputError, match="download it again"):
        read_raster(path)


def test_a_written_raster_reads_back_with_infinity_as_no_data(tmp_path):
    values = np.resize(np.float32([1.25, np.inf, 20]), (1500, 2))
    write_raster(Raster(values, UTM_CELLS, CRS(32636)), tmp_path / "cost.tif")
    back = read_raster(tmp_path / "cost.tif")
    np.testing.assert_array_equal(back.values, np.where(np.isinf(values), np.nan, values))
    assert (back.transform, back.crs) == (UTM_CELLS, CRS(32636))


def test_a_legend_table(tmp_path):
    path = tmp_path / "legend.csv"
    path.write_text("Code;Class;Weight\n1;Tree cover;\n2;Tea;6,5\n3;water;15\n", encoding="utf-8")
    legend = read_legend(path)
    assert (legend.classes, legend.weights) == ({1: "trees", 3: "water"}, {2: 6.5, 3: 15})
    assert read_legend("modis").classes[13] == "built"


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        (
            "code,class,weight\n1,tea,\n1,water,0.5\n2.5,bare,\n",
            ["whole", "repeated", "below", "tea"],
        ),
        ("a,b\n1,2\n", ["name it code", "class or weight"]),
    ],
)
def test_a_legends_faults_come_together(tmp_path, text, faults):
    (tmp_path / "legend.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="(?s)" + ".*".join(faults)):
        read_legend(tmp_path / "legend.csv")
