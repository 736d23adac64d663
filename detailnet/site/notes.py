"""How to read a pack's figures."""

from collections.abc import Iterator

import pandas as pd

from detailnet.errors import first_few
from detailnet.scenario.finance import FinanceSettings
from detailnet.scenario.model import Scenario
from detailnet.site.sales import is_year_by_year
from detailnet.technologies import MINIGRIDS

_USUAL_TARIFF = FinanceSettings().tariff_per_kwh


def notes_on(
    scenario: Scenario, row: pd.Series, bill: pd.DataFrame, has_cash_flow: bool, is_staged: bool
) -> Iterator[str]:
    settings, technology = scenario.plan, row["technology"]
    yield (
        f"The design meets the demand of {settings.years[-1]}, whose connections include the "
        "households that growth adds. The bill is the price of buying each item once. The plan's "
        f"investment also buys again what wears out by then, discounted to {settings.start_year}."
    )
    if has_cash_flow:
        yield from _cash_flow_notes(scenario, bill, is_staged)
    else:
        yield "There is no cash flow, since nothing is bought for new customers."
    if (outside := bill["total"][~bill["in_project"]].sum()) > 0 and has_cash_flow:
        yield (
            f"The cash flow leaves out {outside:,.0f} {scenario.costs.currency} of the bill: "
            f"{first_few(bill['item'][~bill['in_project'] & (bill['total'] != 0)].unique())}."
        )
    if row["electrified_at_start"]:
        yield (
            f"{row['served_start']:,.0f} people have power in {settings.start_year}. No layout is "
            "drawn, the bill holds only what is added, and the cash flow only the added sales."
        )
    if bill["year"].nunique() > 1:
        yield "Equipment is bought in several time steps; the bill gives the last year of each."
    if settings.method != "onsset":
        yield (
            f"The {settings.method} method prices whole systems. All that it counts beyond the "
            "first purchase, fuel and replacements included, is shown as even yearly upkeep, and "
            "CO2 is not counted. The hours spread its yearly demand over a tier's usual day."
        )
    elif technology in MINIGRIDS and technology != "minigrid_hybrid":
        yield "The plant is sized from yearly figures, so its hours hold the load alone."
    if has_cash_flow and technology == "grid" and scenario.finance.tariff_per_kwh == _USUAL_TARIFF:
        yield "The default tariff is a mini-grid's; set finance.tariff_per_kwh to the utility's."
    if (others := row.get("shared_with", 0)) > 0:
        yield (
            f"One plant serves the {others + 1} settlements whose system_id is "
            f"{row['settlement_id']}, and this pack covers them all."
            if technology in MINIGRIDS
            else "This settlement's network was laid out with its neighbours'. The bill is its "
            "share of the whole, while the drawing shows the part nearest its buildings."
        )
    if row["island"]:
        yield "The method joins this settlement to its neighbours, but to no existing grid."
    elif technology == "grid" and row["extension_m"] > 0:
        yield "The bill holds this settlement's part of the new lines, which may feed others too."


def _cash_flow_notes(scenario: Scenario, bill: pd.DataFrame, is_staged: bool) -> Iterator[str]:
    terms, plan = scenario.finance, scenario.plan
    if is_year_by_year(scenario):
        yield (
            f"The project builds in {plan.start_year}, its year 0. Customers connect over the "
            f"first years and grow to the plan's demand of {plan.years[-1]}, at which they stay, "
            "since the network is designed for no more. Meters are bought as customers join. So "
            "its LCOE differs from the plan's."
        )
    else:
        yield (
            "The cash flow builds the whole design at once and runs it for its own years. Its "
            "sales reach that demand as soon as the ramp-up of connections ends, so its LCOE "
            "differs from the plan's."
        )
    yield (
        "Each year's hours are simulated with that year's load and with faded PV and batteries. "
        "The other cases of demand run on the same plant, with the same additions."
        if is_staged
        else "In the other cases of demand, fuel follows sales, and an off-grid supply sells no "
        "more than it was designed for."
    )
    if not (terms.staff_cost_per_year or (bill["part"] == "running").any()):
        yield (
            "Upkeep is a share of equipment prices, and nothing is counted for staff, billing, "
            "land or licences: set finance.staff_cost_per_year or the running costs in [costs]."
        )
