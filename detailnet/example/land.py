"""The example's land: rivers, lakes and a reserve, in metres from its south-west corner."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.random import Generator
from scipy import fft
from scipy.interpolate import RectBivariateSpline

from detailnet.core.arrays import Bools, Floats, Geometries
from detailnet.example.sizes import Extent

RIVER_SPACING_M = 90_000
AREA_PER_LAKE_M2 = 8e9
VERTEX_SPACING_M = 120


@dataclass(frozen=True)
class Land:
    width_m: float
    rivers: Geometries
    lakes: Geometries
    reserve: shapely.Polygon
    fertility: RectBivariateSpline

    def closed(self, margin_m: float) -> shapely.Geometry:
        """Where nothing is built."""
        closed = shapely.union_all([*self.lakes, self.reserve]).buffer(margin_m)
        shapely.prepare(closed)
        return closed

    def is_open(self, points: Floats, margin_m: float) -> Bools:
        inside = (np.abs(points - self.width_m / 2) < self.width_m / 2 - margin_m).all(axis=1)
        return inside & ~shapely.contains_xy(self.closed(margin_m), points)


def make_land(size: Extent, rng: Generator) -> Land:
    """Rivers that run south, each fed from both sides, and lakes at the heads of some feeders."""
    width_m = size.width_m
    count = max(round(width_m / RIVER_SPACING_M), 1)
    rivers, heads = [], []
    for middle in (np.arange(count) + 0.5) / count:
        x = (middle + rng.uniform(-0.08, 0.08, 2) / count) * width_m
        trunk = curves(np.array([[x[0], width_m]]), np.array([[x[1], 0]]), rng, 0.07 / count**0.5)[
            0
        ]
        feeders = 2 * count
        mouths = shapely.get_coordinates(
            shapely.line_interpolate_point(trunk, np.linspace(0.35, 0.85, feeders), normalized=True)
        )
        side = np.resize([1, -1], feeders)[:, None]
        reach = rng.uniform(0.15, 0.22, (feeders, 2)) * width_m / count
        sources = mouths + reach * np.hstack([side, np.full_like(side, 1)])
        rivers += [trunk, *curves(sources, mouths, rng, 0.09)]
        heads += list(sources)
    lakes = rng.permutation(heads)[: max(round(width_m**2 / AREA_PER_LAKE_M2), 1)]
    lake_radius_m = min(3500, 0.04 * width_m)
    return Land(
        width_m,
        np.array(rivers),
        np.array([_blob(centre, lake_radius_m, rng) for centre in lakes]),
        _blob(np.array([0.3, 0.8]) * width_m, 0.075 * width_m, rng),
        smooth_noise(width_m, 12_000, 2_000, rng),
    )


def smooth_noise(
    width_m: float, largest_m: float, spacing_m: float, rng: Generator
) -> RectBivariateSpline:
    """A random surface of unit variance, with features from `spacing_m` to about `largest_m`."""
    axis = np.arange(-2, width_m / spacing_m + 3) * spacing_m
    frequency = np.hypot(
        fft.fftfreq(len(axis), spacing_m)[:, None], fft.rfftfreq(len(axis), spacing_m)
    )
    spectrum = fft.rfft2(rng.standard_normal((len(axis), len(axis))))
    noise = fft.irfft2(spectrum / (1 + (frequency * largest_m) ** 2), (len(axis), len(axis)))
    return RectBivariateSpline(axis, axis, (noise - noise.mean()) / noise.std())


def curves(starts: Floats, ends: Floats, rng: Generator, bend: float) -> Geometries:
    """Winding lines between pairs of points, which stray by about `bend` of their length."""
    chord = ends - starts
    vertices = np.ceil(np.hypot(*chord.T) / VERTEX_SPACING_M).astype(int) + 2
    line = np.repeat(np.arange(len(starts)), vertices)
    along = (np.arange(len(line)) - (np.cumsum(vertices) - vertices)[line]) / (vertices - 1)[line]
    aside = np.zeros(len(line))
    for wave in (1, 2, 3, 5, 8, 13, 21, 34):
        # A wave needs several vertices to be drawn.
        height = rng.normal(0, bend / wave**1.2, len(starts)) * (vertices > 6 * wave)
        aside += height[line] * np.sin(np.pi * wave * along)
    points = starts[line] + chord[line] * along[:, None]
    points += (chord[:, ::-1] * [-1, 1])[line] * aside[:, None]
    return shapely.linestrings(points.round(2), indices=line)


def points_along(lines: Geometries, spacing_m: float) -> Floats:
    return shapely.get_coordinates(shapely.segmentize(lines, spacing_m))


def _blob(centre: Floats, radius_m: float, rng: Generator) -> shapely.Polygon:
    angle = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    waves = np.arange(2, 9)[:, None]
    ripple = np.sin(waves * angle + rng.uniform(0, 2 * np.pi, waves.shape)) * 0.4 / waves**1.3
    radius = radius_m * (1 + ripple.sum(axis=0))
    return shapely.Polygon(
        centre + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    )
