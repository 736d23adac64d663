"""A site's purchases, years and money as tables for its report."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from detailnet.costing.cash_flow import RUNNING, SALES
from detailnet.report.formats import figure, number, percent
from detailnet.report.page import PageTable
from detailnet.report.site.figures import NO_FIGURE, adjustment_totals
from detailnet.site.pack import Site
from detailnet.site.risks import CASE_NAMES

_SHARE = partial(percent, decimals=1)
_YEARS: dict[str, tuple[str, Callable[[float], str]]] = {
    "load_kwh": ("Load\nkWh", number),
    "pv_kw": ("PV\nkWp", figure),
    "battery_kwh": ("Battery\nkWh", figure),
    "inverter_kw": ("Inverter\nkW", figure),
    "diesel_kw": ("Generator\nkW", figure),
    "battery_health": ("Battery health", percent),
    "generator_hours": ("Generator\nhours", number),
    "fuel_l": ("Fuel\nlitres", number),
    "renewable_share": ("Renewable", _SHARE),
    "unmet_share": ("Unmet", _SHARE),
}


def rate(share: float) -> str:
    """A rate of return, which may not exist."""
    return percent(share, 1) if math.isfinite(share) else NO_FIGURE


def years_table(years: pd.DataFrame) -> PageTable:
    """A staged plant's `years`."""
    shown = {name: column for name, column in _YEARS.items() if years[name].any()}
    rows = [
        [str(year), *(write(row[name]) for name, (_, write) in shown.items())]
        for year, row in years.iterrows()
    ]
    return PageTable(["Year", *(heading for heading, _ in shown.values())], rows)


def survey_table(survey: pd.DataFrame) -> PageTable:
    counts = survey.groupby(["finding", "level"], dropna=False).size()
    rows = [
        [finding.replace("_", " "), level if isinstance(level, str) else "", number(count)]
        for (finding, level), count in counts.items()
    ]
    return PageTable(["Finding", "Level", "Places"], rows, text_columns=2)


def reconciliation_table(site: Site) -> PageTable:
    """From the bill's total to the first purchase."""
    bought, currency = site.purchases, site.scenario.costs.currency
    own = bought[bought["in_project"]]
    less = {
        "Less what is outside the project": bought["cost"][~bought["in_project"]].sum(),
        "Less what is bought in later years": own["cost"][own["project_year"] > 0].sum(),
    }
    lines = {
        "The plan's bill": site.bill["total"].sum(),
        **adjustment_totals(site),
        "All purchases": bought["cost"].sum(),
        **{label: -amount for label, amount in less.items() if amount},
    }
    first = ["Project capital, in year 0", number(own["cost"][own["project_year"] == 0].sum())]
    return PageTable(
        ["Line", f"Total\n{currency}"], [[k, number(v)] for k, v in lines.items()], first
    )


def purchases_table(site: Site) -> PageTable:
    bought, currency = site.purchases, site.scenario.costs.currency
    rows = [
        [
            str(item.project_year) if is_first else "",
            item.item,
            f"{number(item.count)} {'' if item.size == 1 else f'of {item.size:.4g} '}{item.unit}",
            number(item.unit_price * item.size, 2),
            number(item.total),
            number(item.cost),
        ]
        for item, is_first in zip(
            bought.itertuples(), ~bought["project_year"].duplicated(), strict=True
        )
    ]
    priced = (f"{name}\n{currency}" for name in ("Price of one", "Equipment", "With markups"))
    total = ["Total", "", "", "", *map(number, bought[["total", "cost"]].sum())]
    return PageTable(["Year", "Item", "Number", *priced], rows, total, text_columns=2)


def finance_tables(site: Site) -> dict[str, PageTable]:
    """`cash`, `cases`, `sensitivity`, and with a loan `debt`."""
    flows, has_debt = site.cases["middle"].cash_flow, site.scenario.finance.debt_share > 0
    lines = {
        "Energy sold\nkWh": flows["sold_kwh"],
        "Sales and fees": flows[list(SALES)].sum(axis=1),
        "Grant": flows["grant"],
        "Salvage": flows["salvage"],
        "Capital and replacements": flows["capital"] + flows["replacement"],
        "Running costs": flows[list(RUNNING)].sum(axis=1),
        "Tax\nwithout debt" if has_debt else "Tax": flows["project_tax"],
        "Project cash flow": flows["project_cash_flow"],
    }
    if has_debt:
        lines["Equity cash flow"] = flows["equity_cash_flow"]
    tables = {"cash": _by_year(lines), "cases": _cases(site), "sensitivity": _sensitivity(site)}
    return tables | ({"debt": _debt(site)} if has_debt else {})


def _by_year(lines: Mapping[str, pd.Series]) -> PageTable:
    table = pd.DataFrame({name: line for name, line in lines.items() if line.any()})
    rows = [[str(year), *map(number, values)] for year, *values in table.itertuples()]
    return PageTable(["Year", *table], rows, ["Total", *map(number, table.sum())])


def _debt(site: Site) -> PageTable:
    flows = site.cases["middle"].cash_flow
    flows = flows.assign(owed=(flows["loan"] - flows["principal"]).cumsum()).dropna(
        subset="debt_cover"
    )
    names = {"interest": "Interest", "principal": "Principal", "owed": "Still owed"}
    names |= {"tax": "Tax", "cash_for_debt": "Cash for debt"}
    covers = {"middle": "Cover", "low": "At low demand", "metered": "At metered use"}
    rows = [
        [
            str(year),
            *map(number, row[list(names)]),
            *(number(site.cases[case].cash_flow["debt_cover"][year], 2) for case in covers),
        ]
        for year, row in flows.iterrows()
    ]
    return PageTable(["Year", *names.values(), *covers.values()], rows)


def _cases(site: Site) -> PageTable:
    currency, rows = site.scenario.costs.currency, []
    for name, case in site.cases.items():
        flows = case.cash_flow[1:]
        unmet = flows["unmet_kwh"] / (flows["unmet_kwh"] + flows["sold_kwh"])
        rows.append(
            [
                CASE_NAMES[name],
                number(flows["sold_kwh"].iloc[-1]),
                _SHARE(unmet.max()),
                number(case.npv),
                rate(case.project_irr),
                number(case.tariff_for_target, 3),
                number(case.grant_needed_per_connection),
                number(case.least_debt_cover, 2),
                number(case.largest_debt),
            ]
        )
    headings = ["Case", "Sold in the last year\nkWh", "Unmet in the worst year", f"NPV\n{currency}"]
    headings += ["Project IRR", f"Tariff for the target\n{currency}/kWh"]
    headings += [f"Grant needed\n{currency} a connection", "Least debt cover"]
    return PageTable([*headings, f"Largest debt\n{currency}"], rows)


def _sensitivity(site: Site) -> PageTable:
    rows = [
        [
            str(name),
            *(
                text
                for end in ("worse", "better")
                for text in (row[end], number(row[f"{end}_npv"]), rate(row[f"{end}_irr"]))
            ),
        ]
        for name, row in site.sensitivity.iterrows()
    ]
    return PageTable(["Assumption", "Worse", "NPV", "IRR", "Better", "NPV", "IRR"], rows)
