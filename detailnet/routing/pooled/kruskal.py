"""modKruskal, with the result of visiting every pair but without listing them.

Each place keeps only its next candidate in a heap: the nearest place of another group that can
still pay. Lines only get longer, so a group that cannot pay for the present one is out, until a
line crosses it or, if it is the grid's group, until a tap brings money. Its places, and those
that passed over the grid meanwhile, then look again.

Nodes are the places, then the feet (where a tap may meet the grid), then the existing grid.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, find_root
from detailnet.core.jit.decorators import kernel, lean_subroutine, subroutine
from detailnet.core.kdtree import KdTree, leaf_of, point_tree, squared_gap
from detailnet.routing.pooled.crossings import (
    ALONGSIDE,
    ITEM_AT,
    PLACE_OF,
    TOUCH_M,
    Segments,
    keep_segment,
    meetings,
    no_segments,
)

EARTH_RADIUS_M = 6_371_010.0
_NOBODY, _SEVERAL = -1, -2
_DEPTH = 64  # of a search's stack
_SEARCHES_PER_LABELLING = 4  # in boxes opened a node, so labelling takes less time than searching
_FROM, _TO = range(2)  # of a line's ends
_LATER, _EARLIER = range(2)  # of a joint's lines


class PooledSites(NamedTuple):
    """What there is to connect."""

    plane: Floats  # each place, then each foot, on the flat map in which lines cross
    space: Floats  # the same in three dimensions, in which distances are compared
    on_sphere: bool  # whether a distance in `space` is a chord of the earth
    budget_m: Floats  # of each place
    own_foot: Ints  # each place's, as a node; empty without a grid
    grid_ends: Floats  # the existing grid's segments on the flat map


class Built(NamedTuple):
    """The accepted lines, shortest first."""

    ends: Ints  # a place, and a later place or a foot
    joints: Ints  # a line, and the earlier one that it joins by crossing; negative for the grid
    joint_along_m: Floats  # how far along the later line, on the flat map


class _Groups(NamedTuple):
    parent: Ints
    ring: Ints  # the next member of the same group
    budget_m: Floats  # at each group's root
    sole: Ints  # by box: a member of the only group off the grid that may still pay
    holds_grid: Bools  # by box: whether it holds a place that is on the grid
    holds_feet: Bools


def build_lines(sites: PooledSites, networker: bool) -> Built:
    """Run modKruskal on one or more places, by networker's rules or else Network Planner's."""
    places, grid = len(sites.budget_m), len(sites.plane)
    existing = len(sites.grid_ends)
    flat = _seen_from_above(sites.space)
    tree = point_tree(flat if networker else flat[:places])
    boxes = 2 * tree.leaves
    groups = _Groups(
        parent=np.r_[np.arange(places), np.full(grid + 1 - places, grid)],
        ring=np.arange(grid + 1),
        budget_m=np.r_[sites.budget_m, np.zeros(grid + 1 - places)],
        sole=np.full(boxes, _SEVERAL),
        holds_grid=np.zeros(boxes, dtype=bool),
        holds_feet=np.zeros(boxes, dtype=bool),
    )
    middles = (sites.grid_ends[:, :2] + sites.grid_ends[:, 2:]) / 2
    segments = no_segments(np.vstack([sites.plane[:places], middles]), existing + places)
    segments.ends[:existing], segments.owner[:existing] = sites.grid_ends, grid
    built = Built(
        np.zeros((places, 2), np.int64), np.zeros((places, 2), np.int64), np.zeros(places)
    )
    lines, joints = _visit_candidates(sites, flat, tree, groups, segments, built, networker)
    return Built(built.ends[:lines], built.joints[:joints], built.joint_along_m[:joints])


def _seen_from_above(space: Floats) -> Floats:
    """Points on the plane that fits them best, where none are further apart than in space."""
    centred = space - space.mean(axis=0)
    widest = np.linalg.eigh(centred.T @ centred)[1][:, 1:]
    return np.ascontiguousarray(centred @ widest)


@kernel
def _visit_candidates(
    sites: PooledSites,
    flat: Floats,
    tree: KdTree,
    groups: _Groups,
    segments: Segments,
    built: Built,
    networker: bool,
) -> tuple[int, int]:
    places, grid, existing = len(sites.budget_m), len(sites.plane), len(sites.grid_ends)
    parent, budget_m = groups.parent, groups.budget_m
    for number in range(existing):
        keep_segment(segments, number, places + number)
    # A candidate is its squared length and two ends, then who found it and at which look.
    heap = [(np.inf, grid, grid, -1, 0)]
    if not networker:
        for place, foot in enumerate(sites.own_foot):
            squared = _squared_m(sites.space, foot, place)
            heappush(heap, (squared, place, foot, -1, 0))
    looks, searching, waiting = np.zeros(places, np.int64), list(range(places)), [0]
    met, along_m = np.empty_like(segments.owner), np.empty(len(segments.owner))
    now, length_m, lines, joints, work = (-1.0, 0, 0), 0.0, 0, 0, np.inf
    while True:
        while searching:
            if work > _SEARCHES_PER_LABELLING * tree.items:
                _label_boxes(tree, groups, places, length_m)
                work = 0.0
            place = searching.pop()
            looks[place] += 1
            if budget_m[grid] < length_m:
                waiting.append(place)
            if budget_m[find_root(parent, place)] >= length_m:
                found, tested = _next_candidate(sites, flat, tree, groups, place, now, length_m)
                heappush(heap, (found[0], found[1], found[2], place, looks[place]))
                work += tested
        squared, one, other, finder, look = heappop(heap)
        if squared == np.inf:
            return lines, joints
        if finder >= 0:
            if look != looks[finder]:
                continue
            searching.append(finder)
        if (squared, one, other) == now:  # both ends found it
            continue
        now, length_m = (squared, one, other), np.sqrt(squared)
        if sites.on_sphere:
            length_m = 2 * EARTH_RADIUS_M * np.arcsin(length_m / (2 * EARTH_RADIUS_M))
        ours, theirs, tap = find_root(parent, one), find_root(parent, other), other >= places
        if ours == theirs or budget_m[ours] < length_m or (budget_m[theirs] < length_m and not tap):
            continue
        count = meetings(segments, sites.plane[one], sites.plane[other], met, along_m)
        if count == ALONGSIDE or not _may_cross(
            parent, segments.owner[met[:count]], along_m, ours, theirs, networker
        ):
            continue

        pool_m = budget_m[ours] - length_m + (budget_m[theirs] if networker or not tap else 0.0)
        ours = _merge(groups, ours, theirs)
        for meeting in range(count):
            crossed = find_root(parent, segments.owner[met[meeting]])
            if crossed != ours:
                if crossed != grid and budget_m[crossed] < length_m:
                    _revive(tree, groups, crossed, searching)
                pool_m += budget_m[crossed] if networker else 0.0
                ours = _merge(groups, ours, crossed)
                built.joints[joints, _LATER] = lines
                built.joints[joints, _EARLIER] = met[meeting] - existing
                built.joint_along_m[joints] = along_m[meeting]
                joints += 1
        budget_m[ours] = pool_m
        built.ends[lines, _FROM], built.ends[lines, _TO] = one, other
        for axis in range(2):
            segments.ends[existing + lines, axis] = sites.plane[one, axis]
            segments.ends[existing + lines, axis + 2] = sites.plane[other, axis]
        segments.owner[existing + lines] = one
        keep_segment(segments, existing + lines, one)
        lines += 1
        while waiting and budget_m[grid] >= length_m:
            searching.append(waiting.pop())


@subroutine
def _merge(groups: _Groups, one: int, other: int) -> int:
    """Join two groups by their roots. The grid is the last node, so it stays a root."""
    groups.parent[min(one, other)] = max(one, other)
    groups.ring[one], groups.ring[other] = groups.ring[other], groups.ring[one]
    return max(one, other)


@subroutine
def _may_cross(
    parent: Ints, owners: Ints, along_m: Floats, ours: int, theirs: int, networker: bool
) -> bool:
    """No group may be met at two points. Network Planner counts the line's own ends as well."""
    for meeting in range(len(owners)):
        group = find_root(parent, owners[meeting])
        if not networker and (group == ours or group == theirs):  # noqa: SIM109
            return False
        for earlier in range(meeting):
            apart = abs(along_m[earlier] - along_m[meeting]) > TOUCH_M
            if apart and find_root(parent, owners[earlier]) == group:
                return False
    return True


