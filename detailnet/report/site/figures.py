"""A site's figures with their names and units, as its workbook, report and console share them."""

import math
from typing import NamedTuple

import pandas as pd

from detailnet.minigrid.prices import SIZE_COLUMNS
from detailnet.report.formats import number, per, percent
from detailnet.report.provenance import without_folders
from detailnet.report.style import TECHNOLOGY
from detailnet.site.changes import MONEY
from detailnet.site.pack import Site
from detailnet.technologies import STANDALONES

SHARE, NO_FIGURE = "%", "none"
_HEADLINE = {
    *("Connections", "Demand", "PV", "Battery", "Generator", "Capacity"),
    *("Poles", "LV line", "Grid extension line", "Largest LV drop"),
    *("Bill of quantities", "Investment", "LCOE"),
    *("Project capital", "Tariff", "Project IRR", "Tariff for the target return"),
    *("Grant needed", "Grant needed per connection", "Least debt cover", "Largest debt"),
}
COST_NAMES = {
    "capital": "Capital",
    "upkeep": "Operation and maintenance",
    "fuel": "Fuel",
    "energy_purchases": "Energy from the grid",
    "replacement": "Replacements less salvage",
}
REASON_NAMES = {
    "rounding": "Rounding to whole units",
    "sag": "Cable for sag and offcuts",
    "staging": "Staging, with the allowance for fade",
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
    """One figure. A share has the unit `SHARE`, and a missing figure is the reason, as text.

    A `key` names the figure of `ProjectFinance`, the setting or the total that it shows.
    """

    label: str
    value: float | str
    unit: str = ""
    decimals: int = 0
    key: str = ""

    @property
    def is_known(self) -> bool:
        return isinstance(self.value, str) or math.isfinite(self.value)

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
        "First stage": _first_stage(site),
    }
    known = {topic: [fact for fact in own if fact.is_known] for topic, own in topics.items()}
    return {topic: own for topic, own in known.items() if own}


def returns_as_text(site: Site) -> list[list[str]]:
    """Each return with its value, and beside it that of the same project at metered use."""
    if site.finance is None:
        return []
    pairs = zip(returns(site, "middle"), returns(site, "metered"), strict=True)
    is_relevant = {"equity_irr": site.scenario.finance.debt_share > 0}
    return [
        [own.label, own.text, metered.text]
        for own, metered in pairs
        if own.is_known and is_relevant.get(own.key, True)
    ]


def headline(site: Site) -> list[list[str]]:
    """The few figures for a first look, in the columns of `returns_as_text`."""
    rows = [[fact.label, fact.text, ""] for own in facts(site).values() for fact in own]
    return [row for row in (*rows, *returns_as_text(site)) if row[0] in _HEADLINE]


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
        Fact("Tier", "Metered" if site.scenario.demand.tier == "metered" else _some(row, "tier")),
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
        Fact("Design peak", _some(row, "design_peak_kw"), "kW", 1),
        Fact(
            "Dispatch rule", rule if isinstance(rule := row.get("dispatch_rule"), str) else math.nan
        ),
        Fact("Renewable share", row["renewable_share"], SHARE, 1),
        Fact("Unmet share", row["unmet_share"], SHARE, 1),
        Fact("Fuel", _some(row, "fuel_l"), "litres a year"),
    ]


def _network(site: Site) -> list[Fact]:
    row, poles = site.settlement, site.layout.poles
    drop, layout = poles.groupby("level")["drop_share"].max(), site.layout
    own_use = (
        site.scenario.costs.minigrid_own_use_kwh_per_connection and row["technology"] != "grid"
    )
    at_meters = layout.buildings.get("voltage_pu", pd.Series(dtype=float)).astype(float)
    return [
        Fact("Poles", _some(row, "poles")),
        Fact("Transformers", _some(row, "transformers")),
        Fact("LV line", _some(row, "lv_m"), "m"),
        Fact("MV line", _some(row, "mv_m"), "m"),
        Fact("Service drops", _some(row, "drop_m"), "m"),
        Fact("Grid extension line", _some(row, "extension_m"), "m"),
        Fact("Largest LV drop", drop.get("lv", math.nan), SHARE, 1),
        Fact("Largest MV drop", drop.get("mv", math.nan), SHARE, 1),
        Fact("Largest drop at a meter", 1 - at_meters.min(), SHARE, 1),
        Fact("Stays", float(poles.get("stays", pd.Series(dtype=float)).sum()) or math.nan),
        Fact("LV fuses", float(layout.spans.get("fuse_a", pd.Series()).count()) or math.nan),
        Fact("Land for the plant", float(layout.plots["area_m2"].sum()) or math.nan, "m2"),
        Fact("Places to survey", len(layout.survey) or math.nan),
        Fact(
            "Losses and own use" if own_use else "Network losses",
            _some(row, "loss_share"),
            SHARE,
            1,
        ),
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
        Fact("Bill of quantities", total, currency, key="bill"),
        Fact(
            "Bill per new connection", per(total, site.new_connections), currency, key="bill_each"
        ),
        Fact("Investment", row["investment"], currency, key="investment"),
        Fact("LCOE", row["lcoe"], f"{currency}/kWh", 3),
        *others,
    ]


