"""Find every fault in a scenario's inputs without planning."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from detailnet.planning.column_report import report_columns
from detailnet.planning.pipeline import ScenarioOrPath, as_scenario
from detailnet.planning.prepare.case import prepare, pvgis_cache
from detailnet.planning.prepare.solar import site_years
from detailnet.planning.runtime.stage_runner import StageRunner, keeping_warnings
from detailnet.planning.runtime.workers import Workers
from detailnet.planning.solve.requirements import plant_positions
from detailnet.planning.solve.stages import solve
from detailnet.readers.tabular.columns import Faults
from detailnet.scenario.model import Scenario, without
from detailnet.technologies import LAID_OUT

# Stands in for PVGIS, which a check does not call.
ANY_GHI_KWH_M2 = 2000


@dataclass(frozen=True)
class Findings:
    """Hold what `check` found.

    Attributes
    ----------
    faults
        What would stop a run.
    warnings
        What a run would drop, repair or assume.
    columns
        For each table, what its columns would be used as, as in a plan's `summary.json`. Empty if
        there are faults.

    Examples
    --------
    >>> check({"inputs": {"buildings": "absent.gpkg"}}).columns
    []
    """

    faults: list[str]
    warnings: list[str]
    columns: list[dict[str, Any]] = field(default_factory=list)


def check(scenario: ScenarioOrPath) -> Findings:
    """Read a scenario and all its files. Nothing is fetched, drawn or written.

    Parameters
    ----------
    scenario
        A `Scenario`, its settings as a dict, or the path of its file.

    Returns
    -------
    Findings

    Examples
    --------
    >>> import pandas as pd
    >>> towns = pd.DataFrame({"lon": [32.3], "lat": [2.8], "Pop": [900], "Chief": ["Okello"]})
    >>> found = check({"inputs": {"settlements": towns, "ghi": 2000}})
    >>> found.faults, [column["used_as"] for column in found.columns[0]["columns"]]
    ([], ['position', 'position', 'population', None])
    """
    faults, columns = Faults(), []
    with keeping_warnings() as warnings, faults.gathered():
        scenario = as_scenario(scenario)
        with faults.gathered():
            columns = _read_all(scenario, warnings)
        solar = scenario.inputs.solar
        if faults.found and isinstance(solar, Path) and solar.is_file():
            # The run stopped before it came to the weather, which needs no other input.
            site_years(solar, None, None, None, scenario.solar, cache_dir=pvgis_cache(scenario))
    return Findings(list(dict.fromkeys(faults.found)), list(dict.fromkeys(warnings)), columns)


def _read_all(scenario: Scenario, warnings: list[str]) -> list[dict[str, Any]]:
    if scenario.inputs.solar == "pvgis":
        ghi = scenario.inputs.ghi or ANY_GHI_KWH_M2
        scenario = without(scenario, "inputs.solar").with_settings({"inputs.ghi": ghi})
        unfetched = ["inputs.solar is pvgis, which was not called"]
    else:
        unfetched = []
    runner = StageRunner(Workers())
    case = prepare(scenario, runner)
    warnings += unfetched
    warnings += [note for note in case.log.warnings if not (unfetched and "synthesised" in note)]
    if case.scenario.plan.detail in LAID_OUT:
        plant_positions(case, case.settlements.buildings)
    glossary = None
    if scenario.inputs.settlements:  # only pricing finds the columns that replace its variables
        light = prepare(scenario.with_settings({"plan.detail": "light"}), runner)
        glossary = solve(light, runner).glossary
    return report_columns(case, glossary)
