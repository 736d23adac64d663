"""What moved when a settlement was planned again."""

from dataclasses import replace

import numpy as np
import pandas as pd

from detailnet.core.discounting import Horizon
from detailnet.core.network import stack
from detailnet.errors import first_few
from detailnet.planning.plan import Plan
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.model import Scenario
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
_SHARED = {
    "extension": "Share of the lines to other settlements, as planned",
    "network": "Share of the network with its neighbours, as planned",
}
_THICKER = "Thicker MV for the whole feeder, as planned"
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


def sharing_notes(ids: list[int | str]) -> list[str]:
    """For grid settlements that are planned again or edited as one."""
    together = "share their poles, so the layout and all figures here are for them together."
    return [f"Settlements {first_few(ids, 20)} {together}"] if len(ids) > 1 else []


def replanning_notes(origin: Origin, unchanged: Plan, revised: Plan) -> list[str]:
    """Tell how much of a change comes from planning alone, and not from the user's edits."""
    before, same, after = origin.row, unchanged.settlements.iloc[0], revised.settlements.iloc[0]
    alone, currency = same["investment"], unchanged.summary["currency"]
    notes = ["This settlement was planned again on its own; the plan's files are as they were."]
    if sharing := sharing_notes(origin.sharing_ids):
        notes = [*sharing, "They were planned again; the plan's files are as they were."]
    if origin.shares_more and after["technology"] == "grid":
        notes.append(
            "In the plan this is a part of a larger network. Its share of the rest stays in the "
            "bill as planned, but the MV that brings power from its neighbours is not drawn. To "
            "edit poles, take layout.gpkg from a pack without changes."
        )
    elif origin.shares_more:
        notes.append("In the plan it shares a network with its neighbours. Here it shares nothing.")
    if abs(shift := alone - before["investment"]) > NOTABLE_SHARE * before["investment"]:
        notes.append(
            f"Planned on its own with nothing changed, its investment is {alone:,.0f} {currency}. "
            f"So {shift:+,.0f} of the change comes from planning it afresh."
        )
    if len(thicker := revised.bill["total"][revised.bill["item"] == _THICKER]):
        notes.append(
            f"The plan makes the MV here thicker, for the whole feeder. The bill keeps "
            f"{thicker.sum():,.0f} {currency} for that, but the spans show only what this "
            "settlement needs: take the MV conductors from a run of the whole plan."
        )
    if np.isclose(after["lcoe"], same["lcoe"], rtol=1e-9, atol=0):
        notes.append("What you changed has no bearing on this settlement's cost.")
    return notes


def with_shared_lines(alone: Plan, unchanged: Plan, origin: Origin, horizon: Horizon) -> Plan:
    """Keep a grid settlement's part in the cost of a feeder that it shares with others.

    That part is what the plan charged it for lines, and for shared or thicker MV, less what
    these cost when it is alone.
    """
    row, same, own = origin.row, unchanged.settlements.iloc[0], alone.settlements.iloc[0]
    if own["technology"] != "grid" or row["technology"] != "grid":
        return alone
    planned = origin.plan.bill[origin.plan.bill["settlement_id"] == row["settlement_id"]]
    if origin.shares_more:
        inside = _beyond_drawn(planned, unchanged.bill, "network")
    else:
        inside = _thicker_mv(planned, unchanged)
    kept = stack([_beyond_drawn(planned, unchanged.bill, "extension"), inside])
    if kept.empty:
        return alone
    present_cost = own["present_cost"] + _present_cost_of(kept, row, same, horizon)
    lcoe = own["lcoe"] * present_cost / own["present_cost"]
    settlements = alone.settlements.assign(
        investment=own["investment"] + kept["investment"].sum(),
        extension_m=max(own["extension_m"] + row["extension_m"] - same["extension_m"], 0),
        present_cost=present_cost,
        lcoe=lcoe,
        lcoe_grid=lcoe,
    )
    return replace(alone, settlements=settlements, bill=stack([alone.bill, kept]))


