"""The hourly dispatch of PV, battery and generator, for one design or for lanes of them.

PV and battery share a DC bus, which reaches the load and the generator through the inverter.
Inside the kernels every DC quantity is counted as the AC energy that it could deliver, which
takes the efficiencies out of most of the arithmetic.
"""

from typing import Any, NamedTuple

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.jit.decorators import inlined, kernel, lean_kernel
from detailnet.core.jit.simd import (
    EXACT_LANES,
    any_above,
    greater,
    if_above,
    lesser,
    read_lanes,
    write_lanes,
)
from detailnet.scenario.minigrid import MinigridSettings

# The rows of an array of designs, and of an array of their yearly totals.
SIZES = TOTALS = 4
PV, BATTERY, DIESEL, INVERTER = range(SIZES)
UNMET, GENERATED, RUNNING, DISCHARGED = range(TOTALS)

# In an hour of the day the generator meets what the battery cannot (FOLLOW), also charges it once
# started (CHARGE), or comes before the battery and charges it (LEAD).
FOLLOW, CHARGE, LEAD = range(3)
HOURLY_RULES = {
    "time-of-day": (CHARGE,) * 5 + (FOLLOW,) * 13 + (LEAD,) * 6,
    "load-following": (FOLLOW,) * 24,
    "cycle-charging": (CHARGE,) * 24,
}
_RULE_BITS = {
    name: sum(rule << 2 * clock for clock, rule in enumerate(rules))
    for name, rules in HOURLY_RULES.items()
}
PAPER_RULE = "time-of-day"
TIME_OF_DAY = _RULE_BITS[PAPER_RULE]
STARTING_CHARGE = 0.5
# A shortfall below this share of the load is rounding, and starts no generator.
ROUNDING = 1e-9


class Physics(NamedTuple):
    """The dispatch rule, and the factors that turn sizes into deliverable AC energy."""

    rules: int
    """Two bits for each hour of the day. An array here would be reference-counted every hour."""
    inverter_efficiency: float
    storage_per_kwh: float
    discharge_per_kwh: float
    charge_per_kwh: float
    pv_round_trip: float
    diesel_round_trip: float
    min_load_share: float


def physics_of(settings: MinigridSettings, strategy: str) -> Physics:
    """Gather what the kernels need from the settings."""
    inverter, battery = float(settings.inverter_efficiency), float(settings.battery_efficiency)
    return Physics(
        rules=_RULE_BITS[strategy],
        inverter_efficiency=inverter,
        storage_per_kwh=settings.battery_usable_share * battery * inverter,
        discharge_per_kwh=settings.battery_kw_per_kwh * inverter,
        charge_per_kwh=settings.battery_kw_per_kwh * battery**2 * inverter,
        pv_round_trip=battery**2,
        diesel_round_trip=(battery * inverter) ** 2,
        min_load_share=float(settings.diesel_min_load_share),
    )


