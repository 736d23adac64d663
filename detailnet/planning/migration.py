"""Plans of earlier formats, as this release holds them."""

from typing import Any

import pandas as pd

from detailnet.planning.results.schema import PLOTS, SURVEY, empty_layer
from detailnet.scenario.model import Scenario, with_values

# The values that switch off what format 1 did not know, so that its packs keep their figures.
_FORMAT_1_RULES = {"finance.year_by_year": False}
_FORMAT_1_ENGINEERED_RULES = {
    "distribution.max_meter_drop": 1,
    "distribution.max_transformer_loading": 1,
    "distribution.count_losses": False,
    "distribution.max_cable_sizes": 0,
    "distribution.min_cable_run_m": 0,
    "distribution.min_fault_multiple": 0,
    "distribution.join_settlements": False,
    "distribution.avoid_roofs": False,
    "distribution.clear_mv": False,
    "distribution.share_poles": False,
    "distribution.plot_m2_per_kwp": 0,
    "catalogue.stay_price_share": 0,
    "cost_raster.priced_ground": "road",
    "routing.resize": False,
    "minigrid.engineered_plants": False,
}
_FORMAT_1_ITEMS = {
    "pv": ("PV array", "PV plant with storage", "Solar home systems"),
    "battery": ("Battery",),
    "inverter": ("Inverter",),
    "diesel": ("Diesel generator", "Diesel plant", "Household generators"),
    "wind": ("Wind plant",),
    "hydro": ("Hydropower plant",),
    "site": ("Plant site",),
    "lv_line": ("LV line",),
    "mv_line": ("MV line",),
    "transformer": ("Transformer",),
    "connection": ("Connection",),
}


def from_format_1(scenario: Scenario, layers: dict[str, Any]) -> tuple[Scenario, dict[str, Any]]:
    """The settings under which the plan was made, and its layers with those that it lacks."""
    added = {"plots": empty_layer(PLOTS), "survey": empty_layer(SURVEY)}
    bill = _with_components(layers["bill"], layers["settlements"])
    rules = _FORMAT_1_ENGINEERED_RULES if scenario.plan.detail == "engineered" else {}
    return with_values(scenario, _FORMAT_1_RULES | rules, "held"), added | layers | {"bill": bill}


def _with_components(bill: pd.DataFrame, settlements: pd.DataFrame) -> pd.DataFrame:
    """Format 1 told the rows of a bill apart by their labels alone."""
    table, owner = settlements.set_index("settlement_id"), bill["settlement_id"]
    technology = owner.map(table["technology"])
    for year in bill["year"].unique():
        if f"technology_{year}" in table:
            technology = technology.mask(
                bill["year"] == year, owner.map(table[f"technology_{year}"])
            )
    components = {item: name for name, items in _FORMAT_1_ITEMS.items() for item in items}
    return bill.assign(
        yearly_cost=0.0,
        technology=technology.mask(bill["item"] == "Solar home systems", "standalone_pv"),
        component=bill["item"].map(components).fillna(""),
    )
