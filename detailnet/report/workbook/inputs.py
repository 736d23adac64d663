"""The workbook's assumptions, each a named cell, and the yearly figures that need the simulator."""

from typing import Any, NamedTuple

from xlsxwriter import Workbook

from detailnet.costing.forecast import CLASSES
from detailnet.report.workbook.cells import (
    CENTS,
    MILLS,
    PERCENT,
    PLAIN,
    TENTHS,
    WHOLE,
    Formula,
    Input,
    Sheet,
    SheetColumn,
)
from detailnet.report.workbook.years import FIRST_YEAR, year_sheet
from detailnet.scenario.declarations import settings_of, value_of
from detailnet.scenario.finance import FinanceSettings
from detailnet.site.pack import Site
from detailnet.site.risks import CASE_NAMES

CLASS_NAMES = dict(zip(CLASSES, ("Households", "Businesses", "Schools and clinics"), strict=True))
_RATE = "0.00%"
# A setting of [finance] or a price of the site, with its label and format. The cell takes its name.
INPUTS: dict[str, dict[str, tuple[str, str]]] = {
    "Sales": {
        "tariff_per_kwh": ("Tariff per kWh", MILLS),
        "fixed_charge_per_month": ("Fixed charge per month", CENTS),
        "business.tariff_per_kwh": ("Businesses: tariff per kWh", MILLS),
        "business.fixed_charge_per_month": ("Businesses: fixed charge per month", CENTS),
        "institution.tariff_per_kwh": ("Schools and clinics: tariff per kWh", MILLS),
        "institution.fixed_charge_per_month": (
            "Schools and clinics: fixed charge per month",
            CENTS,
        ),
        "collected_share": ("Share of bills paid", PERCENT),
        "connection_fee": ("Connection fee", CENTS),
        "grant_per_connection": ("Grant per connection", CENTS),
    },
    "Running costs": {
        "staff_cost_per_year": ("Further staff per year", WHOLE),
        "site_cost_per_year": ("Running the site per year", WHOLE),
        "cost_per_customer": ("Serving a customer per year", CENTS),
        "fuel_price_per_l": ("Diesel per litre, delivered", CENTS),
        "purchase_price_per_kwh": ("Grid energy per kWh", MILLS),
    },
    "Inflation and tax": {
        "inflation": ("Inflation", _RATE),
        "tariff_indexation": ("Tariff indexation", PERCENT),
        "tax_rate": ("Income tax rate", PERCENT),
        "depreciation_years": ("Years of depreciation", WHOLE),
        "grant_is_taxed": ("Grants are taxed (1 or 0)", WHOLE),
    },
    "Debt and returns": {
        "debt_share": ("Share of the first purchase borrowed", PERCENT),
        "debt_rate": ("Interest rate", _RATE),
        "debt_years": ("Term of the loan, years", WHOLE),
        "grace_years": ("Grace period, years", WHOLE),
        "min_debt_cover": ("Debt cover to keep", CENTS),
        "discount_rate": ("Discount rate", _RATE),
        "target_return": ("Target return on equity", _RATE),
    },
    "Emissions": {
        "diesel_co2_kg_per_l": ("CO2 of diesel, kg per litre", CENTS),
        "grid_co2_kg_per_kwh": ("CO2 of grid energy, kg per kWh", CENTS),
    },
}
_OF_THE_SITE = {
    "site_cost_per_year": "From the plan's bill: staff, rent and the like.",
    "cost_per_customer": "From the plan's bill: metering and payments.",
    "fuel_price_per_l": "From the plan. The plant and the fuel that it burns stay as simulated.",
    "purchase_price_per_kwh": "From the plan.",
}


class Simulated(NamedTuple):
    """Where the model finds the Simulation sheet's figures: rows by name, and each case's use."""

    rows: dict[str, tuple[int, int]]
    use_shares: str


