"""A solution as tables: one row a settlement, and the bill of quantities."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.core.network import bill_totals, stack
from detailnet.planning.results.schema import BILL, MEASURED, SETTLEMENTS, spelled_out
from detailnet.planning.solve.layouts import SHARES
from detailnet.planning.solve.rollout import Step
from detailnet.planning.solve.solution import Solution
from detailnet.technologies import MINIGRIDS, UNSERVED

_FROM_INPUT = ["settlement_id", "name", "district", "lon", "lat", *MEASURED]
_SUMMED_OVER_STEPS = ["investment", "extension_m", "extension_charged_m"]
_CIRCLE_COMPONENTS = {"lv_m": "lv_line", "mv_m": "mv_line", "transformers": "transformer"}
NETWORK_PARTS = ("network", "connections", "extension")


def settlement_table(solution: Solution) -> pd.DataFrame:
    """The `settlements` layer without geometry, indexed by the case's rows."""
    case, steps = solution.case, solution.steps
    given, demand = case.settlements.table, case.demand.table
    bill = stack(step.bill for step in steps)
    columns = {name: given[name] for name in _FROM_INPUT if name in given}
    columns |= dict(demand.drop(columns="steady_kwh").items()) | dict(steps[-1].figures.items())
    columns |= {name: sum(step.figures[name] for step in steps) for name in _SUMMED_OVER_STEPS}
    declared = spelled_out(SETTLEMENTS)
    for step in steps[:-1]:
        by_step = step.figures.filter([name for name, each in declared.items() if each.by_step])
        columns |= {f"{name}_{step.year}": values for name, values in by_step.items()}

    served = [~step.supply.has(UNSERVED) for step in steps]
    as_at_end = [
        has_power & (step.supply.technology == steps[-1].supply.technology)
        for step, has_power in zip(steps, served, strict=True)
    ]
    host, parent_id = solution.host, solution.parent_id.astype(np.int64)
    system_id = given["settlement_id"].convert_dtypes().iloc[host].set_axis(given.index)
    columns |= {
        "buildings": np.bincount(case.settlements.buildings["settlement"], minlength=len(given)),
        "connections_start": case.demand.at_start()["connections"],
        "network_investment": bill_totals(bill[bill["part"].isin(NETWORK_PARTS)], len(given)),
        "year_served": pd.array(first_year(solution, served), dtype="Int64"),
        "year_chosen": pd.array(first_year(solution, as_at_end), dtype="Int64"),
        "parent_id": pd.arrays.IntegerArray(parent_id, parent_id < 0),
        "system_id": system_id.where(steps[-1].supply.has(*MINIGRIDS)),
        "shared_with": np.bincount(host)[host] - 1,
    }
    if case.sun is not None:
        columns["ghi_kwh_m2"] = case.sun.ghi_kwh_m2
    columns |= _network_figures(solution, bill) | trimmed_figures(solution, steps[-1], bill)
    leading = list(declared)[: list(declared).index("lon")]  # the same in every plan
    absent = {name: np.nan for name in leading if name not in ("name", "district")}
    order = [name for name in leading if name in absent or name in columns]
    return pd.DataFrame(dict.fromkeys(order) | absent | columns)


def bill_table(solution: Solution) -> pd.DataFrame:
    """Every item bought. `total` is undiscounted; `investment` is discounted, with repurchases."""
    bill = stack(step.bill for step in solution.steps)
    ids = solution.case.settlements.table["settlement_id"].to_numpy()[bill["settlement"]]
    order = np.argsort(bill["settlement"].to_numpy(), kind="stable")
    bill = bill.assign(settlement_id=ids, total=bill["quantity"] * bill["unit_price"])
    return pd.DataFrame({name: bill[name].array[order] for name in BILL}, copy=False)


def first_year(solution: Solution, holds: list[Bools]) -> Floats:
    """The year of the first step in which something holds, or NaN."""
    years = np.array([step.year for step in solution.steps], dtype=float)
    return np.where(np.any(holds, axis=0), years[np.argmax(holds, axis=0)], np.nan)


def building_nodes(solution: Solution, step: Step) -> tuple[Ints, Bools]:
    """Each building's pole or -1, and whether it was trimmed from its settlement's network."""
    home = solution.case.settlements.buildings["settlement"].to_numpy()
    node, trimmed = np.full(len(home), -1), np.zeros(len(home), dtype=bool)
    layouts = solution.layouts
    for layout, users in layouts.in_use(step.supply.wired) if layouts else ():
        node[users[home]] = layout.building_node[users[home]]
        trimmed |= users[home] & (node[meters(solution)] < 0)
    return node, trimmed


def meters(solution: Solution) -> Ints:
    """For each building, the row of the one that has its meter: its own, unless it shares."""
    own = np.arange(len(solution.case.settlements.buildings))
    return solution.layouts.meter if solution.layouts else own


def _network_figures(solution: Solution, bill: pd.DataFrame) -> dict[str, Floats]:
    """New network inside each settlement: as drawn, or by the circle formulas."""
    count, layouts = len(solution.host), solution.layouts
    wired = solution.steps[-1].supply.wired
    figures = {}
    for name, component in _CIRCLE_COMPONENTS.items():
        rows = bill[bill["component"] == component]
        figures[name] = sum_by(rows["settlement"], rows["quantity"], count)
        if layouts:
            drawn = layouts.column(name, wired, np.nan)
            figures[name] = np.where(np.isnan(drawn), figures[name], drawn)
    if layouts:
        figures |= {name: layouts.column(name, wired, np.nan) for name in ("poles", "drop_m")}
    return figures


def trimmed_figures(solution: Solution, step: Step, bill: pd.DataFrame) -> dict[str, Floats]:
    """The part of a networked settlement that has solar home systems, and its share of `bill`."""
    count, layouts = len(solution.host), solution.layouts
    if layouts is None or layouts.catalogue is None:
        return {}
    home = solution.case.settlements.buildings["settlement"]
    systems = bill[bill["technology"] == "standalone_pv"]
    bought_kw = sum_by(
        systems["settlement"], systems["quantity"] * (systems["component"] == "pv"), count
    )
    in_use = np.minimum(ratio(step.figures["trimmed_kw"].to_numpy(), bought_kw), 1)
    figures = {
        "trimmed_buildings": sum_by(home, building_nodes(solution, step)[1], count).astype(int),
        "trimmed_investment": sum_by(systems["settlement"], systems["investment"], count) * in_use,
    }
    for share, name in SHARES.items():
        kept = layouts.column(share, step.supply.wired, 1.0)
        figures[f"trimmed_{name}"] = step.figures[name].to_numpy() * (1 - kept)
    return figures
