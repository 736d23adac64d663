"""How far each assumption moves a plan, and which settlements keep their technology."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from detailnet.planning.compare.assumptions import Assumption
from detailnet.planning.compare.tables import Outcome, like_for_like
from detailnet.technologies import UNSERVED

AS_PLANNED = "as planned"
SIDES = ("low", "high")
_FIGURES = ("investment", "lcoe", "switched_share", "unserved_share")


def run_name(assumption: str, side: str) -> str:
    return f"{assumption}, {side}"


def ranking(
    assumptions: Sequence[Assumption], outcomes: Sequence[Outcome], switches: pd.DataFrame
) -> pd.DataFrame:
    """A row for each assumption, the widest swing of investment first.

    The first outcome is the plan as it stands. A run that failed leaves its figures empty.
    """
    switched = switches.groupby("run")["population"].sum()
    figures = pd.DataFrame(
        [_figures(each, switched.get(each.name, 0.0)) for each in outcomes],
        index=[each.name for each in outcomes],
    )
    table = pd.DataFrame(
        {
            "assumption": [each.name for each in assumptions],
            "settings": [", ".join(each.low.settings) for each in assumptions],
            "low": [each.low.words for each in assumptions],
            "high": [each.high.words for each in assumptions],
        }
    )
    for figure in _FIGURES:
        if figure in ("investment", "lcoe"):
            table[figure] = figures[figure].iloc[0]
        for side in SIDES:
            runs = [run_name(name, side) for name in table["assumption"]]
            table[f"{figure}_{side}"] = figures[figure].reindex(runs).to_numpy()
    for figure in ("investment", "lcoe"):
        values = table[[figure, f"{figure}_low", f"{figure}_high"]]
        table[f"{figure}_swing"] = values.max(axis=1) - values.min(axis=1)
    table = table.sort_values(["investment_swing", "lcoe_swing"], ascending=False, kind="stable")
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table.reset_index(drop=True)


def with_stability(settlements: pd.DataFrame, runs: Sequence[str]) -> pd.DataFrame:
    """Add whether each `keeps_technology` in all runs, and else the runs that it `changes_in`."""
    planned, changes_in = like_for_like(settlements[runs[0]]), pd.Series("", settlements.index)
    for run in runs[1:]:
        differs = settlements[run].notna() & (like_for_like(settlements[run]) != planned)
        changes_in[differs] += f"{run}; "
    changes_in = changes_in.str.removesuffix("; ")
    return settlements.assign(keeps_technology=changes_in == "", changes_in=changes_in)


def _figures(outcome: Outcome, switched_people: float) -> dict[str, float]:
    table = outcome.settlements
    served = table[table["technology"] != UNSERVED]
    people, kwh = max(table["population"].sum(), 1e-9), served["demand_kwh"].sum()
    return {
        "investment": table["investment"].sum(),
        "lcoe": (served["lcoe"] * served["demand_kwh"]).sum() / kwh if kwh else np.nan,
        "switched_share": switched_people / people,
        "unserved_share": table["population"].drop(served.index).sum() / people,
    }
