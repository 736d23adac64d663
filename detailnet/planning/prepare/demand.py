"""Who lives in each settlement, who has power, and what they will use."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.core.frames import looked_up
from detailnet.core.variables import Variables
from detailnet.demand import metered, onsset
from detailnet.demand.access import NEAR_KM, served_at_start, stated_access_rate
from detailnet.demand.population import classify_urban, yearly_growth
from detailnet.demand.profiles import CLASS_KWH, class_shape, metered_shape, tier_shape
from detailnet.demand.totals import take_peak
from detailnet.errors import InputError, warn_data
from detailnet.planning.prepare.demand_checks import check_plausible, compare_with_stated
from detailnet.planning.prepare.extraction import radius_m
from detailnet.planning.prepare.settlements import Settlements
from detailnet.scenario.model import Scenario
from detailnet.technologies import METHODS

# Settlements share hourly shapes, and so mini-grid designs, in steps of productive use this fine.
PRODUCTIVE_STEPS = 10
METERED = 0  # in place of a tier, among the keys of hourly shapes
# Columns that only a run of OnSSET writes.
_ONSSET_RESULT = "^(finalelec|minimumoverall|investmentcost|newconnections|newcapacity)"


@dataclass(frozen=True)
class Demand:
    """Demand in the plan's last year.

    Attributes
    ----------
    table
        By settlement: `population`, `households`, `connections`, `demand_kwh` (of which
        `steady_kwh` does not grow), `peak_kw`, `tier`, `load_shape` (a row of `shapes`), `urban`,
        `area_km2`, `population_start`, `electrified_at_start`, `served_start` (people)
        `metered_kwh` and the model's own columns.
    shapes
        The share of a year's energy in each of 8,760 local hours.
    calibration
        For each figure that the settings state: `stated` and `reached`.
    mix
        What `building_loads` needs of each settlement: `is_metered`, `use_factor`, and
        `business_ratio`, the use of a customer of unknown class over a household's.
    by_building
        The `building_loads` of a group of unlike settlements, which its totals cannot give.
    """

    table: pd.DataFrame
    shapes: Floats
    calibration: dict[str, dict[str, float]]
    glossary: pd.DataFrame
    mix: pd.DataFrame
    by_building: pd.DataFrame | None = None

    def keeping(self, rows: Bools | Ints) -> "Demand":
        table, mix = (each.iloc[rows].reset_index(drop=True) for each in (self.table, self.mix))
        return replace(self, table=table, mix=mix, by_building=None)

    @property
    def electrified(self) -> Bools:
        """The settlements in which some have power at the start."""
        return np.asarray(self.table["electrified_at_start"], dtype=bool)

    @property
    def loss_factor(self) -> Floats:
        """Yearly losses as a share of energy, over peak losses as a share of the peak. [-]"""
        by_shape = (self.shapes**2).sum(axis=1) / self.shapes.max(axis=1)
        return np.asarray(by_shape[self.table["load_shape"]])

    def in_year(self, year: int, scenario: Scenario) -> pd.DataFrame:
        """`population`, `connections`, `demand_kwh` and `peak_kw`, growing at a constant rate."""
        start, last = scenario.plan.start_year, scenario.plan.years[-1]
        grown = ratio(*(self.table[name].to_numpy() for name in ("population_start", "population")))
        share = np.where(grown > 0, grown, 1) ** ((last - year) / (last - start))
        return self._scaled(share, np.ones(len(share)))

    def at_start(self) -> pd.DataFrame:
        """The same for the people who have power at the start."""
        served = self.table["served_start"].to_numpy()
        return self._scaled(ratio(served, self.table["population"].to_numpy()), served > 0)

    def _scaled(self, growing: Floats, steady: Floats) -> pd.DataFrame:
        table = self.table
        others = np.maximum(table["connections"] - table["households"], 0)
        kwh = (table["demand_kwh"] - table["steady_kwh"]) * growing + table["steady_kwh"] * steady
        return pd.DataFrame(
            {
                "population": table["population"] * growing,
                "connections": (table["connections"] - others) * growing + others * steady,
                "demand_kwh": kwh,
                "peak_kw": table["peak_kw"] * ratio(kwh.to_numpy(), table["demand_kwh"].to_numpy()),
            }
        )


def estimate_demand(settlements: Settlements, load_kw: Floats | None, scenario: Scenario) -> Demand:
    """Calibrate the population and its access, then apply the demand model."""
    table, settings, plan = settlements.table, scenario.demand, scenario.plan
    table = _without_old_tiers(table, scenario)
    variables = Variables(table)
    population = table["population"].to_numpy(float)
    area_km2 = _areas(table, scenario)
    urban = _urban(population, area_km2, settings.urban_share, variables)
    if len(settlements.buildings) and urban_people_factor(scenario) != 1:
        factor = np.where(urban, urban_people_factor(scenario), 1)
        table = table.assign(**table.filter(["population", "lit_population"]).mul(factor, axis=0))
        population = table["population"].to_numpy(float)
    electrified, served = _served(table, urban, scenario, variables)

    if (model := METHODS[settings.model or "onsset"]).section:
        demand = model.estimate_demand(table, getattr(scenario, model.section), variables)
        demand = demand.assign(
            steady_kwh=demand.get("steady_kwh", 0.0),
            metered_kwh=metered.metered_kwh(demand),
            businesses=0.0,
            is_metered=False,
            business_ratio=1.0,
        )
    else:
        horizon = (settings.projection_year or plan.years[-1]) - plan.start_year
        rate = variables.take(
            "population_growth",
            yearly_growth(population, urban, settings, horizon),
            "1/year",
            "Yearly growth of the population.",
            bounds={"exclusiveMinimum": -1, "exclusiveMaximum": 1},
        )
        grown = population * (1 + rate) ** (plan.years[-1] - plan.start_year)
        people = pd.DataFrame({"population": grown, "population_start": population, "urban": urban})
        demand = onsset.estimate_demand(table, people, settings, variables)

    shapes, shape = _load_shapes(demand, load_kw)
    if "peak_kw" not in demand:
        peak_kw = demand["demand_kwh"].to_numpy() * shapes.max(axis=1)[shape]
        demand["peak_kw"] = take_peak(variables, peak_kw)
    demand = demand.assign(
        load_shape=shape,
        urban=urban,
        area_km2=area_km2,
        population_start=population,
        electrified_at_start=electrified,
        served_start=served,
    )
    check_plausible(table, demand, variables, scenario)
    use = demand.filter(["demand_kwh", "peak_kw", "steady_kwh", "productive_kwh"])
    demand = demand.assign(**use * settings.use_factor, use_factor=settings.use_factor)
    mix = demand[["is_metered", "business_ratio", "use_factor"]]
    calibration = compare_with_stated(demand, scenario)
    if settlements.census_people is not None:
        calibration["census"] = {
            "stated": settlements.census_people,
            "reached": float(population.sum()),
        }
    return Demand(demand.drop(columns=mix.columns), shapes, calibration, variables.glossary(), mix)


def urban_people_factor(scenario: Scenario) -> float:
    """An urban building's people over a rural one's. Where people are counted, it is 1."""
    settings = scenario.demand
    if settings.population_total or scenario.inputs.census:
        return 1
    return (settings.urban_household_size or settings.household_size) / settings.household_size


def building_loads(settlements: Settlements, demand: Demand) -> pd.DataFrame:
    """Share each settlement's last-year needs among today's buildings.

    A building whose own demand is known keeps it; households that growth adds are spread over
    the homes. `peak_kw` is a building's part in its settlement's peak.
    """
    if demand.by_building is not None:
        return demand.by_building
    buildings, table = settlements.buildings, demand.table
    settlement = buildings["settlement"].to_numpy()

    def spread(column: str, weights: Any) -> Floats:
        """A settlement's total in proportion to weights, or evenly if they are all zero."""
        weights = np.asarray(weights, dtype=float)
        weights = np.where(sum_by(settlement, weights, len(table))[settlement] > 0, weights, 1)
        per_weight = table[column].to_numpy() / sum_by(settlement, weights, len(table))
        return np.asarray(weights * per_weight[settlement])

    households = spread("households", buildings["households"])
    usual = np.maximum(households - buildings["known_households"].to_numpy(), 0)
    is_classed = buildings["customer_class"].notna().to_numpy()
    usual *= np.where(is_classed, 1, demand.mix["business_ratio"].to_numpy()[settlement])
    shops_kwh = buildings["known_shops"].to_numpy() * metered.SHOP_CORRECTION_KWH
    is_metered = demand.mix["is_metered"].to_numpy()[settlement]
    known_kwh = buildings["known_kwh"].to_numpy() + np.where(is_metered, shops_kwh, 0)
    known_kwh *= demand.mix["use_factor"].to_numpy()[settlement]
    metered_kwh = households * metered.customer_kwh(np.where(is_classed, 0, metered.BUSINESS_SHARE))
    metered_kwh += buildings["facility_kwh"].to_numpy() + shops_kwh
    rest_kwh = np.maximum(table["demand_kwh"] - sum_by(settlement, known_kwh, len(table)), 0)
    per_household = ratio(rest_kwh.to_numpy(), sum_by(settlement, usual, len(table)))
    kwh = spread("demand_kwh", known_kwh + usual * per_household[settlement])

    peak_per_kwh = demand.shapes.max(axis=1)[table["load_shape"].to_numpy()[settlement]]
    by_class = {name: class_shape(name).max() for name in CLASS_KWH}
    own_peak = looked_up(buildings["customer_class"], by_class)
    usual_peak_kw = spread("peak_kw", kwh)
    return pd.DataFrame(
        {
            "population": spread("population", households),
            "population_start": spread("population_start", buildings["households"]),
            "households": households,
            "connections": spread("connections", households + buildings["facilities"].to_numpy()),
            "businesses": spread("businesses", np.where(is_classed, 0, usual)),
            "demand_kwh": kwh,
            "metered_kwh": spread("metered_kwh", metered_kwh),
            "peak_kw": usual_peak_kw * np.nan_to_num(own_peak / peak_per_kwh, nan=1),
        },
        copy=False,
    )


