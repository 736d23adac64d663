import json
import shutil
import subprocess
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
    sheet = openpyxl.load_workbook(path, data_only=True)["Summary"]
    return {row[0]: row[1] for row in sheet.iter_rows(values_only=True)}


def recalculated(path, folder):
    """The workbook as LibreOffice works it out, once its stored values are gone."""
    office = shutil.which("soffice") or pytest.skip("LibreOffice is not installed")
    openpyxl.load_workbook(path).save(folder / "bare.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    options = ["--headless", "--convert-to", "xlsx", "--outdir", folder / "done"]
    subprocess.run([office, profile, *options, folder / "bare.xlsx"], check=True, timeout=200)
    return folder / "done" / "bare.xlsx"


def test_the_workbook_holds_the_plans_figures(site, pack):
    figures, row = summary_of(pack / "site.xlsx"), site.settlement
    parts = [figures[part] for part in ("Plant", "Connections")]
    assert figures["Investment"] == pytest.approx(row["investment"])
    assert figures["LCOE"] == pytest.approx(row["lcoe"])
    assert figures["PV"] == pytest.approx(row["pv_kw"])
    assert sum(parts) < figures["Bill of quantities"] == pytest.approx(site.bill["total"].sum())
    assert figures["Equity IRR"] == pytest.approx(site.finance.equity_irr)
    sheets = pd.read_excel(pack / "site.xlsx", ["Poles", "Spans", "Drops", "Voltages"], header=3)
    assert (sheets["Poles"]["Kind"] == "pole").sum() == row["poles"]
    assert sheets["Spans"]["Length (m)"].iloc[-1] == pytest.approx(row["lv_m"] + row["mv_m"])
    assert sheets["Drops"]["Drop (m)"].iloc[-1] == pytest.approx(row["drop_m"])
    assert set(sheets["Voltages"]["Check"]) == {"pass"}


def test_libreoffice_works_out_every_stored_value(pack, tmp_path):
    formulas = openpyxl.load_workbook(pack / "site.xlsx")
    stored = openpyxl.load_workbook(pack / "site.xlsx", data_only=True)
    worked = openpyxl.load_workbook(recalculated(pack / "site.xlsx", tmp_path), data_only=True)
    cells = [
        (sheet.title, cell.coordinate)
        for sheet in formulas
        for row in sheet
        for cell in row
        if cell.data_type == "f"
    ]
    assert len(cells) > 150
    for name, at in cells:
        assert worked[name][at].value == pytest.approx(stored[name][at].value, 1e-6, 1e-6), (
            name,
            at,
        )


def test_the_workbooks_returns_follow_its_tariff(site, plan, pack, tmp_path):
    book = openpyxl.load_workbook(pack / "site.xlsx")
    book["Cash flow"]["D4"] = 0.35
    book.save(tmp_path / "edited.xlsx")
    figures = summary_of(recalculated(tmp_path / "edited.xlsx", tmp_path))
    terms = TERMS | {"finance.tariff_per_kwh": 0.35}
    finance = detailnet.design_site(plan, site.settlement["settlement_id"], terms).finance
    assert [figures["NPV"], figures["Project IRR"]] == pytest.approx(
        [finance.npv, finance.project_irr]
    )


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
    assert drawn == ["lv_voltage", "week", "months", "charge", "parts", "split", "cash"]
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
    always = {"Summary", "Bill of quantities", "Energy", "Cash flow", "Settings"}
    assert set(openpyxl.load_workbook(tmp_path / "site.xlsx").sheetnames) == always | sheets
    assert len(pd.read_csv(tmp_path / "dispatch.csv")) == 8760
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    assert summary["investment"] == site.settlement["investment"]
    page = open_report(tmp_path / "report.html")
    assert page.locator("#changes").count() == bool(settings)
    assert not page.locator("[data-chart=charge]").count()


def test_awachs_largest_minigrid(shared, tmp_path):
    scenario = detailnet.load_scenario(shared / "scenarios" / "awach.toml")
    plan = detailnet.run(scenario)
    row = detailnet.rank_sites(plan).nlargest(1, "population").iloc[0]
    detailnet.save_site(detailnet.design_site(plan, row["settlement_id"]), tmp_path / "pack")
    figures = summary_of(recalculated(tmp_path / "pack" / "site.xlsx", tmp_path))
    assert figures["Investment"] == pytest.approx(row["plan_investment"])
    assert figures["NPV"] == pytest.approx(row["npv"])


def test_the_sizing_report_shows_the_plant(land, tmp_path, open_report):
    scenario = land.scenario(load={"customers": {"tier3": 40}})
    sizing = size_plant(scenario, Position(lon=33, lat=3))
    save_sizing(sizing, tmp_path / "plant")
    page = open_report(tmp_path / "plant" / "report.html")
    assert f"{sizing.summary['capital']:,.0f}" in page.inner_text("#plant tfoot")
    assert f"{sizing.result.reliability['lcoe'].iloc[-1]:.3f}" in page.inner_text("#reliability")
    assert page.locator(".js-plotly-plot").count() == 6
