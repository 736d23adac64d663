"""One site's plant, sized with every dispatch rule, real equipment and each weather year."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from detailnet.core.discounting import Horizon
from detailnet.errors import InfeasibleDesign, warn_design
from detailnet.minigrid.candidates import SizingProblem, candidates
from detailnet.minigrid.checks import hourly_faults, price_faults, refuse, sun_faults
from detailnet.minigrid.plant import Design, PlantCosts, plant_costs, simulate
from detailnet.scenario.minigrid import MinigridSettings

UNMET_SHARES = (0.1, 0.05, 0.02, 0.01, 0.005, 0.0)
RENEWABLE_SHARES = (0.0, 0.25, 0.5, 0.75, 0.9, 0.95, 1.0)
ANY_SIZE = {
    "pv_module_kw": None,
    "battery_module_kwh": None,
    "inverter_module_kw": None,
    "diesel_sizes_kw": (),
}
DOUBTFUL_ROUNDING = 0.1


@dataclass(frozen=True, eq=False)
class SiteSizing:
    """Hold the cheapest plant for one site, and what other choices would cost.

    The tables `strategies`, `reliability` and `renewable` give for each row the cheapest design
    (the fields of `Design`) with its `lcoe`, `capital`, `present_cost`, `fuel_l`,
    `battery_life_years`, `renewable_share` and `unmet_share`, or NaN if there is none.

    Examples
    --------
    >>> sun, load = np.tile(np.repeat([0, 0.6, 0], 8), 365), np.ones(8760)
    >>> solar = MinigridSettings(allow_diesel=False)
    >>> sizing = size_site(sun, load, solar, Horizon(0.08, 20), 1.2, tradeoffs=False)
    >>> sizing.renewable_share
    1.0
    """

    design: Design
    """In the real sizes that the settings name."""
    unrounded: Design
    """The optimum if any size could be bought."""
    lcoe: float
    """Of the plant alone, per kWh served at its terminals."""
    unrounded_lcoe: float
    renewable_share: float
    """In the worst weather year."""
    unmet_share: float
    """In the worst weather year."""
    costs: PlantCosts
    """With the mean fuel and battery wear of the weather years."""
    dispatch: pd.DataFrame
    """The hours of `simulate` for one weather `year` (from 0) after another."""
    years: pd.DataFrame
    """By `year`: `pv_kwh_per_kwp`, `served_kwh`, `fuel_l`, the two shares and `lcoe`."""
    strategies: pd.DataFrame
    """By `strategy`."""
    reliability: pd.DataFrame
    """By `max_unmet_share`, from 0.1 to 0."""
    renewable: pd.DataFrame
    """By `min_renewable_share`, from 0 to 1."""


def size_site(
    pv_kw_per_kwp: ArrayLike,
    load_kw: ArrayLike,
    settings: MinigridSettings,
    horizon: Horizon,
    diesel_price_per_l: float,
    *,
    seed: int = 0,
    tradeoffs: bool = True,
) -> SiteSizing:
    """Size PV, battery, generator and inverter, and pick the dispatch rule, for the least LCOE.

    The limits hold in every weather year, and costs are the mean of the years.

    Parameters
    ----------
    pv_kw_per_kwp : array of (years, 8760) or of 8760
        PV output after its losses, in local time from 1 January 00:00.
    load_kw : array of 8760
        At the plant's terminals.
    settings : MinigridSettings
        Prices, limits, rules and the sizes on offer.
    horizon : Horizon
        The years and the discount rate.
    diesel_price_per_l : float
        Delivered. [money/l]
    seed : int
        Of the search.
    tradeoffs : bool
        False leaves only the settings' own limits in the tables, which is ten times quicker.

    Returns
    -------
    SiteSizing

    Raises
    ------
    InfeasibleDesign
        If no plant keeps the limits.

    Examples
    --------
    >>> sun, load = np.tile(np.repeat([0, 0.6, 0], 8), 365), np.ones(8760)
    >>> settings = MinigridSettings(allow_diesel=False, battery_module_kwh=5)
    >>> size_site(sun, load, settings, Horizon(0.08, 20), 1.2, tradeoffs=False).design.battery_kwh
    25.0
    """
    suns, load = np.array(pv_kw_per_kwp, dtype=float, ndmin=2), np.array(load_kw, dtype=float)
    refuse(
        sun_faults(suns, 2) if len(suns) else ["pv_kw_per_kwp has no weather year: give one"],
        hourly_faults("load_kw", load, 1),
        [] if load.any() else ["load_kw is 0 all year: give the load to be served"],
        price_faults(diesel_price_per_l),
    )
    site = SizingProblem(suns, load, horizon, float(diesel_price_per_l), seed)
    unmet = sorted({settings.max_unmet_share, *UNMET_SHARES * tradeoffs}, reverse=True)
    green = sorted({settings.min_renewable_share, *RENEWABLE_SHARES * tradeoffs})
    by_unmet = {share: settings.model_copy(update={"max_unmet_share": share}) for share in unmet}
    by_green = {
        share: settings.model_copy(update={"min_renewable_share": share}) for share in green
    }
    variants = (settings, *by_unmet.values(), *by_green.values())
    distinct = {(one.max_unmet_share, one.min_renewable_share): one for one in variants}
    # Every row picks from all that was found, so a stricter limit never looks cheaper.
    pool = candidates(site, list(distinct.values()))
    best = _cheapest(pool, settings)
    if best.empty:
        raise InfeasibleDesign(_why_infeasible(site, settings))
    unrounded = _unrounded(site, settings, best)
    design = _design(best)
    hours = [simulate(design, sun, load, settings) for sun in suns]
    dispatch = pd.concat(hours, keys=range(len(suns)), names=["year"]).reset_index("year")
    rules = {
        rule: _cheapest(pool[pool["strategy"] == rule], settings) for rule in settings.strategies
    }
    return SiteSizing(
        design=design,
        unrounded=_design(unrounded),
        lcoe=float(best["lcoe"]),
        unrounded_lcoe=float(unrounded["lcoe"]),
        renewable_share=float(best["renewable_share"]),
        unmet_share=float(best["unmet_share"]),
        costs=plant_costs(
            design, dispatch, settings, horizon, site.diesel_price, scale_prices=True
        ),
        dispatch=dispatch,
        years=_years(design, hours, site, settings),
        strategies=_table(rules, pool.columns.drop("strategy"), "strategy"),
        reliability=_tradeoff(pool, by_unmet, "max_unmet_share"),
        renewable=_tradeoff(pool, by_green, "min_renewable_share"),
    )


def _cheapest(pool: pd.DataFrame, limits: MinigridSettings) -> pd.Series:
    """The cheapest candidate that keeps the limits. Empty if there is none."""
    reliable = pool["unmet_share"] <= limits.max_unmet_share
    kept = pool[reliable & (pool["renewable_share"] >= limits.min_renewable_share)]
    return kept.iloc[kept["lcoe"].argmin()] if len(kept) else pd.Series(dtype=float)


def _design(candidate: pd.Series) -> Design:
    values = candidate[[field.name for field in fields(Design)]]
    return Design(**values.to_dict())


def _unrounded(site: SizingProblem, settings: MinigridSettings, rounded: pd.Series) -> pd.Series:
    """The optimum of any size, with a warning if the sizes on offer suit the site badly."""
    if not any(getattr(settings, name) for name in ANY_SIZE):
        return rounded
    any_size = settings.model_copy(update=ANY_SIZE)
    best = _cheapest(candidates(site, [any_size]), any_size)
    if best.empty or best["lcoe"] > rounded["lcoe"]:
        return rounded
    if (excess := rounded["lcoe"] / best["lcoe"] - 1) > DOUBTFUL_ROUNDING:
        warn_design(
            f"The module and generator sizes on offer add {excess:.0%} to the LCOE. The best "
            f"sizes are {best['pv_kw']:.3g} kWp, {best['battery_kwh']:.3g} kWh, an inverter of "
            f"{best['inverter_kw']:.3g} kW and a generator of {best['diesel_kw']:.3g} kW."
        )
    return best


def _table(rows: dict, columns: pd.Index, name: str) -> pd.DataFrame:
    return pd.DataFrame(
        [row.to_dict() for row in rows.values()], pd.Index(rows, name=name), columns
    )


def _tradeoff(pool: pd.DataFrame, limits: dict[float, MinigridSettings], name: str) -> pd.DataFrame:
    rows = {share: _cheapest(pool, settings) for share, settings in limits.items()}
    return _table(rows, pool.columns, name)


def _years(
    design: Design, hours: list[pd.DataFrame], site: SizingProblem, settings: MinigridSettings
) -> pd.DataFrame:
    sums = pd.DataFrame([year.sum() for year in hours]).rename_axis("year")
    served = sums["load_kw"] - sums["unmet_kw"]
    costs = [
        plant_costs(design, year, settings, site.horizon, site.diesel_price, scale_prices=True)
        for year in hours
    ]
    return pd.DataFrame(
        {
            "pv_kwh_per_kwp": site.suns.sum(axis=1),
            "served_kwh": served,
            "fuel_l": sums["fuel_l"],
            "renewable_share": (1 - sums["diesel_kw"] / served).clip(lower=0),
            "unmet_share": sums["unmet_kw"] / sums["load_kw"],
            "lcoe": [year.present_cost for year in costs] / served / site.horizon.yearly_factor,
        }
    )


def _why_infeasible(site: SizingProblem, settings: MinigridSettings) -> str:
    remedy = "minigrid.diesel_sizes_kw, " if settings.diesel_sizes_kw else ""
    return (
        f"No plant serves {1 - settings.max_unmet_share:.1%} of the load with "
        f"{settings.min_renewable_share if settings.allow_diesel else 1:.0%} renewable energy. "
        f"The darkest year gives {site.suns.sum(axis=1).min():,.0f} kWh per kWp. Check the "
        f"weather file, or relax {remedy}minigrid.min_renewable_share, minigrid.max_unmet_share "
        "or minigrid.allow_diesel."
    )
