"""What stays and roofs add to the price of a move, which depends on more than its own lengths.

Each node remembers its share, so a move is priced only at the nodes whose lines it changed.
"""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Ints
from detailnet.core.jit.decorators import inlined, lean_subroutine
from detailnet.core.poles import PoleKit, stays_at_turn
from detailnet.core.records import Record, Table
from detailnet.core.shapes import ALL, Shapes, count_met, is_inside
from detailnet.distribution.search.nodes import SearchNode, line_m
from detailnet.distribution.search.undo_log import HUNG, MOVED, Draft, Trial

UNTOUCHED, BESIDE, RELINKED, SHIFTED = range(4)  # what the move on trial did to a node


class Share(Record):
    """What a node pays for stays and roofs, and would pay after the move on trial."""

    stays: float
    roofs: float
    tried_stays: float
    tried_roofs: float
    mark: int


class Extras(NamedTuple):
    """The prices of stays and roofs, and what each node pays of them."""

    kit: PoleKit
    roof_price: float  # for each roof that a line passes over; its two ends pay half each
    shares: Table[Share]
    touched: Ints


@lean_subroutine
def _price_stays(nodes: Table[SearchNode], other: Ints, kit: PoleKit, node: SearchNode) -> float:
    if node.degree == 0 or node.is_source:
        return 0.0
    if node.degree != 2:
        return kit.stay_price
    a, b = nodes[other[node.first_arc]], nodes[other[node.first_arc + 1]]
    stays = stays_at_turn(kit, node.x - a.x, node.y - a.y, b.x - node.x, b.y - node.y)
    return kit.stay_price * stays


@inlined
def _count_roofs(roofs: Shapes, solids: Shapes, span_m: float, a: SearchNode, b: SearchNode) -> int:
    """The roofs under a line, and its poles that would have to step aside, perhaps over one."""
    count = count_met(roofs, a.x, a.y, b.x, b.y, 0.0, ALL)
    spans = int(np.ceil(line_m(a, b) / span_m))
    for pole in range(1, spans):
        if is_inside(solids, a.x + (b.x - a.x) * pole / spans, a.y + (b.y - a.y) * pole / spans):
            count += 1
    return count


@inlined
def _touch(shares: Table[Share], touched: Ints, count: int, node: int, mark: int) -> int:
    """List a node among the `count` that a move touched, and return how many there are then."""
    share = shares[node]
    if share.mark == UNTOUCHED:
        touched[count] = node
        count += 1
    share.mark = max(share.mark, mark)
    return count


@lean_subroutine
def list_touched(draft: Draft, trial: Trial, shares: Table[Share], touched: Ints) -> int:
    """List the nodes whose lines the move in the journal has changed, and count them."""
    count = 0
    for row in range(trial.steps):
        step = draft.journal[row]
        if step.kind == MOVED:
            node = draft.nodes[step.subject]
            count = _touch(shares, touched, count, step.subject, SHIFTED)
            for arc in range(node.first_arc, node.first_arc + node.degree):
                count = _touch(shares, touched, count, draft.other[arc], BESIDE)
        elif step.kind != HUNG:
            count = _touch(shares, touched, count, step.subject, RELINKED)
            count = _touch(shares, touched, count, step.partner, RELINKED)
    return count


@lean_subroutine
def try_move(
    draft: Draft, extras: Extras, roofs: Shapes, solids: Shapes, count: int, most: float
) -> bool:
    """Keep the new prices of the touched nodes, unless they trespass or rise by over `most`.

    The cheap tests come first, and few moves get as far as the roofs. With an infinite `most`,
    the nodes are priced as they stand.
    """
    nodes, other, shares, touched = draft.nodes, draft.other, extras.shares, extras.touched
    rise = 0.0
    for place in range(count):
        own = shares[touched[place]]
        own.tried_stays = _price_stays(nodes, other, extras.kit, nodes[touched[place]])
        own.tried_roofs = 0.0
        rise += own.tried_stays - own.stays - own.roofs
    for place in range(count if rise <= most < np.inf else 0):
        node = nodes[touched[place]]
        if shares[touched[place]].mark == SHIFTED and is_inside(solids, node.x, node.y):
            rise = np.inf
    for place in range(count if extras.roof_price > 0 and rise <= most else 0):
        node, own = nodes[touched[place]], shares[touched[place]]
        for arc in range(node.first_arc, node.first_arc + node.degree):
            far = shares[other[arc]]
            is_new = max(own.mark, far.mark) == SHIFTED or min(own.mark, far.mark) == RELINKED
            was_clear = min(own.roofs, far.roofs) == 0
            is_priced = far.mark != UNTOUCHED and other[arc] < touched[place]
            if rise > most or is_priced or (was_clear and not is_new):
                continue
            half = extras.roof_price / 2
            half *= _count_roofs(roofs, solids, extras.kit.span_m, node, nodes[other[arc]])
            own.tried_roofs += half
            far.tried_roofs += half
            rise += half if far.mark == UNTOUCHED else 2 * half
    for place in range(count):
        own = shares[touched[place]]
        own.mark = UNTOUCHED
        if rise <= most:
            own.stays, own.roofs = own.tried_stays, own.tried_roofs
    return rise <= most
