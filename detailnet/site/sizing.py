"""One plant, sized from a weather file and a load alone."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from detailnet._version import FORMAT_VERSION, VERSION
from detailnet.core.arrays import Floats
from detailnet.core.discounting import Horizon
from detailnet.demand.profiles import class_load
from detailnet.errors import InputError, warn_data
from detailnet.minigrid import SiteSizing, size_site
from detailnet.planning.prepare.case import pvgis_cache
from detailnet.planning.prepare.solar import site_years
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.readers.loads import read_load
from detailnet.readers.rasters import sample_raster
from detailnet.readers.tabular.columns import Faults
from detailnet.scenario.model import Scenario, is_set
from detailnet.scenario.plan import Position
from detailnet.scenario.unusual import warn_of_mixed_money, warn_of_unusual
from detailnet.site.hours import with_calendar


@dataclass(frozen=True, eq=False)
class Sizing:
    """A sized plant, with `summary` as the content of its `summary.json`.

    `hours` and `years` are the result's `dispatch` and `years`, with each `weather_year` by name.
    """

    scenario: Scenario
    result: SiteSizing
    hours: pd.DataFrame
    years: pd.DataFrame
    summary: dict[str, Any]


def size_plant(scenario: Scenario, position: Position | None = None) -> Sizing:
    """The cheapest plant for `inputs.solar` and for `inputs.load_profile` or `load.customers`.

    The load is taken at the plant's terminals, so no network's losses or costs are added.
    `position` picks the site from a folder, PVGIS or GHI, and places a file that has none.
    """
    faults, horizon = Faults(), _horizon(scenario)
    with keeping_warnings() as warnings:
        warn_of_unusual(scenario)
        warn_of_mixed_money(scenario, lambda setting: bool(setting.stages & {"minigrids", "size"}))
        with faults.gathered():
            labels, suns = _weather(scenario, position)
        with faults.gathered():
            load_kw = _load(scenario)
        faults.raise_any()
        price_per_l, seed = scenario.costs.diesel_price_per_l, scenario.plan.seed
        result = size_site(suns, load_kw, scenario.minigrid, horizon, price_per_l, seed=seed)

    hours = with_calendar(result.dispatch.drop(columns="year"))
    hours.insert(0, "weather_year", np.array(labels, dtype=object)[result.dispatch["year"]])
    years = result.years.set_axis(pd.Index(labels, name="weather_year")).reset_index()
    summary = _summary(scenario, result, load_kw, horizon)
    summary |= {"weather_years": labels, "warnings": list(dict.fromkeys(warnings))}
    return Sizing(scenario, result, hours, years, summary)


def _horizon(scenario: Scenario) -> Horizon:
    """The project's years and rate, or the plan's where the scenario states only those."""
    finance, plan = scenario.finance, scenario.plan
    rate, years = finance.discount_rate, finance.project_years
    if is_set(scenario, "costs.discount_rate") and not is_set(scenario, "finance.discount_rate"):
        rate = scenario.costs.discount_rate
    if is_set(scenario, "plan.years") and not is_set(scenario, "finance.project_years"):
        years = max(plan.years[-1] - plan.start_year, 0) + 1
    return Horizon(rate, years)


def _weather(scenario: Scenario, position: Position | None) -> tuple[list[str], Floats]:
    inputs = scenario.inputs
    if inputs.solar is None and inputs.ghi is None:
        raise InputError("no weather is given; name a weather file, as in: size WEATHER LOAD")
    _require(inputs.solar, "the weather")
    lon, lat = (position.lon, position.lat) if position else (None, None)
    if position is None and not (isinstance(inputs.solar, Path) and inputs.solar.is_file()):
        raise InputError(f"{inputs.solar or 'inputs.ghi'} needs the site's --lat and --lon")
    ghi = None if inputs.solar else inputs.ghi
    if isinstance(ghi, Path):
        ghi = float(sample_raster(ghi, np.array([lon]), np.array([lat]), crs=inputs.crs)[0])
    cache, seed = pvgis_cache(scenario), scenario.plan.seed
    return site_years(inputs.solar, lon, lat, ghi, scenario.solar, cache_dir=cache, seed=seed)


def _load(scenario: Scenario) -> Floats:
    profile, settings = scenario.inputs.load_profile, scenario.load
    if profile is None and not settings.customers:
        raise InputError(
            "no load is given; name a measured profile, as in: size WEATHER LOAD, or count the "
            "customers, as in: --set load.customers.tier2=180 --set load.customers.shop=12"
        )
    if profile is None:
        return class_load(settings, scenario.plan.seed)
    _require(profile, "the load")
    if settings.customers:
        warn_data(f"the load is that of {profile.name}, so load.customers is not used")
    load_kw = read_load(profile, settings, utc_offset_h=scenario.solar.utc_offset_h)
    return load_kw * (1 + settings.growth_rate) ** settings.growth_years


def _require(path: Path | str | None, what: str) -> None:
    if isinstance(path, Path) and not path.exists():
        raise InputError(f"{what} is to be read from {path}, which does not exist")


def _summary(
    scenario: Scenario, result: SiteSizing, load_kw: Floats, horizon: Horizon
) -> dict[str, Any]:
    costs = result.costs
    return {
        "format_version": FORMAT_VERSION,
        "package_version": VERSION,
        "currency": scenario.costs.currency,
        **asdict(result.design),
        "lcoe": result.lcoe,
        "capital": costs.capital,
        "present_cost": costs.present_cost,
        "cost_split": costs.split.to_dict(),
        "fuel_l": costs.fuel_l,
        "co2_t_per_year": costs.fuel_l * scenario.finance.diesel_co2_kg_per_l / 1000,
        "renewable_share": result.renewable_share,
        "unmet_share": result.unmet_share,
        "load_kwh": float(load_kw.sum()),
        "peak_kw": float(load_kw.max()),
        "pv_kwh_per_kwp": float(result.years["pv_kwh_per_kwp"].mean()),
        "years": horizon.years,
        "discount_rate": horizon.discount_rate,
        "components": costs.components.to_dict("records"),
        "unrounded": asdict(result.unrounded) | {"lcoe": result.unrounded_lcoe},
    }
