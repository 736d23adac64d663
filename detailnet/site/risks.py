"""One project under other demand, sun, prices and terms, on the plant that was chosen for it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.costing.cash_flow import Projects, cash_flows
from detailnet.costing.forecast import CLASSES
from detailnet.costing.returns import internal_rate, present_value
from detailnet.scenario.finance import FinanceSettings
from detailnet.site.projects import PlanProjects

CASE_NAMES = {
    "low": "Low demand",
    "middle": "Middle demand",
    "high": "High demand",
    "metered": "Metered use",
    "poor_sun": "Poorest solar year",
}
PRICE_SWING, FUEL_SWING, LIFE_SWING, UNPAID_SHARE, MISSING_CUSTOMERS = 0.2, 0.3, 0.25, 0.1, 0.2
_Variant = tuple[str, Projects, FinanceSettings]


def cases_of(
    project: PlanProjects, settings: FinanceSettings, poor_sun: Floats | None
) -> dict[str, Projects]:
    """By the keys of `CASE_NAMES`. A poor sun shines in every year."""
    cases = {
        "low": project.at_use(settings.low_use_share),
        "middle": project.at_use(),
        "high": project.at_use(settings.high_use_share),
        "metered": project.at_use(project.metered_share),
    }
    return cases if poor_sun is None else cases | {"poor_sun": project.at_use(sun=poor_sun)}


def sensitivity_of(
    project: PlanProjects, cases: dict[str, Projects], settings: FinanceSettings
) -> pd.DataFrame:
    """By `assumption`, widest swing first: its `worse` and `better` value, with `npv` and `irr`."""
    rows = {}
    for assumption, *variants in _assumptions(project, cases, settings):
        ends = sorted((_returns(*variant) for variant in variants), key=lambda end: end[1])
        rows[assumption] = [*ends[0], *ends[1]]
    columns = [f"{end}{figure}" for end in ("worse", "better") for figure in ("", "_npv", "_irr")]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("assumption")
    swing = (table["better_npv"] - table["worse_npv"]).sort_values(ascending=False, kind="stable")
    return table.loc[swing.index[swing > 0.5]]


def _returns(label: str, project: Projects, settings: FinanceSettings) -> tuple[str, float, float]:
    flows = cash_flows(project, settings)["project_cash_flow"]
    return label, present_value(flows, settings.discount_rate)[0], internal_rate(flows)[0][0]


def _assumptions(
    project: PlanProjects, cases: dict[str, Projects], settings: FinanceSettings
) -> Iterator[tuple[str, _Variant, _Variant]]:
    base = cases["middle"]
    as_assumed = "as assumed", base, settings

    def both(
        swing: float, change: Callable[[float], tuple[Projects, FinanceSettings]]
    ) -> list[_Variant]:
        return [(f"{share:+.0%}", *change(1 + share)) for share in (-swing, swing)]

    def times(factor: float, *names: str) -> Projects:
        assets, sites = (
            table.assign(**table.filter(names) * factor) for table in (base.assets, base.sites)
        )
        return replace(base, assets=assets, sites=sites)

    def terms(**changes: object) -> FinanceSettings:
        return settings.model_copy(update=changes)

    def tariffs(factor: float) -> FinanceSettings:
        own = {
            name: getattr(settings, name).model_copy(
                update={"tariff_per_kwh": settings.term_of(name, "tariff_per_kwh") * factor}
            )
            for name in CLASSES[1:]
        }
        return terms(tariff_per_kwh=settings.tariff_per_kwh * factor, **own)

    fewer = project.at_use(1 - MISSING_CUSTOMERS)
    customers = fewer.operation.customers * (1 - MISSING_CUSTOMERS)
    fewer = replace(fewer, operation=replace(fewer.operation, customers=customers))
    running = "upkeep_per_year", "site_cost_per_year", "cost_per_customer"
    paid = settings.collected_share
    variants = {
        "Use per customer": [
            (f"{share - 1:+.0%}", cases[name], settings)
            for name, share in (("low", settings.low_use_share), ("high", settings.high_use_share))
        ],
        "Customers who connect": [(f"{-MISSING_CUSTOMERS:.0%}", fewer, settings), as_assumed],
        "Tariff": both(PRICE_SWING, lambda by: (base, tariffs(by))),
        "Equipment prices": both(
            PRICE_SWING, lambda by: (times(by, "capital", "replacement_price"), settings)
        ),
        "Running costs": both(
            PRICE_SWING,
            lambda by: (
                times(by, *running),
                terms(staff_cost_per_year=settings.staff_cost_per_year * by),
            ),
        ),
        "Price of fuel or grid energy": both(
            FUEL_SWING,
            lambda by: (times(by, "fuel_price_per_l", "purchase_price_per_kwh"), settings),
        ),
        "Equipment lives": both(LIFE_SWING, lambda by: (times(by, "life_years"), settings)),
        "Bills paid": [
            (f"{share:.0%}", base, terms(collected_share=share))
            for share in (paid * (1 - UNPAID_SHARE), 1)
        ],
        "Tariff indexation": [
            (label, base, terms(tariff_indexation=share))
            for label, share in (("none", 0), ("full", 1))
        ],
        "Sunshine": [("poorest year", cases.get("poor_sun", base), settings), as_assumed],
    }
    for assumption, (one, other) in variants.items():
        yield assumption, one, other
