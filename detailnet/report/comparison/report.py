"""A comparison's `report.html`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from detailnet.planning.compare.comparison import Comparison
from detailnet.planning.compare.tables import like_for_like
from detailnet.report import assumptions
from detailnet.report.comparison import answer as comparison_answer
from detailnet.report.comparison import uncertainty
from detailnet.report.embedding import packed
from detailnet.report.map.layers import map_of, point_layer, technology_looks
from detailnet.report.page import write_page
from detailnet.report.plan.settlements import LCOE_DECIMALS, MAX_SETTLEMENTS, most_populous, naming
from detailnet.report.provenance import is_synthetic, without_folders
from detailnet.report.style import MUTED, TECHNOLOGY, Mark

MAX_SWITCHES = 200_000
_PAIRED = ("mv_budget_m", "grid_distance_m", "extension_m", "network_investment", "investment")
_FIGURES = {
    "population": 0,
    **dict.fromkeys(
        ["baseline_lcoe", "lcoe_of_old", "baseline_lcoe_of_new", "lcoe"], LCOE_DECIMALS
    ),
    **{prefix + name: 0 for name in _PAIRED for prefix in ("", "baseline_")},
}


def write_comparison_report(comparison: Comparison, path: Path) -> None:
    """Write one HTML file that opens offline."""
    scenario, summary = comparison.scenario, comparison.summary
    runs = comparison_answer.runs_of(comparison)
    compared = runs[~runs["is_baseline"]]
    switches = _largest_switches(comparison.switches, len(compared))
    charts = {
        "split": comparison_answer.split_chart(comparison),
        "investment": comparison_answer.investment_chart(comparison),
        "shifts": comparison_answer.shift_chart(comparison, runs),
        "times": comparison_answer.time_chart(comparison, runs),
    }
    data: dict[str, Any] = {"charts": charts, "currency": summary["currency"]}
    if len(switches):
        data |= _switch_data(comparison, switches, compared)
    is_ranked = len(comparison.uncertainty) > 0
    headline = comparison_answer.headline(comparison, runs)
    if is_ranked:
        headline = uncertainty.headline(comparison)
        for figure in ("investment", "lcoe"):
            charts[f"tornado-{figure}"] = uncertainty.tornado_chart(comparison, figure)
        data["maps"] = data.get("maps", {}) | {"stability": uncertainty.stability_map(comparison)}
        del charts["shifts"], charts["times"]
    details = comparison.table["detail"][comparison.table["method"] == "onsset"].unique()
    write_page(
        path,
        "comparison.html",
        data,
        **headline,
        ranking=uncertainty.ranking_table(comparison) if is_ranked else None,
        runs=comparison_answer.run_table(comparison, runs),
        baselines=list(runs.index[runs["is_baseline"]]),
        compared=len(compared),
        switches=len(comparison.switches),
        switches_shown=len(switches),
        settlements=len(comparison.settlements),
        settlements_shown=min(len(comparison.settlements), MAX_SETTLEMENTS),
        levels={detail: assumptions.DETAIL_MEANINGS[detail] for detail in details},
        inputs=assumptions.input_table(scenario),
        settings=assumptions.stated_settings(scenario),
        warnings=without_folders(summary["warnings"], scenario),
        synthetic=is_synthetic(scenario, summary),
    )


def _largest_switches(switches: pd.DataFrame, runs: int) -> pd.DataFrame:
    """Where there are too many, each run keeps its most populous."""
    if len(switches) <= MAX_SWITCHES:
        return switches
    rank = switches.groupby("run")["population"].rank(method="first", ascending=False)
    return switches[rank <= MAX_SWITCHES // runs]


def _switch_data(
    comparison: Comparison, switches: pd.DataFrame, compared: pd.DataFrame
) -> dict[str, Any]:
    ends = pd.concat([switches["baseline_technology"], switches["technology"]])
    looks, look = technology_looks(like_for_like(ends))
    before, after = np.split(look, 2)
    everyone = most_populous(comparison.settlements, MAX_SETTLEMENTS)
    layers = [
        point_layer(
            Mark("All settlements", "#cfd5db", 4),
            everyone["lon"],
            everyone["lat"],
            {"people": everyone["population"]},
            shrink=0.6,
        ),
        point_layer(
            Mark("Settlements that switch", MUTED, 4),
            switches["lon"],
            switches["lat"],
            {"look": after, "owner": np.arange(len(switches)), "people": switches["population"]},
            looks=looks,
        ),
    ]
    rows = {
        "run": packed(compared.index.get_indexer(switches["run"])),
        "looks": looks,
        "before": packed(before),
        "after": packed(after),
        "is_core": packed(switches["parent_id"].notna()),
        **naming(switches),
        **{name: packed(switches[name], decimals) for name, decimals in _FIGURES.items()},
    }
    moves = _moves(comparison.switches)
    runs = [
        {"name": name, "baseline": run["baseline"], "people": run["switched_people"]}
        | {"moves": moves.get(str(name), [])}
        for name, run in compared.iterrows()
    ]
    return {"maps": {"switches": map_of(layers)}, "switches": rows, "runs": runs}


def _moves(switches: pd.DataFrame) -> dict[str, list[dict[str, Any]]]:
    """For each run, how many go from each technology to each other, the most people first."""
    ends = (like_for_like(switches[name]) for name in ("baseline_technology", "technology"))
    totals = switches["population"].groupby([switches["run"], *ends]).agg(["size", "sum"])
    moves: dict[str, list[dict[str, Any]]] = {}
    for (run, before, after), count, people in totals.sort_values("sum")[::-1].itertuples():
        move = {"before": TECHNOLOGY[before], "after": TECHNOLOGY[after]}
        moves.setdefault(run, []).append(move | {"count": count, "people": people})
    return moves
