"""The last step, once MV voltages are known: taps, the voltage at each meter, inverters' trips."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.batches import Mapper, map_serially
from detailnet.core.kdtree import distances
from detailnet.core.network import Network
from detailnet.distribution.electrical.budget import ROUNDING, VoltageBudget, rebase_mv
from detailnet.distribution.electrical.conductors import conductor_rows
from detailnet.distribution.electrical.design_case import (
    DesignCase,
    Services,
    line_ohms,
    needed_source_pu,
    transformer_ohms,
)
from detailnet.distribution.electrical.load_flow import solve_phases
from detailnet.distribution.electrical.phases import PHASE_NAMES
from detailnet.distribution.electrical.sums import least_by, root_places
from detailnet.distribution.electrical.transformers import full_load_drop
from detailnet.distribution.search.wiring import order_from_roots
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings

PLACES_PER_PART = 20_000  # the load flow needs 2 kB for each

_Part = tuple[DesignCase, Floats]  # with the voltage of each place's source


class _Sources(NamedTuple):
    """Transformers and plants."""

    is_plant: Bools
    plant: Ints  # the place among these of the plant that feeds each, or -1 on the grid
    mv_pu: Floats  # untapped
    step_up_drop: Floats  # at each one's plant

    def voltages(self, boost: Floats) -> tuple[Floats, Floats]:
        """What each one's tap works on, at the peak and at no load, given the plants' `boost`."""
        unloaded_pu = np.where((self.plant < 0) | self.is_plant, 1.0, 1 + boost[self.plant])
        behind_plant = rebase_mv(self.mv_pu, unloaded_pu - self.step_up_drop)
        loaded_pu = np.select([self.is_plant, self.plant < 0], [1.0, self.mv_pu], behind_plant)
        return loaded_pu, unloaded_pu


def commission(
    network: Network,
    meters: pd.DataFrame,
    settings: DistributionSettings,
    catalogue: Catalogue,
    map_batches: Mapper = map_serially,
) -> tuple[Network, Floats]:
    """Give each transformer and plant its `tap_boost`, and find each meter's voltage. [-]

    `meters` has `x`, `y`, `node_id`, `peak_kw`, `customers`, `phase` and `drop_cables`. Each tap is
    the lowest that keeps its meters within the limit, and none exceeds the limit at no load.
    """
    nodes, budget = network.nodes, VoltageBudget(settings, catalogue, 1.0)
    roots = np.flatnonzero(nodes["kind"].isin(["transformer", "plant"]))
    boosts = np.full(len(nodes), np.nan)
    meter_pu: Floats = np.empty(0)
    sources = _sources(network, roots, catalogue)
    boosts[roots] = 0
    if len(meters):
        case = _design_case(network, roots, meters, catalogue)
        tree, parts = root_places(case.up), case.split(PLACES_PER_PART)

        def read_all(read: Callable[[_Part], Floats], source_pu: Floats) -> Floats:
            found = map_batches(read, [(part, source_pu[places]) for part, places, _ in parts])
            whole = np.empty(len(meters))
            for (*_, buildings), values in zip(parts, found, strict=True):
                whole[buildings] = values
            return whole

        needed_pu: Floats = np.zeros(len(roots))
        if settings.limits_meters:
            # Near the limit, the voltage needed hardly depends on that of the trial.
            trial_pu = (budget.plant_pu * sources.voltages(np.zeros(len(roots)))[0])[tree]
            source = tree[case.at[np.diff(case.building, prepend=-1) > 0]]
            worst_pu = least_by(source, read_all(_read_by_sweeps, trial_pu), len(roots))
            trial_pu = trial_pu[: len(roots)]
            needed_pu = needed_source_pu(trial_pu, np.minimum(worst_pu, trial_pu), budget.lowest_pu)
        boosts[roots] = boost = _choose_taps(sources, needed_pu, budget)
        source_pu = ((1 + boost) * sources.voltages(boost)[0])[tree]
        meter_pu = read_all(_read_by_load_flow, source_pu)
    nodes = nodes.drop(columns="grid_kva", errors="ignore").assign(tap_boost=boosts)
    nodes["min_voltage_pu"] = nodes.get("min_voltage_pu", np.nan)
    nodes.loc[nodes.index[roots[sources.plant >= 0]], "min_voltage_pu"] = np.nan
    return replace(network, nodes=nodes), meter_pu


def _read_by_sweeps(part: _Part) -> Floats:
    case, source_pu = part
    return case.meter_pu(case.solve(source_pu))


def _read_by_load_flow(part: _Part) -> Floats:
    case, source_pu = part
    return case.meter_pu(solve_phases(case, source_pu))


def find_inverter_trips(
    network: Network, inverter_kva: Floats, settings: DistributionSettings, catalogue: Catalogue
) -> Bools:
    """For each line, whether it has a fuse that its plant's inverter cannot blow.

    `inverter_kva` is by node: 0 but for a plant with an inverter.
    """
    tree = network.trees()
    kva = sum_by(tree, inverter_kva, len(tree))[tree[network.line_ends()[0]]]
    fault_a = catalogue.inverter_fault_multiple * 1000 * kva / (np.sqrt(3) * catalogue.lv_volts)
    blowing_a = settings.min_fault_multiple * network.lines["fuse_a"].to_numpy(float)
    return np.asarray((kva > 0) & (fault_a < blowing_a))


def _design_case(
    network: Network, roots: Ints, meters: pd.DataFrame, book: Catalogue
) -> DesignCase:
    nodes, is_lv = network.nodes, (network.lines["level"] == "lv").to_numpy()
    edges, lines = (
        np.column_stack(network.line_ends())[is_lv],
        network.lines[["conductor", "length_m"]][is_lv],
    )
    node, up = order_from_roots(edges, roots, len(nodes))
    place, ohms = np.full(len(nodes), -1), np.zeros(len(node), complex)
    place[node] = np.arange(len(node))
    row, length_m = (
        conductor_rows(lines["conductor"], book, "lv"),
        lines["length_m"].to_numpy(float),
    )
    ohms[place[edges].max(axis=1)] = line_ohms(book.lv_conductors, row, length_m, book)
    kva = nodes["rating_kva"].where(nodes["kind"] == "transformer", np.inf).to_numpy()[roots]
    ohms[: len(roots)] = transformer_ohms(kva, book)

    pole = nodes.index.get_indexer(meters["node_id"])
    drop_m = distances(meters[["x", "y"]].to_numpy(float), nodes[["x", "y"]].to_numpy()[pole])
    services = Services(
        place[pole],
        pd.Index(PHASE_NAMES, dtype=object).get_indexer(meters["phase"].astype(object)),
        meters["peak_kw"].to_numpy(float),
        meters["customers"].to_numpy(float),
        2 * book.drop_ohm_per_km / 1000 * drop_m / meters["drop_cables"].to_numpy(float),
    )
    return DesignCase.of(up, ohms, services, book)


def _sources(network: Network, roots: Ints, catalogue: Catalogue) -> _Sources:
    table, tree = network.nodes.iloc[roots], network.trees()[roots]
    is_plant, plant_of_tree = (table["kind"] == "plant").to_numpy(), np.full(len(network.nodes), -1)
    plant_of_tree[tree[is_plant]] = np.flatnonzero(is_plant)
    plant = plant_of_tree[tree]
    drop = table["loading"].to_numpy() * full_load_drop(table["rating_kva"].to_numpy(), catalogue)
    mv_pu = table["voltage_pu"].fillna(1).to_numpy()
    return _Sources(is_plant, plant, mv_pu, np.nan_to_num(drop[plant]))


def _choose_taps(sources: _Sources, needed_pu: Floats, budget: VoltageBudget) -> Floats:
    """For each plant the lowest set point that serves all it feeds, and then the lowest taps."""
    count, fed = len(needed_pu), sources.plant >= 0

    def taps_under(plant_boost: Floats) -> tuple[Floats, Bools]:
        loaded_pu, unloaded_pu = sources.voltages(plant_boost)
        wanted = needed_pu / loaded_pu - 1 - ROUNDING
        step = np.searchsorted(budget.boosts, wanted).clip(max=len(budget.boosts) - 1)
        boost = np.minimum(budget.boosts[step], budget.most_boost(unloaded_pu))
        boost = np.where(sources.is_plant, plant_boost, boost)
        return boost, boost < wanted

    plant_boost = np.full(count, budget.boosts[-1])
    for lower in budget.boosts[-2::-1]:
        falls_short = taps_under(np.full(count, lower))[1]
        plant_boost[sum_by(sources.plant[fed], falls_short[fed], count) == 0] = lower
    return taps_under(plant_boost)[0]
