"""A pole's class and stays, which follow from the lines that meet at it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import inlined
from detailnet.core.network import Network


class PoleKit(NamedTuple):
    """The poles, stays and ordinary line of LV or of MV. Turns are given by their cosines."""

    span_m: float
    line_price_per_m: float
    pole_price: float  # without stays
    stay_price: float
    straight_cos: float
    sharp_cos: float
    two_stays_cos: float


@inlined
def stays_at_turn(kit: PoleKit, into_x: float, into_y: float, on_x: float, on_y: float) -> int:
    """Count the stays of a pole with two lines, from the step into it and the step onward."""
    lengths = np.sqrt((into_x * into_x + into_y * into_y) * (on_x * on_x + on_y * on_y))
    ahead = into_x * on_x + into_y * on_y
    if ahead >= kit.straight_cos * lengths:
        return 0
    return 2 if ahead < kit.two_stays_cos * lengths else 1


def classify_poles(xy: Floats, edges: Ints, kit: PoleKit) -> tuple[np.ndarray, Ints]:
    """Give each node of a forest its class and its number of stays.

    An end or a tee has one stay. A pole with two lines has none if they run straight through it,
    two at a tight turn, and else one.
    """
    step = (xy[edges[:, 1]] - xy[edges[:, 0]]) @ [1, 1j]
    heading = step / np.abs(step).clip(min=1e-9)
    pull = np.zeros(len(xy), dtype=complex)
    np.add.at(pull, edges.T.ravel(), np.r_[heading, -heading])
    cos = 1 - np.abs(pull) ** 2 / 2  # of the turn, where two lines meet
    lines = np.bincount(edges.ravel(), minlength=len(xy))
    is_straight = (lines == 2) & (cos >= kit.straight_cos)
    cases = [lines < 2, lines > 2, is_straight, cos > kit.sharp_cos, True]
    names = np.array(["end", "tee", "straight", "angle", "sharp"], dtype=object)
    stays = np.select([is_straight, (lines == 2) & (cos < kit.two_stays_cos)], [0, 2], 1)
    return names[np.select(cases, range(len(names)))], stays


def with_pole_classes(network: Network, level: str, kit: PoleKit) -> Network:
    """Fill in `pole_class` and `stays` for the poles of "lv" or "mv", extensions included."""
    nodes = network.nodes
    own = (network.lines["level"] == "lv").to_numpy() == (level == "lv")
    edges = np.column_stack(network.line_ends())[own]
    pole_class, stays = classify_poles(nodes[["x", "y"]].to_numpy(float), edges, kit)
    is_pole = ((nodes["kind"] == "pole") & (nodes["level"] == level)).to_numpy()
    nodes = nodes.assign(
        pole_class=np.where(is_pole, pole_class, np.asarray(nodes.get("pole_class"), object)),
        stays=np.where(is_pole, stays, nodes.get("stays", np.nan)),
    )
    return replace(network, nodes=nodes)
