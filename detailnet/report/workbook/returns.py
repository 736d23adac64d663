"""The formulas of a model's returns, with `costing.solvers` unrolled so that none needs a macro."""

from collections.abc import Callable, Iterable

import numpy as np
from xlsxwriter import Workbook

from detailnet.core.arrays import Floats
from detailnet.costing.cash_flow import taxed_so_far
from detailnet.costing.returns import present_value
from detailnet.costing.solvers import debt_trials, grant_trials, tariff_trials
from detailnet.report.site.figures import NO_FIGURE
from detailnet.report.workbook.cells import MILLS, WHOLE, Formula, Sheet
from detailnet.report.workbook.model import Model
from detailnet.report.workbook.years import RowAt, year_sheet
from detailnet.scenario.finance import FinanceSettings
from detailnet.site.pack import Site

# A spreadsheet's IRR finds the root from a rate just below it, and may fail from further off.
_IRR_STARTS = (0.8, 0.4, 0.2, 0.1, 0, -0.1, -0.2, -0.3, -0.45, -0.6, -0.75)


def solver_sheet(book: Workbook, site: Site) -> Sheet:
    sheet = year_sheet(book, "Solvers", site, "Trial")
    sheet.title(
        f"Solvers: {site.title}",
        "Tax makes these three a search, which is written out here so that the Summary follows "
        "every input. A row's years hold the profit taxed so far under its trial. Each trial of "
        "the tariff or the grant pays the tax that the one above would owe. Each trial of the "
        "debt halves the step.",
    )
    sheet.headings(1)
    return sheet


def returns_formulas(solvers: Sheet, model: Model, terms: FinanceSettings) -> dict[str, str]:
    """Write a model's trials, and give its formulas by the names in `ProjectFinance`."""
    line = model.at(0, from_elsewhere=True)

    def present(*names: str) -> str:
        each = (f"{line[name]:first}+NPV(discount_rate,{line[name]:later})" for name in names)
        return f"({'+'.join(each)})"

    search = _Search(solvers, model, terms)
    solvers.section(f"{model.sheet.name}: the change in the tariff that earns the target return")
    tariff = search.for_target(tariff_trials, "revenue_per_tariff", "revenue_per_tariff")
    solvers.section(f"{model.sheet.name}: the change in the grant per connection that does so")
    grant = search.for_target(grant_trials, "new_connections", "taxed_per_grant")
    grant = f"MAX(grant_per_connection+{grant},0)"
    solvers.section(f"{model.sheet.name}: the largest debt that keeps the cover")
    behind, recovered = f"MAX({line['behind']:all})", f"{line['recovered']:all}"
    short, later = (f"INDEX({recovered},{behind}+{step})" for step in (1, 2))
    cost = f"({present('running', 'bought')}-{present('salvage')})"
    figures = {
        "capital": f"{line['capital']:first}",
        "later_capital": f"SUMPRODUCT({line['capital']:later}/{line['price_index']:later})",
        "npv": present("project_cash_flow"),
        "project_irr": _irr(f"{line['project_cash_flow']:all}"),
        "equity_irr": _irr(f"{line['equity_cash_flow']:all}"),
        "payback_years": f"IF({behind}<0,0,{behind}-{short}/({later}-{short}))",
        "present_cost": cost,
        "lcoe": f"{cost}/{present('indexed_kwh')}",
        "tariff_for_target": f"MAX(tariff_per_kwh+{tariff},0)",
        "grant_needed": f"{grant}*SUM({line['new_connections']:all})",
        "grant_needed_per_connection": grant,
        "least_debt_cover": f"SMALL({line['debt_cover']:all},1)",
        "largest_debt": search.largest_debt(),
        "co2_t_per_year": f"{model.at(terms.project_years, from_elsewhere=True)['co2_t']}",
    }
    return {name: f'IFERROR({text},"{NO_FIGURE}")' for name, text in figures.items()}


def _irr(flows: str) -> str:
    start = "-0.9"
    for rate in reversed(_IRR_STARTS):
        start = f"IF(NPV({rate},{flows})>0,{rate},{start})"
    return f"IRR({flows},{start})"


