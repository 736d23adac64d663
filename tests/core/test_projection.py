import numpy as np
import pytest
from pyproj import Geod

from detailnet.core.projection import Projection
from detailnet.errors import InputError


@pytest.mark.parametrize(
    ("west", "south", "east", "north"),
    [(32.2, 2.7, 32.6, 3), (35.5, -0.5, 36.5, 0.5), (179, -18, 181, -16), (2.7, 4, 14.7, 14)],
    ids=["district", "two zones and the equator", "date line", "a large country"],
)
def test_lengths_are_within_half_a_per_cent(west, south, east, north):
    rng = np.random.default_rng(0)
    lon, lat = (rng.uniform(west, east, 300) + 180) % 360 - 180, rng.uniform(south, north, 300)
    projection = Projection.around(lon, lat)
    (x, y), (x2, y2) = projection.to_metres(lon, lat), projection.to_metres(lon, lat + 0.001)
    true_m = Geod(ellps="WGS84").inv(lon, lat, lon, lat + 0.001)[2]
    assert np.hypot(x2 - x, y2 - y) == pytest.approx(true_m, rel=0.005)
    assert projection.to_degrees(x, y)[0] == pytest.approx(lon)


def test_a_district_gets_its_utm_zone():
    assert Projection.around([37.0], [-16.9]).crs.to_epsg() == 32737


def test_a_stray_point_on_another_continent_is_refused():
    with pytest.raises(InputError, match="stray coordinates"):
        Projection.around([120, 120.1, 0], [-35, -35.1, 45])
