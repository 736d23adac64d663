"""Keeping a move from leading lines into no_go, which the kernels that make it cannot see."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.kdtree import distances
from detailnet.core.shapes import are_inside, spiral
from detailnet.distribution.obstacles.no_go import trespassing
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.search.wiring import PoleRules, Wiring


def undo_trespasses(
    wiring: Wiring, moved_xy: Floats, terms: PoleRules, ground: Obstacles
) -> Floats:
    """Return the new places, but for the nodes whose move led a line into no_go.

    Those return to their old place or, if that is not free, step aside from it. Else a bend could
    jump over what it leads round, and need the same bends again.
    """
    if not trespassing(ground.no_go, *replace(wiring, xy=moved_xy).ends).any():
        return moved_xy
    edges = wiring.edges[~trespassing(ground.no_go, *wiring.ends)]
    xy, returned = moved_xy.copy(), np.zeros(len(moved_xy), dtype=bool)
    while len(ends := edges[trespassing(ground.no_go, *xy[edges.T])].ravel()):
        xy[ends], returned[ends] = wiring.xy[ends], True
    for node in np.flatnonzero(returned & are_inside(ground.solids, xy)):
        sites = xy[node] + spiral(terms.span_m / 2)
        sites = sites[~are_inside(ground.solids, sites)]
        for home in wiring.homes[wiring.pole_of == node]:
            sites = sites[distances(sites, home[None]) < terms.drop_m]
        for end in xy[edges[:, ::-1][edges == node]]:
            sites = sites[distances(sites, end[None]) >= MIN_SPAN_M]
            sites = sites[~trespassing(ground.no_go, sites, np.broadcast_to(end, sites.shape))]
        xy[node] = sites[0] if len(sites) else moved_xy[node]
    return xy
