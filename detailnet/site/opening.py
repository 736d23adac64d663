"""Finding the settlement that the user names, and sorting the settings that they give for it."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from detailnet.distribution.search.wiring import tree_of
from detailnet.errors import InputError, first_few
from detailnet.planning.loading import load_plan
from detailnet.planning.plan import Plan
from detailnet.planning.results.systems import by_system
from detailnet.scenario.declarations import settings_of
from detailnet.scenario.files import paths_in, scenario_from
from detailnet.scenario.model import Scenario
from detailnet.site.inputs import Origin
from detailnet.technologies import UNSERVED

MOST_PLANNED_TOGETHER = 3_000  # buildings


def open_settlement(plan: Plan | str | PathLike[str], wanted: int | str) -> Origin:
    """A settlement that the plan serves, or its whole system."""
    saved = plan if isinstance(plan, Plan) else load_plan(plan)
    row, plan = _served_settlement(saved, wanted), by_system(saved)
    named = row["settlement_id"]
    if pd.notna(row.get("system_id")):
        row = plan.settlements[plan.settlements["settlement_id"] == row["system_id"]].iloc[0]
    return Origin(plan, row, saved, named)


def leaves_the_grid(scenario: Scenario, settings: Mapping[str, Any]) -> bool:
    """Whether these settings ask for another supply, in which no neighbour takes part."""
    if "plan.technologies" not in settings:
        return False
    return "grid" not in (scenario.with_settings(settings).plan.technologies or ("grid",))


def with_near_neighbours(origin: Origin) -> Origin:
    """With all that share its network or, where that is too large to plan again, its LV."""
    joined = with_neighbours(origin)
    is_large = joined.row["buildings"] > MOST_PLANNED_TOGETHER
    return with_neighbours(origin, ("lv",)) if is_large else joined


def with_neighbours(origin: Origin, levels: tuple[str, ...] = ("lv", "mv")) -> Origin:
    """With the grid settlements that share this one's poles at these levels as one row."""
    plan, row = origin.plan, origin.row
    table, own = plan.settlements, row["settlement_id"]
    if row["technology"] != "grid" or not np.nan_to_num(row.get("shared_with", 0)) > 0:
        return origin
    ids, inside = pd.Index(table["settlement_id"]), plan.lines[plan.lines["level"].isin(levels)]
    owner = pd.Series(ids.get_indexer(plan.nodes["settlement_id"]), plan.nodes["node_id"])
    uses = (
        (inside, "from_node"),
        (inside, "to_node"),
        (plan.buildings.dropna(subset="node_id"), "node_id"),
    )
    pairs = [
        np.c_[ids.get_indexer(each["settlement_id"]), owner[each[node]]] for each, node in uses
    ]
    group = tree_of(np.vstack(pairs), len(ids))
    members = table[group == group[ids.get_loc(own)]]
    if len(members) == 1:
        return origin
    host = members["settlement_id"].iloc[members["buildings"].argmax()]
    system_id = pd.Series(host, members.index, object).reindex(table.index)
    plan = by_system(replace(plan, settlements=table.assign(system_id=system_id)))
    row = _served_settlement(plan, host).copy()
    for name in ("extension_m", "extension_charged_m"):
        row[name] = members[name].sum()
    return replace(origin, plan=plan, row=row)


def split_settings(
    scenario: Scenario, settings: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those for which the settlement is planned again, and those that only its pack reads."""
    settings = _with_absolute_paths(scenario, settings)
    financial = {name: value for name, value in settings.items() if _is_for_packs(name)}
    return {name: value for name, value in settings.items() if name not in financial}, financial


def _is_for_packs(name: str) -> bool:
    """Whether a setting leaves the plan's own design as it is."""
    setting = settings_of(Scenario).get(name)
    return setting.stages <= {"finance", "size"} if setting else name.startswith("finance.")


def _served_settlement(plan: Plan, wanted: int | str) -> pd.Series:
    table, text = plan.settlements, str(wanted).strip()
    ids = table["settlement_id"]
    found = table[ids.astype(str) == text]
    if found.empty and len(parts := ids[table["parent_id"].astype(str) == text]):
        raise InputError(
            f"settlement {text} is divided into parts with different supplies; "
            f"name one of them: {first_few(parts, 40)}"
        )
    if found.empty:
        served = table[table["technology"] != UNSERVED].nlargest(5, "population")
        largest = (f"{row.settlement_id} ({row.technology})" for row in served.itertuples())
        raise InputError(
            f"the plan has no settlement {text!r}; give a settlement_id from its settlements.csv"
            + (f", where the largest are {', '.join(largest)}" if len(served) else "")
        )
    if (row := found.iloc[0])["technology"] == UNSERVED:
        raise InputError(
            f"settlement {text} is not served in this plan, so it has no design; "
            + (
                "raise plan.access_targets or add to plan.technologies, and run the plan again"
                if row["demand_kwh"] > 0
                else "it has no demand"
            )
        )
    return row


def _with_absolute_paths(scenario: Scenario, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, checked, with their files found from the working folder."""
    paths = dict(paths_in(scenario.with_settings(settings)))
    files = {name: value for name, value in settings.items() if name in paths}
    return {**settings, **dict(paths_in(scenario_from(files)))}
