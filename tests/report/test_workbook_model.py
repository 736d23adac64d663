"""LibreOffice works the workbook out afresh, as delivered and with each input changed."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import detailnet
from detailnet.costing.finance import finance_of
from detailnet.report.site.figures import returns
from detailnet.report.workbook.book import write_workbook
from detailnet.report.workbook.inputs import INPUTS
from detailnet.site.purchases import assets_of
from detailnet.site.risks import CASE_NAMES

TERMS = {
    "project_years": 5,
    "tariff_per_kwh": 0.45,
    "fixed_charge_per_month": 1,
    "grant_per_connection": 200,
    "inflation": 0.04,
    "tariff_indexation": 0.5,
    "tax_rate": 0.3,
    "depreciation_years": 3,
    "debt_share": 0.4,
    "debt_years": 4,
    "grace_years": 1,
}
CHANGES = {
    "tariff_per_kwh": 0.2,
    "fixed_charge_per_month": 4,
    "business.tariff_per_kwh": 0.3,
    "business.fixed_charge_per_month": 0,
    "institution.tariff_per_kwh": 0.1,
    "institution.fixed_charge_per_month": 30,
    "collected_share": 0.8,
    "connection_fee": 25,
    "grant_per_connection": 900,
    "staff_cost_per_year": 2500,
    "site_cost_per_year": 100,
    "cost_per_customer": 20,
    "fuel_price_per_l": 3,
    "purchase_price_per_kwh": 0.3,
    "inflation": 0.12,
    "tariff_indexation": 1,
    "tax_rate": 0.55,
    "depreciation_years": 10,
    "grant_is_taxed": False,
    "debt_share": 0,
    "debt_rate": 0.15,
    "debt_years": 5,
    "grace_years": 3,
    "min_debt_cover": 2,
    "discount_rate": 0.14,
    "target_return": 0.25,
    "diesel_co2_kg_per_l": 3,
    "grid_co2_kg_per_kwh": 0.9,
}
QUOTES = {
    "unit_price": ("F", 500),
    "first_factor": ("H", 1.6),
    "again_factor": ("J", 0.5),
    "life_years": ("K", 2.5),
    "upkeep_share": ("L", 0.05),
}
DEMANDS = ("low", "high", "metered")


@pytest.fixture(scope="module")
def site(module_land):
    classes = ["school", "shop", "mill", *[""] * 37]
    homes = module_land.points("homes", module_land.village(0, 0, 40), customer_class=classes)
    costs = {"diesel_price_per_l": 0.7, "vat_share": 0.1, "labour_share": 0.1}
    costs |= {"minigrid_running_cost_per_site": 900, "minigrid_running_cost_per_connection": 6}
    plant = {"inverter_life_years": 4, "expansion_price": 0}
    scenario = module_land.scenario(
        inputs={"buildings": homes}, costs=costs, finance=TERMS, minigrid=plant
    )
    return detailnet.design_site(detailnet.run(scenario), 0)


@pytest.fixture(scope="module")
def folder(site, tmp_path_factory):
    """`ours.xlsx`, and in `done` a recalculated copy for each change."""
    office = shutil.which("soffice") or pytest.skip("LibreOffice is not installed")
    folder = tmp_path_factory.mktemp("workbooks")
    write_workbook(site, folder / "ours.xlsx")
    book = openpyxl.load_workbook(folder / "ours.xlsx")  # which drops the stored values
    book.save(folder / "copy same.xlsx")
    for name in {"Poles", "Spans", "Voltages", "Drops", "Settings"} & set(book.sheetnames):
        del book[name]  # no formula reads them, and they are long

    def named(name):
        ((sheet, cell),) = book.defined_names[name.replace(".", "_")].destinations
        return book[sheet][cell]

    battery = next(cell.row for cell in book["Purchases"]["A"] if cell.value == "Battery")
    edits = {name: (named(name), float(value)) for name, value in CHANGES.items()}
    edits |= {name: (named("demand_case"), CASE_NAMES[name]) for name in DEMANDS}
    edits |= {name: (book["Purchases"][f"{at}{battery}"], to) for name, (at, to) in QUOTES.items()}
    for name, (cell, value) in edits.items():
        before, cell.value = cell.value, value
        book.save(folder / f"copy {name}.xlsx")
        cell.value = before
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    options = ["--headless", "--convert-to", "xlsx", "--outdir", folder / "done"]
    command = [office, profile, *options, *folder.glob("copy *")]
    subprocess.run(command, check=True, timeout=900, capture_output=True)
    return folder


def assert_summary(folder, name, site, terms=None, change=lambda project: project, case="middle"):
    """Each return on the Summary is ours, in the chosen case and at metered use."""
    book = openpyxl.load_workbook(folder / "done" / f"copy {name}.xlsx", True, data_only=True)
    shown = {row[0]: row[1::2] for row in book["Summary"].iter_rows(values_only=True) if row}
    terms = terms or site.scenario.finance
    for column, own in enumerate((case, "metered")):
        ours = finance_of(change(site.operations[own]), terms)
        for fact in returns(site, own):
            value = getattr(ours if hasattr(ours, fact.key) else terms, fact.key)
            wanted = pytest.approx(value, 1e-6, 1e-5) if np.isfinite(value) else "none"
            assert shown[fact.label.partition(" at ")[0]][column] == wanted, (fact.label, own)


def test_every_input_is_changed_below():
    assert set(CHANGES) == {name for inputs in INPUTS.values() for name in inputs}


def test_every_stored_value_is_what_its_formula_gives(folder):
    formulas = openpyxl.load_workbook(folder / "ours.xlsx")
    stored = openpyxl.load_workbook(folder / "ours.xlsx", data_only=True)
    worked = openpyxl.load_workbook(folder / "done" / "copy same.xlsx", data_only=True)
    cells = [
        (sheet.title, cell.coordinate)
        for sheet in formulas
        for row in sheet
        for cell in row
        if cell.data_type == "f"
    ]
    assert len(cells) > 2000
    for name, at in cells:
        ours = stored[name][at].value or 0
        ours = ours if isinstance(ours, str) else pytest.approx(ours, 1e-6, 1e-5)
        assert (worked[name][at].value or 0) == ours, (name, at)


@pytest.mark.parametrize("name", CHANGES)
def test_the_summary_follows_an_input(site, folder, name):
    if name in site.operations["middle"].sites:

        def change(project):
            return replace(project, sites=project.sites.assign(**{name: CHANGES[name]}))

        assert_summary(folder, name, site, change=change)
    else:
        terms = site.scenario.with_settings({f"finance.{name}": CHANGES[name]}).finance
        assert_summary(folder, name, site, terms)


@pytest.mark.parametrize("case", DEMANDS)
def test_the_summary_follows_the_demand_case(site, folder, case):
    assert_summary(folder, case, site, case=case)


@pytest.mark.parametrize("name", QUOTES)
def test_the_summary_follows_a_quote_for_every_battery(site, folder, name):
    bought = site.project.purchases.copy()
    assert (bought["item"] == "Battery").sum() > 1
    bought.loc[bought["item"] == "Battery", name] = QUOTES[name][1]
    bought["total"] = bought["count"] * bought["size"] * bought["unit_price"]
    assets = assets_of(bought.assign(cost=bought["total"] * bought["first_factor"])).assign(site=0)
    assert_summary(folder, name, site, change=lambda project: replace(project, assets=assets))


def test_other_terms_leave_the_purchases_as_the_workbook_has_them(site):
    changed = {f"finance.{name}": CHANGES[name] for name in ("discount_rate", "inflation")}
    assert detailnet.design_site(site.plan, 0, changed).purchases.equals(site.purchases)
