"""Present costs that add up building by building, taken from the plan's own prices."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.clustering.groups import LinkTerms
from detailnet.core.arrays import Floats, ratio
from detailnet.core.discounting import Horizon
from detailnet.distribution.electrical.conductors import ladder_of
from detailnet.methods.onsset.equipment import DrawnNetworks, SupplyEquipment
from detailnet.scenario.model import Scenario
from detailnet.technologies import TECHNOLOGIES, Kind

# A supply is quoted for these connections, and its cost taken to be linear between and beyond.
FEW_CONNECTIONS, MANY_CONNECTIONS = 10, 100
LINK_DROP_SHARE = 0.6  # of the limit on LV's drop, that a link may take
# Transformers for a load cost about the best price for a kVA, and as much again in their losses.
TRANSFORMER_LOSS_FACTOR = 2
OPEN_GRID_GAP_M = 450.0  # one transformer may well feed both sides of a shorter gap
_NO_LINES = DrawnNetworks(lv_m=0.0, mv_m=0.0, transformers=0.0)


class Rates(NamedTuple):
    """By settlement, for the best technology of a kind; NaN where there is none."""

    source: Floats
    per_kwh: Floats  # of yearly demand
    per_connection: Floats
    owning: Floats  # the present cost of network whose price is 1


def rates_of(
    kind: Kind, equipment: SupplyEquipment, demand: pd.DataFrame, horizon: Horizon
) -> Rates:
    """Fit the costs of supply without lines. Unmet demand counts at the LCOE, as in the choice."""
    each = demand[["demand_kwh", "peak_kw"]].div(demand["connections"].clip(lower=1e-9), axis=0)
    each_kwh = each["demand_kwh"].to_numpy()

    def cost(technology: str, connections: int, use: int = 1) -> Floats:
        site = (each * connections * use).assign(connections=float(connections))
        lcoe = equipment.option(technology, site, _NO_LINES).quote(horizon, {})["lcoe"]
        return np.asarray(lcoe * site["demand_kwh"] * horizon.yearly_factor)

    rates = np.full((len(Rates._fields), len(demand)), np.nan)
    least = np.full(len(demand), np.inf)
    for name in equipment.scenario.plan.technologies or ():
        if TECHNOLOGIES[name].kind != kind:
            continue
        few, many = cost(name, FEW_CONNECTIONS), cost(name, MANY_CONNECTIONS)
        per_customer = (many - few) / (MANY_CONNECTIONS - FEW_CONNECTIONS)
        for_use = per_customer
        if kind != "standalone":  # whose price goes in steps of size
            more = cost(name, MANY_CONNECTIONS, use=2) - many
            for_use = np.minimum(more / MANY_CONNECTIONS, per_customer)
        own = Rates(
            np.maximum(few - FEW_CONNECTIONS * per_customer, 0),
            ratio(for_use, each_kwh),
            per_customer - for_use,
            equipment.network_owning_factor(name, horizon) * np.ones(len(demand)),
        )
        rates, least = np.where(many < least, own, rates), np.fmin(least, many)
    return Rates(*rates)


def link_terms(scenario: Scenario, owning: float, *, has_plant: bool) -> LinkTerms:
    """The catalogue's terms, where network whose price is 1 has the present cost `owning`."""
    catalogue, rules = scenario.catalogue, scenario.distribution
    cables = [one for one in catalogue.lv_conductors if one.phases == 3] or catalogue.lv_conductors
    ladder = ladder_of(cables, catalogue.lv_volts, rules.max_voltage_drop, catalogue)
    dearer = owning * (ladder.price_per_m - ladder.price_per_m[0])
    # If price rises with conductance at this rate, the best cable for a flow costs in proportion.
    conductance = 1 / ladder.loss_per_kw2_m
    rate = dearer[-1] / max(conductance[-1] - conductance[0], 1e-9)
    smallest = min(one.price for one in catalogue.transformers)
    per_kw = min(one.price / one.kva for one in catalogue.transformers) / catalogue.power_factor
    units = 2 if has_plant else 1  # a plant needs a step-up too
    mv_per_m = owning * catalogue.ordinary_mv_price_per_m
    return LinkTerms(
        cable_per_m=dearer,
        loss_per_kw2_m=ladder.loss_per_kw2_m,
        most_kw_m=LINK_DROP_SHARE * ladder.budget / ladder.drop_per_kw_m,
        thickening=float(2 * np.sqrt(rate)),
        lv_per_m=owning * (ladder.price_per_m[0] + catalogue.lv_pole_price / rules.max_span_m),
        mv_per_m=mv_per_m,
        transformers=owning * units * smallest,
        transformers_per_kw=owning * units * TRANSFORMER_LOSS_FACTOR * per_kw,
        saved_mv_per_m=0.0 if has_plant else mv_per_m,
        least_gap_m=2.0 * rules.max_drop_m,
        open_gap_m=0.0 if has_plant else OPEN_GRID_GAP_M,
        most_kw=np.inf,
        least_connections=float(scenario.minigrid.min_connections) if has_plant else 0.0,
    )
