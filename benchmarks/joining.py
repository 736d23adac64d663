"""Joining: its cost against the radius, every possible grouping, and each settlement alone."""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.inputs import region
from benchmarks.report import table
from benchmarks.results import Unavailable
from benchmarks.workload import WORK, shared
from detailnet import run
from detailnet.core.arrays import Floats
from detailnet.core.projection import Projection
from detailnet.example import write_example
from detailnet.scenario.files import load_scenario
from detailnet.scenario.model import Scenario

RADII_M, DEFAULT_RADIUS_M = (100, 200, 450, 1000), 200
NO_TERRAIN = dict.fromkeys(("inputs.roads", "inputs.land_cover", "inputs.elevation"))
WHOLE = {"distribution.join_settlements": False, "distribution.split_sprawl": False}
HAMLETS, FIELD_M, MOST_BUILDINGS = 5, 1500, 60
COPIES_APART_M, COPIES_IN_A_ROW = 8000, 6
Row = dict[str, str]


def by_radius(scenario: Scenario, tiers: list[int], workers: int | None) -> Iterator[Row]:
    """Present cost in millions at each radius: with joining, then without."""
    for terrain, layers in (("with", {}), ("without", NO_TERRAIN)):
        for tier in tiers:
            own = scenario.with_settings(layers | {"demand.tier": tier})
            joined, apart = (
                {radius_m: _present_cost(own, radius_m, join, workers) for radius_m in RADII_M}
                for join in (True, False)
            )
            row = {"Terrain layers": terrain, "Tier": str(tier)}
            row |= {f"{m:,} m": f"{joined[m] / 1e6:.2f} / {apart[m] / 1e6:.2f}" for m in RADII_M}
            row["Spread"] = f"{max(joined.values()) / min(joined.values()) - 1:.2%}"
            over = joined[DEFAULT_RADIUS_M] / min(apart.values()) - 1
            yield row | {f"At {DEFAULT_RADIUS_M} m, over the best without": f"{over:+.2%}"}


def _present_cost(scenario: Scenario, radius_m: int, join: bool, workers: int | None) -> float:
    settings = {"clustering.radius_m": radius_m, "distribution.join_settlements": join}
    plan = run(scenario.with_settings(settings), workers=workers)
    return float(plan.settlements["present_cost"].sum())


def against_alone(scenario: Scenario, workers: int | None) -> Row:
    """Joined settlements' estimates and shares, against a plan that lays out each one alone."""
    engineered = scenario.with_settings({"plan.detail": "engineered"})
    joined, apart = (
        run(engineered.with_settings(settings), workers=workers).settlements
        for settings in ({}, WHOLE)
    )
    joined = joined[joined["lcoe_alone"].notna()].set_index("settlement_id")
    apart = apart.set_index("settlement_id").loc[joined.index]
    name = "lcoe_minigrid_hybrid"
    error = (joined[name] / apart[name] - 1)[joined["technology"] != "minigrid_hybrid"].dropna()
    over = joined["lcoe"] / apart.filter(regex="^lcoe_(minigrid|standalone)").min(axis=1) - 1
    return {
        "Joined settlements": f"{len(joined):,}",
        "Median error": f"{error.median():+.1%}",
        "Errors from": f"{error.min():+.1%}",
        "To": f"{error.max():+.1%}",
        "Paying more than off the grid alone": str((over > 1e-6).sum()),
        "Nearest to it": f"{over.max():+.2%}",
    }


def random_hamlets(seed: int) -> list[Floats]:
    """Hamlets of 1 to 60 buildings, anywhere in a square of 1.5 km."""
    rng = np.random.default_rng(seed)
    sizes = np.rint(MOST_BUILDINGS ** rng.uniform(0, 1, HAMLETS) ** 0.7).astype(int)
    return [rng.uniform(0, FIELD_M, 2) + rng.normal(0, 6 * n**0.5, (n, 2)) for n in sizes]


def gap_to_best(hamlets: list[Floats], settings: dict[str, Any]) -> tuple[float, float]:
    """Our cost, and that of the hamlets each alone, over that of the best grouping, less 1.

    Every set of hamlets is laid out and priced as one settlement, far from the others. There is
    no grid, so that a grouping costs the sum of its sets.
    """
    sets, copies = range(1, 2 ** len(hamlets)), []
    for members in sets:  # a bit for each hamlet
        xy = np.vstack([each for bit, each in enumerate(hamlets) if members >> bit & 1])
        copies.append(xy + COPIES_APART_M * np.array(divmod(members, COPIES_IN_A_ROW)))
    whole_sets = settings | WHOLE | {"clustering.radius_m": 2 * FIELD_M}
    cost = dict(zip(sets, _yearly_costs(np.vstack(copies), whole_sets), strict=True))
    best = {0: 0.0}
    for members in sets:
        parts = (part for part in range(1, members + 1) if part & members == part)
        best[members] = min(cost[part] + best[members ^ part] for part in parts)
    alone = sum(cost[1 << bit] for bit in range(len(hamlets)))
    ours = _yearly_costs(np.vstack(hamlets), settings).sum()
    return ours / best[sets[-1]] - 1, alone / best[sets[-1]] - 1


def _yearly_costs(xy: Floats, settings: dict[str, Any]) -> Floats:
    """Each settlement's demand at its LCOE, by which plans choose."""
    lon, lat = Projection.around([33], [3]).to_degrees(*np.add(xy, [5e5, 3e5]).T)
    inputs = {"buildings": pd.DataFrame({"lon": lon, "lat": lat}), "ghi": 2000}
    rows = run({"inputs": inputs, **settings}, workers=1).settlements
    return np.asarray(rows["lcoe"] * rows["demand_kwh"])


def against_enumeration(tiers: list[int], cases: int) -> Iterator[Row]:
    for tier in tiers:
        seeds = range(tier * cases, (tier + 1) * cases)
        ours, alone = np.transpose(
            [gap_to_best(random_hamlets(seed), {"demand.tier": tier}) for seed in seeds]
        )
        figures = {"Mean gap": ours.mean(), "Largest gap": ours.max(), "Each alone": alone.mean()}
        yield {"Tier": str(tier), "Cases": str(cases)} | {
            title: f"{share:+.2%}" for title, share in figures.items()
        }


def _scenario(place: str) -> Scenario:
    if place == "awach":
        return load_scenario(shared("scenarios/awach.toml"))
    if place == "region":
        return load_scenario(region(0.1))
    if not (path := WORK / "joining" / "scenario.toml").exists():
        write_example(path.parent)
    return load_scenario(path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.joining", description=__doc__)
    parser.add_argument("table", choices=["awach", "example", "region", "enumeration"])
    parser.add_argument("--alone", action="store_true", help="compare with each settlement alone")
    parser.add_argument("--tiers", type=int, nargs="+", default=[2, 3])
    parser.add_argument("--cases", type=int, default=10, help="to enumerate at each tier")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    try:
        if given.table == "enumeration":
            rows = against_enumeration(given.tiers, given.cases)
        elif given.alone:
            rows = iter([against_alone(_scenario(given.table), given.workers)])
        else:
            rows = by_radius(_scenario(given.table), given.tiers, given.workers)
        print(table(list(rows)))
    except Unavailable as reason:
        parser.error(f"{reason}; try the table `example`")


if __name__ == "__main__":
    main()