@inlined
def _one_hour(sizes: Any, physics: Physics, clock: int, sun: Any, load: Any, stored: Any) -> Any:
    """Advance one hour. Each hour waits for the last one's `stored`, so it is used late.

    Most hours end early: PV meets the load in every design, or no generator starts.
    """
    pv_kw, battery_kwh, diesel_kw, inverter_kw = sizes
    storage, nothing = battery_kwh * physics.storage_per_kwh, diesel_kw * 0.0
    fastest_charge = battery_kwh * physics.charge_per_kwh
    solar = pv_kw * physics.inverter_efficiency * sun
    invertible = lesser(inverter_kw, load)
    pv_used = lesser(solar, invertible)
    pv_offer = (solar - pv_used) * physics.pv_round_trip
    if not any_above(load, pv_used):
        left = lesser(stored + lesser(pv_offer, fastest_charge), storage)
        return left, nothing, nothing, nothing, nothing, pv_used, pv_offer

    net_load = load - pv_used
    # Negative, as are all offers that draw on the battery.
    most_drawn = greater(pv_used - invertible, battery_kwh * -physics.discharge_per_kwh)
    offer_off = lesser(pv_offer + most_drawn, fastest_charge)
    beyond_battery = net_load + most_drawn
    shortfall = greater(net_load - stored, beyond_battery)

    # The generator starts if the battery holds less than this.
    rule, rounding = (physics.rules >> 2 * clock) & 3, np.float32(ROUNDING) * load
    start = if_above(
        net_load if rule == LEAD else beyond_battery, rounding, np.inf, net_load - rounding
    )
    running_kw = if_above(start, stored, diesel_kw, 0.0)
    if not any_above(running_kw, 0.0):
        left = lesser(greater(stored + offer_off, 0.0), storage)
        drawn = greater(stored - left, 0.0)
        return left, greater(shortfall, 0.0), nothing, nothing, drawn, pv_used, pv_offer

    # What a battery that is neither full nor empty would gain with the generator running.
    min_load = diesel_kw * physics.min_load_share
    spare = (min_load if rule == FOLLOW else diesel_kw) - net_load
    diesel_offer = lesser(spare, lesser(spare, inverter_kw) * physics.diesel_round_trip)
    offer_on = lesser(pv_offer + greater(diesel_offer, most_drawn), fastest_charge)
    left = if_above(start, stored, stored + offer_on, stored + offer_off)
    left = lesser(greater(left, 0.0), storage)

    wanted = shortfall
    if rule != FOLLOW:
        wanted = net_load + greater(left - stored - pv_offer, 0.0) * (1 / physics.diesel_round_trip)
    diesel = lesser(greater(wanted, min_load), running_kw)
    unmet = greater(shortfall - diesel, 0.0)
    return left, unmet, diesel, running_kw, greater(stored - left, 0.0), pv_used, pv_offer


@lean_kernel
def run_year(designs: Floats, physics: Physics, sun: Floats, load: Floats, totals: Floats) -> None:
    """Simulate designs side by side: 16 columns of float32, or 8 of float64.

    `totals` receives each one's unmet kWh, generated kWh, rated kW x running hours, and AC kWh
    from the battery.
    """
    sizes = (
        read_lanes(designs[PV]),
        read_lanes(designs[BATTERY]),
        read_lanes(designs[DIESEL]),
        read_lanes(designs[INVERTER]),
    )
    stored = sizes[BATTERY] * physics.storage_per_kwh * STARTING_CHARGE
    unmet = generated = running = discharged = stored * 0.0
    for day in range(len(load) // 24):
        for clock in range(24):
            hour = np.uint64(24 * day + clock)
            flows = _one_hour(sizes, physics, clock, sun[hour], load[hour], stored)
            stored = flows[0]
            unmet = unmet + flows[1]
            generated = generated + flows[2]
            running = running + flows[3]
            discharged = discharged + flows[4]
    write_lanes(totals[UNMET], unmet)
    write_lanes(totals[GENERATED], generated)
    write_lanes(totals[RUNNING], running)
    write_lanes(totals[DISCHARGED], discharged)


@kernel
def exact_totals(designs: Floats, physics: Physics, sun: Floats, load: Floats) -> Floats:
    """`run_year` in float64 for any number of designs, one in each column."""
    count = designs.shape[1]
    totals = np.empty((TOTALS, count))
    block, block_totals = np.zeros((SIZES, EXACT_LANES)), np.empty((TOTALS, EXACT_LANES))
    for first in range(0, count, EXACT_LANES):
        for lane in range(min(EXACT_LANES, count - first)):
            for row in range(SIZES):
                block[row, lane] = designs[row, first + lane]
        run_year(block, physics, sun, load, block_totals)
        for lane in range(min(EXACT_LANES, count - first)):
            for row in range(TOTALS):
                totals[row, first + lane] = block_totals[row, lane]
    return totals


@kernel
def trace_year(sizes: Any, physics: Physics, sun: Floats, load: Floats) -> Floats:
    """Every hour of one design, with one row for each value that `_one_hour` returns."""
    hours = np.empty((7, len(load)))
    stored = sizes[BATTERY] * physics.storage_per_kwh * STARTING_CHARGE
    for hour in range(len(load)):
        flows = _one_hour(sizes, physics, hour % 24, sun[hour], load[hour], stored)
        stored = flows[0]
        for row in range(len(flows)):
            hours[row, hour] = flows[row]
    return hours
