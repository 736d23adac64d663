"""The columns of the tables that are derived from a plan or a comparison."""

from detailnet.planning.results.schema import (
    COMPARISON,
    COUNT,
    FLAG,
    NUMBER,
    SETTLEMENTS,
    TEXT,
    Column,
    Columns,
)


def _taken(columns: Columns, names: str) -> Columns:
    return {name: columns[name] for name in names.split()}


_PRESENT_COSTS = ("capital", "upkeep", "fuel", "energy_purchases", "replacement")
_RUNNING_TOTALS = {"capital": "money", "connections": "", "grant_needed": "money"}
PORTFOLIO: Columns = {
    "rank": Column(COUNT, "", "From 1, by `tariff_for_target` unless asked otherwise."),
    **_taken(SETTLEMENTS, "settlement_id name district technology electrified_at_start lon lat"),
    "sold_kwh": Column(NUMBER, "kWh/year", "With every customer connected."),
    "connections": Column(NUMBER, "", "On its network in the last year."),
    "capital": Column(NUMBER, "money", "The first purchase."),
    "later_capital": Column(NUMBER, "money", "What is added later, without replacements."),
    "present_cost": Column(NUMBER, "money", "Over the project's life, without tax."),
    **{f"present_{part}": Column(NUMBER, "money", "Its part of that.") for part in _PRESENT_COSTS},
    "lcoe": Column(NUMBER, "money/kWh", "The price that pays the present cost."),
    "npv": Column(NUMBER, "money", "Of the project's cash flow, grants included."),
    "project_irr": Column(NUMBER, "", "The rate of return of that cash flow."),
    "project_irr_note": Column(TEXT, "", "Why there is no such rate."),
    "equity_irr": Column(NUMBER, "", "The owners' rate of return, after the loan."),
    "equity_irr_note": Column(TEXT, "", "Why there is no such rate."),
    "metered_npv": Column(NUMBER, "money", "Of the same project at metered use."),
    "metered_project_irr": Column(NUMBER, "", "The same."),
    "payback_years": Column(NUMBER, "years", "Undiscounted. Empty if it never pays back."),
    "tariff_for_target": Column(NUMBER, "money/kWh", "The least that earns the target return."),
    "grant_needed": Column(NUMBER, "money", "The least that does so at the stated tariff."),
    "grant_needed_per_connection": Column(NUMBER, "money", "The same for one connection."),
    "least_debt_cover": Column(NUMBER, "", "The lowest yearly ratio of cash to debt service."),
    "largest_debt": Column(NUMBER, "money", "That keeps `finance.min_debt_cover` every year."),
    "co2_t_per_year": Column(NUMBER, "t/year", "With every customer connected."),
    "co2_t": Column(NUMBER, "t", "Over the project's life."),
    "staged_hourly": Column(FLAG, "", "Its stages were simulated, and not scaled from the plan."),
    "selected": Column(FLAG, "", "In the set that connects the most within a stated budget."),
    **{
        f"cumulative_{name}": Column(NUMBER, unit, "The total down the list to here.")
        for name, unit in _RUNNING_TOTALS.items()
    },
    **_taken(SETTLEMENTS, "population pv_kw battery_kwh diesel_kw grid_distance_m"),
    "plan_lcoe": SETTLEMENTS["lcoe"],
    "plan_investment": SETTLEMENTS["investment"],
}
DISTRICTS: Columns = {
    **_taken(SETTLEMENTS, "district technology"),
    "settlements": Column(COUNT, "", "With this technology. Trimmed buildings count apart."),
    **_taken(SETTLEMENTS, "buildings population connections investment capacity_kw"),
    **_taken(SETTLEMENTS, "lv_m mv_m extension_m"),
}
_COMPARED = _taken(
    SETTLEMENTS,
    "technology lcoe mv_budget_m grid_distance_m extension_m network_investment investment",
)
SWITCHES: Columns = {
    **_taken(COMPARISON, "run baseline method detail tier assumptions assumption"),
    **_taken(SETTLEMENTS, "settlement_id parent_id name lon lat population"),
    **_COMPARED,
    **{f"baseline_{k}": each._replace(meaning="In the baseline.") for k, each in _COMPARED.items()},
    "baseline_lcoe_of_new": Column(NUMBER, "money/kWh", "Of this technology in the baseline."),
    "lcoe_of_old": Column(NUMBER, "money/kWh", "Of the baseline's technology in this run."),
    "reason": Column(TEXT, "", "Why it switches, in words."),
}
