"""The settings under which one settlement, planned alone, stays what it was in its plan."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from detailnet.errors import InputError
from detailnet.scenario.model import Scenario
from detailnet.site.inputs import Origin
from detailnet.technologies import UNSERVED

_OWN_INPUTS = ("inputs.solar", "inputs.load_profile", "inputs.crs", "inputs.layers")
# What ranks, caps or calibrates settlements against one another.
_FOR_WHOLE_PLANS: dict[str, Any] = {
    "plan.district": None,
    "plan.access_targets": (),
    "plan.prioritise": "investment",
    "plan.intensification_km": 0,
    "plan.max_grid_connections_per_year": (),
    "plan.max_grid_kw_per_year": (),
    "distribution.join_settlements": False,
    "distribution.split_sprawl": False,
    "routing.min_group_size": 1,
    "demand.population_total": None,
    "demand.census_per": None,
    "demand.projected_population": None,
    "demand.projected_urban_share": None,
    "demand.access_rate": None,
    "demand.urban_access_rate": None,
    "demand.rural_access_rate": None,
}


def check_settings(row: pd.Series, settings: Mapping[str, Any]) -> None:
    """Refuse changes that would have no effect on one settlement, or a wrong one."""
    faults = [
        f"{name} bears on the whole plan, not on one settlement; run the plan again with it"
        + ("" if name != "inputs.buildings" else ", or give this settlement's as --buildings")
        for name in settings
        if name in _FOR_WHOLE_PLANS
        or (name.startswith(("inputs.", "cost_raster.")) and not name.startswith(_OWN_INPUTS))
        or (name.startswith("clustering.") and name != "clustering.alpha_radius_m")
        or name in ("routing.cell_m", "plan.method", "plan.defaults", "costs.exchange_rate")
    ]
    if row["island"]:
        faults.append(
            f"settlement {row['settlement_id']} is on a network only together with its "
            "neighbours, so it cannot be planned alone; run the plan again"
        )
    if faults:
        raise InputError(*faults)


def settings_alone(origin: Origin, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that keep the settlement's supply as it is, under the user's changes."""
    row, plan = origin.row, origin.plan.scenario.plan
    lon, lat = (
        np.array([getattr(at, axis) for at in plan.plant_positions]) for axis in ("lon", "lat")
    )
    own_positions = zip(plan.plant_positions, origin.owns(lon, lat), strict=True)
    # These decide which buildings are worth wiring.
    bearing = ("standalone_pv", "grid") if plan.detail == "engineered" else ("standalone_pv",)
    rivals = [name for name in plan.technologies or () if name in bearing]
    history = row.filter(regex=r"^technology(_\d+)?$")
    settings: dict[str, Any] = _FOR_WHOLE_PLANS | {
        "inputs.specs": None,
        "inputs.wealth": None,
        "inputs.layers": {},
        "plan.technologies": list(dict.fromkeys([*history[history != UNSERVED], *rivals])),
        "plan.plant_positions": [at.model_dump() for at, is_own in own_positions if is_own],
    }
    if plan.method == "onsset" and not {"plan.years", "plan.technologies"} & set(changes):
        settings["plan.access_targets"] = [0 for year in plan.years if year < row["year_served"]]
        off_grid_steps = len(plan.years) - (history == "grid").sum()
        settings["plan.max_grid_connections_per_year"] = [0] * off_grid_steps
    return settings


def same_demand(row: pd.Series, planned: Scenario) -> dict[str, Any]:
    """Whether it is urban, its tier and its growth: what it got by comparison with the others."""
    plan, demand = planned.plan, planned.demand
    settings: dict[str, Any] = {"demand.urban_share": float(row["urban"])}
    if demand.model != "onsset":
        return settings
    rules = {
        "demand.tier": (demand.urban_tier if row["urban"] else None) or demand.tier,
        "demand.small_rural_tier": demand.small_rural_tier,
        "demand.urban_tier": None,
    }
    for name, rule in rules.items():
        settings[name] = int(row["tier"]) if rule == "wealth" else rule
    if row["population_start"] > 0:
        grown = row["population"] / row["population_start"]
        settings["demand.population_growth"] = grown ** (1 / (plan.years[-1] - plan.start_year)) - 1
    return settings
