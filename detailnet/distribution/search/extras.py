"""What stays and roofs add to the price of a move, which depends on more than its own lengths.

Each node remembers its share, so a move is priced only at the nodes whose lines it changed.
"""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_subroutine
from detailnet.core.jit.literals import plain_int
from detailnet.core.poles import PoleKit, stays_at_turn
from detailnet.core.shapes import Shapes, count_met, is_inside
from detailnet.distribution.search.undo_log import (
    FIRST,
    HUNG,
    KIND,
    MOVED,
    STEPS,
    SUBJECT,
    Draft,
    gap_m,
)

STAYS, ROOFS, TRIED_STAYS, TRIED_ROOFS = range(4)  # the columns of `Extras.prices`
PRICE_COLUMNS = 4
UNTOUCHED, BESIDE, RELINKED, SHIFTED = range(4)  # what the move on trial did to a node


class Extras(NamedTuple):
    """The prices of stays and roofs, and what each node pays of them."""

    kit: PoleKit
    roof_price: float  # for each roof that a line passes over; its two ends pay half each
    has_stays: Bools
    prices: Floats
    mark: Ints
    touched: Ints


@inlined
def _price_stays(draft: Draft, extras: Extras, node: int) -> float:
    if draft.degree[node] == 0 or not extras.has_stays[node]:
        return 0.0
    if draft.degree[node] != 2:
        return extras.kit.stay_price
    xy, a, b = draft.xy, draft.other[node, 0], draft.other[node, 1]
    x, y = xy[node, 0], xy[node, 1]
    stays = stays_at_turn(extras.kit, x - xy[a, 0], y - xy[a, 1], xy[b, 0] - x, xy[b, 1] - y)
    return extras.kit.stay_price * stays


@inlined
def _count_roofs(draft: Draft, roofs: Shapes, solids: Shapes, span_m: float, a: int, b: int) -> int:
    """The roofs under a line, and its poles that would have to step aside, perhaps over one."""
    x0, y0, x1, y1 = draft.xy[a, 0], draft.xy[a, 1], draft.xy[b, 0], draft.xy[b, 1]
    count = count_met(roofs, x0, y0, x1, y1, 0.0)
    spans = int(np.ceil(gap_m(draft.xy, a, x1, y1) / span_m))
    for pole in range(1, spans):
        if is_inside(solids, x0 + (x1 - x0) * pole / spans, y0 + (y1 - y0) * pole / spans):
            count += 1
    return count


@inlined
def touch(extras: Extras, count: int, node: int, mark: int) -> int:
    """List a node among the `count` that a move touched, and return how many there are then."""
    if extras.mark[node] == UNTOUCHED:
        extras.touched[count] = node
        count += 1
    extras.mark[node] = max(extras.mark[node], mark)
    return count


@lean_subroutine
def list_touched(draft: Draft, extras: Extras) -> int:
    """List the nodes whose lines the move in the journal has changed, and count them."""
    count = plain_int(0)
    for step in range(draft.counters[STEPS]):
        kind, node = draft.journal[step, KIND], int(draft.journal[step, SUBJECT])
        if kind == MOVED:
            count = touch(extras, count, node, plain_int(SHIFTED))
            for slot in range(draft.degree[node]):
                count = touch(extras, count, draft.other[node, slot], plain_int(BESIDE))
        elif kind != HUNG:
            count = touch(extras, count, node, plain_int(RELINKED))
            count = touch(extras, count, int(draft.journal[step, FIRST]), plain_int(RELINKED))
    return count


@lean_subroutine
def try_move(
    draft: Draft, extras: Extras, roofs: Shapes, solids: Shapes, count: int, most: float
) -> bool:
    """Keep the new prices of the touched nodes, unless they trespass or rise by over `most`.

    The cheap tests come first, and few moves get as far as the roofs. With an infinite `most`,
    the nodes are priced as they stand.
    """
    prices, mark, rise = extras.prices, extras.mark, 0.0
    for place in range(count):
        node = extras.touched[place]
        prices[node, TRIED_STAYS], prices[node, TRIED_ROOFS] = _price_stays(draft, extras, node), 0
        rise += prices[node, TRIED_STAYS] - prices[node, STAYS] - prices[node, ROOFS]
    for place in range(count if rise <= most < np.inf else 0):
        node = extras.touched[place]
        if mark[node] == SHIFTED and is_inside(solids, draft.xy[node, 0], draft.xy[node, 1]):
            rise = np.inf
    for place in range(count if extras.roof_price > 0 and rise <= most else 0):
        node = extras.touched[place]
        for slot in range(draft.degree[node]):
            end = draft.other[node, slot]
            is_new = max(mark[node], mark[end]) == SHIFTED or min(mark[node], mark[end]) == RELINKED
            was_clear = min(prices[node, ROOFS], prices[end, ROOFS]) == 0
            is_priced = mark[end] != UNTOUCHED and end < node
            if rise > most or is_priced or (was_clear and not is_new):
                continue
            half = extras.roof_price / 2
            half *= _count_roofs(draft, roofs, solids, extras.kit.span_m, node, end)
            prices[node, TRIED_ROOFS] += half
            prices[end, TRIED_ROOFS] += half
            rise += half if mark[end] == UNTOUCHED else 2 * half
    for place in range(count):
        node = extras.touched[place]
        mark[node] = UNTOUCHED
        if rise <= most:
            prices[node, STAYS] = prices[node, TRIED_STAYS]
            prices[node, ROOFS] = prices[node, TRIED_ROOFS]
    return rise <= most
