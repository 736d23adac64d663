"""What poles and lines must keep off, and the roads that they prefer."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Floats, Geometries, Ints
from detailnet.core.clearance import MvGround
from detailnet.core.jit.decorators import lean_kernel, lean_subroutine
from detailnet.core.kdtree import box_tree, next_meeting
from detailnet.core.shapes import Shapes, index_shapes, is_inside, outlines_of, segments_of
from detailnet.distribution.batching import runs_from
from detailnet.distribution.obstacles.roads import RoadIndex, index_roads
from detailnet.scenario.distribution import DistributionSettings

POINT_CLEARANCE_M = 3.0  # from a building that is known only as a point
EAVES_M = 0.5  # the least from the edge of such a building's roof
WALL_CLEARANCE_M = 1.0  # from a footprint or an obstacle
SPARE_M = 0.1  # added to what lines keep from roofs, which others measure in another projection
ROAD_PIECE_M = 20.0
PIECE_VERTICES = 48
PROBE_STEP_M = 3.0
WIDEST_FILED_M = 64.0


class Roofs(NamedTuple):
    """The same shapes, with the clearance of each kind of line."""

    for_lv: Shapes
    for_mv: Shapes


class Obstacles(NamedTuple):
    solids: Shapes  # no pole stands in these
    obstacles: Shapes  # lines avoid these too
    roads: RoadIndex
    no_go: Geometries  # those of the obstacles that lines go round at any price
    lanes: Shapes  # the roads as far as their verges, whether or not lines follow them
    roofs: Roofs

    @property
    def for_mv(self) -> MvGround:
        return MvGround(self.roofs.for_mv, self.solids, self.obstacles)


def obstacle_pieces(obstacles: Geometries, windows: Geometries) -> Geometries:
    """The obstacles near the windows, halved until each piece is quick to test a point against."""
    near = shapely.STRtree(windows)
    pieces, done = shapely.make_valid(obstacles), []
    for _ in range(40):
        pieces = shapely.get_parts(shapely.get_parts(pieces))
        pieces = pieces[shapely.area(pieces) > 0]
        pieces = pieces[np.unique(near.query(pieces)[0])]
        small = shapely.get_num_coordinates(pieces) <= PIECE_VERTICES
        done.append(pieces[small])
        if not len(pieces := pieces[~small]):
            break
        low, high = np.hsplit(shapely.bounds(pieces), 2)
        half = np.eye(2)[(high - low).argmax(axis=1)] * (high - low) / 2
        sides = [shapely.box(*low.T, *(high - half).T), shapely.box(*(low + half).T, *high.T)]
        pieces = shapely.intersection(np.tile(pieces, 2), np.concatenate(sides))
    return np.concatenate([*done, pieces])


def road_pieces(roads: Geometries, windows: Geometries) -> Floats:
    """The roads within the bounds of all the windows, as short segments."""
    segments = segments_of(shapely.get_parts(roads))[0]
    (x0, y0, x1, y1), (west, south, east, north) = segments.T, shapely.total_bounds(windows)
    is_near = (np.maximum(x0, x1) >= west) & (np.minimum(x0, x1) <= east)
    is_near &= (np.maximum(y0, y1) >= south) & (np.minimum(y0, y1) <= north)
    count = np.ceil(np.hypot(x1 - x0, y1 - y0) / ROAD_PIECE_M)
    count = np.where(is_near & np.isfinite(count), count, 0).astype(int)
    x0, y0, x1, y1 = segments.repeat(count, axis=0).T
    piece, pieces = runs_from(np.zeros_like(count), count), count.repeat(count)
    shares = piece / pieces, (piece + 1) / pieces
    return np.column_stack([a + (b - a) * at for at in shares for a, b in ((x0, x1), (y0, y1))])


def _solids(*kinds: tuple[Floats, Ints, float | Floats]) -> Shapes:
    return index_shapes(*kinds, widest_filed_m=WIDEST_FILED_M)


def _posts(points: Floats, clearance_m: float = POINT_CLEARANCE_M) -> tuple[Floats, Ints, float]:
    return np.hstack([points, points]), np.ones(len(points), np.int64), clearance_m


def with_posts(ground: Obstacles, points: Floats) -> Obstacles:
    """The ground with further points that poles must keep clear of."""
    solids = ground.solids
    before = solids.segments, np.diff(solids.offsets), solids.clearance_m
    return ground._replace(solids=_solids(before, _posts(points)))


def index_ground(
    xy: Floats,
    footprints: Geometries,
    obstacles: Geometries,
    roads: Floats,
    no_go: Geometries,
    settings: DistributionSettings,
) -> Obstacles:
    """Index buildings, of which some have a footprint, and the pieces of obstacles and roads."""
    walls, building = _walls_of(footprints)
    bare = np.bincount(building, minlength=len(xy)) == 0
    banks, lanes = outlines_of(obstacles), _lanes(roads, settings)
    posts = _posts(
        xy.compress(bare, axis=0), max(POINT_CLEARANCE_M, settings.point_roof_radius_m + EAVES_M)
    )
    solids = _solids((*walls, WALL_CLEARANCE_M), (*banks, WALL_CLEARANCE_M), posts, lanes)
    verges, followed = index_shapes(lanes), roads if settings.follow_roads else roads[:0]
    return Obstacles(
        solids,
        index_shapes((*banks, 0.0)),
        index_roads(verges.tree if len(followed) else box_tree(followed), followed),
        no_go,
        verges,
        _index_roofs(xy, walls, building, no_go, settings),
    )


class District(NamedTuple):
    """What lines between settlements keep clear of, and what a whole plan is checked against."""

    roofs: Roofs
    lanes: Shapes
    for_mv: MvGround


def index_district(
    xy: Floats,
    footprints: Geometries,
    water: Geometries,
    roads: Floats,
    no_go: Geometries,
    settings: DistributionSettings,
) -> District:
    """Index buildings, of which some have a footprint, and the pieces of water and roads."""
    roofs = _index_roofs(xy, *_walls_of(footprints), no_go, settings)
    banks, lanes = outlines_of(water), _lanes(roads, settings)
    solids = _solids((*banks, WALL_CLEARANCE_M), lanes)
    for_mv = MvGround(roofs.for_mv, solids, index_shapes((*banks, 0.0)))
    return District(roofs, index_shapes(lanes), for_mv)


def _lanes(roads: Floats, settings: DistributionSettings) -> tuple[Floats, Ints, float]:
    return roads, np.ones(len(roads), np.int64), float(settings.verge_m)


def _walls_of(footprints: Geometries) -> tuple[tuple[Floats, Ints], Ints]:
    """The outlines of the footprints' polygons, and the building of each."""
    parts, building = shapely.get_parts(footprints, return_index=True)
    has_area = shapely.area(parts) > 0
    return outlines_of(parts[has_area]), building[has_area]


