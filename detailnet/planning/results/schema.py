"""Every column that is written, declared once with its type, unit and meaning.

The tables' types, the columns that each time step repeats, and the manual all come from here.
"""

from typing import NamedTuple

import geopandas as gpd
import pandas as pd

from detailnet.core.projection import DEGREES
from detailnet.technologies import TECHNOLOGIES

NUMBER, COUNT, OPTIONAL_COUNT = "number", "integer", "integer or empty"
FLAG, TEXT, ID = "true or false", "text", "integer or text"
_TEXT_DTYPE = pd.Series([""]).dtype  # object in pandas 2, str in pandas 3
_DTYPES = {
    NUMBER: float,
    COUNT: int,
    OPTIONAL_COUNT: "Int64",
    FLAG: bool,
    TEXT: _TEXT_DTYPE,
    ID: int,
}


class Column(NamedTuple):
    """`by_step`: each earlier time step writes it too, with `_<year>` after its name."""

    type: str
    unit: str
    meaning: str
    by_step: bool = False


Columns = dict[str, Column]


def spelled_out(columns: Columns) -> Columns:
    """The same columns, with one for each technology in place of `<technology>`."""
    return {
        name.replace("<technology>", technology): column
        for name, column in columns.items()
        for technology in TECHNOLOGIES
    }


