"""What other tools call our variables, so that their override columns work unchanged.

Names are in lower case. A number converts the other tool's unit to ours.
"""

from detailnet.core.variables import Aliases

PERCENT = 0.01
PER_METRE = 1000.0

_OM = "operations and maintenance cost"
_OM_SHARE = f"{_OM} per year as fraction of"
_FACILITIES = {
    "health": "health facility",
    "education": "education facility",
    "commercial": "commercial facility",
    "lighting": "public lighting facility",
}
_NETWORK_PLANNER_SECTIONS = {
    "finance": {
        "discount_rate": "interest rate per year",
        "economic_growth": "economic growth rate per year",
        "elasticity": "elasticity of electricity demand",
        "demand_growth_factor": "electricity demand multiplier",
    },
    "demographics": {
        "population_growth": "population growth rate per year (rural)",
        "urban_population_growth": "population growth rate per year (urban)",
        "urban_population": "urban population threshold",
        "final_population": "projected population count",
        "is_rural": "is rural",
        "household_size": "mean household size (rural)",
        "urban_household_size": "mean household size (urban)",
        "people_per_household": "mean household size",
        "households": "projected household count",
        "building_spacing_m": "mean interhousehold distance",
    },
    "demand": {"demand_kwh": "projected nodal demand per year"},
    "demand (household)": {
        "penetration": "target household penetration rate",
        "target_households": "target household count",
        "household_kwh": "household unit demand per household per year",
        "household_demand_kwh": "projected household demand per year",
    },
    "demand (productive)": {
        "productive_kwh_per_household": "productive unit demand per household per year",
        "productive_demand_kwh": "projected productive demand",
    },
    "demand (social infrastructure)": {
        f"{ours}_{name}": label
        for ours, facility in _FACILITIES.items()
        for name, label in (
            ("count", f"projected {facility} count"),
            ("kwh", f"{facility} unit demand per {facility} per year"),
            ("demand_kwh", f"projected {facility} demand per year"),
        )
    },
    "demand (peak)": {
        "peak_share": "peak demand as fraction of nodal demand occurring during peak hours (rural)",
        "urban_peak_share": (
            "peak demand as fraction of nodal demand occurring during peak hours (urban)"
        ),
        "peak_hours": "peak electrical hours of operation per year",
        "peak_kw": "projected peak nodal demand",
    },
    "distribution": {
        "lv_m": "low voltage line length",
        "lv_life_years": "low voltage line lifetime",
        "lv_upkeep_share": f"low voltage line {_OM_SHARE} line cost",
        "connection_price": "low voltage line equipment cost per connection",
        "connection_upkeep_share": (
            f"low voltage line equipment {_OM} as fraction of equipment cost"
        ),
    },
    "system (grid)": {
        "connections": "internal connection count",
        "grid_loss": "distribution loss",
        "grid_energy_price_per_kwh": "electricity cost per kilowatt-hour",
        "grid_install_price": "installation cost per connection",
        "transformer_kw": "grid transformer actual system capacity",
        "transformer_price_per_kw": "transformer cost per grid system kilowatt",
        "transformer_life_years": "transformer lifetime",
        "transformer_upkeep_share": f"transformer {_OM_SHARE} transformer cost",
        "mv_life_years": "medium voltage line lifetime",
        "mv_upkeep_share": f"medium voltage line {_OM_SHARE} line cost",
        "investment_grid": "internal system initial cost",
        "present_cost_grid": "internal system nodal discounted cost",
    },
    "system (mini-grid)": {
        "minigrid_loss": "distribution loss",
        "minigrid_energy_price_per_kwh": "energy storage cost per kwh",
        "minigrid_capacity_factor": "capacity factor of generation as factor of nameplate output",
        "minigrid_utilisation": (
            "utilization factor of power generation as factor of nameplate output"
        ),
        "minigrid_fuelled_share": "percent of daily load that requires storage or fuel",
        "minigrid_min_kwh_per_day": "minimum size of daily capacity of energy storage system (kwh)",
        "minigrid_generator_kw": "generation actual system capacity",
        "minigrid_generator_price_per_kw": "generation cost per system kilowatt",
        "minigrid_generator_install_share": (
            "generation installation cost as fraction of generation cost"
        ),
        "minigrid_generator_life_years": "generation system lifetime",
        "minigrid_generator_upkeep_share": f"generation {_OM_SHARE} generation cost",
        "investment_minigrid_diesel": "system initial cost",
        "present_cost_minigrid_diesel": "system nodal discounted cost",
    },
    "system (off-grid)": {
        "diesel_price_per_l": "diesel fuel cost per liter",
        "diesel_l_per_kwh": "diesel fuel liters consumed per kilowatt-hour",
        "standalone_min_hours": "diesel generator hours of operation per year (minimum)",
        "standalone_generator_kw": "diesel generator actual system capacity",
        "standalone_generator_price_per_kw": "diesel generator cost per diesel system kilowatt",
        "standalone_generator_install_share": (
            "diesel generator installation cost as fraction of generator cost"
        ),
        "standalone_generator_life_years": "diesel generator lifetime",
        "standalone_generator_upkeep_share": f"diesel generator {_OM_SHARE} generator cost",
        "sun_hours": "peak sun hours per year",
        "pv_loss": "photovoltaic component efficiency loss",
        "standalone_panels_kw": "photovoltaic panel actual capacity",
        "pv_price_per_kw": "photovoltaic panel cost per photovoltaic component kilowatt",
        "pv_life_years": "photovoltaic panel lifetime",
        "pv_upkeep_share": f"photovoltaic component {_OM_SHARE} component cost",
        "battery_kwh_per_kw": (
            "photovoltaic battery kilowatt-hours per photovoltaic component kilowatt"
        ),
        "battery_price_per_kwh": "photovoltaic battery cost per kilowatt-hour",
        "battery_life_years": "photovoltaic battery lifetime",
        "balance_share": "photovoltaic balance cost as fraction of panel cost",
        "balance_life_years": "photovoltaic balance lifetime",
        "investment_standalone_pv": "system initial cost",
        "present_cost_standalone_pv": "system nodal discounted cost",
    },
}