def inputs_sheet(book: Workbook, site: Site) -> None:
    """Defines each input's name, `demand_case`, and its place among the cases, `case_number`."""
    terms, prices = site.scenario.finance, site.operations["middle"].sites.iloc[0]
    columns = [SheetColumn("Assumption", width=44), SheetColumn("Value", PLAIN, 20)]
    columns += [SheetColumn("Name in formulas", width=36), SheetColumn("Meaning", width=88)]
    sheet = Sheet(book, "Inputs", columns)
    sheet.title(
        f"Inputs: {site.title}",
        f"In {site.scenario.costs.currency} of year 0. Change a blue cell, here or under "
        "Purchases, and the model and the Summary follow. The customers, their use, the plant and "
        "the project's years come from the simulator: for those, write the pack again.",
    )
    sheet.headings()

    def add(name: str, label: str, value: Any, meaning: str, numbers: str = "") -> None:
        sheet.add([label, value, name, meaning], numbers=numbers)
        book.define_name(name, f"={sheet.from_elsewhere(1)}")

    def allow(**rule: Any) -> None:
        sheet.page.data_validation(sheet.row - 1, 1, sheet.row - 1, 1, rule)

    cases = [CASE_NAMES[name] for name in site.operations]
    sheet.section("Demand")
    add("demand_case", "Demand case", Input(CASE_NAMES["middle"]), f"One of: {', '.join(cases)}.")
    allow(validate="list", source=cases)
    place = Formula("MATCH(demand_case,case_names,0)", list(site.operations).index("middle") + 1)
    add("case_number", "Its number", place, "")
    whole_years = {"debt_years": 1, "grace_years": 0}
    for topic, inputs in INPUTS.items():
        sheet.section(topic)
        for name, (label, numbers) in inputs.items():
            value = prices[name] if name in _OF_THE_SITE else value_of(terms, name)
            meaning = _OF_THE_SITE.get(name) or settings_of(FinanceSettings)[name].meaning
            meaning = meaning.replace("`", "").replace("finance.", "").replace("unset", "blank")
            add(name.replace(".", "_"), label, Input(value), meaning, numbers)
            if name in whole_years:
                least = whole_years[name]
                most = terms.project_years if least else "=debt_years-1"
                allow(validate="integer", criteria="between", minimum=least, maximum=most)
            elif name != "inflation":
                allow(validate="decimal", criteria=">=", value=0)


def simulation_sheet(book: Workbook, site: Site) -> Simulated:
    """Values, not formulas. Defines `case_names`."""
    sheet = year_sheet(book, "Simulation", site, "Use against the middle case")
    cases, rows = {name: case.operation for name, case in site.operations.items()}, {}
    sheet.title(
        f"Simulation: {site.title}",
        "The green figures need the simulator, and change only in a new pack. Every case runs on "
        "the same purchases. " + " ".join(note for note in site.notes if "cases of demand" in note),
    )
    sheet.headings(1)

    def block(title: str, lines: dict[str, Any], numbers: str) -> tuple[int, int]:
        sheet.section(title)
        for label, values in lines.items():
            sheet.add([label, *[None] * (FIRST_YEAR - 1), *values], "simulated", numbers)
        return sheet.row - len(lines), sheet.row - 1

    sheet.section("Cases")
    first, middle = sheet.row, cases["middle"]
    for name, case in cases.items():
        share = case.demand_kwh.sum() / (middle.demand_kwh.sum() or 1)
        sheet.add([CASE_NAMES[name], share], "simulated", PERCENT)
    book.define_name("case_names", f"={sheet.column_from(0, first)}")
    use_shares = sheet.column_from(1, first)
    for name, title in (("customers", "Customers"), ("demand_kwh", "Middle demand, kWh")):
        by_class = dict(zip(CLASS_NAMES.values(), getattr(middle, name)[:, 0], strict=True))
        rows[name] = block(title, by_class, WHOLE)
    for name, title, numbers in (
        ("served_share", "Share of the demand that is served", PERCENT),
        ("fuel_l", "Diesel burnt, litres", WHOLE),
        ("purchased_kwh", "Energy bought from the grid, kWh", WHOLE),
    ):
        by_case = {CASE_NAMES[key]: getattr(case, name)[0] for key, case in cases.items()}
        rows[name] = block(title, by_case, numbers)
    if plant := site.staged_plant:
        for title, numbers, shown in (
            ("The plant that stands", TENTHS, _STANDING),
            ("Its state in the middle case", PERCENT, _STATE),
        ):
            block(title, {label: [None, *plant.years[n]] for n, label in shown.items()}, numbers)
    return Simulated(rows, use_shares)


_STANDING = {
    "pv_kw": "PV, kWp",
    "battery_kwh": "Battery, kWh",
    "inverter_kw": "Inverter, kW",
    "diesel_kw": "Generator, kW",
    "generator_hours": "Generator's running hours",
}
_STATE = {
    "pv_health": "PV output left",
    "battery_health": "Battery capacity left",
    "renewable_share": "Renewable share",
}
