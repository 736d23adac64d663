"""A new technology is a file and a record, and a new method a folder and a record."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import detailnet

BIOGAS_RECORD = (
    'TechnologyRecord("minigrid_biogas", "minigrid", "Biogas mini-grid", "#117733", '
    '"biogas:BiogasMinigrid", "biogas"),'
)
FLAT_RECORD = (
    'MethodRecord("flat-rate", "Flat rate", ("grid", "standalone_pv"), "own-line", '
    '"methods.flat_rate.settings:FlatRateSettings"),'
)
FILES = {
    "methods/onsset/plants/biogas.py": '''
from detailnet.methods.onsset.plants import FirmPlant, Operation
from detailnet.scenario.section import Life, NonNegative, PositiveShare, Upkeep

class BiogasMinigrid(FirmPlant):
    """A digester and its generator."""

    item = "Biogas plant"

    price_per_kw: NonNegative = 1000
    life_years: Life = 20
    upkeep_share: Upkeep = 0.05
    capacity_factor: PositiveShare = 0.8
    feedstock_price_per_kwh: NonNegative = 0.5
    """For each kWh served."""

    def operate(self, conditions):
        has_cattle = conditions.variables.read("cattle") >= 100
        return Operation(self.capacity_factor, has_cattle, 0, self.feedstock_price_per_kwh)
''',
    "methods/flat_rate/__init__.py": "",
    "methods/flat_rate/settings.py": '''
from detailnet.scenario.section import Count, Positive, Read, Section

class FlatRateSettings(Section):
    """One price for each household."""

    read = Read(methods="flat-rate", stages="demand")

    horizon_years: Count = 10
    """Years planned for."""
    home_system_price: Positive = 100
    """One system."""
''',
    "methods/flat_rate/demand.py": """
def estimate_demand(table, settings, variables):
    homes = table["population"] / 5
    return table[["population"]].assign(
        households=homes, connections=homes, demand_kwh=100 * homes, productive_kwh=0.0, tier=2
    )
""",
    "methods/flat_rate/costs.py": """
import numpy as np
from detailnet.methods.quotes import Quote, option_table

def price_options(table, demand, settings, variables, *, technologies):
    homes, kwh, kw = demand[["connections", "demand_kwh", "peak_kw"]].to_numpy().T
    prices = {"grid": 200, "standalone_pv": settings.home_system_price}
    quotes = {name: Quote(each * homes, each * homes, kwh, kw) for name, each in prices.items()}
    per_m = np.full(len(table), 10.0)
    priced = option_table(table.index, quotes, per_m, per_m, technologies, variables)
    return priced.assign(line_m=1000 * table["mv_km"])
""",
}
RUN_BOTH = """
import json, sys, detailnet
for name, scenario in json.loads(sys.argv[1]).items():
    detailnet.save_plan(detailnet.run(scenario), name)
    detailnet.load_plan(name)
"""


@pytest.fixture(scope="module")
def plans(module_land):
    """The folder in which a copy of the package, with both added, has saved two plans."""
    folder = module_land.folder
    package = folder / "detailnet"
    shutil.copytree(Path(detailnet.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    for name, text in FILES.items():
        (package / name).parent.mkdir(exist_ok=True)
        (package / name).write_text(text, encoding="utf-8")
    register = (package / "technologies.py").read_text(encoding="utf-8")
    register = register.replace("\n)\nMETHODS", f"\n    {BIOGAS_RECORD}\n)\nMETHODS")
    register = register.replace("\n)\n# fmt: on", f"\n    {FLAT_RECORD}\n)\n# fmt: on")
    (package / "technologies.py").write_text(register, encoding="utf-8")

    columns = {"population": 520, "area_km2": 0.1, "cattle": [200, 0], "mv_km": [1, 2]}
    table = str(module_land.points("towns", [(0, 0), (90_000, 0)], **columns))
    scenarios = {
        "biogas": {
            "inputs": {"settlements": table, "ghi": 2000},
            "plan": {"technologies": ["minigrid_biogas", "standalone_pv"]},
            "demand": {"population_growth": 0},
            "costs": {"minigrid_biogas": {"feedstock_price_per_kwh": 0.02}},
        },
        "flat": {
            "inputs": {"settlements": table},
            "plan": {"method": "flat-rate"},
            "flat_rate": {"home_system_price": 300},
        },
    }
    command = [sys.executable, "-c", RUN_BOTH, json.dumps(scenarios)]
    subprocess.run(command, cwd=folder, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
    return folder


def test_a_biogas_minigrid(plans):
    table = pd.read_csv(plans / "biogas/settlements.csv")
    assert list(table["technology"]) == ["minigrid_biogas", "standalone_pv"]
    assert list(table["lcoe_minigrid_biogas"].notna()) == [True, False]
    assert table["capacity_kw"][0] == pytest.approx(80_300 / 8760 / 0.85 / 0.95 / 0.8, rel=1e-4)
    assert table["energy_cost"][0] == pytest.approx(80_300 * 0.02)
    report = (plans / "biogas/report.html").read_text(encoding="utf-8")
    assert all(text in report for text in ("Biogas mini-grid", "Biogas plant", "#117733"))


def test_a_fifth_method(plans):
    # 104 homes save 100 each on the grid, which pays for 1,040 m of line.
    table = pd.read_csv(plans / "flat/settlements.csv")
    assert list(table["mv_budget_m"]) == pytest.approx([1040, 1040])
    assert list(table["technology"]) == ["grid", "standalone_pv"]
    assert list(table["investment"]) == pytest.approx([104 * 200 + 10_000, 104 * 300])
    assert "Flat rate" in (plans / "flat/report.html").read_text(encoding="utf-8")