# The short aliases that Network Planner's manual of model mvMax4 lists, for shapefiles.
_NETWORK_PLANNER_SHORT = {
    "discount_rate": "interest_g",
    "economic_growth": "economic_g",
    "demand_growth_factor": "demf",
    "population_growth": "pop_g_r",
    "urban_population_growth": "pop_g_u",
    "urban_population": "u_pop_thre",
    "final_population": "p_pop",
    "is_rural": "rural",
    "household_size": "ho_size_r",
    "urban_household_size": "ho_size_u",
    "people_per_household": "ho_size",
    "households": "p_ho",
    "building_spacing_m": "mid",
    "demand_kwh": "p_dem",
    "target_households": "ct_hh_t",
    "household_kwh": "ho_dc_unit",
    "household_demand_kwh": "p_dem_ho",
    "productive_kwh_per_household": "pr_dc_unit",
    "productive_demand_kwh": "p_dem_pr",
    "peak_share": "pkdemf_r",
    "urban_peak_share": "pkdemf_u",
    "peak_hours": "pkel_hr",
    "peak_kw": "p_pkdem",
    "lv_m": "di_ll_len",
    "lv_life_years": "di_ll_life",
    "lv_upkeep_share": "di_ll_omf",
    "connection_price": "di_le_cc",
    "connection_upkeep_share": "di_le_omf",
    "connections": "gr_ic",
    "grid_loss": "gr_loss",
    "grid_energy_price_per_kwh": "gr_el_ckwh",
    "grid_install_price": "gr_i_cc",
    "transformer_kw": "gr_tr_acp",
    "transformer_price_per_kw": "gr_tr_ckw",
    "transformer_life_years": "gr_tr_life",
    "transformer_upkeep_share": "gr_tr_omf",
    "mv_life_years": "gr_ml_life",
    "mv_upkeep_share": "gr_ml_omf",
    "investment_grid": "gi_ini",
    "present_cost_grid": "gi_nod_d",
    "minigrid_loss": "mg_loss",
    "minigrid_generator_kw": "mg_dg_acp",
    "minigrid_generator_price_per_kw": "mg_dg_ck",
    "minigrid_generator_install_share": "mg_dg_if",
    "minigrid_generator_life_years": "mg_dg_life",
    "minigrid_generator_upkeep_share": "mg_dg_omf",
    "investment_minigrid_diesel": "mg_ini",
    "present_cost_minigrid_diesel": "mg_nod_d",
    "diesel_price_per_l": "mg_fl_cl",
    "diesel_l_per_kwh": "mg_fl_lkwh",
    "standalone_min_hours": "og_dg_mnhr",
    "standalone_generator_kw": "og_dg_acp",
    "sun_hours": "pksu_hr",
    "pv_loss": "og_p_loss",
    "standalone_panels_kw": "og_pp_acp",
    "pv_price_per_kw": "og_pp_ckw",
    "pv_life_years": "og_pp_life",
    "pv_upkeep_share": "og_p_omf",
    "battery_kwh_per_kw": "og_pb_hkw",
    "battery_price_per_kwh": "og_pb_ckwh",
    "battery_life_years": "og_pb_life",
    "balance_share": "og_px_cf",
    "balance_life_years": "og_px_life",
    "investment_standalone_pv": "og_ini",
    "present_cost_standalone_pv": "og_nod_d",
    **{
        f"{ours}_{name}": short.format(ours[:2])
        for ours in _FACILITIES
        for name, short in (("count", "p_{}"), ("kwh", "{}_dc_unit"), ("demand_kwh", "p_dem_{}"))
    },
}