def _present_cost_of(
    kept: pd.DataFrame, row: pd.Series, same: pd.Series, horizon: Horizon
) -> float:
    """Of the rows that are `kept` from the plan's bill, and of the plan's greater losses on MV."""
    if pd.isna(row["parent_id"]) and not row.get("shared_with", 0) > 0:
        planned, drawn = (
            each["present_cost"] - each["grid_present_cost_without_line"] for each in (row, same)
        )
        return float(planned - drawn)
    # For a joined settlement, that column is of the layout that it would have had alone.
    life_years = kept["life_years"].to_numpy(float)
    owning = horizon.owning_factor(life_years, kept["upkeep_share"])
    lines = kept["investment"] * owning / horizon.purchases_factor(life_years)
    lost = (1 - same["extension_loss_share"]) / (1 - row["extension_loss_share"]) - 1
    return float(lines.sum() + lost * same["energy_cost"] * horizon.yearly_factor)


def thinner_mv_notes(planned: pd.DataFrame, edited: pd.DataFrame, scenario: Scenario) -> list[str]:
    """For an edited layout whose MV is thinner than the plan made it for its feeder."""
    saving = _thickening(planned, edited, scenario.catalogue)
    if saving <= NOTABLE_SHARE * planned["total"].sum():
        return []
    return [
        f"The MV here is thinner than in the plan, which saves about {saving:,.0f} "
        f"{scenario.costs.currency}. The plan chose its conductors for the whole feeder, and its "
        "voltages and what others pay toward them are kept. Give the MV the plan's conductors."
    ]


def _thickening(planned: pd.DataFrame, drawn: pd.DataFrame, catalogue: Catalogue) -> float:
    """What the MV in one bill costs beyond as many metres of the other bill's conductors."""
    theirs, ours = (_own_mv(bill, catalogue) for bill in (planned, drawn))
    price_per_m = min(one.price_per_m for one in catalogue.mv_conductors)
    if ours["quantity"].sum() > 0:
        price_per_m = ours["total"].sum() / ours["quantity"].sum()
    return float(theirs["total"].sum() - theirs["quantity"].sum() * price_per_m)


def _own_mv(bill: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    names = [one.name for one in catalogue.mv_conductors]
    return bill[(bill["part"] == "network") & bill["item"].isin(names)]


def _beyond_drawn(planned: pd.DataFrame, drawn: pd.DataFrame, part: str) -> pd.DataFrame:
    planned, drawn = (bill[bill["part"] == part] for bill in (planned, drawn))
    total, investment = (planned[name].sum() - drawn[name].sum() for name in _SPENT)
    return _as_lump(planned, _SHARED[part], total, investment) if abs(total) >= 1 else planned[:0]


def _thicker_mv(planned: pd.DataFrame, unchanged: Plan) -> pd.DataFrame:
    catalogue, network = unchanged.scenario.catalogue, planned[planned["part"] == "network"]
    if (total := _thickening(planned, unchanged.bill, catalogue)) < 1:
        return planned[:0]
    total *= network["total"].sum() / network["total"][network["component"] != "markup"].sum()
    mv = _own_mv(planned, catalogue)
    return _as_lump(mv, _THICKER, total, total * mv["investment"].sum() / mv["total"].sum())


def _as_lump(like: pd.DataFrame, item: str, total: float, investment: float) -> pd.DataFrame:
    """A row with the part, the year and the life of the last of `like`."""
    like = like[like["component"] != "markup"]  # whose life and upkeep are not a line's
    lump = {"quantity": 1.0, "unit": "each", "unit_price": total, "total": total, "component": ""}
    return like.iloc[-1:].assign(item=item, investment=investment, **lump)


def _figures(row: pd.Series, bill: pd.DataFrame) -> pd.Series:
    totals = bill.groupby("part")["total"].sum()
    figures = {label: row.get(name, 0.0) for name, label in _QUANTITIES.items()}
    figures |= {(name, MONEY): totals.get(part, 0.0) for part, name in PART_NAMES.items()}
    figures["Bill of quantities", MONEY] = totals.sum()
    figures["Investment", MONEY] = row["investment"]
    figures["LCOE", f"{MONEY}/kWh"] = row["lcoe"]
    return pd.Series(figures, dtype=float)
