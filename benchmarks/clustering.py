"""DBSCAN against scikit-learn, and outlines against alphashape."""

import warnings
from collections.abc import Iterator

import numpy as np
import shapely

from benchmarks.environments import peer_module
from benchmarks.inputs import REGION_BUILDINGS, region_buildings
from benchmarks.machine import named
from benchmarks.results import Row, duration, race, speed_up
from benchmarks.timing import time_call
from benchmarks.workload import Workload
from detailnet.clustering import label_settlements, outline_settlements
from detailnet.clustering.outlines import BUILDING_SIDE_M
from detailnet.core.arrays import Floats, Ints

RADIUS_M = 200
DBSCAN_POINTS, OUTLINE_POINTS = 570_000, 30_000
# alphashape gives the convex hull of fewer points, and one town would be the whole sample.
OUTLINED_SIZES = range(4, 2_000)


def dbscan(workload: Workload) -> Iterator[Row]:
    peer = peer_module("sklearn.cluster").DBSCAN(RADIUS_M, min_samples=1, n_jobs=-1)
    x, y = np.load(region_buildings(round(workload.count(DBSCAN_POINTS) / REGION_BUILDINGS, 4)))
    points = np.column_stack([x, y])
    ours_s, ours = time_call(lambda: label_settlements(x, y, RADIUS_M))
    peer_s, theirs = time_call(lambda: peer.fit_predict(points))
    differing = np.count_nonzero(ours != theirs)
    yield race(
        f"DBSCAN, {len(x):,} points",
        peer=f"{named('scikit-learn')} on all cores: {duration(peer_s)}",
        ours=duration(ours_s),
        ratio=speed_up(peer_s, ours_s),
        answers=f"{differing:,} labels differ, in {ours.max() + 1:,} settlements",
    )


def outlines(workload: Workload) -> Iterator[Row]:
    alphashape = peer_module("alphashape").alphashape
    groups = _sample_settlements(workload.count(OUTLINE_POINTS))
    x, y = np.vstack(groups).T.copy()
    labels: Ints = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    ours_s, ours = time_call(lambda: outline_settlements(x, y, labels, RADIUS_M))
    with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):
        peer_s, shapes = time_call(lambda: [alphashape(each, 1 / RADIUS_M) for each in groups], 1)
    # Ours go round a square for each building, and theirs through the points.
    theirs = shapely.buffer(shapes, BUILDING_SIDE_M / 2)
    common_m2 = shapely.area(shapely.intersection(ours, theirs)).sum()
    overlap = common_m2 / shapely.area(shapely.union(ours, theirs)).sum()
    yield race(
        f"Outlines of {len(groups):,} of the region's settlements, {len(x):,} points",
        peer=f"{named('alphashape')}: {duration(peer_s / len(x))} a point",
        ours=f"{duration(ours_s / len(x))} a point, on one core",
        ratio=speed_up(peer_s, ours_s),
        answers=f"{overlap:.1%} of the area in common, with theirs widened by half a building",
    )


def _sample_settlements(points: int) -> list[Floats]:
    """Settlements drawn at random until they hold this many points."""
    xy = np.load(region_buildings(0.1))
    labels = label_settlements(xy[0], xy[1], RADIUS_M)
    sizes = np.bincount(labels)
    drawn = np.random.default_rng(0).permutation(np.flatnonzero(np.isin(sizes, OUTLINED_SIZES)))
    enough = np.searchsorted(np.cumsum(sizes[drawn]), points) + 1
    return [xy.T[labels == label] for label in drawn[:enough]]
