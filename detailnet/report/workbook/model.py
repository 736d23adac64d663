"""The cash flow of `costing.cash_flow` as formulas, line for line, stored with our own values."""

from typing import NamedTuple

import numpy as np
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from detailnet.core.arrays import Floats
from detailnet.costing.cash_flow import RUNNING, SALES, loan_of_one, taxed_part, taxed_so_far, total
from detailnet.costing.forecast import CLASSES
from detailnet.report.workbook.cells import CENTS, MILLS, PERCENT, TENTHS, WHOLE, Formula, Sheet
from detailnet.report.workbook.inputs import CLASS_NAMES, Simulated
from detailnet.report.workbook.purchases import Bought
from detailnet.report.workbook.years import FIRST_YEAR, RowAt, year_sheet
from detailnet.site.pack import Site


class ModelRow(NamedTuple):
    """A row. Its `formula` is a template of `RowAt`s, the sheet's sources and the inputs' names."""

    name: str
    label: str
    formula: str
    numbers: str = WHOLE
    look: str = "plain"
    is_summed: bool = True


def _level(name: str, label: str, formula: str, numbers: str = WHOLE) -> ModelRow:
    """A line whose years do not add up."""
    return ModelRow(name, label, formula, numbers, is_summed=False)


def _term(customer_class: str, name: str) -> str:
    own = f"{customer_class}_{name}"
    return name if customer_class == CLASSES[0] else f"IF(ISNUMBER({own}),{own},{name})"


def _billed(quantity: str, term: str) -> str:
    return "+".join(f"{{{name}_{quantity}}}*{_term(name, term)}" for name in CLASSES)


def _sum(names: tuple[str, ...]) -> str:
    return f"SUM({{{names[0]}}}:{{{names[-1]}}})"


def _spread(amounts: str, own: str) -> str:
    """The formula of the line `own`, which spreads `amounts` over the years of depreciation."""
    recent = '{year:all},"<"&{year},{year:all},">="&({year}-depreciation_years)'
    return (
        f"IF({{year}}=MAX({{year:all}}),SUM({{{amounts}:all}})-SUM({{{own}:earlier}}),"
        f"SUMIFS({{{amounts}:all}},{recent})/depreciation_years)"
    )


