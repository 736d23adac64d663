"""Every limit that a sized network breaks, with its place."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints
from detailnet.core.network import Network, stack
from detailnet.distribution.batching import least_in_group
from detailnet.distribution.electrical.duty import Duty
from detailnet.distribution.electrical.fuses import ratings_of, smallest_fuse_a
from detailnet.distribution.electrical.sizing import LowVoltage, MediumVoltage
from detailnet.distribution.electrical.sums import before

TOLERANCE = 1e-5
MORE_CABLES = "add to catalogue.lv_conductors"


class Check(NamedTuple):
    """One limit, at many places."""

    limit: str
    words: str  # what is wrong, and the remedy
    node: Ints  # rows of the nodes; for a line, its far end
    value: Floats
    allowed: Floats | float  # the most
    building: Ints | int = -1


def meter_check(node: Ints, meter_pu: Floats, building: Ints, most: float) -> Check:
    words = (
        f"a meter is more than {most:.1%} below nominal; raise distribution.max_meter_drop or "
        f"catalogue.mv_kv, or {MORE_CABLES}"
    )
    return Check("meter_drop", words, node, 1 - meter_pu, most, building)


def electrical_checks(
    network: Network, lv: LowVoltage, mv: MediumVoltage, duty: Duty
) -> Iterator[Check]:
    """The likelier causes come later."""
    settings, nodes, lines = duty.settings, network.nodes, network.lines
    trees, sizes, services = lv.level.trees, lv.sizes, lv.feeders.services
    if settings.limits_meters:
        source_pu = sizes.source_pu[services.at]
        short_pu = (source_pu - mv.available_pu[lv.feeders.tree[services.at]]).clip(min=0)
        drop = (source_pu - sizes.meter_pu) * source_pu / (source_pu - short_pu).clip(min=0.1)
        meter_pu = source_pu - short_pu - drop
        building = np.flatnonzero(lv.level.wiring.pole_of >= 0)
        yield meter_check(trees.node[services.at], meter_pu, building, settings.max_meter_drop)
    far_end, spans = trees.node[trees.roots :], slice(trees.roots, None)
    if duty.is_protected:
        fuse_a = smallest_fuse_a(sizes.load_a[spans], duty.catalogue)
        words = (
            "a fault would not blow the fuse that carries the load; lower "
            f"distribution.min_fault_multiple, add to catalogue.fuse_ratings_a or {MORE_CABLES}"
        )
        yield Check(
            "fuse_a", words, far_end, fuse_a, sizes.fault_a[spans] / settings.min_fault_multiple
        )
        words = "the load exceeds the largest fuse; add to catalogue.fuse_ratings_a"
        yield Check("load_a", words, far_end, sizes.load_a[spans], ratings_of(duty.catalogue)[-1])
    words = f"LV reaches more than {duty.reach_m:g} m; raise distribution.max_lv_reach_m"
    yield Check("lv_reach_m", words, trees.node, before(trees.up, trees.length_m), duty.reach_m)

    drop, is_lv = 1 - nodes["voltage_pu"].to_numpy(), (nodes["level"] == "lv").to_numpy()
    words = (
        f"MV drops more than {duty.max_mv_drop:.1%} on the largest conductor; raise catalogue.mv_kv"
    )
    yield Check("mv_drop", words, np.flatnonzero(~is_lv), drop[~is_lv], duty.max_mv_drop)
    words = (
        f"LV drops more than {settings.max_voltage_drop:.1%} on the largest conductor; raise "
        f"distribution.max_voltage_drop or {MORE_CABLES}"
    )
    yield Check("lv_drop", words, np.flatnonzero(is_lv), drop[is_lv], settings.max_voltage_drop)
    for level, remedy in (
        ("mv", "raise catalogue.mv_kv or add to catalogue.mv_conductors"),
        ("lv", f"{MORE_CABLES} or lower distribution.max_drops_per_pole"),
    ):
        own = (lines["level"] == level).to_numpy()
        words = f"the load exceeds the ampacity of every {level.upper()} conductor; {remedy}"
        far_end, loading = (lines[name].to_numpy()[own] for name in ("to_node", "loading"))
        yield Check(f"{level}_loading", words, far_end, loading, 1.0)
    most = settings.max_transformer_loading
    words = (
        f"the load exceeds {most:.0%} of the largest transformer; add to catalogue.transformers or "
        "lower distribution.max_drops_per_pole"
    )
    yield Check(
        "transformer_loading", words, np.arange(len(nodes)), nodes["loading"].to_numpy(), most
    )


def list_broken(checks: Iterable[Check], nodes: pd.DataFrame) -> pd.DataFrame:
    """A row for each place at which a limit is broken, in the order of the checks."""
    tables: list[pd.DataFrame] = []
    places = {name: nodes[name].to_numpy() for name in ("settlement", "x", "y")}
    for limit, words, node, value, allowed, building in checks:
        broken = np.flatnonzero(value > allowed * (1 + TOLERANCE))
        if len(broken) or not tables:
            columns = {"node": node, "building": building, "value": value, "allowed": allowed}
            columns = {k: np.broadcast_to(v, len(value))[broken] for k, v in columns.items()}
            place = {name: values[node[broken]] for name, values in places.items()}
            tables.append(pd.DataFrame({"limit": limit, **columns, "problem": words, **place}))
    return stack(tables)


def name_problems(broken: pd.DataFrame, settlements: int) -> dict[str, np.ndarray]:
    """Each settlement's likeliest cause of failure, and where that limit is broken most."""
    problem, place = np.full(settlements, "", dtype=object), np.full((settlements, 2), np.nan)
    for _, rows in broken.groupby("limit", sort=False):
        excess, owner = (rows["value"] / rows["allowed"]).to_numpy(), rows["settlement"].to_numpy()
        worst = rows.iloc[least_in_group(-excess, owner)]
        problem[worst["settlement"]] = worst["problem"]
        place[worst["settlement"]] = worst[["x", "y"]]
    return {"problem": problem, "problem_x": place[:, 0], "problem_y": place[:, 1]}
