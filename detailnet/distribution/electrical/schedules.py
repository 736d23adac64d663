"""From finished wirings to a `Layout`: nodes, lines, services, bill, losses and problems."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.core.kdtree import distances
from detailnet.core.network import Layout, Network, make_lines, make_nodes, stack
from detailnet.distribution.batching import summarise
from detailnet.distribution.electrical.bills import Items, bill_of, count_items
from detailnet.distribution.electrical.conductors import coincident_kw
from detailnet.distribution.electrical.duty import Duty
from detailnet.distribution.electrical.fuses import bill_fuses
from detailnet.distribution.electrical.limits import electrical_checks, list_broken, name_problems
from detailnet.distribution.electrical.phases import ALL_PHASES, PHASE_NAMES
from detailnet.distribution.electrical.sizing import Level, LowVoltage, MediumVoltage
from detailnet.distribution.electrical.transformers import Banks, bill_transformers, loss_rates
from detailnet.distribution.search.wiring import SOURCE
from detailnet.scenario.catalogue import Conductor

MOST_LOSS_SHARE = 0.75  # a transformer may lose more than a few small customers use
FOUR_WIRE_DROP_CABLES = 2  # a three-phase service is billed as two of the two-wire cable


def schedule(lv: LowVoltage, mv: MediumVoltage, duty: Duty) -> tuple[Layout, pd.DataFrame]:
    """The layout, whose first nodes are those of the LV wiring, and every limit that it breaks."""
    catalogue, wiring = duty.catalogue, lv.level.wiring
    sources, mv_nodes = np.flatnonzero(wiring.role >= SOURCE), len(mv.level.wiring.xy)
    mv_node = np.r_[sources, len(wiring.xy) + np.arange(mv_nodes - len(sources))]
    lv_lines = _lines(lv.level, "lv", lv.level.trees.edges, catalogue.lv_conductors)
    mv_lines = _lines(mv.level, "mv", mv_node[mv.level.trees.edges], catalogue.mv_conductors)
    lines = stack([lv_lines.assign(fuse_a=lv.fuse_a), mv_lines.assign(fuse_a=np.nan)])
    nodes = _nodes(lv, mv.level, sources, duty)
    if not duty.has_plant:  # what MV carries is known only once the grid has arrived
        lines.loc[lines["level"] == "mv", "loss_kw"] = np.nan
        nodes.loc[mv_node, "voltage_pu"] = np.nan

    rated = (nodes["level"] == "mv").to_numpy()[sources]
    banks, load_kw = _transformers(lv, mv, rated, duty)
    nodes.loc[sources[rated], "rating_kva"] = banks.kva
    nodes.loc[sources[rated], "loading"] = load_kw / catalogue.power_factor / banks.kva

    network, owner = Network(nodes, lines), wiring.settlement[sources[rated]]
    broken = list_broken(electrical_checks(network, lv, mv, duty), nodes)
    table = summarise(network, sum_by(wiring.settlement, wiring.drop_m, duty.settlements)).assign(
        loss_share=_loss_shares(lv, mv.level, rated, banks, load_kw, duty),
        **name_problems(broken, duty.settlements),
    )
    poles = np.r_[
        wiring.settlement[wiring.role < SOURCE], mv.level.wiring.settlement[len(sources) :]
    ]
    is_mv = np.arange(len(poles)) >= len(wiring.xy) - len(sources)
    steps_up = lv.feeders.at_plant[: len(sources)][rated]
    pole_items = ["LV pole", "MV pole"], [catalogue.lv_pole_price, catalogue.mv_pole_price]
    wires = np.array([one.phases for one in catalogue.lv_conductors])[lv.level.conductor]
    bill = [
        count_items(poles, is_mv, 1, *pole_items),
        _bill_cables(lv.level, catalogue.lv_conductors),
        _bill_cables(mv.level, catalogue.mv_conductors),
        *bill_transformers(owner, banks, steps_up, catalogue, protected=duty.is_protected),
        bill_fuses(lv.level.settlement, lv.fuse_a, wires, catalogue),
        _bill_drops(lv, duty),
    ]
    return Layout(network, wiring.pole_of, bill_of(*bill), table, _services(lv)), broken


def _nodes(lv: LowVoltage, mv: Level, sources: Ints, duty: Duty) -> pd.DataFrame:
    wiring, poles = lv.level.wiring, slice(len(sources), None)
    xy, plants = np.vstack([wiring.xy, mv.wiring.xy[poles]]), lv.feeders.at_plant[: len(sources)]
    kind, level = (np.array([name], dtype=object).repeat(len(xy)) for name in ("pole", "mv"))
    kind[sources], kind[sources[plants]] = "transformer", "plant"
    level[np.flatnonzero(wiring.role < SOURCE)] = "lv"
    level[sources[np.setdiff1d(np.flatnonzero(plants), mv.trees.edges)]] = "lv"
    voltage_pu = np.r_[lv.level.flow.voltage_pu, mv.flow.voltage_pu[poles]]
    voltage_pu[sources] = mv.flow.voltage_pu[: len(sources)]
    for_grid = {name: np.full(len(xy), np.nan) for name in ("min_voltage_pu", "grid_kva")}
    if duty.settings.limits_meters and (duty.grid_ready or not duty.has_plant):
        for_grid["min_voltage_pu"][sources] = lv.needed_pu / duty.budget.plant_pu
    if duty.grid_ready:
        for_grid["grid_kva"][sources[plants]] = lv.sizes.banks.kva[plants]
    unloaded = np.zeros(len(xy) - len(wiring.xy))
    return make_nodes(
        np.arange(len(xy)),
        x=xy[:, 0],
        y=xy[:, 1],
        settlement=np.r_[wiring.settlement, mv.wiring.settlement[poles]],
        kind=kind,
        level=level,
        load_kw=np.r_[lv.level.load_kw, unloaded],
        voltage_pu=voltage_pu,
    ).assign(own_peak_kw=np.r_[coincident_kw(*duty.pole_loads(wiring)), unloaded], **for_grid)


def _lines(level: Level, name: str, edges: Ints, kinds: Sequence[Conductor]) -> pd.DataFrame:
    return make_lines(
        from_node=edges[:, 0],
        to_node=edges[:, 1],
        settlement=level.settlement,
        level=name,
        length_m=level.length_m,
        conductor=np.array([one.name for one in kinds], dtype=object)[level.conductor],
        loading=level.flow.loading,
        loss_kw=level.flow.loss_kw,
    )


def _services(lv: LowVoltage) -> pd.DataFrame:
    wired = lv.level.wiring.pole_of >= 0
    phase, cables = np.full(len(wired), None), np.full(len(wired), np.nan)
    phase[wired], cables[wired] = np.array(PHASE_NAMES, object)[lv.sizes.phase], lv.drop_cables
    return pd.DataFrame({"phase": pd.Series(phase, dtype=object), "drop_cables": cables})


def _transformers(
    lv: LowVoltage, mv: MediumVoltage, rated: Bools, duty: Duty
) -> tuple[Banks, Floats]:
    """At the sources that are `rated`, the transformers or the plant's step-up, and their kW."""
    sources = lv.level.trees.node[: len(rated)][rated]
    steps_up, owner = lv.feeders.at_plant[: len(rated)][rated], lv.level.wiring.settlement[sources]
    pairs = zip(mv.step_ups, lv.sizes.banks, strict=True)
    banks = Banks(*(np.where(steps_up, up[owner], down[rated]) for up, down in pairs))
    sent_kw = sum_by(mv.level.wiring.settlement, mv.level.load_kw, duty.settlements)
    return banks, np.where(steps_up, sent_kw[owner], lv.level.load_kw[sources])


