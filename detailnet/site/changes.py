"""What moved when a settlement was planned again."""

from dataclasses import replace

import numpy as np
import pandas as pd

from detailnet.core.network import stack
from detailnet.planning.plan import Plan
from detailnet.site.inputs import Origin
from detailnet.site.sales import in_project, is_beside_network

MONEY = "currency"
PART_NAMES = {
    "plant": "Plant",
    "network": "Network",
    "connections": "Connections",
    "extension": "Grid extension",
    "home_systems": "Solar home systems",
    "generation": "Grid generation",
    "running": "Running costs",
}
_QUANTITIES = {
    "buildings": ("Buildings", ""),
    "trimmed_buildings": ("Buildings left off the network", ""),
    "connections": ("Customers", ""),
    "demand_kwh": ("Demand", "kWh a year"),
    "pv_kw": ("PV", "kWp"),
    "battery_kwh": ("Battery", "kWh"),
    "diesel_kw": ("Generator", "kW"),
    "poles": ("Poles", ""),
    "transformers": ("Transformers", ""),
    "lv_m": ("LV line", "m"),
    "mv_m": ("MV line", "m"),
    "extension_m": ("Grid extension line", "m"),
}
_SPENT = ("total", "investment")
NOTABLE_SHARE = 1e-3


def bill_of(plan: Plan, row: pd.Series) -> pd.DataFrame:
    bill = plan.bill[plan.bill["settlement_id"] == row["settlement_id"]]
    bill = bill.assign(in_project=in_project(bill, plan.settlements.set_index("settlement_id")))
    return in_order(bill, row, ["place", "year"])


def in_order(rows: pd.DataFrame, row: pd.Series, by: list[str]) -> pd.DataFrame:
    """Rows of a bill with home systems as a part of their own, sorted. `place` is the part's."""
    is_beside = is_beside_network(rows, row["technology"]) & (rows["part"] != "running")
    part = rows["part"].mask(is_beside, "home_systems")
    placed = rows.assign(part=part, place=part.map(list(PART_NAMES).index))
    return placed.sort_values(by, kind="stable", ignore_index=True).drop(columns="place")


def changes_between(
    before: pd.Series, bill_before: pd.DataFrame, after: pd.Series, bill_after: pd.DataFrame
) -> pd.DataFrame:
    """`figure`, `unit`, `plan`, `revised` and `change`, without the figures that are 0 in both."""
    table = pd.DataFrame(
        {"plan": _figures(before, bill_before), "revised": _figures(after, bill_after)}
    ).fillna(0.0)
    table = table[table.any(axis=1)].rename_axis(["figure", "unit"]).reset_index()
    moved = ~np.isclose(table["revised"], table["plan"], rtol=1e-9)
    return table.assign(change=(table["revised"] - table["plan"]).where(moved, 0.0))


def replanning_notes(before: pd.Series, unchanged: Plan, after: pd.Series) -> list[str]:
    """Tell how much of a change comes from planning alone, and not from the user's edits."""
    alone, currency = unchanged.settlements["investment"].iloc[0], unchanged.summary["currency"]
    notes = ["This settlement was planned again on its own; the plan's files are as they were."]
    if abs(shift := alone - before["investment"]) > NOTABLE_SHARE * before["investment"]:
        notes.append(
            f"Planned on its own with nothing changed, its investment is {alone:,.0f} {currency}. "
            f"So {shift:+,.0f} of the change comes from planning it afresh."
        )
    if np.isclose(after["lcoe"], unchanged.settlements["lcoe"].iloc[0], rtol=1e-9, atol=0):
        notes.append("What you changed has no bearing on this settlement's cost.")
    return notes


def with_shared_lines(alone: Plan, unchanged: Plan, origin: Origin) -> Plan:
    """Keep a grid settlement's part in the cost of lines that it shares with its neighbours.

    That part is what the plan charged it for lines, less what its line costs when it is alone.
    """
    row, same, own = origin.row, unchanged.settlements.iloc[0], alone.settlements.iloc[0]
    planned = origin.plan.bill[origin.plan.bill["settlement_id"] == row["settlement_id"]]
    planned, drawn = (bill[bill["part"] == "extension"] for bill in (planned, unchanged.bill))
    total, investment = (planned[name].sum() - drawn[name].sum() for name in _SPENT)
    if own["technology"] != "grid" or planned.empty or abs(total) < 1:
        return alone
    shared = planned.iloc[-1:].assign(
        item="Share of the lines to other settlements, as planned",
        quantity=1.0,
        unit="each",
        unit_price=total,
        total=total,
        investment=investment,
    )
    planned_cost, drawn_cost = (
        each["present_cost"] - each["grid_present_cost_without_line"] for each in (row, same)
    )
    present_cost = own["present_cost"] + planned_cost - drawn_cost
    lcoe = own["lcoe"] * present_cost / own["present_cost"]
    settlements = alone.settlements.assign(
        investment=own["investment"] + investment,
        extension_m=max(own["extension_m"] + row["extension_m"] - same["extension_m"], 0),
        present_cost=present_cost,
        lcoe=lcoe,
        lcoe_grid=lcoe,
    )
    return replace(alone, settlements=settlements, bill=stack([alone.bill, shared]))


def _figures(row: pd.Series, bill: pd.DataFrame) -> pd.Series:
    totals = bill.groupby("part")["total"].sum()
    figures = {label: row.get(name, 0.0) for name, label in _QUANTITIES.items()}
    figures |= {(name, MONEY): totals.get(part, 0.0) for part, name in PART_NAMES.items()}
    figures["Bill of quantities", MONEY] = totals.sum()
    figures["Investment", MONEY] = row["investment"]
    figures["LCOE", f"{MONEY}/kWh"] = row["lcoe"]
    return pd.Series(figures, dtype=float)
