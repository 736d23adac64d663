"""What each shortcut costs: in the search for plants, in dispatch, in weather and in portfolios."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.foresight import HORIZON, lowest_lcoe
from benchmarks.report import Cells, print_tables
from benchmarks.sites import Site, Sites, lcoe, region_sites
from benchmarks.workload import shared
from detailnet import load_scenario, rank_sites, run
from detailnet.core.arrays import Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.minigrid import pv_output, size_hybrids, size_site
from detailnet.minigrid.dispatch import PAPER_RULE
from detailnet.minigrid.objective import objective_of
from detailnet.minigrid.swarm import Problem, first_box, search
from detailnet.minigrid.synthetic_sun import synthetic_weather
from detailnet.readers import read_weather
from detailnet.scenario import MinigridSettings, SolarSettings

SAMPLE, PARTICLES, AGREEMENT = 100, 96, 0.0003
LAMWO, LAMWO_UTC_OFFSET_H = "lamwo_solar_2019.csv", 3
WITH_GHI = {
    "Colombo, 7 N (SWERA)": "LKA_Colombo-Katunayake.434500_SWERA.epw",
    "Malta, 36 N (NASA POWER)": "nasa_power_hourly.csv",
    "45 N 8 E (PVGIS TMY)": "tmy_45.000_8.000_2005_2023.csv",
}
WITH_PV = (
    *(LAMWO, "ninja_pv_gen_zambia.csv"),
    "Timeseries_45.752_4.949_SA2_1kWp_crystSi_14_37deg_-2deg_2018_2020.csv",
)


def shortcuts() -> Iterator[Cells]:
    """The LCOE of plants as a plan sizes them, over that of a thorough search of each alone."""
    region, rng = region_sites(0.1), np.random.default_rng(0)
    yield _against_thorough("The region", region)
    cases = region.cases.assign(diesel_price_per_l=rng.uniform(0.5, 2, len(region.cases)))
    yield _against_thorough("Diesel at 0.50 to 2.00 a litre", replace(region, cases=cases))
    strict = region.settings.model_copy(update={"max_unmet_share": 0})
    few = replace(region, cases=region.cases[:SAMPLE], settings=strict)
    yield _against_thorough("No unmet load", few)
    yield _against_thorough("The cheapest of three rules", region, region.settings.strategies)

    suns = np.vstack([_pv(name) for name in (*WITH_GHI.values(), *WITH_PV)])
    every = range(len(suns)), range(len(region.load_shapes))[::4], np.linspace(1, 3, 5)
    cases = pd.MultiIndex.from_product(every, names=cases.columns).to_frame(index=False)
    real = replace(region, suns=suns, cases=cases)
    yield _against_thorough(f"{len(suns)} real weather years, diesel at 1 to 3", real)


def rules() -> Iterator[Cells]:
    """The LCOE under the cheapest dispatch rule, against the paper's."""
    sites = region_sites(0.1)
    best, papers = (_lcoes(sites, each) for each in (sites.settings.strategies, (PAPER_RULE,)))
    saving = 1 - best / papers
    yield {
        "Cases": f"{len(saving):,}",
        "Mean": f"{saving.mean():.1%}",
        "Most": f"{saving.max():.1%}",
    }


def _lcoes(sites: Sites, strategies: tuple[str, ...]) -> pd.Series:
    given = sites.suns, sites.load_shapes, sites.cases, sites.settings, sites.horizon
    designs = size_hybrids(*given, strategies=strategies)
    return pd.Series(lcoe(designs, sites.horizon), sites.cases.index)


def _against_thorough(
    title: str, sites: Sites, strategies: tuple[str, ...] = (PAPER_RULE,)
) -> Cells:
    sample = sites.sample(SAMPLE)
    least = [min(_thorough(site, rule) for rule in strategies) for site in sample.values()]
    excess = _lcoes(sites, strategies)[list(sample)] / least - 1
    figures = {"Median": f"{excess.median():+.2%}", "Worst": f"{excess.max():+.2%}"}
    return {"Sized together": title, "Cases": f"{len(sites.cases):,}", **figures}