def _bill_cables(level: Level, kinds: Sequence[Conductor]) -> Items:
    items = [one.name for one in kinds], [one.price_per_m for one in kinds]
    return count_items(level.settlement, level.conductor, level.length_m, *items, unit="m")


def _bill_drops(lv: LowVoltage, duty: Duty) -> Items:
    wiring = lv.level.wiring
    wired = wiring.pole_of >= 0
    pole = wiring.pole_of[wired]
    metres = lv.drop_cables * distances(wiring.homes[wired], wiring.xy[pole])
    if duty.settings.limits_meters:
        metres[lv.sizes.phase == ALL_PHASES] *= FOUR_WIRE_DROP_CABLES
    item = ["Service drop cable"], [duty.catalogue.drop_price_per_m]
    return count_items(wiring.settlement[pole], 0, metres, *item, "m", "connections")


def _loss_shares(
    lv: LowVoltage, mv: Level, rated: Bools, banks: Banks, load_kw: Floats, duty: Duty
) -> Floats:
    """Yearly losses in lines and transformers over the energy sent in."""
    count, loads, roots = duty.settlements, duty.loads, len(rated)
    home, shared_kw = lv.feeders.settlement[:roots], lv.feeders.spans.shared_kw[:roots]
    demand_kw, loss_factor = sum_by(home, shared_kw, count), duty.mean(loads.loss_factor)
    lost_kw = sum_by(lv.level.settlement, lv.level.mean_loss_kw, count)
    lost_kw += sum_by(mv.settlement, mv.mean_loss_kw, count)
    at_plant, sent_kw = lv.feeders.at_plant[:roots], lv.level.load_kw[lv.level.trees.node[:roots]]
    if not duty.settings.count_losses:
        by_mv = ratio(
            sum_by(home[~at_plant], sent_kw[~at_plant], count), sum_by(home, sent_kw, count)
        )
        passed = (1 - duty.catalogue.transformer_loss_share) ** (2 if duty.has_plant else 1)
        sent = (1 + loss_factor * ratio(lost_kw, demand_kw)) * (1 - by_mv + by_mv / passed)
        return 1 - 1 / sent
    stepped_up_kw = sum_by(home[~at_plant], shared_kw[~at_plant], count)[home]
    mean_peak_kw = np.where(at_plant, stepped_up_kw, shared_kw)[rated]
    copper, iron = loss_rates(banks.kva / banks.units, duty.catalogue)
    lost_kw += sum_by(home[rated], copper / banks.units * load_kw * mean_peak_kw, count)
    steady_kw = sum_by(home[rated], iron * banks.units, count)
    lost = ratio(loss_factor * lost_kw + ratio(steady_kw, duty.mean(loads.load_factor)), demand_kw)
    return np.minimum(lost / (1 + lost), MOST_LOSS_SHARE)