def _without_old_tiers(table: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """In OnSSET's results, `Tier` only echoes the settings of that run."""
    if "tier" not in table or not table.filter(regex=_ONSSET_RESULT).shape[1]:
        return table
    if scenario.demand.model == "onsset":
        warn_data(
            "the table is a result of OnSSET, so its column Tier was not used and demand.tier = "
            f"{scenario.demand.tier} wins; to use the column, remove the results such as "
            "FinalElecCode"
        )
    return table.drop(columns="tier")


def _areas(table: pd.DataFrame, scenario: Scenario) -> Floats:
    area_km2 = np.pi * (radius_m(table) / 1000) ** 2
    unknown = (area_km2 == 0) & (table["population"] > 0).to_numpy()
    density = scenario.demand.people_per_km2
    if unknown.any() and scenario.plan.method == "onsset":
        warn_data(
            f"{unknown.sum():,} settlements have no area_km2, so they are taken to hold "
            f"{density:,.0f} people per km2 (demand.people_per_km2)"
        )
    return np.where(unknown, table["population"].to_numpy(float) / density, area_km2)


def _urban(population: Floats, area: Floats, share: float | None, variables: Variables) -> Bools:
    """Calibrated where a share is stated; else the table's word, in which 2 outranks 1."""
    flags = np.nan_to_num(variables.read("urban"))
    if share is None and flags.any():
        return flags == flags.max()
    return classify_urban(population, area, share if population.any() else None)


def _served(
    table: pd.DataFrame, urban: Bools, scenario: Scenario, variables: Variables
) -> tuple[Bools, Floats]:
    settings = scenario.demand
    population = table["population"].to_numpy(float)
    if scenario.plan.method != "onsset" or not population.any():
        return np.zeros(len(table), dtype=bool), np.zeros(len(table))
    distances = [name for name in NEAR_KM if name in table and table[name].notna().any()]
    if stated_access_rate(population, urban, settings) and not distances:
        raise InputError(
            "an access rate is stated, but who has power cannot be found without inputs.grid, "
            "transformers or hv_lines, or the table's distances to them"
        )
    evidence = table[
        ["population", *table.columns.intersection(["night_lights", "lit_population"])]
    ]
    # Distances measured here are from a settlement's middle, and a town is near if its edge is.
    edge_km = 0 if scenario.inputs.settlements else radius_m(table) / 1000
    evidence = evidence.assign(**{name: np.maximum(table[name] - edge_km, 0) for name in distances})
    electrified, served = served_at_start(evidence, urban, settings)
    if "has_minigrid" in table:
        served = np.where(table["has_minigrid"] & (served == 0), population, served)
        electrified = electrified | table["has_minigrid"].to_numpy()
    share = variables.take(
        "access_at_start",
        ratio(served, population),
        "",
        "The share of people who have power in the start year.",
        aliases=("electrified_at_start",),
        bounds={"minimum": 0, "maximum": 1},
    )
    return np.where(variables.given("access_at_start"), share > 0, electrified), share * population


def _load_shapes(demand: pd.DataFrame, load_kw: Floats | None) -> tuple[Floats, Ints]:
    if load_kw is not None:
        return (load_kw / load_kw.sum())[None], np.zeros(len(demand), dtype=int)
    share = ratio(demand["productive_kwh"].to_numpy(), demand["demand_kwh"].to_numpy())
    steps = np.round(np.clip(share, 0, 1) * PRODUCTIVE_STEPS).astype(int)
    tiers = np.where(demand["is_metered"], METERED, demand["tier"].to_numpy(int))
    kinds, shape = np.unique(tiers * (PRODUCTIVE_STEPS + 1) + steps, return_inverse=True)
    productive, shapes = class_shape("productive"), []
    for tier, step in zip(*np.divmod(kinds, PRODUCTIVE_STEPS + 1), strict=True):
        homes = metered_shape() if tier == METERED else tier_shape(int(tier))
        shapes.append(homes + (productive - homes) * step / PRODUCTIVE_STEPS)
    return np.array(shapes), shape
