"""OnSSET's own regression case, tiled to the paper's number of settlements, and OnSSET's run."""

import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.environments import peer_python
from benchmarks.timing import Cost, time_command
from benchmarks.workload import SCRIPTS, WORK, shared

TILES = 62
# The settlements span 1.6 by 1.7 degrees, so tiles do not touch, yet one projection holds them.
TILE_DEGREES = 1.8
NATIONAL_TOTALS = {
    "SpecsData": [
        "PopStartYear",
        "PopEndYearHigh",
        "PopEndYearLow",
        "NewGridGenerationCapacityAnnualLimitMW",
    ],
    "ScenarioParameters": ["GridConnectionsLimitThousands"],
}
SCENARIO = """\
[inputs]
settlements = "settlements.csv"
specs = "specs.xlsx"

[plan]
years = [2025, 2030]
"""
TECHNOLOGY_OF_CODE = {
    1: "grid",
    2: "standalone_diesel",
    3: "standalone_pv",
    4: "minigrid_diesel",
    5: "minigrid_pv",
    6: "minigrid_wind",
    7: "minigrid_hydro",
    99: "none",
}


@dataclass(frozen=True)
class OnssetRun:
    """Its cost, and the last year's `technology` and `population` by settlement id."""

    cost: Cost
    settlements: pd.DataFrame


@cache
def tiled(tiles: int) -> Path:
    """Write the copies in a square about the equator, and return their scenario."""
    folder = WORK / f"djibouti-{tiles}"
    one = pd.read_csv(shared("data/djibouti/dj-test.csv"))
    folder.mkdir(parents=True, exist_ok=True)
    side = int(np.ceil(np.sqrt(tiles)))
    north, east = np.divmod(np.repeat(np.arange(tiles), len(one)), side)
    table = pd.concat([one] * tiles, ignore_index=True)
    middle = (one["Y_deg"].min() + one["Y_deg"].max()) / 2
    table["X_deg"] += (east - east.max() / 2) * TILE_DEGREES
    table["Y_deg"] += (north - north.max() / 2) * TILE_DEGREES - middle
    table["id"] = table.index + 1
    table.round({"X_deg": 5, "Y_deg": 5}).to_csv(folder / "settlements.csv", index=False)

    sheets = pd.read_excel(shared("data/djibouti/dj-specs-test.xlsx"), sheet_name=None)
    with pd.ExcelWriter(folder / "specs.xlsx") as workbook:
        for name, sheet in sheets.items():
            for column in NATIONAL_TOTALS.get(name, ()):
                sheet[column] *= tiles
            sheet.to_excel(workbook, sheet_name=name, index=False)
    (folder / "scenario.toml").write_text(SCENARIO, encoding="utf-8")
    return folder / "scenario.toml"


def run_onsset(tiles: int) -> OnssetRun:
    """Time calibration and one scenario, files in to files out."""
    given, out = tiled(tiles).parent, WORK / "out" / "onsset"
    python = peer_python("onsset")
    shutil.rmtree(out, ignore_errors=True)
    for name in ("results", "summary"):
        (out / name).mkdir(parents=True)
    files = given / "specs.xlsx", given / "settlements.csv", out
    cost, _ = time_command(python, SCRIPTS / "run_onsset.py", *files, folder=out)
    (results,) = (out / "results").glob("*.csv")
    table = pd.read_csv(results, index_col="id")
    technology = table["FinalElecCode2030"].map(TECHNOLOGY_OF_CODE)
    return OnssetRun(cost, pd.DataFrame({"technology": technology, "population": table["Pop2030"]}))
