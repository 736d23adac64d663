"""How soon an edit to a village shows its cost and voltages, and how long optimising takes."""

import json
import tempfile
import warnings
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.results import Row, duration, timed
from benchmarks.timing import time_call
from benchmarks.workload import Workload
from detailnet import run
from detailnet.scenario.files import scenario_from
from detailnet.site.editing import Sketch, Village, apply_edit

CUSTOMERS, LON, LAT, HALF_WIDTH_DEG = 300, 32.3, 2.7, 0.002
STEP_DEG = 5e-5  # about 5 m
EDITS, LOCKED_POLES = 9, 10


def village(_: Workload) -> Iterator[Row]:
    opened, turn = _open_village(), count(1)
    sketch = opened.sketch
    poles = [node for node in sketch.nodes if node.kind == "pole"]

    def shown(**edit: Any) -> str:
        result = opened.evaluate(apply_edit(sketch, edit))
        json.dumps(result.to_dict())
        return f"{result.cost - result.plan_cost:+,.0f} on the bill"

    def move_pole() -> str:
        return shown(
            edit="move_node", node=poles[0].id, lon=poles[0].lon + STEP_DEG, lat=poles[0].lat
        )

    def add_customer() -> str:  # each time elsewhere, so that nothing is reused
        point = LON + 1.5 * HALF_WIDTH_DEG, LAT + STEP_DEG * next(turn)
        return shown(edit="add_customers", points=[point])

    for work, edit in (("Moving a pole", move_pole), ("Adding a far customer", add_customer)):
        seconds, answer = time_call(edit, EDITS)
        yield timed(
            f"{work} in a village of {CUSTOMERS}, until its cost and voltages are known",
            ours=duration(seconds),
            answers=answer,
        )

    for pole in poles[:LOCKED_POLES]:
        moved = {"node": pole.id, "lon": pole.lon + 3 * STEP_DEG, "lat": pole.lat}
        sketch = apply_edit(sketch, {"edit": "move_node", **moved})
    yield _optimising(opened, sketch)


def _optimising(opened: Village, sketch: Sketch) -> Row:
    before = opened.evaluate(sketch)
    seconds, after = time_call(lambda: opened.optimise(sketch))
    return timed(
        f"Optimising that village about {LOCKED_POLES} moved and locked poles",
        ours=duration(seconds),
        answers=f"broken limits from {len(before.broken)} to {len(after.broken)}, "
        f"{after.cost - before.cost:+,.0f} on the bill",
    )


def _open_village() -> Village:
    places = (LON, LAT) + np.random.default_rng(0).uniform(-1, 1, (CUSTOMERS, 2)) * HALF_WIDTH_DEG
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        pd.DataFrame(places, columns=["lon", "lat"]).to_csv(homes := Path(folder) / "homes.csv")
        plan = {"defaults": "field", "technologies": ["minigrid_hybrid"]}
        sections = {"inputs": {"buildings": homes, "ghi": 2000}, "demand": {"tier": "metered"}}
        return Village(run(scenario_from({"plan": plan, **sections})), 0)