def _index_roofs(
    xy: Floats,
    walls: tuple[Floats, Ints],
    building: Ints,
    no_go: Geometries,
    settings: DistributionSettings,
) -> Roofs:
    """A building without a footprint is a disc. MV keeps clear of that disc on a small one too."""
    radius_m, clearance_m = settings.point_roof_radius_m, settings.mv_clearance_m + SPARE_M
    is_first = (
        ~pd.Series(xy[:, 0] + 1j * xy[:, 1]).duplicated().to_numpy()
    )  # a core repeats its sprawl's
    segments, sides = walls
    owner = np.repeat(building, sides)
    start, step = segments[:, :2] - xy[owner], segments[:, 2:] - segments[:, :2]
    along = (-(start * step).sum(axis=1) / (step**2).sum(axis=1).clip(min=1e-9)).clip(0, 1)
    is_near = np.hypot(*(start + along[:, None] * step).T) < radius_m
    bare = is_first & (np.bincount(building, minlength=len(xy)) == 0)
    small = is_first & (np.bincount(owner[is_near], minlength=len(xy)) > 0)
    # A footprint is its own building's even where two share a centre.
    first_walls = pd.DataFrame(segments[sides.cumsum() - sides])
    is_new = is_first[building] | ~first_walls.duplicated().to_numpy()
    kinds = [  # with what LV and MV keep from each
        (segments[np.repeat(is_new, sides)], sides[is_new], SPARE_M, clearance_m),
        (*_posts(xy.compress(bare, axis=0))[:2], radius_m + SPARE_M, radius_m + clearance_m),
        (*_posts(xy[small])[:2], 0.0, radius_m + clearance_m),
        (*outlines_of(obstacle_pieces(no_go, shapely.envelope(no_go))), 0.0, 0.0),
    ]
    for_mv = index_shapes(*((runs, lengths, mv_m) for runs, lengths, _, mv_m in kinds))
    lv_m = np.concatenate([np.full(len(lengths), lv_m) for _, lengths, lv_m, _ in kinds])
    return Roofs(for_mv._replace(clearance_m=lv_m), for_mv)


@lean_subroutine
def metres_across(shapes: Shapes, x0: float, y0: float, x1: float, y1: float) -> float:
    """How much of a straight line lies in the obstacles, probed every few metres."""
    if next_meeting(shapes.tree, -1, min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)) < 0:
        return 0.0
    length_m = np.hypot(x1 - x0, y1 - y0)
    probes, inside = int(length_m / PROBE_STEP_M) + 1, 0
    for probe in range(probes):
        along = (probe + 0.5) / probes
        inside += is_inside(shapes, x0 + along * (x1 - x0), y0 + along * (y1 - y0))
    return length_m * inside / probes


def crossed_m(obstacles: Shapes, start: Floats, end: Floats) -> Floats:
    """`metres_across` for many lines."""
    metres = np.zeros(len(start))
    if obstacles.tree.items:
        _measure_across(obstacles, start, end, metres)
    return metres


@lean_kernel
def _measure_across(shapes: Shapes, start: Floats, end: Floats, metres: Floats) -> None:
    for row in range(len(start)):
        metres[row] = metres_across(shapes, start[row, 0], start[row, 1], end[row, 0], end[row, 1])
