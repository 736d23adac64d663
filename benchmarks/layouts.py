"""Engineered layouts against the paper's and others', and what each rule adds to their cost.

Every figure is of a whole plan of mini-grids from the buildings alone.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from benchmarks.report import table
from benchmarks.results import Unavailable
from benchmarks.workload import WORK, shared
from detailnet import Plan, run
from detailnet.core.arrays import Floats
from detailnet.core.projection import Projection
from detailnet.distribution.problem import AUTO_EFFORTS
from detailnet.example import example_buildings
from detailnet.scenario.files import scenario_from

POLE, LV_PER_M, MV_PER_M, DROP_PER_M, SPAN_M = 90, 2.45, 7, 1, 50
KENYA = "villages/renewvia_ground_truth.kml"
REAL = {
    "awach": ("Awach, Uganda", "awach/points_clipped.shp"),
    "iea": ("IEA tile 500877", "villages/500877_geoms.zip"),
    "buenos-aires": ("Central Buenos Aires", "villages/BuenosAiresCityCenter.csv"),
    "uturo": ("Uturo, Tanzania", "villages/Uturo.gpkg"),
    "nakiu": ("Nakiu, Tanzania", "villages/Nakiu.geojson"),
    "kenya": ("The Kenyan village", KENYA),
}
# Poles, metres of LV and metres of drop from its optimiser of June 2026, at the same limits.
OFFGRIDPLANNER = {"nakiu": (435, 15_348, 12_782), "kenya": (81, 2_885, 4_086)}
EFFORT = "distribution.search_effort"
LIKE_FOR_LIKE = {
    "distribution.follow_roads": False,
    "distribution.trim_outliers": False,
    "distribution.avoid_roofs": False,
    "distribution.join_settlements": False,
}
RULES_OFF: dict[str, dict[str, Any]] = {
    "LV between houses": {"distribution.avoid_roofs": False},
    "MV clear of roofs": {"distribution.clear_mv": False},
    "Shared poles": {"distribution.share_poles": False},
    "A plot for the array": {"distribution.plot_m2_per_kwp": 0},
    "Stays priced apart": {"catalogue.stay_price_share": 0},
    "Voltage at the meter": {"distribution.max_meter_drop": 1},
    "A margin on transformers": {"distribution.max_transformer_loading": 1},
    "Losses counted": {"distribution.count_losses": False},
    "Few cable sizes": {"distribution.max_cable_sizes": 0, "distribution.min_cable_run_m": 0},
    "Fuses that clear a fault": {"distribution.min_fault_multiple": 0},
}
RULES_OFF["All of these"] = {key: off for rule in RULES_OFF.values() for key, off in rule.items()}
Row = dict[str, str]


class Quantities(NamedTuple):
    poles: float
    lv_m: float
    drop_m: float
    mv_m: float = 0  # with its poles

    @classmethod
    def of(cls, plan: Plan) -> "Quantities":
        """A line that is longer than a span is given the poles that it needs."""
        nodes, lines = plan.nodes, plan.lines
        lv_m = lines["length_m"][lines["level"] == "lv"]
        poles = ((nodes["kind"] == "pole") & (nodes["level"] == "lv")).sum()
        wired = plan.buildings.dropna(subset="node_id")
        projection = Projection.around(wired.geometry.x, wired.geometry.y)
        feet = nodes.set_index("node_id").geometry[wired["node_id"]].to_crs(projection.crs)
        drop_m = wired.to_crs(projection.crs).distance(feet, align=False).sum()
        poles += (np.ceil(lv_m / SPAN_M) - 1).clip(lower=0).sum()
        return cls(poles, lv_m.sum(), drop_m, lines["length_m"].sum() - lv_m.sum())

    @property
    def price(self) -> float:
        return float(np.dot(self, [POLE, LV_PER_M, DROP_PER_M, MV_PER_M]))


def _compounds(rng: np.random.Generator, least_m: float) -> Floats:
    """Compounds of 2 to 6 huts, on a grid whose rows and columns are up to 180 m apart."""
    x, y = rng.uniform(least_m, 180, (2, 25)).cumsum(axis=1)
    middles = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    huts = middles.repeat(rng.integers(2, 7, len(middles)), axis=0)
    return huts + rng.normal(0, 8, huts.shape)


def _villages(rng: np.random.Generator) -> Floats:
    sizes = enumerate((40, 80, 150, 400, 800, 1200))
    return np.vstack([rng.normal([5000 * n, 0], 8 * size**0.5, (size, 2)) for n, size in sizes])


def _ribbons(rng: np.random.Generator) -> Floats:
    along = [(x, 3000 * n) for n, km in enumerate((2, 5, 9, 11)) for x in range(0, 1000 * km, 14)]
    return np.add(along, rng.normal(0, [4, 15], (len(along), 2)))


GENERATED: dict[str, tuple[str, Callable[[np.random.Generator], Floats]]] = {
    "example": ("The example district", lambda _: np.column_stack(example_buildings("district"))),
    "villages": ("Gaussian villages of 40 to 1,200 buildings", _villages),
    "sparse": ("Uniform, 1,000 a km2", lambda rng: rng.uniform(0, 1581, (2500, 2))),
    "dense": ("Uniform, 10,000 a km2", lambda rng: rng.uniform(0, 548, (3000, 2))),
    "compounds": ("Compounds of 2 to 6 huts, 60 to 180 m apart", lambda rng: _compounds(rng, 60)),
    "far-compounds": ("The same, 130 to 180 m apart", lambda rng: _compounds(rng, 130)),
    "ribbons": ("Ribbons up to 11 km long, a building every 14 m", _ribbons),
}
PLACES = REAL | GENERATED


def _buildings(place: str) -> Path:
    if place in REAL:
        return shared(f"data/{REAL[place][1]}")
    xy = GENERATED[place][1](np.random.default_rng(0))
    lon, lat = Projection.around([33], [3]).to_degrees(*(xy - xy.mean(axis=0) + [5e5, 3e5]).T)
    (folder := WORK / "layouts").mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"lon": lon, "lat": lat}).to_csv(path := folder / f"{place}.csv", index=False)
    return path


def plan_of(place: str, settings: dict[str, Any], workers: int | None) -> Plan:
    inputs: dict[str, Any] = {"buildings": _buildings(place), "ghi": 2000}
    if place == "kenya":
        inputs["layers"] = {"buildings": "Terminals"}
    scenario = scenario_from({"inputs": inputs, "plan": {"technologies": ["minigrid_hybrid"]}})
    return run(scenario.with_settings(settings), workers=workers)


def against_paper(places: list[str], workers: int | None) -> Iterator[Row]:
    """Each cell has the paper's figure, then ours."""
    for place in places:
        plan = plan_of(place, LIKE_FOR_LIKE, workers)
        ours, paper = map(Quantities.of, (plan, plan_of(place, {"plan.detail": "full"}, workers)))
        row = {"Place": PLACES[place][0], "Buildings": f"{len(plan.buildings):,}"}
        row["Poles"] = f"{paper.poles:,.0f} / {ours.poles:,.0f}"
        for title, name in (("LV km", "lv_m"), ("MV km", "mv_m"), ("Drops km", "drop_m")):
            row[title] = " / ".join(f"{getattr(one, name) / 1000:,.1f}" for one in (paper, ours))
        row["Saving"] = f"{1 - ours.price / paper.price:.1%}"
        if place in OFFGRIDPLANNER:
            peer = Quantities(*OFFGRIDPLANNER[place]).price
            row["Offgridplanner / ours"] = f"{peer:,.0f} / {ours.price:,.0f}"
        yield row


