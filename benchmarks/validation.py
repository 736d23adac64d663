"""The tables of docs/validation.md: real projects, OnSSET's own case, and the paper's levels."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from benchmarks.djibouti import TECHNOLOGY_OF_CODE
from benchmarks.report import Cells, print_tables
from benchmarks.workload import shared
from detailnet import Plan, load_scenario, rank_sites, run

PAPERS_LEVELS = ("light", "distribution", "routing", "minigrid", "full")
NO_LCOE = 99  # as OnSSET writes it
OFF_GRID_COLUMNS = {"standalone_pv": "SA_PV", "minigrid_pv": "MG_PV", "minigrid_wind": "MG_Wind"}


def _plan(scenario: str, settings: dict[str, Any] | None = None) -> Plan:
    return run(load_scenario(shared(f"scenarios/{scenario}.toml")).with_settings(settings or {}))


def _checks(plan: Plan) -> Cells:
    return {check["name"]: f"{check['value']:,.1f}" for check in plan.summary["checks"]}


def villages() -> Iterator[Cells]:
    """Ratios of planned mini-grids, to set beside real projects'."""
    nakiu = {"inputs.buildings": shared("data/villages/Nakiu.geojson"), "inputs.layers": {}}
    variants: dict[str, dict[str, Any]] = {
        "Kenya": {},
        "Nakiu": nakiu,
        "Kenya, paper at tier 3": {"plan.defaults": "paper", "demand.tier": 3},
        "Kenya, a quarter more use": {"demand.use_factor": 1.25},
        "Kenya, no generator": {"minigrid.allow_diesel": False},
        "Kenya, no own use": {"costs.minigrid_own_use_kwh_per_connection": 0},
    }
    for title, settings in variants.items():
        plan = _plan("kenya-field", settings)
        table, bill = plan.settlements, plan.bill
        yearly = bill["yearly_cost"].sum() + (bill["total"] * bill["upkeep_share"]).sum()
        yearly += table["energy_cost"].sum()
        largest = rank_sites(plan).nlargest(1, "sold_kwh").iloc[0]
        yield {
            "Plan": title,
            "Connections": f"{table['connections'].sum():,.0f}",
            **_checks(plan),
            "Running, upkeep and fuel": f"{yearly / table['connections'].sum():.0f}",
            "LCOE": f"{largest['plan_lcoe']:.2f}",
            "Project IRR": f"{largest['project_irr']:.1%}",
        }


def district() -> Iterator[Cells]:
    """Awach under the field defaults, with its own census."""
    census = shared("data/awach/Population.tif")
    settings = {"plan.defaults": "field", "demand.tier": "metered", "inputs.census": census}
    plan = _plan("awach", settings)
    table, totals = plan.settlements, plan.summary["by_technology"]
    people = table["population"].sum()
    shares = {name: f"{each['population'] / people:.0%}" for name, each in totals.items()}
    yield (
        {"People at the start": f"{table['population_start'].sum():,.0f}"} | _checks(plan) | shares
    )


def onsset() -> Iterator[Cells]:
    """Djibouti against the results that OnSSET 1.1a6 keeps as its regression test."""
    ours = pd.DataFrame(_plan("djibouti").settlements).set_index("settlement_id")
    theirs = pd.read_csv(shared("data/djibouti/expected_full.csv"), index_col="id").loc[ours.index]
    technology, is_new = (
        theirs["FinalElecCode2030"].map(TECHNOLOGY_OF_CODE),
        theirs["ElecStart"] < 1,
    )
    off_grid_gap = max(
        abs(ours[f"lcoe_{name}_2025"].fillna(NO_LCOE) / theirs[f"{column}2025"] - 1)[is_new].max()
        for name, column in OFF_GRID_COLUMNS.items()
    )
    people = ours["population"].groupby(ours["technology"]).sum()
    people = people.sub(theirs["Pop2030"].groupby(technology).sum(), fill_value=0)
    share_gap = abs(people).max() / ours["population"].sum()
    both_connect = is_new & (technology == "grid") & (ours["technology"] == "grid")
    grid_gap = abs(ours["lcoe_grid"] / theirs["Grid2030"] - 1)[both_connect]
    # OnSSET also prices settlements that wait for a later step.
    invested = theirs["InvestmentCost2025"] * theirs["ElecStatusIn2025"]
    invested += theirs["InvestmentCost2030"]
    figures = {
        "On the grid at the start": f"{ours['electrified_at_start'].sum()} against "
        f"{(~is_new).sum()}; {(ours['electrified_at_start'] == is_new).sum()} differ",
        "2025 off-grid LCOEs of the others": f"Within {off_grid_gap:.0e}",
        "Served by 2025": f"{(ours['year_served'] <= 2025).sum()} against "
        f"{theirs['ElecStatusIn2025'].sum()}",
        "2030 technology": f"The same for {(ours['technology'] == technology).sum():,}",
        "Shares of the 2030 population": f"Within {share_gap:.2%}",
        "2030 grid LCOE": f"Within 0.2% for {(grid_gap < 0.002).sum()} of {len(grid_gap)}",
    }
    for title, rows in (
        ("Investment", is_new | ~is_new),
        ("Of that, where the grid was at the start", ~is_new),
    ):
        millions = (each[rows].sum() / 1e6 for each in (ours["investment"], invested))
        figures[title] = "{:.1f} million against {:.1f}".format(*millions)
    yield from ({"Figure": title, "Agreement": text} for title, text in figures.items())


def levels() -> Iterator[Cells]:
    """Awach at the paper's levels, and the variants with which its findings are compared."""
    wired: dict[str, Any] = {"plan.technologies": ["minigrid_pv"]}
    variants = [
        ("Tier 3", {}, PAPERS_LEVELS),
        ("Tier 2", {"demand.tier": 2}, ("light", "distribution", "full")),
        ("Tier 1", {"demand.tier": 1}, ("light", "full")),
        ("All wired", wired, ("light", "distribution")),
        (
            "All wired, no growth",
            wired | {"demand.population_growth": 0},
            ("light", "distribution"),
        ),
    ]
    for title, settings, details in variants:
        for detail in details:
            table = _plan("awach", settings | {"plan.detail": detail}).settlements
            kind = table["technology"].replace("minigrid_hybrid", "minigrid_pv")
            shares = 100 * table["population"].groupby(kind).sum() / table["population"].sum()
            line_m, charged_m = table[["extension_m", "extension_charged_m"]].sum()
            yield {
                "Case": title,
                "Level": f"`{detail}`",
                **{name: f"{share:.1f}" for name, share in shares.items()},
                "Investment, millions": f"{table['investment'].sum() / 1e6:.1f}",
                "LV and MV, km": f"{table[['lv_m', 'mv_m']].sum().sum() / 1000:,.0f}",
                "Price of a metre of extension": f"{charged_m / line_m:.1f}" if line_m else "",
            }


if __name__ == "__main__":
    print_tables("validation", villages, district, onsset, levels)
