"""Who pays for which part of the new lines.

A settlement pays for its own branch as if it had the cheapest conductor. What a thicker one adds,
on any span, is shared by the new loads beyond that span.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.core.network import make_bill, stack
from detailnet.core.poles import PoleKit
from detailnet.routing.tree.feeders import payers
from detailnet.routing.tree.forest import NONE
from detailnet.routing.tree.limits import Limits, by_price
from detailnet.routing.tree.rooted import sum_before, sum_beyond
from detailnet.scenario.catalogue import Catalogue

# The last columns of a table of quantities, after the metres of each conductor. `THICKER` is what a
# settlement pays toward thicker MV inside settlements, in metres of ordinary line.
POLES, STAYS, TERRAIN, THICKER, LENGTH = range(-5, 0)
ROUNDING = 1e-6
AMPLE_M = 1e9  # stands for an infinite budget


class Means(NamedTuple):
    """What each target can pay, in metres of ordinary line."""

    budget_m: Floats
    loss_price_m: Floats  # what it gains for each kW less that is lost at the peak


def settle_up(
    feeders: pd.DataFrame,
    means: Means,
    limits: Limits,
    groups: list[Ints],
    catalogue: Catalogue,
    kit: PoleKit,
    settlements: Ints,
) -> tuple[Floats, pd.DataFrame]:
    """The real and the charged metres that each target pays for, and the bill.

    The feeders also have the `added_stays` of each node, and the `given_conductor` of each span.
    """
    price_per_m, conductors = catalogue.ordinary_mv_price_per_m, by_price(catalogue)
    count = len(settlements)
    others = [kit.pole_price, kit.stay_price, price_per_m, price_per_m, 0]
    prices = np.array([one.price_per_m for one in conductors] + others)
    quantities = _own_branches(feeders, limits.price, count)
    _share_thickening(quantities, feeders, limits.price)
    for members in groups:
        share = means.budget_m[members] / means.budget_m[members].sum()
        quantities[members] = np.outer(share, quantities[members].sum(axis=0))
    _pass_on_excess(quantities, prices / price_per_m, feeders, means, limits)

    inside = feeders[
        (feeders["line"] != NONE) & (feeders["conductor"] != feeders["given_conductor"])
    ]
    owner = inside["target"].to_numpy()
    restrung = restringing_bill(
        settlements[owner],
        inside["given_conductor"],
        inside["conductor"],
        inside["length_m"],
        catalogue,
    )
    dearer = limits.price[inside["conductor"]] - limits.price[inside["given_conductor"]]
    for_others_m = quantities[:, THICKER] - sum_by(owner, dearer * inside["length_m"], count)
    items = [
        *((f"MV conductor {one.name}", "m") for one in conductors),
        ("MV pole", "each"),
        ("MV stay", "each"),
    ]
    target, column = np.nonzero((quantities * prices)[:, :TERRAIN])
    item, unit = np.array(items)[column].T
    counted = make_bill(
        settlement=settlements[target],
        item=item,
        unit=unit,
        quantity=quantities[target, column],
        unit_price=prices[column],
    )
    shares = "Share of thicker MV in other settlements", "Thicker MV paid by other settlements"
    bill = [
        counted,
        terrain_bill(settlements, quantities[:, TERRAIN], price_per_m),
        _either_way(settlements, for_others_m, price_per_m, *shares),
    ]
    paid_m = np.column_stack([quantities[:, LENGTH], quantities @ prices / price_per_m])
    return paid_m, stack([stack(bill).assign(part="extension"), restrung])


def find_short(
    feeders: pd.DataFrame, charged_m: Floats, means: Means, limits: Limits, groups: list[Ints]
) -> Bools:
    """The targets that cannot pay their bill even with all those that share a feeder or a line.

    Stays, and the poles that leading a line clear adds, are known only once it is built.
    """
    count, tap = len(charged_m), feeders["tap"].to_numpy()
    members, _, funds_m = _funds(feeders, means, limits)
    links = [np.column_stack([group[:-1], group[1:]]) for group in groups]
    for name in ("target", "builder"):
        target = feeders[name].to_numpy()
        links.append(np.column_stack([target, count + tap])[target != NONE])
    ends, size = np.vstack(links).T, count + tap.max() + 1
    graph = coo_matrix((np.ones(ends.shape[1]), ends), (size, size))
    parties, party = connected_components(graph, directed=False)
    left_m = sum_by(party[members], funds_m - charged_m[members], parties)
    return np.asarray(left_m[party[:count]] < -ROUNDING)


def terrain_bill(settlements: Ints, terrain_m: Floats, price_per_m: float) -> pd.DataFrame:
    """Rows for each settlement's weighted less real metres, at the price of ordinary line."""
    return _either_way(settlements, terrain_m, price_per_m, "Terrain surcharge", "Roadside saving")