def against_developer(workers: int | None) -> Iterator[Row]:
    """The Kenyan village from its developer's plant, under ever looser limits."""
    plant = gpd.read_file(_buildings("kenya"), layer="Power Sources").geometry[0]
    site = {"plan.plant_positions": [{"lon": plant.x, "lat": plant.y}]}
    names = ("max_drop_m", "max_drops_per_pole", "max_span_m")
    for limits in ((35, 10, 50), (50, 10, 60), (64, 24, 96)):
        settings = {f"distribution.{name}": most for name, most in zip(names, limits, strict=True)}
        plan = plan_of("kenya", LIKE_FOR_LIKE | site | settings, workers)
        ours, poles = Quantities.of(plan), (plan.nodes["kind"] == "pole").sum()
        cells = (*limits, poles, ours.lv_m + ours.mv_m, ours.drop_m)
        titles = ("Longest drop m", "Drops a pole", "Longest span m", "Poles", "Line m", "Drops m")
        yield {title: f"{cell:,.0f}" for title, cell in zip(titles, cells, strict=True)}


def by_effort(places: list[str], workers: int | None) -> Iterator[Row]:
    """What each effort of "auto" saves, and the CPU time of its whole plan over that of none."""
    for place in places:
        paper = Quantities.of(plan_of(place, {"plan.detail": "full"}, workers))
        plan_of(place, LIKE_FOR_LIKE | {EFFORT: 0}, workers)  # so that no timed run compiles
        least: tuple[float, float] | None = None
        for effort in sorted({0, *AUTO_EFFORTS.values()}):
            started_s = time.process_time()
            plan = plan_of(place, LIKE_FOR_LIKE | {EFFORT: effort}, workers)
            cpu_s, bill = time.process_time() - started_s, _network_cost(plan.bill)
            least_s, least_bill = least = least or (cpu_s, bill)
            saving = 1 - Quantities.of(plan).price / paper.price
            yield {
                "Place": PLACES[place][0],
                "Effort": f"{effort:g}",
                "Saving on the paper's layout": f"{saving:.1%}",
                "Saving on the bill at effort 0": f"{1 - bill / least_bill:.1%}",
                "CPU time over that at effort 0": f"{cpu_s / least_s:.1f}",
            }