_PAID, _OPERATING = "*collected_share*{tariff_index}", "*IF({year}>0,{price_index},0)"
_ON_GENERAL_TARIFF = "+".join(
    ["{household_kwh}", *(f"IF(ISNUMBER({n}_tariff_per_kwh),0,{{{n}_kwh}})" for n in CLASSES[1:])]
)
_BOUGHT_BEFORE = '{purchase_years},"<"&{year})*{price_index}'
SECTIONS: dict[str, list[ModelRow]] = {
    "Time and prices": [
        _level("year", "Year", "{year:before}+1"),
        _level("price_index", "Cost index", "(1+inflation)^{year}", MILLS),
        _level("tariff_index", "Tariff index", "(1+inflation*tariff_indexation)^{year}", MILLS),
    ],
    "Customers and energy": [
        *(
            _level(f"{n}_customers", CLASS_NAMES[n], f"{{simulated_{n}_customers}}")
            for n in CLASSES
        ),
        _level("connections", "Customers", _sum(tuple(f"{n}_customers" for n in CLASSES))),
        ModelRow(
            "new_connections", "New connections", "MAX({connections}-MAX({connections:earlier}),0)"
        ),
        _level("served_share", "Share of the demand served", "{simulated_served_share}", PERCENT),
        *(
            ModelRow(
                f"{n}_kwh",
                f"Sold to {CLASS_NAMES[n].lower()}, kWh",
                f"{{simulated_{n}_demand_kwh}}*{{use_share}}*{{served_share}}",
            )
            for n in CLASSES
        ),
        ModelRow(
            "sold_kwh", "Energy sold, kWh", _sum(tuple(f"{n}_kwh" for n in CLASSES)), look="total"
        ),
        ModelRow("unmet_kwh", "Demand not served, kWh", "{sold_kwh}*(1/{served_share}-1)"),
        ModelRow("fuel_l", "Diesel burnt, litres", "{simulated_fuel_l}"),
        ModelRow("purchased_kwh", "Energy bought, kWh", "{simulated_purchased_kwh}"),
        ModelRow(
            "co2_t",
            "CO2, tonnes",
            "({fuel_l}*diesel_co2_kg_per_l+{purchased_kwh}*grid_co2_kg_per_kwh)/1000",
            TENTHS,
        ),
    ],
    "Operations": [
        ModelRow("revenue", "Energy sales", f"({_billed('kwh', 'tariff_per_kwh')}){_PAID}"),
        ModelRow(
            "fixed_charges",
            "Fixed charges",
            f"12*({_billed('customers', 'fixed_charge_per_month')}){_PAID}",
        ),
        ModelRow(
            "connection_fees", "Connection fees", "{new_connections}*connection_fee*{tariff_index}"
        ),
        ModelRow("sales", "Revenue", _sum(SALES), look="total"),
        ModelRow("upkeep", "Upkeep of equipment", "SUMIFS({purchase_upkeep}," + _BOUGHT_BEFORE),
        ModelRow("staff", "Further staff", "staff_cost_per_year" + _OPERATING),
        ModelRow("site_costs", "Running the site", "site_cost_per_year" + _OPERATING),
        ModelRow(
            "customer_costs", "Serving customers", "{connections}*cost_per_customer" + _OPERATING
        ),
        ModelRow("fuel", "Fuel", "{fuel_l}*fuel_price_per_l" + _OPERATING),
        ModelRow(
            "energy_purchases",
            "Energy from the grid",
            "{purchased_kwh}*purchase_price_per_kwh" + _OPERATING,
        ),
        ModelRow("running", "Running costs", _sum(RUNNING), look="total"),
        ModelRow(
            "operating_profit", "Operating profit (EBITDA)", "{sales}-{running}", look="total"
        ),
    ],
    "Investment": [
        ModelRow(
            "capital",
            "Capital",
            "SUMIFS({purchase_costs},{purchase_years},{year})*{price_index}",
        ),
        ModelRow("replacement", "Replacements", "{replaced}*{price_index}"),
        ModelRow("bought", "Capital and replacements", "{capital}+{replacement}", look="total"),
        ModelRow("grant", "Grant", "{new_connections}*grant_per_connection"),
        ModelRow("salvage", "Salvage", "IF({year}=MAX({year:all}),{value_left}*{price_index},0)"),
    ],
    "Debt": [
        ModelRow("loan", "Loan drawn", "IF({year}=0,{capital}*debt_share,0)"),
        ModelRow("interest", "Interest", "{loan:first}*{unit_interest}"),
        ModelRow("principal", "Principal repaid", "{loan:first}*{unit_principal}"),
        ModelRow("service", "Debt service", "{interest}+{principal}", look="total"),
        _level("owed", "Owed at the year's end", "ROUND({owed:before}+{loan}-{principal},6)"),
    ],
    "Tax": [
        ModelRow("depreciation", "Depreciation", _spread("bought", "depreciation")),
        ModelRow(
            "taxed_grant",
            "Grant taken as income",
            f"IF(grant_is_taxed,{_spread('grant', 'taxed_grant')},0)",
        ),
        ModelRow(
            "profit_before_interest",
            "Profit before interest and tax",
            "{operating_profit}+{taxed_grant}+{salvage}-{depreciation}",
        ),
        ModelRow("profit", "Profit before tax", "{profit_before_interest}-{interest}"),
        _level("taxed", "Profit taxed so far", "MAX({taxed:before},SUM({profit:so_far}),0)"),
        _level("losses", "Losses carried forward", "{taxed}-SUM({profit:so_far})"),
        ModelRow("tax", "Income tax", "tax_rate*({taxed}-{taxed:before})", look="total"),
    ],
    "Cash flows": [
        ModelRow(
            "before_tax", "Before tax and debt", "{operating_profit}+{grant}+{salvage}-{bought}"
        ),
        ModelRow(
            "project_tax",
            "Income tax if there were no debt",
            "tax_rate*({taxed_without_debt}-{taxed_without_debt:before})",
        ),
        ModelRow(
            "project_cash_flow", "Project cash flow", "{before_tax}-{project_tax}", look="total"
        ),
        ModelRow(
            "equity_cash_flow",
            "Equity cash flow",
            "{before_tax}-{tax}+{loan}-{service}",
            look="total",
        ),
    ],
    "Debt cover": [
        ModelRow(
            "reserve", "Set aside for replacements", "SUMIFS({purchase_reserves}," + _BOUGHT_BEFORE
        ),
        ModelRow(
            "cash_for_debt", "Cash for debt, without grants", "{operating_profit}-{tax}-{reserve}"
        ),
        _level(
            "debt_cover", "Debt cover (DSCR)", 'IF({service}>0,{cash_for_debt}/{service},"")', CENTS
        ),
    ],
    "Workings": [
        _level(
            "repaying",
            "Weight of the year's repayment",
            "IF(AND({year}>grace_years,{year}<=debt_years),(1+debt_rate)^{year},0)",
            MILLS,
        ),
        ModelRow(
            "unit_principal", "Principal on a loan of 1", "{repaying}/SUM({repaying:all})", MILLS
        ),
        ModelRow(
            "unit_interest",
            "Interest on a loan of 1",
            "IF({year}>0,debt_rate*SUM({unit_principal:onward}),0)",
            MILLS,
        ),
        _level(
            "taxed_without_debt",
            "Profit taxed so far if there were no debt",
            "MAX({taxed_without_debt:before},SUM({profit_before_interest:so_far}),0)",
        ),
        ModelRow(
            "revenue_per_tariff", "Revenue from a tariff of 1", f"({_ON_GENERAL_TARIFF}){_PAID}"
        ),
        ModelRow(
            "taxed_per_grant",
            "Income from a grant of 1 a connection",
            f"IF(grant_is_taxed,{_spread('new_connections', 'taxed_per_grant')},0)",
            TENTHS,
        ),
        ModelRow("indexed_kwh", "Energy sold times the cost index", "{sold_kwh}*{price_index}"),
        _level(
            "recovered",
            "Project's running total, without salvage",
            "{recovered:before}+{project_cash_flow}-{salvage}",
        ),
        _level("behind", "The year, if that is below 0", "IF({recovered}<0,{year},-1)"),
    ],
}


