"""A pack whose load grows, whose plant is staged and whose purchases are whole."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet import design_site, rank_sites
from detailnet.scenario.plan import Position
from detailnet.site.sizing import size_plant

COSTS = {
    "vat_share": 0.1,
    "labour_share": 0.2,
    "minigrid_development_price": 5000,
    "minigrid_running_cost_per_site": 900,
    "minigrid_running_cost_per_connection": 6,
}


@pytest.fixture(scope="module")
def plan(module_land):
    xy = np.vstack([module_land.village(0, 0, 60), [(190 * n + 60, 0) for n in range(1, 5)]])
    homes = module_land.points("homes", xy, customer_class=["school", "shop", *[""] * 62])
    return detailnet.run(
        module_land.scenario(
            inputs={"buildings": homes},
            demand={"household_kwh": 300},
            costs=COSTS,
            minigrid={"expansion_price": 200},
            finance={"use_growth": 0.05},
        )
    )


@pytest.fixture(scope="module")
def site(plan):
    return design_site(plan, 0)


def test_customers_connect_and_grow_to_the_plans_last_year(site):
    row, operation = site.settlement, site.operations["middle"].operation
    customers, demand = operation.customers[:, 0], operation.demand_kwh[:, 0]
    wired = row["connections"] - row["trimmed_connections"]
    assert customers[:, 10].sum() == customers[:, 20].sum() == pytest.approx(wired)
    assert demand[:, 10].sum() == pytest.approx(row["demand_kwh"] - row["trimmed_demand_kwh"])
    assert customers[:, 1] / customers[:, 10] == pytest.approx([0.6 / 1.035**9, 0.6, 0.6])
    assert demand[0, 3] / demand[0, 10] == pytest.approx((1.035 * 1.05) ** -7)
    assert demand[2, 10] / demand[1, 10] == pytest.approx(1500 / 600)


def test_the_bill_and_its_adjustments_add_up_to_whole_purchases(site):
    bought, lines = site.purchases, site.adjustments
    assert list(lines["reason"].unique()) == ["rounding", "sag", "staging"]
    assert site.bill["total"].sum() + lines["total"].sum() == pytest.approx(bought["cost"].sum())
    assert (bought["count"] % 1 == 0).all()
    by_item = bought.groupby("item")
    assert by_item["size"].first()[["PV array", "Battery", "Inverter"]].tolist() == [0.55, 2.4, 3]
    assert by_item["count"].sum()["Service drop cable"] == np.ceil(1.04 * site.settlement["drop_m"])
    homes = np.ceil(site.settlement["trimmed_connections"])
    assert by_item["count"].sum()["Solar home systems"] == homes > 0
    factors = by_item[["first_factor", "again_factor"]].first()
    assert factors.loc["PV array"].tolist() == pytest.approx([1.3, 1.1])
    assert factors.loc["Solar home systems"].tolist() == pytest.approx([1.1, 1.1])
    assert factors.loc["Site development"].tolist() == [1, 1]


def test_the_cash_flow_pays_for_each_purchase_in_its_year(site):
    flows, own = site.finance.cash_flow, site.purchases.query("in_project")
    by_year = own.groupby("project_year")["cost"].sum().reindex(flows.index, fill_value=0)
    np.testing.assert_allclose(flows["capital"], by_year)
    meters = own[own["item"] == "Connection"].set_index("project_year")["count"].cumsum()
    np.testing.assert_allclose(meters, np.ceil(flows["connections"][meters.index + 1]))
    visits = own["project_year"][own["item"] == "Later addition to the plant"]
    assert visits.tolist() == site.staged_plant.additions.index[1:].tolist() != []
    assert site.staged_plant.saving > 0


def test_running_costs_count_once(site):
    year, own = site.finance.cash_flow.loc[12], site.purchases.query("in_project")
    assert year["site_costs"] + year["customer_costs"] == pytest.approx(
        site.bill["yearly_cost"].sum()
    )
    assert year["upkeep"] == pytest.approx(own["total"] @ own["upkeep_share"])


def test_the_plant_carries_the_design_peak_once_the_load_has_grown(site):
    last = site.staged_plant.years.loc[10]
    rating = 1.25 * site.settlement["design_peak_kw"] / site.scenario.catalogue.power_factor
    assert rating <= last["inverter_kw"] + last["diesel_kw"] < rating + 3


def test_other_demand_runs_on_the_same_plant(site):
    low, middle, high = (site.cases[name].cash_flow[1:] for name in ("low", "middle", "high"))

    def asked(flows):
        return flows["sold_kwh"] + flows["unmet_kwh"]

    np.testing.assert_allclose(asked(low), 0.5 * asked(middle))
    np.testing.assert_allclose(asked(high), 1.5 * asked(middle))
    np.testing.assert_allclose(high["capital"], middle["capital"])
    assert (middle["unmet_kwh"] / asked(middle)).max() <= 0.02
    assert (high["unmet_kwh"] / asked(high)).max() > 0.02
    assert high["fuel"].sum() > 2 * middle["fuel"].sum()
    metered = site.settlement["metered_kwh"] / site.settlement["demand_kwh"]
    np.testing.assert_allclose(asked(site.cases["metered"].cash_flow[1:]), metered * asked(middle))
    assert "poor_sun" not in site.cases


def test_the_tornado_holds_what_a_changed_setting_gives(plan, site):
    table = site.sensitivity
    assert (table["better_npv"] - table["worse_npv"]).is_monotonic_decreasing
    assert table.loc["Use per customer", "worse_npv"] == site.cases["low"].npv
    dearer = design_site(plan, 0, {"finance.tariff_per_kwh": 0.6}).finance
    assert table.loc["Tariff", ["better", "better_irr"]].tolist() == [
        "+20%",
        pytest.approx(dearer.project_irr),
    ]


def test_the_portfolio_has_the_packs_figures_or_comes_near_them(plan, site):
    exact, estimated = (rank_sites(plan, hourly=hourly).iloc[0] for hourly in (None, False))
    assert (exact["staged_hourly"], estimated["staged_hourly"]) == (True, False)
    for name in ("capital", "npv", "tariff_for_target", "grant_needed", "largest_debt"):
        assert exact[name] == pytest.approx(getattr(site.finance, name))
    assert exact["metered_npv"] == pytest.approx(site.cases["metered"].npv)
    assert estimated["tariff_for_target"] == pytest.approx(exact["tariff_for_target"], rel=0.03)


def test_settings_of_the_pack_alone_leave_the_plan_as_it_is(plan):
    site = design_site(plan, 0, {"minigrid.staged": False, "minigrid.pv_module_kw": 0.4})
    assert site.changes is None
    assert site.purchases.query("item == 'PV array'")[
        ["project_year", "size"]
    ].to_numpy().tolist() == [[0, 0.4]]


def test_a_pack_of_format_1_keeps_its_figures():
    plan = detailnet.load_plan(Path(__file__).parents[1] / "saved" / "format-1")
    site = design_site(plan, 1)
    assert site.adjustments.empty
    figures = site.finance.capital, site.finance.npv, site.finance.tariff_for_target
    assert figures == pytest.approx((53_244.33, 88_827.96, 0.2685979))  # as released


def test_the_poorest_weather_year_is_a_case(land):
    hours = pd.date_range("2021-01-01", "2023-12-31 23:00", freq="h")
    sun = np.maximum(np.sin((hours.hour - 5.5) * np.pi / 12), 0)
    pv_kw = sun * hours.year.map({2021: 0.6, 2022: 0.5, 2023: 0.65})
    pd.DataFrame({"time": hours, "pv_kw_per_kwp": pv_kw}).to_csv(
        land.folder / "sun.csv", index=False
    )
    inputs = {
        "buildings": land.points("homes", land.village(0, 0, 12)),
        "solar": land.folder / "sun.csv",
    }
    scenario = land.scenario(inputs=inputs, minigrid={"allow_diesel": False})
    site = design_site(detailnet.run(scenario), 0)
    poor, usual = (site.cases[name].cash_flow["unmet_kwh"].sum() for name in ("poor_sun", "middle"))
    assert poor > 2 * usual
    assert site.sensitivity.loc["Sunshine", "worse_npv"] == site.cases["poor_sun"].npv
    (land.folder / "sun.csv").unlink()
    assert "poor_sun" not in replace(site).cases


def test_size_stages_a_plant_when_asked(land, monkeypatch):
    monkeypatch.setattr("detailnet.minigrid.site.UNMET_SHARES", ())
    monkeypatch.setattr("detailnet.minigrid.site.RENEWABLE_SHARES", ())
    load = {"customers": {"tier3": 60, "clinic": 1}, "growth_rate": 0.1, "growth_years": 8}
    scenario = land.scenario(load=load, finance={"institution": {"ramp_up": []}})
    asked = scenario.with_settings({"finance.year_by_year": True})
    plain, staged = (size_plant(each, Position(lon=33, lat=3)) for each in (scenario, asked))
    assert staged.summary.pop("staging")["saving"] > 0
    assert staged.summary == plain.summary
    years = staged.staged_plant.years
    assert years["load_kwh"][1] == pytest.approx((0.6 * 60 * 803 + 4000) * 1.1)
    assert years["load_kwh"][8] == years["load_kwh"][20] == pytest.approx(plain.summary["load_kwh"])
    assert years["unmet_share"].max() <= 0.02