NETWORK_PLANNER: dict[str, Aliases] = {
    **{
        name: [f"{section} > {label}", *_NETWORK_PLANNER_SHORT.get(name, "").split()]
        for section, labels in _NETWORK_PLANNER_SECTIONS.items()
        for name, label in labels.items()
    },
    "lv_price_per_km": {
        "distribution > low voltage line cost per meter": PER_METRE,
        "di_ll_cm": PER_METRE,
    },
    "mv_price_per_km": {
        "system (grid) > medium voltage line cost per meter": PER_METRE,
        "gr_ml_cm": PER_METRE,
    },
    "mv_budget_m": ["metric > maximum length of medium voltage line extension", "metric", "mvmax"],
}


def _terms(ours: str, theirs: str) -> dict[str, Aliases]:
    """infrastructure-planning's names for the installation, upkeep and life of one component."""
    of_raw = "as_percent_of_raw_cost"
    return {
        f"{ours}_install_share": {f"{theirs}_installation_cost_{of_raw}": PERCENT},
        f"{ours}_upkeep_share": {f"{theirs}_maintenance_cost_per_year_{of_raw}": PERCENT},
        f"{ours}_life_years": [f"{theirs}_lifetime_in_years"],
    }


def _low_voltage(ours: str, theirs: str) -> dict[str, Aliases]:
    return {
        f"{ours}_lv_price_per_km": {f"{theirs}_lv_line_raw_cost_per_meter": PER_METRE},
        f"{ours}_connection_price": [f"{theirs}_lv_connection_raw_cost"],
        **_terms(f"{ours}_lv", f"{theirs}_lv_line"),
        **_terms(f"{ours}_connection", f"{theirs}_lv_connection"),
    }


def _technology(ours: str, theirs: str) -> dict[str, Aliases]:
    return {
        f"{ours}_loss": {f"{theirs}_system_loss_as_percent_of_total_production": PERCENT},
        f"present_cost_{ours}": [f"{theirs}_internal_discounted_cost"],
    }


def _solar(ours: str, theirs: str) -> dict[str, Aliases]:
    return {
        f"{ours}_battery_kwh_per_kw": [f"{theirs}_battery_kwh_per_panel_kw"],
        f"{ours}_battery_price_per_kwh": [f"{theirs}_battery_raw_cost_per_battery_kwh"],
        f"{ours}_balance_price_per_kw": [f"{theirs}_balance_raw_cost_per_panel_kw"],
        **_terms(f"{ours}_battery", f"{theirs}_battery"),
        **_terms(f"{ours}_balance", f"{theirs}_balance"),
        **_technology(ours, theirs),
    }


INFRASTRUCTURE_PLANNING: dict[str, Aliases] = {
    "discount_rate": {"discount_rate_as_percent_of_cash_flow_per_year": PERCENT},
    "population_growth": {"population_growth_as_percent_of_population_per_year": PERCENT},
    "household_size": ["number_of_people_per_household"],
    "households": ["household_connection_count"],
    "household_kwh": ["household_consumption_in_kwh_per_year_per_household"],
    "connections": ["final_connection_count"],
    "peak_share": {"consumption_during_peak_hours_as_percent_of_total_consumption": PERCENT},
    "peak_hours": ["peak_hours_of_consumption_per_year"],
    "peak_kw": ["peak_demand_in_kw"],
    "present_kwh": ["discounted_consumption_in_kwh"],
    "sun_hours": ["peak_hours_of_sun_per_year"],
    "line_length_factor": ["line_length_adjustment_factor"],
    "building_spacing_m": ["average_distance_between_buildings_in_meters"],
    "grid_energy_price_per_kwh": ["grid_electricity_production_cost_per_kwh"],
    "power_factor": ["grid_mv_transformer_load_power_factor"],
    "mv_price_per_km": {"grid_mv_line_raw_cost_per_meter": PER_METRE},
    "mv_budget_m": ["grid_mv_line_adjusted_budget_in_meters"],
    "diesel_price_per_l": ["diesel_mini_grid_fuel_cost_per_liter"],
    "diesel_l_per_kwh": ["diesel_mini_grid_generator_fuel_liters_consumed_per_kwh"],
    "minigrid_diesel_min_hours": [
        "diesel_mini_grid_generator_minimum_hours_of_production_per_year"
    ],
    **_terms("mv", "grid_mv_line"),
    **_technology("grid", "grid"),
    **_technology("minigrid_diesel", "diesel_mini_grid"),
    **_solar("standalone_pv", "solar_home"),
    **_solar("minigrid_pv", "solar_mini_grid"),
    **_low_voltage("grid", "grid"),
    **_low_voltage("minigrid_diesel", "diesel_mini_grid"),
    **_low_voltage("minigrid_pv", "solar_mini_grid"),
}