@subroutine
def _revive(tree: KdTree, groups: _Groups, root: int, searching: list[int]) -> None:
    """Let a group that was out search, and be found, again."""
    place = root
    while True:
        searching.append(place)
        box = leaf_of(tree, tree.links[PLACE_OF, place])
        while box:
            groups.sole[box] = _SEVERAL
            box //= 2
        place = groups.ring[place]
        if place == root:
            return


@subroutine
def _label_boxes(tree: KdTree, groups: _Groups, places: int, length_m: float) -> None:
    """Note what each box holds. Later merging leaves the notes true, only less sharp."""
    grid = len(groups.parent) - 1
    groups.sole[:] = _NOBODY
    for row in range(tree.items):
        node = tree.links[ITEM_AT, row]
        group, box = find_root(groups.parent, node), leaf_of(tree, row)
        if node >= places:
            groups.holds_feet[box] = True
        elif group == grid:
            groups.holds_grid[box] = True
        elif groups.budget_m[group] >= length_m and groups.sole[box] != group:
            groups.sole[box] = group if groups.sole[box] == _NOBODY else _SEVERAL
    for box in range(len(groups.sole) - 1, 1, -1):
        outer, group = box // 2, groups.sole[box]
        groups.holds_feet[outer] |= groups.holds_feet[box]
        groups.holds_grid[outer] |= groups.holds_grid[box]
        if group != _NOBODY and groups.sole[outer] != group:
            groups.sole[outer] = group if groups.sole[outer] == _NOBODY else _SEVERAL


