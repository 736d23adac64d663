"""One plant, sized from a weather file and a load alone."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from detailnet._version import FORMAT_VERSION, VERSION
from detailnet.core.arrays import Floats
from detailnet.core.discounting import Horizon
from detailnet.costing.forecast import connected_shares
from detailnet.demand.profiles import class_load
from detailnet.errors import InputError, warn_data
from detailnet.minigrid import SiteSizing, size_site
from detailnet.minigrid.lifetime import Lifetime, Prices
from detailnet.minigrid.modules import rating_for_peak_kw
from detailnet.minigrid.prices import SIZE_COLUMNS, components
from detailnet.minigrid.staging import StagedPlant, stage_plant
from detailnet.planning.column_report import list_columns
from detailnet.planning.prepare.case import pvgis_cache
from detailnet.planning.prepare.solar import site_years
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.readers.column_use import ColumnUse, recording
from detailnet.readers.loads import read_load
from detailnet.readers.rasters import sample_raster
from detailnet.readers.tabular.columns import Faults
from detailnet.scenario.model import Scenario, is_set
from detailnet.scenario.plan import Position
from detailnet.scenario.unusual import warn_of_mixed_money, warn_of_unusual
from detailnet.site.hours import with_calendar

_CLASS_OF = dict.fromkeys(("shop", "mill", "pump"), "business")
_CLASS_OF |= dict.fromkeys(("school", "clinic"), "institution")


@dataclass(frozen=True, eq=False)
class Sizing:
    """A sized plant, with `summary` as the content of its `summary.json`.

    `hours` and `years` are the result's `dispatch` and `years`, with each `weather_year` by name.
    `staged_plant` is there if `finance.year_by_year` is true.
    """

    scenario: Scenario
    result: SiteSizing
    hours: pd.DataFrame
    years: pd.DataFrame
    summary: dict[str, Any]
    staged_plant: StagedPlant | None = None


def size_plant(scenario: Scenario, position: Position | None = None) -> Sizing:
    """The cheapest plant for `inputs.solar` and for `inputs.load_profile` or `load.customers`.

    The load is taken at the plant's terminals, so no network's losses or costs are added.
    `position` picks the site from a folder, PVGIS or GHI, and places a file that has none.
    """
    faults, horizon, profile = Faults(), _horizon(scenario), scenario.inputs.load_profile
    load_columns = ColumnUse("load_profile", profile.name if profile else "")
    with keeping_warnings() as warnings:
        warn_of_unusual(scenario)
        warn_of_mixed_money(scenario, lambda setting: bool(setting.stages & {"minigrids", "size"}))
        with faults.gathered():
            labels, suns = _weather(scenario, position)
        with faults.gathered():
            load_kw = _load(scenario, load_columns)
        faults.raise_any()
        price_per_l, seed = scenario.costs.diesel_price_per_l, scenario.plan.seed
        result = size_site(suns, load_kw, scenario.minigrid, horizon, price_per_l, seed=seed)
    staged = None
    if scenario.finance.year_by_year:
        staged = _staged(scenario, result, suns, load_kw, horizon)

    hours = with_calendar(result.dispatch.drop(columns="year"))
    hours.insert(0, "weather_year", np.array(labels, dtype=object)[result.dispatch["year"]])
    years = result.years.set_axis(pd.Index(labels, name="weather_year")).reset_index()
    summary = _summary(scenario, result, load_kw, horizon)
    summary |= {"weather_years": labels, "warnings": list(dict.fromkeys(warnings))}
    summary["columns"] = list_columns([load_columns])
    if staged:
        summary["staging"] = staging_summary(staged)
    return Sizing(scenario, result, hours, years, summary, staged)


def staging_summary(plant: StagedPlant) -> dict[str, Any]:
    """A staged plant as `summary.json` holds it."""
    return {
        "strategy": plant.lifetime.strategy,
        "additions": plant.additions.reset_index().to_dict("records"),
        "present_cost": plant.present_cost,
        "at_once": dict(zip(SIZE_COLUMNS, plant.at_once[0].tolist(), strict=True)),
        "at_once_present_cost": plant.at_once_cost,
        "saving": plant.saving,
    }


def _staged(
    scenario: Scenario, result: SiteSizing, suns: Floats, load_kw: Floats, horizon: Horizon
) -> StagedPlant:
    """The load reaches `load_kw` after `load.growth_years`, as its customers connect."""
    settings, load, years = scenario.minigrid, scenario.load, np.arange(1, horizon.years + 1)
    counts = load.customers if scenario.inputs.load_profile is None else {}
    kwh = {
        name: class_load(load.model_copy(update={"customers": {name: count}})).sum()
        for name, count in counts.items()
        if count
    } or {"tier1": 1.0}
    ramps = [scenario.finance.term_of(_CLASS_OF.get(name, "household"), "ramp_up") for name in kwh]
    connected = [connected_shares(ramp_up, horizon.years + 1)[1:] for ramp_up in ramps]
    share = np.average(connected, axis=0, weights=list(kwh.values()))
    share /= (1 + load.growth_rate) ** np.maximum(load.growth_years - years, 0)
    parts = pd.DataFrame(components(settings)).set_index("item")
    parts.update(result.costs.components.set_index("item").rename(columns={"unit_price": "price"}))
    per_unit, upkeep, lives = parts[["price", "upkeep_share", "life_years"]].to_numpy(float).T
    prices = Prices(
        per_unit, upkeep, lives, scenario.costs.diesel_price_per_l, horizon.discount_rate
    )
    rating_kw = rating_for_peak_kw(load_kw.max() * share, scenario.catalogue.power_factor, settings)
    shape, load_kwh = load_kw / load_kw.sum(), load_kw.sum()
    lifetime = Lifetime(
        suns, shape, load_kwh * share, rating_kw, prices, settings, result.design.strategy
    )
    return stage_plant(lifetime, result.unrounded, load_kwh)


def _horizon(scenario: Scenario) -> Horizon:
    """The project's years and rate, or the plan's where the scenario states only those."""
    finance, plan = scenario.finance, scenario.plan
    rate, years = finance.real_discount_rate, finance.project_years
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


def _load(scenario: Scenario, columns: ColumnUse) -> Floats:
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
    with recording(columns):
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