class Model(NamedTuple):
    """A written cash flow: its sheet, and the row and our values of each line."""

    sheet: Sheet
    rows: dict[str, int]
    values: dict[str, Floats]

    def at(self, year: int, *, from_elsewhere: bool = False) -> dict[str, RowAt]:
        last, name = len(self.values["year"]) - 1, self.sheet.name if from_elsewhere else ""
        return {line: RowAt(row, year, last, name) for line, row in self.rows.items()}


def model_sheet(
    book: Workbook, site: Site, case: str, simulated: Simulated, bought: Bought
) -> Model:
    """The case "middle" follows the cell that chooses a case. Any other is fixed."""
    is_chosen, currency = case == "middle", site.scenario.costs.currency
    sheet = year_sheet(book, "Cash flow" if is_chosen else "At metered use", site, "Total")
    sheet.title(
        f"{sheet.name}: {site.title}",
        f"In each year's own {currency}, at the year's end. All is worked out from Inputs, "
        "Purchases and Simulation. "
        + ("Inputs chooses the demand case." if is_chosen else "Only the demand differs."),
    )
    sheet.headings(1)
    names = [
        name for title, lines in SECTIONS.items() for name in (title, *(one.name for one in lines))
    ]
    rows = {name: sheet.row + place for place, name in enumerate(names)}
    model = Model(sheet, rows, _values(site, case))
    number = "case_number" if is_chosen else str(list(site.operations).index(case) + 1)
    years = [
        model.at(year) | _sources(year, number, simulated, bought)
        for year in range(site.scenario.finance.project_years + 1)
    ]
    for title, lines in SECTIONS.items():
        sheet.section(title)
        for line in lines:
            values = model.values[line.name]
            cells: list[object] = [
                Formula(line.formula.format_map(year), value)
                for year, value in zip(years, values, strict=True)
            ]
            whole = Formula(f"SUM({years[0][line.name]:all})", values.sum())
            first = 0 if line.name == "year" else cells[0]
            row = [line.label, whole if line.is_summed else None, None, first, *cells[1:]]
            sheet.add(row, line.look, line.numbers)
    return model


def _sources(year: int, case: str, simulated: Simulated, bought: Bought) -> dict[str, str]:
    """What a year's formulas take from other sheets."""
    column, sources = FIRST_YEAR + year, dict(bought.columns)
    for name, (first, last) in simulated.rows.items():
        sources[f"simulated_{name}"] = (
            f"INDEX(Simulation!{xl_range(first, column, last, column)},{case})"
        )
        for row, own in enumerate(CLASSES, first):
            sources[f"simulated_{own}_{name}"] = f"Simulation!{xl_rowcol_to_cell(row, column)}"
    use_share = f"INDEX({simulated.use_shares},{case})"
    return sources | {"use_share": use_share, "replaced": bought.replaced[year]}


def _values(site: Site, case: str) -> dict[str, Floats]:
    """Our own figures, with the steps between them that only the sheet shows."""
    flows, operation = site.cases[case].cash_flow, site.operations[case].operation
    lines = {name: flows[name].to_numpy() for name in flows}
    terms, years = site.scenario.finance, flows.index.to_numpy()
    for name, customers, kwh in zip(
        CLASSES, operation.customers, operation.demand_kwh, strict=True
    ):
        lines[f"{name}_customers"], lines[f"{name}_kwh"] = (
            customers[0],
            (kwh * operation.served_share)[0],
        )
    profit, loan = lines["profit_before_interest"] - lines["interest"], loan_of_one(terms)
    recovered = np.cumsum(lines["project_cash_flow"] - lines["salvage"])
    return lines | {
        "year": years,
        **{
            name: getattr(operation, name)[0]
            for name in ("served_share", "fuel_l", "purchased_kwh")
        },
        "sales": total(lines, SALES),
        "running": total(lines, RUNNING),
        "bought": lines["capital"] + lines["replacement"],
        "service": lines["interest"] + lines["principal"],
        "owed": np.cumsum(lines["loan"] - lines["principal"]).round(6),
        "profit": profit,
        "taxed": taxed_so_far(profit),
        "losses": taxed_so_far(profit) - np.cumsum(profit),
        "before_tax": lines["project_cash_flow"] + lines["project_tax"],
        "repaying": np.where(loan["principal"] > 0, (1 + terms.debt_rate) ** years, 0),
        "unit_principal": loan["principal"],
        "unit_interest": loan["interest"],
        "taxed_without_debt": taxed_so_far(lines["profit_before_interest"]),
        "taxed_per_grant": taxed_part(lines["new_connections"][None], terms)[0],
        "indexed_kwh": lines["sold_kwh"] * lines["price_index"],
        "recovered": recovered,
        "behind": np.where(recovered < 0, years, -1),
    }