def restringing_bill(
    settlement: Ints, former: ArrayLike, new: ArrayLike, length_m: ArrayLike, catalogue: Catalogue
) -> pd.DataFrame:
    """Signed rows that amend settlements' own bills for spans that change their conductor."""
    conductors = by_price(catalogue)
    keys = np.tile(settlement, 2) * len(conductors) + np.r_[former, new]
    keys, row = np.unique(keys.astype(np.int64), return_inverse=True)
    owner, conductor = np.divmod(keys, len(conductors))
    return make_bill(
        settlement=owner,
        item=np.array([one.name for one in conductors])[conductor],
        unit="m",
        quantity=sum_by(row, np.r_[np.negative(length_m), length_m], len(keys)),
        unit_price=np.array([one.price_per_m for one in conductors])[conductor],
    )


def _either_way(
    settlements: Ints, metres: Floats, price_per_m: float, charge: str, credit: str
) -> pd.DataFrame:
    """Rows for signed metres of ordinary line. A credit has a negative price, not quantity."""
    return make_bill(
        settlement=settlements,
        item=np.where(metres > 0, charge, credit),
        unit="m",
        quantity=np.where(np.abs(metres) > ROUNDING, np.abs(metres), 0),
        unit_price=np.sign(metres) * price_per_m,
    )


def _own_branches(feeders: pd.DataFrame, price: Floats, targets: int) -> Floats:
    """By target, its poles, stays and terrain, and as much conductor as the cheapest costs."""
    quantities = np.zeros((targets, len(price) - POLES))
    spans = feeders[feeders["builder"] != NONE]
    builder, conductor, length_m = (
        spans[name].to_numpy() for name in ("builder", "conductor", "length_m")
    )
    np.add.at(quantities, (builder, conductor), length_m * price[0] / price[conductor])
    quantities[:, POLES] = sum_by(builder, spans["node"] == NONE, targets)
    quantities[:, TERRAIN] = sum_by(builder, spans["weighted_m"] - length_m, targets)
    quantities[:, LENGTH] = sum_by(builder, length_m, targets)
    payer = payers(feeders)
    stays = feeders["added_stays"].to_numpy()
    quantities[:, STAYS] = sum_by(payer[payer != NONE], stays[payer != NONE], targets)
    return quantities


def _share_thickening(quantities: Floats, feeders: pd.DataFrame, price: Floats) -> None:
    """Add each target's share of the conductors beyond the cheapest, or beyond those given."""
    parent, target, conductor, length_m = (
        feeders[name].to_numpy() for name in ("parent", "target", "conductor", "length_m")
    )
    is_own, is_new = target != NONE, feeders["builder"].to_numpy() != NONE
    load_kw = np.where(is_own, feeders["own_kw"] + ROUNDING, 0)
    per_kw = ratio(length_m, sum_beyond(parent, load_kw))
    dearer = price[conductor] - price[feeders["given_conductor"]]
    added = {THICKER: np.where(is_new, 0, dearer)}
    for one in np.unique(conductor[is_new & (dearer > 0)]):
        added[one] = np.where(is_new & (conductor == one), dearer / price[one], 0)
    for column, per_m in added.items():
        share = load_kw * sum_before(parent, per_m * per_kw)
        quantities[:, column] += sum_by(target[is_own], share[is_own], len(quantities))


def _funds(feeders: pd.DataFrame, means: Means, limits: Limits) -> tuple[Ints, Ints, Floats]:
    """The targets that are connected, the tap of each, and the most that it can pay. [m]

    A budget allows for losing as large a share as the voltage may drop. What is not lost is left.
    """
    own = feeders[feeders["target"] != NONE]
    taps, load_kw = int((feeders["parent"] == NONE).sum()), feeders["flow_kw"].to_numpy()
    lost_share = ratio(sum_by(feeders["tap"], feeders["loss_kw"], taps), load_kw[:taps])
    members, first, member = np.unique(own["target"], return_index=True, return_inverse=True)
    tap = own["tap"].to_numpy()[first]
    spared_kw = sum_by(member, own["own_kw"], len(members)) * (limits.max_drop - lost_share[tap])
    return members, tap, means.budget_m[members] + means.loss_price_m[members] * spared_kw.clip(0)


def _pass_on_excess(
    quantities: Floats, price_m: Floats, feeders: pd.DataFrame, means: Means, limits: Limits
) -> None:
    """Move what a settlement cannot pay to those on its feeder that can, by what they have left."""
    members, tap, funds_m = _funds(feeders, means, limits)
    taps = int((feeders["parent"] == NONE).sum())
    cost_m = quantities[members] @ price_m
    left_m = np.minimum(funds_m - cost_m, AMPLE_M)
    over_m, room_m = (-left_m).clip(0), left_m.clip(0)
    all_over_m, all_room_m = sum_by(tap, over_m, taps), sum_by(tap, room_m, taps)
    covered = np.minimum(ratio(all_room_m, all_over_m), 1)
    given_up = quantities[members] * ratio(over_m * covered[tap], cost_m)[:, None]
    pool = np.zeros((taps, quantities.shape[1]))
    np.add.at(pool, tap, given_up)
    quantities[members] += pool[tap] * ratio(room_m, all_room_m[tap])[:, None] - given_up
