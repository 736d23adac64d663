"""Find every fault in a scenario's inputs without planning."""

from dataclasses import dataclass
from pathlib import Path

from detailnet.planning.case import prepare, pvgis_cache
from detailnet.planning.equipment import Equipment
from detailnet.planning.other_markets import OneStepMarket
from detailnet.planning.pipeline import ScenarioOrPath, as_scenario
from detailnet.planning.study import Study, keeping_warnings
from detailnet.planning.sun import site_years
from detailnet.planning.workers import open_workers
from detailnet.readers.columns import Faults
from detailnet.scenario.model import Scenario, without

# Stands in for PVGIS, which a check does not call.
ANY_GHI_KWH_M2 = 2000


@dataclass(frozen=True)
class Findings:
    """`faults` would stop a run; `warnings` say what a run would drop, repair or assume."""

    faults: list[str]
    warnings: list[str]


def check(scenario: ScenarioOrPath) -> Findings:
    """Read a scenario and all its files. Nothing is fetched, designed or written."""
    faults = Faults()
    with keeping_warnings() as warnings, faults.gathered():
        scenario = as_scenario(scenario)
        with faults.gathered():
            _read_all(scenario, warnings)
        solar = scenario.inputs.solar
        if faults.found and isinstance(solar, Path) and solar.is_file():
            # The run stopped before it came to the weather, which needs no other input.
            site_years(solar, None, None, None, scenario.solar, cache_dir=pvgis_cache(scenario))
    return Findings(list(dict.fromkeys(faults.found)), list(dict.fromkeys(warnings)))


def _read_all(scenario: Scenario, warnings: list[str]) -> None:
    if scenario.inputs.solar == "pvgis":
        ghi = scenario.inputs.ghi or ANY_GHI_KWH_M2
        scenario = without(scenario, "inputs.solar").with_settings({"inputs.ghi": ghi})
        unfetched = ["inputs.solar is pvgis, which was not called"]
    else:
        unfetched = []
    with open_workers() as pool:
        case = prepare(scenario, Study(pool))
    warnings += unfetched
    warnings += [note for note in case.log.warnings if not (unfetched and "synthesised" in note)]
    # Pricing reads the columns that override prices.
    (Equipment.of if case.scenario.plan.method == "onsset" else OneStepMarket)(case)
