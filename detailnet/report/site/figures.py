"""A site's figures with their names and units, as its workbook, report and console share them."""

import math
from typing import NamedTuple

import pandas as pd

from detailnet.report.formats import number, per, percent
from detailnet.report.provenance import without_folders
from detailnet.report.style import TECHNOLOGY
from detailnet.site.changes import MONEY
from detailnet.site.pack import Site
from detailnet.technologies import STANDALONES

SHARE = "%"
_HEADLINE = {
    *("Connections", "Demand", "PV", "Battery", "Generator", "Capacity"),
    *("Poles", "LV line", "Grid extension line", "Largest LV drop"),
    *("Bill of quantities", "Investment", "LCOE"),
    *("Tariff", "Project IRR", "Tariff for the target return", "Grant needed per connection"),
}
COST_NAMES = {
    "capital": "Capital",
    "upkeep": "Operation and maintenance",
    "fuel": "Fuel",
    "energy_purchases": "Energy from the grid",
    "replacement": "Replacements less salvage",
}
CASH_NAMES = {
    "connections": "Customers",
    "sold_kwh": "Energy sold",
    "revenue": "Revenue",
    "connection_fees": "Connection fees",
    "grant": "Grant",
    "salvage": "Salvage",
    **COST_NAMES,
    "replacement": "Replacements",
    "project_cash_flow": "Project cash flow",
    "loan": "Loan drawn",
    "interest": "Interest",
    "principal": "Principal repaid",
    "equity_cash_flow": "Equity cash flow",
    "co2_t": "CO2",
}
ENERGY_NAMES = {
    "demand_kwh": "Demand at the meters",
    "load_kwh": "Load at the supply",
    "grid_kwh": "From the grid",
    "pv_used_kwh": "PV used",
    "pv_spilled_kwh": "PV spilled",
    "battery_in_kwh": "Into the battery",
    "battery_out_kwh": "From the battery",
    "diesel_kwh": "Generator",
    "dumped_kwh": "Dumped",
    "losses_kwh": "Inverter losses",
    "battery_losses_kwh": "Battery losses",
    "unmet_kwh": "Unmet",
    "fuel_l": "Fuel",
}


class Fact(NamedTuple):
    """One figure. A share has the unit `SHARE`, and a missing figure is the reason, as text."""

    label: str
    value: float | str
    unit: str = ""
    decimals: int = 0

    @property
    def text(self) -> str:
        if isinstance(self.value, str):
            return self.value
        if self.unit == SHARE:
            return percent(self.value, self.decimals)
        return f"{number(self.value, self.decimals)}\N{NO-BREAK SPACE}{self.unit}".strip()


def facts(site: Site) -> dict[str, list[Fact]]:
    """Every figure that applies, by topic."""
    topics = {
        "Settlement": _settlement(site),
        "Supply": _supply(site.settlement),
        "Network": _network(site),
        "Cost": _cost(site),
        "Returns": _returns(site),
    }
    known = {
        topic: [fact for fact in own if isinstance(fact.value, str) or math.isfinite(fact.value)]
        for topic, own in topics.items()
    }
    return {topic: own for topic, own in known.items() if own}


def headline(site: Site) -> list[Fact]:
    """The few figures for a first look."""
    return [fact for own in facts(site).values() for fact in own if fact.label in _HEADLINE]


def changes_as_text(site: Site) -> list[list[str]]:
    """Each figure with its unit, the plan's value, the revised one and the change."""
    assert site.changes is not None
    rows = []
    for label, unit, before, after, change in site.changes.itertuples(index=False):
        places = change_decimals(label, max(before, after))
        unit = unit.replace(MONEY, site.scenario.costs.currency)
        moved = "+" * (round(change, places) > 0) + number(change, places)
        name = f"{label} ({unit})" if unit else label
        rows.append([name, number(before, places), number(after, places), moved])
    return rows


def change_decimals(label: str, value: float) -> int:
    return 4 if label == "LCOE" else int(label in ("PV", "Battery", "Generator") and value < 1000)


def _some(row: pd.Series, name: str) -> float:
    """A figure that is missing where it is 0 or absent."""
    return float(row.get(name, 0) or math.nan)


def _settlement(site: Site) -> list[Fact]:
    row, year = site.settlement, site.scenario.plan.years[-1]
    place = [Fact("District", str(row["district"]))] if pd.notna(row.get("district")) else []
    return [
        Fact("Technology", TECHNOLOGY[row["technology"]].label),
        *place,
        Fact("Latitude", row["lat"], "", 5),
        Fact("Longitude", row["lon"], "", 5),
        Fact("Design year", str(year)),
        Fact("Buildings", _some(row, "buildings")),
        Fact("Buildings on solar home systems", _some(row, "trimmed_buildings")),
        Fact("People", row["population"]),
        Fact("Connections", row["connections"]),
        Fact("Tier", _some(row, "tier")),
        Fact("Demand", row["demand_kwh"], "kWh a year"),
        Fact("Peak demand", row["peak_kw"], "kW", 1),
    ]


