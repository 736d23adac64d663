"""Sizing, checking and pricing a network whose poles, lines and drops are already placed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Ints
from detailnet.core.kdtree import distances
from detailnet.core.network import Layout, Network, stack
from detailnet.distribution.electrical.commissioning import commission
from detailnet.distribution.electrical.conductors import conductor_rows
from detailnet.distribution.electrical.duty import Duty, Loads, check_loads
from detailnet.distribution.electrical.limits import Check, list_broken, meter_check
from detailnet.distribution.electrical.schedules import schedule
from detailnet.distribution.electrical.sizing import Kept, size_lv, size_mv
from detailnet.distribution.search.wiring import FIXED, POLE, Wiring, tree_of
from detailnet.errors import InputError, first_few
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings


class SizedNetwork(NamedTuple):
    """What `size_network` finds."""

    layout: Layout  # of one settlement, 0; its `services` add each meter's `voltage_pu`
    broken: pd.DataFrame


def size_network(
    network: Network,
    buildings: pd.DataFrame,
    settings: DistributionSettings,
    catalogue: Catalogue,
    *,
    max_mv_drop: float = 0.10,
    grid_pu: float | None = None,
    grid_ready: bool = False,
) -> SizedNetwork:
    """Choose one site's conductors, phases, transformers, taps and fuses, and check every limit.

    Nothing is moved or added, and a broken limit raises no error. The rules are those of
    `lay_out_engineered`, whose arguments of the same names these are.

    Parameters
    ----------
    network
        Nodes with `x`, `y` [m] and a `kind`: pole, transformer or plant. Lines with a `level`: lv
        or mv. A line's `conductor` and a transformer's `rating_kva` are kept where they are given.
        Without a plant, the site is on the grid.
    buildings
        As for `lay_out_engineered`, without `settlement`. `node_id` is each one's pole, or empty.
    grid_pu
        The grid's MV voltage at the transformers [-]; by default the least that a plan allows for.

    Returns
    -------
    layout
        With the given node ids. Lines lead away from their sources, and poles have their plain
        price in the bill.
    broken
        A row for each place at which a `limit` is broken: its `node_id` (of a line, the far end),
        `building` (a row, or -1), `x`, `y`, the `value`, the most `allowed`, and the `problem` in
        words.

    Raises
    ------
    InputError
        If lines form a loop, or a pole does not have exactly one source.

    Examples
    --------
    >>> from detailnet.core.network import make_lines, make_nodes
    >>> nodes = make_nodes([1, 2], x=[0, 80], y=0, kind=["plant", "pole"])
    >>> network = Network(nodes, make_lines(from_node=[1], to_node=[2], level="lv"))
    >>> loads = {"peak_kw": 0.3, "customers": 1, "loss_factor": 0.6}
    >>> house = pd.DataFrame({"x": [90], "y": 0, "node_id": 2, **loads})
    >>> sized = size_network(network, house, DistributionSettings(), Catalogue())
    >>> sized.layout.network.lines[["conductor", "fuse_a"]].values.tolist()
    [['ABC 2x25', 10.0]]
    >>> sized.broken[["limit", "node_id", "value", "allowed"]].values.tolist()
    [['lv_span_m', 2, 80.0, 50.0]]
    """
    check_loads(buildings)
    nodes, lines = network.nodes, network.lines
    edges, is_lv = np.column_stack(network.line_ends()), (lines["level"] == "lv").to_numpy()
    is_plant, is_source = (
        (nodes["kind"] == "plant").to_numpy(),
        (nodes["kind"] != "pole").to_numpy(),
    )
    is_wired = buildings["node_id"].notna().to_numpy()
    pole_of = np.full(len(buildings), -1)
    pole_of[is_wired] = nodes.index.get_indexer(buildings["node_id"][is_wired].astype(np.int64))
    _check_ids(network, edges, pole_of[is_wired])
    on_mv = np.isin(np.arange(len(nodes)), edges[~is_lv]) & ~is_source
    _check_trees(nodes, edges, is_lv, on_mv, pole_of)

    duty = Duty(
        settings=settings,
        catalogue=catalogue,
        max_mv_drop=max_mv_drop,
        settlements=1,
        loads=Loads.of(buildings.assign(settlement=0)),
        has_plant=bool(is_plant.any()),
        grid_ready=grid_ready and bool(is_plant.any()),
        grid_pu=grid_pu,
    )
    homes = np.ascontiguousarray(buildings[["x", "y"]], dtype=float)
    xy, role = (
        np.ascontiguousarray(nodes[["x", "y"]], dtype=float),
        np.where(is_source, FIXED, POLE),
    )
    whole = Wiring(xy, np.zeros(len(xy), np.int64), role, edges, homes, pole_of)
    lv_rows = np.flatnonzero(~on_mv)
    mv_rows = np.r_[np.flatnonzero(is_source), np.flatnonzero(on_mv)]
    lv_wiring, mv_wiring = _part(whole, lv_rows, is_lv), _part(whole, mv_rows, ~is_lv)
    kva = nodes["rating_kva"].where(~is_plant).to_numpy(float)
    lv_kept = Kept(_kept_rows(lines["conductor"][is_lv], catalogue, "lv"), kva[lv_rows])
    mv_kept = Kept(_kept_rows(lines["conductor"][~is_lv], catalogue, "mv"), kva[mv_rows])

    lv = size_lv(lv_wiring, is_plant[is_source], duty, lv_kept)
    roots = np.unique(tree_of(mv_wiring.edges, len(mv_rows)), return_index=True)[1]
    if duty.has_plant:
        roots = np.flatnonzero(is_plant[mv_rows])
    layout, broken = schedule(lv, size_mv(mv_wiring, lv, roots, duty, mv_kept), duty)
    layout = _commission(layout, buildings, duty)
    further = list_broken(_further_checks(layout, homes, duty), layout.network.nodes)
    broken = stack([further, broken[broken["limit"] != "meter_drop"]])  # which was an estimate
    ids = nodes.index.to_numpy()[np.r_[lv_rows, np.flatnonzero(on_mv)]]
    broken = broken.drop(columns="settlement").rename(columns={"node": "node_id"})
    return SizedNetwork(_with_ids(layout, ids), broken.assign(node_id=ids[broken["node_id"]]))


def _check_ids(network: Network, edges: Ints, poles: Ints) -> None:
    nodes, faults = network.nodes, []
    if (odd := ~nodes["kind"].isin(["pole", "transformer", "plant"])).any():
        faults.append(f"nodes {first_few(nodes.index[odd])} are no pole, transformer or plant")
    if len(rows := np.flatnonzero(~np.isfinite(nodes[["x", "y"]].to_numpy(float)).all(axis=1))):
        faults.append(f"nodes {first_few(nodes.index[rows])} have no finite x and y")
    if len(rows := np.flatnonzero(~network.lines["level"].isin(["lv", "mv"]))):
        faults.append(f"the lines in rows {first_few(rows)} need the level lv or mv")
    if len(rows := np.flatnonzero((edges < 0).any(axis=1))):
        faults.append(f"the lines in rows {first_few(rows)} end at a node that is not there")
    if (poles < 0).any():
        faults.append(f"{np.count_nonzero(poles < 0)} buildings name a node that is not there")
    if not (nodes["kind"] != "pole").any():
        faults.append("there is no transformer or plant; add one")
    if faults:
        raise InputError(*faults)


def _check_trees(
    nodes: pd.DataFrame, edges: Ints, is_lv: Bools, on_mv: Bools, pole_of: Ints
) -> None:
    def count(marked: Bools, tree: Ints) -> Ints:
        return np.bincount(tree[marked], minlength=len(nodes))[tree]

    kind, everywhere = nodes["kind"].to_numpy(object), np.ones(len(nodes), dtype=bool)
    tree, lv_tree = tree_of(edges, len(nodes)), tree_of(edges[is_lv], len(nodes))
    lines = np.bincount(tree[edges[:, 0]], minlength=len(nodes))[tree]
    on_lv, is_plant = (
        np.isin(np.arange(len(nodes)), np.r_[edges[is_lv].ravel(), pole_of]),
        kind == "plant",
    )
    lv_sources = count(kind != "pole", lv_tree)
    checks = {
        "are in a network with a loop; take a line out": lines >= count(everywhere, tree),
        "carry both MV and LV; make them transformers, or two nodes each": on_mv & on_lv,
        "have no transformer or plant; join them to one": (
            np.where(on_mv, count(kind != "pole", tree), lv_sources) == 0
        ),
        "are fed at LV from several sources; take a line out": lv_sources > 1,
        "are several plants; keep one": is_plant & (is_plant.sum() > 1),
        "are transformers with no MV to the plant; join them to it": (
            (kind == "transformer") & is_plant.any() & (count(is_plant, tree) == 0)
        ),
    }
    faults = [
        f"nodes {first_few(nodes.index[at])} {words}" for words, at in checks.items() if at.any()
    ]
    if faults:
        raise InputError(*faults)


def _part(whole: Wiring, rows: Ints, has_edge: Bools) -> Wiring:
    """The nodes in these rows, in this order, with the marked edges."""
    place = np.full(len(whole.xy) + 1, -1)
    place[rows] = np.arange(len(rows))
    nodes = whole.xy[rows], whole.settlement[rows], whole.role[rows]
    return Wiring(*nodes, place[whole.edges[has_edge]], whole.homes, place[whole.pole_of])


def _kept_rows(names: pd.Series, catalogue: Catalogue, level: str) -> Ints:
    rows, is_named = np.full(len(names), -1), names.notna().to_numpy()
    rows[is_named] = conductor_rows(names[is_named], catalogue, level)
    return rows


def _further_checks(layout: Layout, homes: np.ndarray, duty: Duty) -> list[Check]:
    """The voltage at the meters as commissioned, and the limits that a search keeps by itself."""
    nodes, lines, settings = layout.network.nodes, layout.network.lines, duty.settings
    checks = []
    for level, setting, most_m in (
        ("lv", "distribution.max_span_m", settings.max_span_m),
        ("mv", "catalogue.mv_span_m", duty.catalogue.mv_span_m),
    ):
        own = lines[lines["level"] == level]
        words = f"a span is longer than {most_m:g} m; add a pole, or raise {setting}"
        ends, length_m = own["to_node"].to_numpy(), own["length_m"].to_numpy()
        checks.append(Check(f"{level}_span_m", words, ends, length_m, most_m))
    rows = np.flatnonzero(layout.building_node >= 0)
    pole, most = layout.building_node[rows], settings.max_drops_per_pole
    assert layout.services is not None
    meter_pu = layout.services["voltage_pu"].to_numpy()[rows]
    checks.append(meter_check(pole, meter_pu, rows, settings.max_meter_drop))
    drop_m = distances(homes[rows], nodes[["x", "y"]].to_numpy()[pole])
    words = (
        f"a service drop is longer than {settings.max_drop_m:g} m; add a pole, or raise "
        "distribution.max_drop_m"
    )
    checks.append(Check("drop_m", words, pole, drop_m, settings.max_drop_m, rows))
    words = f"a pole has over {most} drops; add a pole, or raise distribution.max_drops_per_pole"
    drops = np.bincount(pole, minlength=len(nodes)).astype(float)
    return [*checks, Check("drops_per_pole", words, np.arange(len(nodes)), drops, most)]


def _commission(layout: Layout, buildings: pd.DataFrame, duty: Duty) -> Layout:
    network, services, is_wired = layout.network, layout.services, layout.building_node >= 0
    assert services is not None
    if not duty.has_plant:
        nodes = network.nodes
        voltage_pu = nodes["voltage_pu"].mask(nodes["level"] == "mv", duty.grid_mv_pu)
        network = Network(nodes.assign(voltage_pu=voltage_pu), network.lines)
    loads = {name: buildings[name].to_numpy() for name in ("x", "y", "peak_kw", "customers")}
    meters = services.assign(**loads, node_id=layout.building_node)[is_wired]
    network, meter_pu = commission(network, meters, duty.settings, duty.catalogue)
    voltages = pd.Series(meter_pu, meters.index)
    return replace(layout, network=network, services=services.assign(voltage_pu=voltages))


def _with_ids(layout: Layout, ids: Ints) -> Layout:
    nodes, lines, pole = layout.network.nodes, layout.network.lines, layout.building_node
    ends = {end: ids[lines[end]] for end in ("from_node", "to_node")}
    network = Network(nodes.set_axis(pd.Index(ids, name="node_id")), lines.assign(**ends))
    return replace(layout, network=network, building_node=np.where(pole < 0, -1, ids[pole]))