def typed(table: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """A table in which the integers that may be empty, and the words, have their declared types."""
    wanted = {
        name: _DTYPES[columns[name].type]
        for name in table
        if name in columns and columns[name].type in (OPTIONAL_COUNT, TEXT)
    }
    if "system_id" in table:  # a settlement's id, which may be empty
        is_number = pd.api.types.is_integer_dtype(table["settlement_id"])
        wanted["system_id"] = "Int64" if is_number else table["settlement_id"].dtype
    differing = {name: dtype for name, dtype in wanted.items() if table[name].dtype != dtype}
    return table.astype(differing) if differing else table


def empty_layer(columns: Columns) -> gpd.GeoDataFrame:
    """A layer with these columns and no rows."""
    table = {name: pd.Series(dtype=_DTYPES[column.type]) for name, column in columns.items()}
    return gpd.GeoDataFrame(table, geometry=[], crs=DEGREES)


_SETTLEMENT = Column(ID, "", "The settlement.")
SETTLEMENTS: Columns = {
    "settlement_id": Column(
        ID, "", "The input's id; else its row from 0, or the number of its cluster."
    ),
    "name": Column(TEXT, "", "The input's name, where it has one."),
    "district": Column(TEXT, "", "The district that holds its middle."),
    "technology": Column(TEXT, "", f"{', '.join(TECHNOLOGIES)}, or none.", by_step=True),
    "population": Column(NUMBER, "people", "In the last year.", by_step=True),
    "connections": Column(
        NUMBER, "", "Households and other customers in the last year; not rounded.", by_step=True
    ),
    "demand_kwh": Column(NUMBER, "kWh/year", "In the last year.", by_step=True),
    "peak_kw": Column(
        NUMBER, "kW", "The peak of its hourly profile, or the demand model's own.", by_step=True
    ),
    "lcoe": Column(
        NUMBER, "money/kWh", "Of its technology, trimmed buildings included.", by_step=True
    ),
    "lcoe_<technology>": Column(
        NUMBER,
        "money/kWh",
        "Empty where not available, and for a grid that no line brings.",
        by_step=True,
    ),
    "investment": Column(
        NUMBER,
        "money",
        "Purchases and repurchases of all steps, discounted to the start.",
        by_step=True,
    ),
    "network_investment": Column(
        NUMBER, "money", "Its bill's network, connections and extension, undiscounted."
    ),
    "mv_budget_m": Column(
        NUMBER,
        "m",
        "The weighted line that it can pay for; inf with no off-grid option.",
        by_step=True,
    ),
    "pv_kw": Column(
        NUMBER,
        "kWp",
        "Of its plant or its solar home systems, without trimmed buildings.",
        by_step=True,
    ),
    "battery_kwh": Column(NUMBER, "kWh", "Of a hybrid.", by_step=True),
    "diesel_kw": Column(NUMBER, "kW", "Generators.", by_step=True),
    "renewable_share": Column(NUMBER, "", "Of the energy served off the grid.", by_step=True),
    "unmet_share": Column(NUMBER, "", "Of a hybrid's yearly demand.", by_step=True),
    "electrified_at_start": Column(
        FLAG, "", "Some had power in the start year. No layout is drawn."
    ),
    "island": Column(
        FLAG, "", "Joined to other settlements but to no source (the Columbia methods)."
    ),
    "parent_id": Column(OPTIONAL_COUNT, "", "The divided settlement of which it is a part."),
    "system_id": Column(
        ID, "", "Of a mini-grid: the id of the largest settlement that its plant serves."
    ),
    "shared_with": Column(COUNT, "", "The other rows with which its network was laid out."),
    "lon": Column(NUMBER, "degrees", "The input's position, or that of its most central building."),
    "lat": Column(NUMBER, "degrees", "The same."),
    "buildings": Column(COUNT, "", "In the input."),
    "area_km2": Column(NUMBER, "km2", "Of its outline."),
    "urban": Column(FLAG, "", "By calibration, or by the table's own flag."),
    "population_start": Column(NUMBER, "people", "In the start year, after calibration."),
    "served_start": Column(NUMBER, "people", "With power in the start year."),
    "connections_start": Column(NUMBER, "", "Their connections."),
    "households": Column(NUMBER, "", "In the last year (Benin's model: the start year)."),
    "tier": Column(COUNT, "", "The tier of its hourly profile; under metered use, the nearest."),
    "productive_kwh": Column(NUMBER, "kWh/year", "The part of its demand that is not homes."),
    "served_kwh": Column(NUMBER, "kWh/year", "Demand less what goes unmet."),
    "year_served": Column(OPTIONAL_COUNT, "year", "The first step in which it has power."),
    "year_chosen": Column(OPTIONAL_COUNT, "year", "The step in which it took its last technology."),
    "present_cost": Column(NUMBER, "money", "Of its technology, less salvage."),
    "present_cost_<technology>": Column(NUMBER, "money", "The same for each option."),
    "lcoe_alone": Column(
        NUMBER, "money/kWh", "If it shares a network: of its best off-grid option on its own."
    ),
    "grid_lcoe_without_line": Column(
        NUMBER, "money/kWh", "If the grid stood at its door.", by_step=True
    ),
    "grid_present_cost_without_line": Column(NUMBER, "money", "The same."),
    "grid_distance_m": Column(
        NUMBER, "m", "If off the grid, straight to where a line could start."
    ),
    "capacity_kw": Column(
        NUMBER, "kW", "Generation, or on the grid its peak with losses.", by_step=True
    ),
    "inverter_kw": Column(NUMBER, "kW", "Of a hybrid."),
    "fuel_l": Column(NUMBER, "l/year", "Diesel."),
    "energy_cost": Column(NUMBER, "money/year", "Fuel, or energy from the grid."),
    "extension_m": Column(
        NUMBER, "m", "Real length of the new line, or of its share of one.", by_step=True
    ),
    "extension_charged_m": Column(NUMBER, "m", "The ordinary line that would cost the same."),
    "extension_limited": Column(
        FLAG, "", "A line that it could pay for was found, but broke a limit."
    ),
    "extension_loss_share": Column(
        NUMBER, "", "Of yearly energy, between the tap and the settlement."
    ),
    "lv_m": Column(NUMBER, "m", "New LV line, as drawn or by the circle formulas."),
    "mv_m": Column(NUMBER, "m", "The same for MV inside the settlement."),
    "transformers": Column(NUMBER, "", "The same."),
    "poles": Column(NUMBER, "", "As drawn."),
    "drop_m": Column(NUMBER, "m", "Service drops, as drawn."),
    "loss_share": Column(
        NUMBER, "", "Of yearly energy, inside a mini-grid; on the grid, where computed."
    ),
    "trimmed_buildings": Column(COUNT, "", "Those that have solar home systems instead of a drop."),
    "trimmed_population": Column(NUMBER, "people", "In those buildings."),
    "trimmed_connections": Column(NUMBER, "", "The same."),
    "trimmed_demand_kwh": Column(NUMBER, "kWh/year", "The same."),
    "trimmed_investment": Column(NUMBER, "money", "In their solar home systems."),
    "trimmed_kw": Column(NUMBER, "kWp", "Of their solar home systems."),
    "load_shape": Column(COUNT, "", "Its row of `load_shapes` in `hours.npz`."),
    "solar_site": Column(OPTIONAL_COUNT, "", "A hybrid's row of `pv_kw_per_kwp` in `hours.npz`."),
    "dispatch_rule": Column(TEXT, "", "Of a hybrid. Where the column is absent, time-of-day."),
    "design_peak_kw": Column(
        NUMBER, "kW", "The peak that a hybrid's inverter and generator carry."
    ),
    "home_wp_per_kwh": Column(
        NUMBER, "Wp/(kWh/year)", "Of its solar home systems, where they are sized hour by hour."
    ),
    "businesses": Column(
        NUMBER, "", "The households taken to run one, by `demand.business_share`."
    ),
    "metered_kwh": Column(
        NUMBER, "kWh/year", "The last year's demand at the use metered on real mini-grids."
    ),
}
MEASURED: Columns = {
    "ghi_kwh_m2": Column(NUMBER, "kWh/m2/year", "Global horizontal irradiation."),
    "wind_speed_m_s": Column(NUMBER, "m/s", "Mean, at 80 m."),
    "travel_hours": Column(NUMBER, "h", "To the nearest town."),
    "night_lights": Column(NUMBER, "", "The brightest at any of its buildings."),
    "wealth": Column(NUMBER, "", "The wealth index."),
    "elevation_m": Column(NUMBER, "m", "At its middle."),
    "slope_deg": Column(NUMBER, "degrees", "At its middle."),
    "land_cover_modis": Column(NUMBER, "", "The nearest MODIS class, 0 to 16."),
    "schools": Column(NUMBER, "", "Among its buildings and facilities."),
    "clinics": Column(NUMBER, "", "The same."),
    "hydro_kw": Column(NUMBER, "kW", "The nearest hydropower site's capacity."),
    "hydro_km": Column(NUMBER, "km", "From its middle to that site."),
    "road_km": Column(NUMBER, "km", "To a road that is no track."),
    "substation_km": Column(NUMBER, "km", "To a substation."),
    "transformer_km": Column(NUMBER, "km", "To an existing transformer."),
    "mv_km": Column(NUMBER, "km", "To existing MV."),
    "hv_km": Column(NUMBER, "km", "To existing HV."),
    "planned_mv_km": Column(NUMBER, "km", "To existing or planned MV."),
    "planned_hv_km": Column(NUMBER, "km", "To existing or planned HV."),
}
_SECTORS = ("household", "productive", "health", "education", "commercial", "lighting")
BY_DEMAND_MODEL: Columns = {
    "is_rural": Column(FLAG, "", "Network Planner: below its urban threshold."),
    **{
        f"{sector}_count": Column(NUMBER, "", "Network Planner: facilities.")
        for sector in _SECTORS[2:]
    },
    **{
        f"{sector}_demand_kwh": Column(NUMBER, "kWh/year", "Network Planner: the sector's demand.")
        for sector in _SECTORS
    },
    "is_urban": Column(FLAG, "", "Benin: above its urban threshold."),
    "dem_res": Column(NUMBER, "kWh/year", "Benin: homes."),
    "dem_comm": Column(NUMBER, "kWh/year", "Benin: businesses."),
    "dem_agri": Column(NUMBER, "kWh/year", "Benin: farms."),
    "dem_pub": Column(NUMBER, "kWh/year", "Benin: schools and clinics."),
    "facility_connections": Column(NUMBER, "", "The connections that are not homes."),
    "business_kwh": Column(NUMBER, "kWh/year", "The demand that follows business hours."),
}
BUILDINGS: Columns = {
    "building_id": Column(COUNT, "", "The input's row, from 0."),
    "settlement_id": _SETTLEMENT,
    "technology": Column(TEXT, "", "Its settlement's, or standalone_pv if it was trimmed."),
    "node_id": Column(
        OPTIONAL_COUNT, "", "Its pole. Empty if stand-alone, or if no layout was drawn."
    ),
    "peak_kw": Column(NUMBER, "kW", "Its meter's share of a large group's peak (`engineered`)."),
    "connections": Column(NUMBER, "", "The customers behind its meter in the last year."),
    "phase": Column(TEXT, "", "A, B or C; ABC for a large load."),
    "voltage_pu": Column(NUMBER, "", "At its meter in the design case, with taps."),
    "served_by": Column(
        OPTIONAL_COUNT,
        "",
        "For a hut with no service of its own, the building that has its meter and load.",
    ),
    "drop_cables": Column(
        OPTIONAL_COUNT, "", "Service cables side by side: 1 but for a large load."
    ),
}
NODES: Columns = {
    "node_id": Column(COUNT, "", "From 0."),
    "settlement_id": Column(ID, "", "The settlement that it is in, or that first needed it."),
    "kind": Column(
        TEXT,
        "",
        "pole, transformer, plant, retired_plant, tap, junction, "
        "or settlement where no layout was drawn.",
    ),
    "level": Column(TEXT, "", "mv where an MV line may end, else lv."),
    "load_kw": Column(
        NUMBER,
        "kW",
        "Drawn at the peak by a pole's customers, or by all that a source feeds at LV.",
    ),
    "own_peak_kw": Column(NUMBER, "kW", "The peak of a pole's customers by themselves."),
    "voltage_pu": Column(
        NUMBER, "", "On an LV pole, relative to its transformer or plant; else MV."
    ),
    "rating_kva": Column(NUMBER, "kVA", "Of a transformer, or of a plant's step-up."),
    "loading": Column(NUMBER, "", "Load over rating."),
    "tap_boost": Column(
        NUMBER, "", "The share by which a transformer or plant raises the voltage."
    ),
    "pole_class": Column(TEXT, "", "straight, angle, sharp, end or tee."),
    "stays": Column(OPTIONAL_COUNT, "", "The stay wires of its pole."),
    "build_rank": Column(
        OPTIONAL_COUNT, "", "A transformer's or plant's place in the order of construction, from 1."
    ),
    "on_mv_pole": Column(FLAG, "", "An LV node that hangs on the MV pole at its position."),
    "added_kw": Column(NUMBER, "kW", "The peak load that the plan adds at a tap, with MV losses."),
    "capacity_kw": Column(
        NUMBER, "kW", "The stated spare capacity of a tap's grid feature, which its taps share."
    ),
    "grid_feature": Column(
        OPTIONAL_COUNT,
        "",
        "That feature's row in `inputs.grid`, and on through `inputs.planned_grid`.",
    ),
    "min_voltage_pu": Column(
        NUMBER,
        "",
        "The lowest MV voltage at which a grid transformer keeps its meters in the limit.",
    ),
}
LINES: Columns = {
    "from_node": Column(COUNT, "", "A `node_id`."),
    "to_node": Column(COUNT, "", "A `node_id`."),
    "settlement_id": Column(ID, "", "The settlement that it is in, or that first needed it."),
    "level": Column(TEXT, "", "lv, mv inside a settlement, or extension."),
    "length_m": Column(NUMBER, "m", "As drawn."),
    "weighted_m": Column(NUMBER, "m", "An MV line's length times the terrain's weight."),
    "conductor": Column(TEXT, "", "Its name in the catalogue (`engineered`)."),
    "loading": Column(NUMBER, "", "Current over ampacity."),
    "loss_kw": Column(NUMBER, "kW", "At the peak."),
    "year": Column(COUNT, "year", "The last year of the step in which it is built."),
    "fuse_a": Column(NUMBER, "A", "The LV fuse at the end nearer the source, if there is one."),
    "build_rank": Column(OPTIONAL_COUNT, "", "Its place in the order of construction, from 1."),
    "inverter_trips": Column(FLAG, "", "The inverter trips before the fuse of this line can blow."),
}
PLOTS: Columns = {
    "node_id": Column(COUNT, "", "The plant whose array it holds."),
    "settlement_id": _SETTLEMENT,
    "area_m2": Column(NUMBER, "m2", "As drawn."),
    "pv_kw": Column(NUMBER, "kWp", "Of the array."),
    "distance_m": Column(NUMBER, "m", "From the plant."),
}
SURVEY: Columns = {
    "settlement_id": _SETTLEMENT,
    "finding": Column(
        TEXT,
        "",
        "road_crossing, water_crossing, line_crossing, mv_near_roof, lv_over_roof, "
        "pole_not_clear, line_in_no_go or plot_not_clear.",
    ),
    "level": Column(TEXT, "", "Of the line or pole."),
    "from_node": Column(OPTIONAL_COUNT, "", "The pole, or one end of the line."),
    "to_node": Column(OPTIONAL_COUNT, "", "The line's other end."),
    "note": Column(TEXT, "", "What the surveyor should look at."),
}
BILL: Columns = {
    "settlement_id": _SETTLEMENT,
    "year": Column(COUNT, "year", "The last year of the step in which it is bought."),
    "part": Column(
        TEXT, "", "plant, network, connections, extension, running, or the grid's generation."
    ),
    "item": Column(TEXT, "", "What is bought."),
    "quantity": Column(
        NUMBER, "", "Fractional for a share of a line, and for households that growth adds."
    ),
    "unit": Column(TEXT, "", "Of the quantity."),
    "unit_price": Column(NUMBER, "money", "For one unit."),
    "total": Column(NUMBER, "money", "Quantity times price."),
    "life_years": Column(NUMBER, "years", "Until it is bought again."),
    "upkeep_share": Column(NUMBER, "1/year", "Operation and maintenance, as a share of the total."),
    "investment": Column(NUMBER, "money", "The total with its repurchases, discounted."),
    "yearly_cost": Column(NUMBER, "money/year", "A running cost, which has no total."),
    "technology": Column(TEXT, "", "The supply that it serves: standalone_pv if trimmed."),
    "component": Column(
        TEXT,
        "",
        "For programs: pv, battery, inverter, diesel, wind, hydro, site, lv_line, mv_line, "
        "transformer, connection, development, markup or running. Else empty.",
    ),
}
COMPARISON: Columns = {
    "run": Column(TEXT, "", "The run's name, from the labels in which the runs differ."),
    "baseline": Column(TEXT, "", "The run that it is set against: by default `light`."),
    "method": Column(TEXT, "", "The costing method."),
    "detail": Column(TEXT, "", "The level of detail."),
    "tier": Column(ID, "", "The `demand.tier` setting, where it sets the demand."),
    "assumptions": Column(
        TEXT, "", "With `--methods`: own or equal. A swept setting has a column too."
    ),
    "assumption": Column(TEXT, "", "With `--uncertainty`: the one that moves, and which way."),
    "technology": Column(TEXT, "", "minigrid_hybrid is set against minigrid_pv."),
    "population_share": Column(NUMBER, "", "Of the last year's population."),
    "population_share_change": Column(NUMBER, "", "The share less the baseline's."),
    "population": Column(NUMBER, "people", "In the last year."),
    "settlements": Column(COUNT, "", "With this technology."),
    "connections": Column(NUMBER, "", "In the last year."),
    "investment": Column(NUMBER, "money", "Discounted."),
    "capacity_kw": Column(NUMBER, "kW", "Generation, or on the grid the peak."),
    "network_km": Column(NUMBER, "km", "The sum of the next three."),
    "lv_km": Column(NUMBER, "km", "New LV line."),
    "mv_km": Column(NUMBER, "km", "New MV line inside settlements."),
    "extension_km": Column(NUMBER, "km", "New line between settlements."),
    "seconds": Column(NUMBER, "s", "What the run would take alone, without writing."),
}
UNCERTAINTY: Columns = {
    "rank": Column(COUNT, "", "From 1, by `investment_swing`."),
    "assumption": Column(TEXT, "", "What is not known well."),
    "settings": Column(TEXT, "", "The settings that move with it."),
    "low": Column(TEXT, "", "Their low value, or the factor on them."),
    "high": Column(TEXT, "", "Their high value, or the factor on them."),
    "investment": Column(NUMBER, "money", "Of the plan as it stands."),
    "investment_low": Column(NUMBER, "money", "At the low value."),
    "investment_high": Column(NUMBER, "money", "At the high value."),
    "lcoe": Column(NUMBER, "money/kWh", "The plan's mean, weighted by demand."),
    "lcoe_low": Column(NUMBER, "money/kWh", "At the low value."),
    "lcoe_high": Column(NUMBER, "money/kWh", "At the high value."),
    "switched_share_low": Column(NUMBER, "", "Of people: their settlement changes technology."),
    "switched_share_high": Column(NUMBER, "", "The same at the high value."),
    "unserved_share_low": Column(NUMBER, "", "Of people: they get no supply at the low value."),
    "unserved_share_high": Column(NUMBER, "", "The same at the high value."),
    "investment_swing": Column(NUMBER, "money", "The largest of the three less the smallest."),
    "lcoe_swing": Column(NUMBER, "money/kWh", "The same for the LCOE."),
}
GLOSSARY: Columns = {
    "variable": Column(TEXT, "", "The name of the column that would replace it."),
    "unit": Column(TEXT, "", "Of the variable."),
    "meaning": Column(TEXT, "", "What it is."),
    "overridden": Column(COUNT, "", "The settlements for which the table gave it."),
}

OF_PLAN: dict[str, Columns] = {
    "settlements": SETTLEMENTS | MEASURED | BY_DEMAND_MODEL,
    "buildings": BUILDINGS,
    "nodes": NODES,
    "lines": LINES,
    "plots": PLOTS,
    "survey": SURVEY,
    "bill": BILL,
    "glossary": GLOSSARY,
}
