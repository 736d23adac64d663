"""With NUMBA_DISABLE_JIT=1, as under a debugger, the kernels run as plain Python."""

import json
import os
import subprocess
import sys

import pytest

import detailnet

SCRIPT = """
import json, sys, detailnet
row = detailnet.run(json.loads(sys.argv[1])).settlements.iloc[0]
print(row["lcoe_minigrid_diesel"], row["home_wp_per_kwh"])
"""


def test_a_village_is_planned_as_the_compiled_code_plans_it(land):
    scenario = {
        "inputs": {"buildings": str(land.points("homes", land.village(0, 0, 8))), "ghi": 2000},
        "plan.technologies": ["minigrid_diesel", "standalone_pv"],  # a hybrid takes minutes
    }
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, json.dumps(scenario)],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    compiled = detailnet.run(scenario).settlements.iloc[0]
    lcoe, home_wp_per_kwh = map(float, done.stdout.split())
    assert lcoe == pytest.approx(compiled["lcoe_minigrid_diesel"], rel=0.02)
    assert home_wp_per_kwh == pytest.approx(compiled["home_wp_per_kwh"], rel=1e-4)