def _first_stage(site: Site) -> list[Fact]:
    if (plant := site.staged_plant) is None:
        return []
    first, later = plant.additions.iloc[0].replace(0, math.nan), plant.additions.index[1:]
    labels = zip(
        ("PV", "Battery", "Generator", "Inverter"), ("kWp", "kWh", "kW", "kW"), strict=True
    )
    return [
        *(
            Fact(f"{label} at first", first[name], unit, 1)
            for name, (label, unit) in zip(SIZE_COLUMNS, labels, strict=True)
        ),
        Fact("Added to in year", ", ".join(map(str, later)) or "never"),
        Fact("Saved by staging, as simulated", plant.saving, site.scenario.costs.currency),
    ]


def returns(site: Site, case: str) -> list[Fact]:
    """The figures of one of the site's `cases`, the same ones for each."""
    finance, settings, currency = (
        site.cases[case],
        site.scenario.finance,
        site.scenario.costs.currency,
    )
    per_kwh, never = f"{currency}/kWh", f"not within {settings.project_years} years"
    missing = {
        "project_irr": f"{NO_FIGURE}: {finance.project_irr_note}",
        "equity_irr": f"{NO_FIGURE}: {finance.equity_irr_note}",
        "payback_years": never,
    }

    def fact(label: str, key: str, unit: str = currency, decimals: int = 0) -> Fact:
        value = getattr(finance if hasattr(finance, key) else settings, key)
        return Fact(
            label, value if math.isfinite(value) else missing.get(key, value), unit, decimals, key
        )

    return [
        fact("Project capital", "capital"),
        *([fact("Capital added later", "later_capital")] if finance.later_capital else []),
        fact("Tariff", "tariff_per_kwh", per_kwh, 3),
        fact("Grant per connection", "grant_per_connection"),
        fact(f"NPV at {rate_text(settings.discount_rate)}", "npv"),
        fact("Project IRR", "project_irr", SHARE, 1),
        fact("Equity IRR", "equity_irr", SHARE, 1),
        fact("Payback", "payback_years", "years", 1),
        fact("Present cost", "present_cost"),
        fact("Project LCOE", "lcoe", per_kwh, 3),
        fact("Target return", "target_return", SHARE, 1),
        fact("Tariff for the target return", "tariff_for_target", per_kwh, 3),
        fact("Grant needed", "grant_needed"),
        fact("Grant needed per connection", "grant_needed_per_connection"),
        fact("Least debt cover", "least_debt_cover", "", 2),
        fact("Debt cover to keep", "min_debt_cover", "", 2),
        fact("Largest debt", "largest_debt"),
        *(
            [fact("CO2", "co2_t_per_year", "t a year", 1)]
            if site.scenario.plan.method == "onsset"
            else []
        ),
    ]


def adjustment_totals(site: Site) -> dict[str, float]:
    """What takes the plan's bill to the purchases, by its label."""
    totals = site.adjustments.groupby("reason", sort=False)["total"].sum()
    return dict(totals.rename(REASON_NAMES))


def rate_text(share: float) -> str:
    """``8%`` or ``12.5%``."""
    return f"{100 * share:.4g}%"


def warnings_to_send(site: Site) -> list[str]:
    """The pack's warnings and the plan's, without the author's folders."""
    whole = (f"In the whole plan: {warning}" for warning in site.plan.summary["warnings"])
    own = without_folders(site.warnings, site.scenario)
    return without_folders([*own, *whole], site.plan.scenario)
