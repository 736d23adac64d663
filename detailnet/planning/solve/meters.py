"""What each meter of a finished `engineered` plan gets: its phase, load and voltage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from detailnet.core.arrays import Ints
from detailnet.core.batches import Mapper
from detailnet.core.network import Network
from detailnet.distribution.electrical.commissioning import commission, find_inverter_trips
from detailnet.planning.solve.solution import Solution


def read_meters(
    solution: Solution, network: Network, node: Ints, map_batches: Mapper
) -> tuple[Network, pd.DataFrame]:
    """The built network with its taps, and the columns of the buildings that have a `node`.

    At the other levels of detail the network is left as it is, and there are no such columns.
    """
    scenario, layouts, last = solution.case.scenario, solution.layouts, solution.steps[-1]
    buildings = solution.case.settlements.buildings
    if layouts is None or layouts.catalogue is None:
        return network, pd.DataFrame(index=pd.RangeIndex(len(buildings)))
    rows = np.flatnonzero(node >= 0)
    home = buildings["settlement"].to_numpy()[rows]
    phase, cables = np.full(len(rows), None), np.ones(len(rows))
    for layout, users in layouts.in_use(last.supply.wired):
        assert layout.services is not None
        own = layout.services.iloc[rows[users[home]]]
        phase[users[home]], cables[users[home]] = own["phase"], own["drop_cables"]
    meters = layouts.loads[["peak_kw", "connections"]].iloc[rows].set_axis(rows)
    meters = meters.assign(phase=phase, drop_cables=cables)

    placed = {axis: buildings[axis].to_numpy()[rows] for axis in "xy"}
    loaded = meters.assign(**placed, node_id=node[rows], customers=meters["connections"])
    rules = scenario.distribution, scenario.catalogue
    lines = network.lines.assign(fuse_a=network.lines.get("fuse_a", np.nan))  # if no LV is built
    network, voltage_pu = commission(replace(network, lines=lines), loaded, *rules, map_batches)
    nodes = network.nodes
    inverter_kw = solution.of_system("inverter_kw")[nodes["settlement"]]
    trips = find_inverter_trips(network, np.where(nodes["kind"] == "plant", inverter_kw, 0), *rules)
    network = replace(network, lines=network.lines.assign(inverter_trips=trips))
    return network, meters.assign(voltage_pu=voltage_pu).reindex(range(len(buildings)))