def _thorough(site: Site, rule: str) -> float:
    sun, load = site.sun.astype(np.float32), site.load_shape * HOURS_PER_YEAR
    objective = objective_of(site.settings, site.horizon, rule)
    problem = Problem(objective, sun[None], load.astype(np.float32))
    box, rng = first_box(float(sun.sum()), load.max(), site.settings), np.random.default_rng(0)
    return float(search(problem, site.diesel_price_per_l, box, PARTICLES, AGREEMENT, rng).lcoe)


def foresight() -> Iterator[Cells]:
    """Agoro's plant under each dispatch rule, against the bound that knows the whole year."""
    sun = np.roll(pd.read_csv(shared(f"data/solar/{LAMWO}"))["P"] / 1000, LAMWO_UTC_OFFSET_H)
    load = pd.read_csv(shared("data/loads/agoro_fixed_loads.csv"))["load"].to_numpy()
    for price, unmet_share in ((1.2, 0.02), (0.6, 0.02), (1.2, 0)):
        settings = MinigridSettings(max_unmet_share=unmet_share)
        found = size_site(sun, load, settings, HORIZON, price, tradeoffs=False)
        bound = lowest_lcoe(sun, load, settings, price, found.lcoe)
        row = {
            "Diesel": f"{price:.2f}",
            "Served": f"{1 - unmet_share:.0%}",
            "Bound": f"{bound:.4f}",
        }
        by_rule = found.strategies["lcoe"].items()
        yield row | {f"`{rule}`": f"{own / bound - 1:+.1%}" for rule, own in by_rule}


def sunshine() -> Iterator[Cells]:
    """Real weather against a synthetic year of the same GHI."""
    for title, name in WITH_GHI.items():
        weather = read_weather(shared(f"data/solar/{name}"))
        assert weather.ghi_kwh_m2 is not None
        assert weather.lat is not None
        synthetic = synthetic_weather(weather.ghi_kwh_m2, weather.lat)
        days = {
            kind: pv_output(each, None, weather.lat, SolarSettings())[0].reshape(-1, 24).sum(axis=1)
            for kind, each in (("real", weather), ("synthetic", synthetic))
        }
        row = {"Site": title} | {
            f"Yield, {kind}": f"{kwh.sum():,.0f}" for kind, kwh in days.items()
        }
        for kind, kwh in days.items():
            dullest = pd.Series(kwh).rolling(3).mean().min() / kwh.mean()
            row[f"Dullest three days, {kind}"] = f"{dullest:.0%}"
        yield row


def _pv(name: str) -> Floats:
    return pv_output(read_weather(shared(f"data/solar/{name}")), None, None, SolarSettings())


def portfolio() -> Iterator[Cells]:
    """A portfolio's estimate of staging, against the hourly staging of each site's pack."""
    lon, lat = _villages()
    inputs = {"inputs.buildings": pd.DataFrame({"lon": lon, "lat": lat}), "inputs.layers": {}}
    scenario = load_scenario(shared("scenarios/kenya-field.toml")).with_settings(inputs)
    for tier in (3, "metered"):
        plan = run(scenario.with_settings({"demand.tier": tier, "minigrid.min_connections": 0}))
        rough, exact = (
            rank_sites(plan, hourly=hourly).set_index("settlement_id") for hourly in (False, True)
        )
        rough, row = rough.loc[exact.index], {"Tier": str(tier), "Sites": str(len(exact))}
        for title, name in (("Tariff", "tariff_for_target"), ("First purchase", "capital")):
            excess = rough[name] / exact[name] - 1
            row[title] = f"{excess.min():+.1%} to {excess.max():+.1%}"
        yield row | {"Places in the order that differ": str((rough["rank"] != exact["rank"]).sum())}


def _villages(buildings: tuple[int, ...] = (5, 10, 30, 50, 80, 120, 200)) -> Floats:
    """Longitudes and latitudes of villages 11 km apart, with about 1,500 buildings a km2."""
    rng = np.random.default_rng(0)
    places = [
        rng.uniform(0, 0.00023 * np.sqrt(count), (count, 2)) + np.array([32.5 + 0.1 * n, 3.5])
        for n, count in enumerate(buildings)
    ]
    return np.vstack(places).T


if __name__ == "__main__":
    print_tables("accuracy", shortcuts, rules, foresight, sunshine, portfolio)