@subroutine
def _next_candidate(
    sites: PooledSites,
    flat: Floats,
    tree: KdTree,
    groups: _Groups,
    place: int,
    now: tuple[float, int, int],
    length_m: float,
) -> tuple[tuple[float, int, int], int]:
    """A place's first candidate after `now` whose other end may pay, and the boxes opened."""
    places, grid, leaves = len(sites.budget_m), len(sites.plane), tree.leaves
    parent, budget_m, x, y = groups.parent, groups.budget_m, flat[place, 0], flat[place, 1]
    ours = find_root(parent, place)
    feet_wanted = ours != grid
    grid_wanted = feet_wanted and budget_m[grid] >= length_m
    best, opened = (np.inf, grid, grid), 0
    stack = np.empty(_DEPTH, dtype=np.int64)
    stack[0], pending = 1, 1
    while pending:
        pending -= 1
        box = stack[pending]
        if np.sqrt(squared_gap(tree.boxes, tree.items + box, x, y)) > np.sqrt(best[0]) + TOUCH_M:
            continue
        wanted = groups.sole[box] == _SEVERAL
        if groups.sole[box] >= 0:
            group = find_root(parent, groups.sole[box])
            wanted = group != ours and budget_m[group] >= length_m
        wanted |= feet_wanted and groups.holds_feet[box]
        if not (wanted or (grid_wanted and groups.holds_grid[box])):
            continue
        opened += 1
        if box < leaves:
            near, far = 2 * box, 2 * box + 1
            row = tree.items + near
            if squared_gap(tree.boxes, row + 1, x, y) < squared_gap(tree.boxes, row, x, y):
                near, far = far, near
            stack[pending], stack[pending + 1] = far, near
            pending += 2
            continue
        leaf = box - leaves
        for row in range(leaf * tree.items // leaves, (leaf + 1) * tree.items // leaves):
            node = tree.links[ITEM_AT, row]
            group = find_root(parent, node)
            if group != ours and (node >= places or budget_m[group] >= length_m):
                squared = _squared_m(sites.space, node, place)
                candidate = (squared, min(place, node), max(place, node))
                if now < candidate < best:
                    best = candidate
    return best, opened


@lean_subroutine
def _squared_m(space: Floats, one: int, other: int) -> float:
    total = 0.0
    for axis in range(space.shape[1]):
        total += (space[one, axis] - space[other, axis]) ** 2
    return total