def rule_costs(places: list[str], seeds: int, workers: int | None) -> Iterator[Row]:
    """What the networks cost with every rule, over their cost without one, less 1."""

    def mean_cost(place: str, off: dict[str, Any]) -> float:
        settings = LIKE_FOR_LIKE | {"distribution.avoid_roofs": True} | off
        plans = (plan_of(place, settings | {"plan.seed": seed}, workers) for seed in range(seeds))
        return float(np.mean([_network_cost(plan.bill) for plan in plans]))

    whole = {place: mean_cost(place, {}) for place in places}
    for rule, off in RULES_OFF.items():
        added = {PLACES[place][0]: whole[place] / mean_cost(place, off) - 1 for place in places}
        yield {"Rule": rule} | {title: f"{share:+.1%}" for title, share in added.items()}


def _network_cost(bill: pd.DataFrame) -> float:
    """Poles, stays, cable, transformers, protection and service drops, undiscounted."""
    is_drop = bill["item"] == "Service drop cable"
    return float(bill["total"][(bill["part"] == "network") | is_drop].sum())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.layouts", description=__doc__)
    parser.add_argument("table", choices=["paper", "developer", "effort", "rules"])
    parser.add_argument("places", nargs="*", metavar="PLACE", help=", ".join(PLACES))
    parser.add_argument("--seeds", type=int, default=3, help="averaged in the table of rules")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    if unknown := [place for place in given.places if place not in PLACES]:
        parser.error(f"there is no place {', '.join(unknown)}; use {', '.join(PLACES)}")
    rows = {
        "paper": against_paper(given.places or list(PLACES), given.workers),
        "developer": against_developer(given.workers),
        "effort": by_effort(given.places or ["awach"], given.workers),
        "rules": rule_costs(given.places or ["uturo", "nakiu"], given.seeds, given.workers),
    }
    warnings.simplefilter("ignore")
    try:
        print(table(list(rows[given.table])))
    except Unavailable as reason:
        parser.error(f"{reason}; name generated places instead: {', '.join(GENERATED)}")


if __name__ == "__main__":
    main()
