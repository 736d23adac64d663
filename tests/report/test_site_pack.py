import json
from dataclasses import replace
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest

import detailnet
from detailnet.report.site.charts import sources_of_load
from detailnet.scenario.plan import Position
from detailnet.site.sizing import size_plant
from detailnet.writers.site import save_sizing

NAME = '=1+1 <script>alert("x")</script> & Añaka'
KML = {"": "http://www.opengis.net/kml/2.2"}
TERMS = {
    "finance.grant_per_connection": 300,
    "finance.debt_share": 0.4,
    "finance.connection_fee": 20,
}


@pytest.fixture(scope="module")
def plan(module_land):
    plan = detailnet.run(module_land.district(costs={"diesel_price_per_l": 0.45}))
    return replace(plan, settlements=plan.settlements.assign(name=NAME))


@pytest.fixture(scope="module")
def site(plan):
    return detailnet.design_site(plan, detailnet.rank_sites(plan)["settlement_id"][0], TERMS)


@pytest.fixture(scope="module")
def pack(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pack")
    detailnet.save_site(site, folder)
    return folder


def summary_of(path):
    sheet = openpyxl.load_workbook(path, read_only=True, data_only=True)["Summary"]
    return {row[0]: row[1] for row in sheet.iter_rows(values_only=True) if row}


def test_the_workbook_holds_the_plans_figures(site, pack):
    figures, row = summary_of(pack / "site.xlsx"), site.settlement
    parts = [figures[part] for part in ("Plant", "Connections")]
    assert figures["Investment"] == pytest.approx(row["investment"])
    assert figures["LCOE"] == pytest.approx(row["lcoe"])
    assert figures["PV"] == pytest.approx(row["pv_kw"])
    assert sum(parts) < figures["Bill of quantities"] == pytest.approx(site.bill["total"].sum())
    assert figures["Equity IRR"] == pytest.approx(site.finance.equity_irr)
    sheets = pd.read_excel(
        pack / "site.xlsx", ["Poles", "Spans", "Drops", "Voltages"], header=3, engine="openpyxl"
    )
    assert (sheets["Poles"]["Kind"] == "pole").sum() == row["poles"]
    assert sheets["Spans"]["Length (m)"].iloc[-1] == pytest.approx(row["lv_m"] + row["mv_m"])
    assert sheets["Drops"]["Drop (m)"].iloc[-1] == pytest.approx(row["drop_m"])
    assert set(sheets["Voltages"]["Check"]) == {"pass"}


def test_a_name_stays_text(pack):
    title = openpyxl.load_workbook(pack / "site.xlsx")["Summary"]["A1"]
    assert (title.data_type, title.value[: len(NAME)]) == ("s", NAME)
    shown = ElementTree.parse(pack / "site.kml").find("Document/name", KML).text
    assert "&lt;script&gt;" in shown
    assert "Añaka" in shown


def test_the_kml_has_the_workbooks_poles_and_lines(site, pack):
    poles = gpd.read_file(pack / "site.kml", layer="LV poles").set_index("Name")
    own = site.layout.poles.set_index("name").loc[poles.index]
    assert len(poles) == site.settlement["poles"]
    np.testing.assert_allclose(poles.get_coordinates(), own[["lon", "lat"]], atol=1e-7)
    for layer, figure in (("LV lines", "lv_m"), ("Service drops", "drop_m")):
        drawn_m = gpd.read_file(pack / "site.kml", layer=layer).to_crs(32636).length.sum()
        assert drawn_m == pytest.approx(site.settlement[figure], rel=1e-3)
    tree = ElementTree.parse(pack / "site.kml")
    styles = {f"#{style.get('id')}" for style in tree.iterfind(".//Style", KML)}
    assert {each.text for each in tree.iterfind(".//styleUrl", KML)} <= styles


def test_the_charted_sources_add_up_to_the_load(site):
    sources = sources_of_load(site.hours)
    np.testing.assert_allclose(sources.sum(axis=1), site.hours["load_kw"], atol=1e-9)
    assert not sources["pv"][site.hours["pv_used_kw"] == 0].round(9).any()


def test_the_report_shows_the_site(site, pack, open_report):
    page = open_report(pack / "report.html", width=390)
    assert page.inner_text("h1").startswith(NAME)
    assert f"{site.settlement['investment']:,.0f}" in page.inner_text("#cost")
    assert f"{site.bill['total'].sum():,.0f}" in page.inner_text("#bill tfoot")
    drawn = page.eval_on_selector_all(".js-plotly-plot", "all => all.map(e => e.dataset.chart)")
    assert drawn == ["lv_voltage", "week", "months", "charge", "parts", "split", "cash", "tornado"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize(
    ("settings", "sheets"),
    [
        ({}, {"Poles", "Spans", "Voltages", "Drops"}),
        ({"plan.technologies": "standalone_pv"}, {"Changes", "Drops"}),
        ({"plan.detail": "light"}, {"Changes", "Poles", "Spans", "Drops"}),
    ],
)
def test_other_supplies_get_what_applies(plan, settings, sheets, tmp_path, open_report):
    own = plan.settlements.query("technology == 'grid'")["settlement_id"].iloc[0]
    site = detailnet.design_site(plan, own, settings)
    detailnet.save_site(site, tmp_path)
    always = {"Summary", "Bill of quantities", "Energy", "Cash flow", "Settings", "Inputs"}
    always |= {"At metered use", "Purchases", "Simulation", "Replacements", "Solvers"}
    written = set(openpyxl.load_workbook(tmp_path / "site.xlsx", read_only=True).sheetnames)
    assert written == always | sheets | ({"Survey"} if len(site.layout.survey) else set())
    assert len(pd.read_csv(tmp_path / "dispatch.csv")) == 8760
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    assert summary["investment"] == site.settlement["investment"]
    page = open_report(tmp_path / "report.html")
    assert page.locator("#changes").count() == bool(settings)
    assert not page.locator("[data-chart=charge]").count()


@pytest.mark.slow
def test_awachs_largest_minigrid(shared, tmp_path):
    scenario = detailnet.load_scenario(shared / "scenarios" / "awach.toml")
    plan = detailnet.run(scenario)
    row = detailnet.rank_sites(plan).nlargest(1, "population").iloc[0]
    detailnet.save_site(detailnet.design_site(plan, row["settlement_id"]), tmp_path / "pack")
    figures = summary_of(tmp_path / "pack" / "site.xlsx")
    assert figures["Investment"] == pytest.approx(row["plan_investment"])
    assert figures["Project LCOE"] == pytest.approx(row["lcoe"], rel=0.05)


def test_the_sizing_report_shows_the_plant(land, tmp_path, open_report):
    scenario = land.scenario(load={"customers": {"tier3": 40}})
    sizing = size_plant(scenario, Position(lon=33, lat=3))
    save_sizing(sizing, tmp_path / "plant")
    page = open_report(tmp_path / "plant" / "report.html")
    assert f"{sizing.summary['capital']:,.0f}" in page.inner_text("#plant tfoot")
    assert f"{sizing.result.reliability['lcoe'].iloc[-1]:.3f}" in page.inner_text("#reliability")
    assert page.locator(".js-plotly-plot").count() == 6
