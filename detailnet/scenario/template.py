"""A commented scenario file for a new user, made from the settings' own descriptions."""

import textwrap
from collections.abc import Iterator

import tomli_w

from detailnet.scenario.defaults import DEFAULTS
from detailnet.scenario.model import Scenario

_HEADER = """\
# A detailnet scenario. Remove the # before each line that you want, then:
#
#     detailnet check scenario.toml
#     detailnet run scenario.toml --out out
#
# The least that you need is `buildings`, and `solar` or `ghi`. Paths are relative to this file.
# Shares are fractions (0.08, not 8), and the prices shown are in US dollars.
# docs/settings.md lists every setting.
"""
# The settings to show, with an example where the default says nothing.
_SHOWN: dict[str, dict[str, object]] = {
    "inputs": {
        "buildings": "buildings.gpkg",
        "settlements": "settlements.csv",
        "solar": "pvgis",
        "ghi": 2000,
        "boundary": "boundary.geojson",
        "districts": "districts.gpkg",
        "grid": "grid.gpkg",
        "roads": "roads.gpkg",
        "water": "rivers.gpkg",
        "no_go": "reserves.gpkg",
        "land_cover": "land_cover.tif",
        "land_cover_legend": None,
        "elevation": "elevation.tif",
        "wealth": "relative_wealth_index.csv",
        "travel_time": "travel_time.tif",
        "facilities": "schools_and_clinics.csv",
        "crs": "EPSG:32736",
    },
    "plan": {
        "defaults": None,
        "detail": "engineered",
        "technologies": ["grid", "minigrid_hybrid", "standalone_pv"],
        "start_year": None,
        "years": None,
    },
    "demand": {"tier": 3, "household_size": None, "population_growth": None},
    "clustering": {"radius_m": None, "min_footprint_m2": None, "min_confidence": None},
    "distribution": {"max_drop_m": None, "max_voltage_drop": None, "trim_outliers": None},
    "routing": {"cell_m": None, "max_extension_km": None},
    "minigrid": {"min_renewable_share": None, "max_unmet_share": None},
    "costs": {
        "currency": "KES",
        "exchange_rate": 130,
        "discount_rate": None,
        "diesel_price_per_l": None,
        "grid_energy_price_per_kwh": None,
    },
}


def scenario_template() -> str:
    """The text that ``detailnet init`` writes."""
    return "\n".join([_HEADER, *_sections()])


def _sections() -> Iterator[str]:
    defaults = Scenario.model_validate({"plan": {"defaults": "field"}})
    for section, examples in _SHOWN.items():
        settings = getattr(defaults, section)
        values = settings.model_dump(mode="json")
        yield f"[{section}]"
        for name, example in examples.items():
            meaning = type(settings).model_fields[name].description
            yield textwrap.fill(meaning, 98, initial_indent="## ", subsequent_indent="## ")
            setting = tomli_w.dumps({name: values[name] if example is None else example})
            line = " ".join(setting.split()).replace("[ ", "[").replace(", ]", "]")
            yield f"{line}\n" if f"{section}.{name}" == DEFAULTS else f"# {line}\n"