class _Search:
    """Writes the trials for one model. Each method returns the address of its answer."""

    def __init__(self, sheet: Sheet, model: Model, terms: FinanceSettings) -> None:
        self._sheet, self._terms, self._values = sheet, terms, model.values
        self._lines = {name: values[None] for name, values in model.values.items()}
        self._years = range(terms.project_years + 1)
        self._model = [model.at(year, from_elsewhere=True) for year in self._years]

    def for_target(self, trials_of: Callable[..., Floats], income: str, taxed_income: str) -> str:
        values, rate, line = self._values, self._terms.target_return, self._model[0]
        discount = self._helper(
            "Discount at the target return",
            "(1+target_return)^-{year}",
            (1 + rate) ** -values["year"].astype(float),
            MILLS,
        )
        profit = self._helper("Profit so far", "SUM({profit:so_far})", np.cumsum(values["profit"]))
        more = values[taxed_income]
        unit = self._helper(
            "Taxed income so far from a change of 1",
            f"SUM({{{taxed_income}:so_far}})",
            np.cumsum(more),
        )

        def present(label: str, flows: str, amounts: Floats) -> str:
            worth = Formula(
                f"SUMPRODUCT({flows},{self._at(discount):all})", float(present_value(amounts, rate))
            )
            self._sheet.add([label, worth])
            return self._last_trial()

        before_tax = present(
            "Equity's NPV before tax",
            f"{line['equity_cash_flow']:all}+{line['tax']:all}",
            values["equity_cash_flow"] + values["tax"],
        )
        worth = present("Worth of a change of 1", f"{line[income]:all}", values[income])
        text = "0"
        for number, trial in enumerate(trials_of(self._lines, self._terms)[:, 0], 1):
            taxed = taxed_so_far(values["profit"] + trial * more)
            row = self._trial(f"Trial {number}", Formula(text, trial), profit, "+", unit, taxed)
            tax = f"tax_rate*SUMPRODUCT({row:all}-{row:all_before},{self._at(discount):all})"
            text = f"({tax}-{before_tax})/{worth}"
        return self._sheet.from_elsewhere(1)

    def largest_debt(self) -> str:
        values, line = self._values, self._model[0]
        gained, paid = values["profit_before_interest"], values["unit_interest"]
        profit = self._helper(
            "Profit so far before interest",
            "SUM({profit_before_interest:so_far})",
            np.cumsum(gained),
        )
        interest = self._helper(
            "Interest so far on a loan of 1", "SUM({unit_interest:so_far})", np.cumsum(paid), MILLS
        )
        service = f"({line['unit_interest']:all}+{line['unit_principal']:all})"
        cash, kept = f"{line['operating_profit']:all}-{line['reserve']:all}", "0"
        trials = (each[:, 0] for each in debt_trials(self._lines, self._terms))
        for number, (trial, best) in enumerate(zip(*trials, strict=True), 1):
            debt = Formula(f"{kept}+{line['capital']:first}/2^{number}", trial)
            taxed = taxed_so_far(gained - trial * paid)
            row = self._trial(f"Trial {number}", debt, profit, "-", interest, taxed)
            tried, after_tax = self._last_trial(), f"{cash}-tax_rate*({row:all}-{row:all_before})"
            short = f"SUMPRODUCT(({service}>0)*({after_tax}<min_debt_cover*{tried}*{service}))"
            self._sheet.add(
                ["Largest so far that keeps it", Formula(f"IF({short},{kept},{tried})", best)]
            )
            kept = self._last_trial()
        return self._sheet.from_elsewhere(1)

    def _at(self, row: int, year: int = 0) -> RowAt:
        return RowAt(row, year, self._years[-1])

    def _last_trial(self) -> str:
        return f"$B${self._sheet.row}"

    def _add(
        self, label: str, lead: object, texts: Iterable[str], values: Floats, numbers: str
    ) -> int:
        cells = (Formula(text, value) for text, value in zip(texts, values, strict=True))
        self._sheet.add([label, lead, None, *cells], numbers=numbers)
        return self._sheet.row - 1

    def _helper(self, label: str, template: str, values: Floats, numbers: str = WHOLE) -> int:
        return self._add(label, None, map(template.format_map, self._model), values, numbers)

    def _trial(
        self, label: str, trial: Formula, profit: int, sign: str, unit: int, taxed: Floats
    ) -> RowAt:
        row = self._sheet.row
        texts = (
            f"MAX({self._at(row, year):before},{self._at(profit, year)}{sign}$B{row + 1}*"
            f"{self._at(unit, year)},0)"
            for year in self._years
        )
        return self._at(self._add(label, trial, texts, taxed, "[<-9]-#,##0;[<9]0.0000;#,##0"))