def _supply(row: pd.Series) -> list[Fact]:
    sizes = [
        Fact("PV", _some(row, "pv_kw"), "kWp", 1),
        Fact("Battery", _some(row, "battery_kwh"), "kWh", 1),
        Fact("Inverter", _some(row, "inverter_kw"), "kW", 1),
        Fact("Generator", _some(row, "diesel_kw"), "kW", 1),
    ]
    if not any(math.isfinite(float(size.value)) for size in sizes):
        sizes = [Fact("Capacity", _some(row, "capacity_kw"), "kW", 1)]
    small = 2 if row["technology"] in STANDALONES else 1
    return [
        *(size._replace(decimals=small) for size in sizes),
        Fact("Renewable share", row["renewable_share"], SHARE, 1),
        Fact("Unmet share", row["unmet_share"], SHARE, 1),
        Fact("Fuel", _some(row, "fuel_l"), "litres a year"),
    ]


def _network(site: Site) -> list[Fact]:
    row, poles = site.settlement, site.layout.poles
    drop = poles.groupby("level")["drop_share"].max()
    return [
        Fact("Poles", _some(row, "poles")),
        Fact("Transformers", _some(row, "transformers")),
        Fact("LV line", _some(row, "lv_m"), "m"),
        Fact("MV line", _some(row, "mv_m"), "m"),
        Fact("Service drops", _some(row, "drop_m"), "m"),
        Fact("Grid extension line", _some(row, "extension_m"), "m"),
        Fact("Largest LV drop", drop.get("lv", math.nan), SHARE, 1),
        Fact("Largest MV drop", drop.get("mv", math.nan), SHARE, 1),
        Fact("Network losses", _some(row, "loss_share"), SHARE, 1),
        Fact("Distance to the grid", _some(row, "grid_distance_m") / 1000, "km", 1),
    ]


def _cost(site: Site) -> list[Fact]:
    row, currency, total = site.settlement, site.scenario.costs.currency, site.bill["total"].sum()
    others = [
        Fact(f"LCOE with {look.label.lower()}", _some(row, f"lcoe_{name}"), f"{currency}/kWh", 3)
        for name, look in TECHNOLOGY.items()
        if name != row["technology"]
    ]
    return [
        Fact("Bill of quantities", total, currency),
        Fact("Bill per new connection", per(total, site.new_connections), currency),
        Fact("Investment", row["investment"], currency),
        Fact("LCOE", row["lcoe"], f"{currency}/kWh", 3),
        *others,
    ]


def _returns(site: Site) -> list[Fact]:
    if (finance := site.finance) is None:
        return []
    settings, currency = site.scenario.finance, site.scenario.costs.currency
    per_kwh, paid_back = f"{currency}/kWh", math.isfinite(finance.payback_years)
    project_irr, equity_irr = (
        f"none: {note}" if note else rate
        for rate, note in (
            (finance.project_irr, finance.project_irr_note),
            (finance.equity_irr, finance.equity_irr_note),
        )
    )
    never = f"not within {settings.project_years} years"
    counts_co2 = site.scenario.plan.method == "onsset"
    return [
        Fact("Project capital", finance.capital, currency),
        Fact("Tariff", settings.tariff_per_kwh, per_kwh, 3),
        Fact("Grant per connection", settings.grant_per_connection, currency),
        Fact(f"NPV at {rate_text(settings.discount_rate)}", finance.npv, currency),
        Fact("Project IRR", project_irr, SHARE, 1),
        Fact("Equity IRR", equity_irr if settings.debt_share else math.nan, SHARE, 1),
        Fact("Payback", finance.payback_years if paid_back else never, "years", 1),
        Fact("Project LCOE", finance.lcoe, per_kwh, 3),
        Fact("Target return", settings.target_return, SHARE, 1),
        Fact("Tariff for the target return", finance.tariff_for_target, per_kwh, 3),
        Fact("Grant needed", finance.grant_needed, currency),
        Fact("Grant needed per connection", finance.grant_needed_per_connection, currency),
        Fact("CO2", finance.co2_t_per_year if counts_co2 else math.nan, "t a year", 1),
    ]


def rate_text(share: float) -> str:
    """``8%`` or ``12.5%``."""
    return f"{100 * share:.4g}%"


def warnings_to_send(site: Site) -> list[str]:
    """The pack's warnings and the plan's, without the author's folders."""
    whole = (f"In the whole plan: {warning}" for warning in site.plan.summary["warnings"])
    own = without_folders(site.warnings, site.scenario)
    return without_folders([*own, *whole], site.plan.scenario)
