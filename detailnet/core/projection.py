"""The metric CRS in which a plan is computed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS, Proj, Transformer

from detailnet.core.arrays import Bools, Floats, Geometries
from detailnet.core.far_groups import find_far_groups
from detailnet.errors import InputError

DEGREES = CRS.from_epsg(4326)
MAX_LENGTH_ERROR = 0.005
# Beyond this no projection is a map of one plan; it is more likely a stray coordinate.
REFUSED_LENGTH_ERROR = 0.05


@dataclass(frozen=True)
class Projection:
    """Converts between longitude and latitude (WGS 84) and the plan's metres.

    `length_error` is the worst relative error of a length among the points it was chosen for.
    """

    crs: CRS
    length_error: float = 0.0

    @classmethod
    def around(cls, lon: ArrayLike, lat: ArrayLike) -> "Projection":
        """That of the largest group of points if it holds the far ones too, else one for all."""
        lon, lat = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
        far = find_far_groups(lon, lat) > 0
        main = cls.fitted(lon[~far], lat[~far])
        return main if main.holds(lon[far], lat[far]).all() else cls.fitted(lon, lat)

    @classmethod
    def fitted(cls, lon: Floats, lat: Floats) -> "Projection":
        """The UTM zone of the points' middle, or a fitted projection where they are wider."""
        east = unwrapped(lon)
        mid_lon = ((east.min() + east.max()) / 2 + 180) % 360 - 180
        mid_lat = (lat.min() + lat.max()) / 2
        extremes = [
            pick(east * along + lat * up)
            for along, up in ((1, 0), (0, 1), (1, 1), (1, -1))
            for pick in (np.argmin, np.argmax)
        ]
        probe_lon, probe_lat = np.r_[mid_lon, lon[extremes]], np.r_[mid_lat, lat[extremes]]

        utm = CRS.from_epsg((32601 if mid_lat >= 0 else 32701) + int((mid_lon + 180) // 6))
        error = float(np.abs(_scales(utm, probe_lon, probe_lat) - 1).max())
        if error < MAX_LENGTH_ERROR / 2:
            return cls(utm, error)

        fitted = []
        for name in ("tmerc", "sterea"):
            definition = f"+proj={name} +lat_0={mid_lat:.3f} +lon_0={mid_lon:.3f} +datum=WGS84"
            widest = _scales(CRS(definition), probe_lon, probe_lat).max()
            if (error := float((widest - 1) / (widest + 1))) < REFUSED_LENGTH_ERROR:
                # Shrinking the middle halves the error at the edge.
                fitted.append(cls(CRS(f"{definition} +k={1 - error:.6f}"), error))
        if not fitted:
            raise InputError(
                f"the places to plan span longitudes {lon.min():.2f} to {lon.max():.2f} and "
                f"latitudes {lat.min():.2f} to {lat.max():.2f}, too far apart for one plan; "
                "remove stray coordinates such as 0, 0, or set inputs.boundary"
            )
        return min(fitted, key=lambda projection: projection.length_error)

    def holds(self, lon: Floats, lat: Floats) -> Bools:
        """Whether lengths at each point are true enough."""
        if not len(lon):
            return np.zeros(0, dtype=bool)
        return np.abs(_scales(self.crs, lon, lat) - 1) <= max(MAX_LENGTH_ERROR, self.length_error)

    def to_metres(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        return self._transformer.transform(np.asarray(lon), np.asarray(lat))

    def to_degrees(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return self._transformer.transform(np.asarray(x), np.asarray(y), direction="INVERSE")

    def shapes_to_metres(self, shapes: ArrayLike) -> Geometries:
        return shapely.transform(np.asarray(shapes), self.to_metres, interleaved=False)

    def shapes_to_degrees(self, shapes: ArrayLike) -> Geometries:
        return shapely.transform(np.asarray(shapes), self.to_degrees, interleaved=False)

    @cached_property
    def _transformer(self) -> Transformer:
        return Transformer.from_crs(DEGREES, self.crs, always_xy=True)


def unwrapped(lon: Floats) -> Floats:
    """Longitudes within 180 degrees of the first, and so continuous across the date line."""
    return (lon - lon[0] + 180) % 360 - 180 + lon[0]


def _scales(crs: CRS, lon: Floats, lat: Floats) -> Floats:
    scales = np.asarray(Proj(crs).get_factors(lon, lat).meridional_scale)
    return np.where(np.isfinite(scales), scales, 2.0)
