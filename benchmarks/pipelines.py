"""Whole plans: against OnSSET at the paper's scale, and on a real district."""

import statistics
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from benchmarks.commands import TURNS, Run, detailnet, median_run, plan, plan_region
from benchmarks.djibouti import TILES, OnssetRun, run_onsset, tiled
from benchmarks.environments import peer_name
from benchmarks.results import Row, Unavailable, duration, figure, race, speed_up, timed
from benchmarks.workload import Workload, shared

PAPER_LEVELS = ("light", "distribution", "routing", "minigrid", "full")


def full(workload: Workload) -> Iterator[Row]:
    yield from _region(workload, "full")


def engineered(workload: Workload) -> Iterator[Row]:
    yield from _region(workload, "engineered")


def light(workload: Workload) -> Iterator[Row]:
    tiles = workload.count(TILES)
    ours, onsset, peer, ratio = _in_turn(lambda turn: plan(tiled(tiles), "light", turn=turn), tiles)
    yield race(
        f"`light` on Djibouti tiled {tiles} times",
        peer=peer,
        ours=str(ours.cost),
        ratio=ratio,
        answers=_agreement(ours, onsset) if onsset else _choices(ours),
    )
    yield ours.stages("Tiled Djibouti, `light`")


def awach(_: Workload) -> Iterator[Row]:
    scenario = shared("scenarios/awach.toml")
    for detail in ("full", "engineered"):
        run = plan(scenario, detail)
        yield timed(
            f"Awach at `{detail}`: {_counts(run)}", ours=str(run.cost), answers=_choices(run)
        )
        yield run.stages(f"Awach, `{detail}`")


def five_levels(_: Workload) -> Iterator[Row]:
    scenario = shared("scenarios/awach.toml")
    one, five = plan(scenario, "full"), plan(scenario, *PAPER_LEVELS)
    ratio = five.cost.seconds / one.cost.seconds
    table = pd.read_csv(five.folder / "comparison.csv")
    compared = table.loc[table["detail"] == "full", "investment"].sum()
    gap = abs(compared / one.summary["investment"] - 1)
    yield timed(
        "The paper's five levels on Awach, through `compare`",
        ours=f"{five.cost}; {figure(ratio)} times one `full` run",
        answers=f"investment at `full` differs from that run's by {gap:.3%}",
    )


def start_up(_: Workload) -> Iterator[Row]:
    seconds = statistics.median(detailnet("--help").seconds for _ in range(7))
    yield timed("`detailnet --help`", ours=duration(seconds))


def _region(workload: Workload, detail: str) -> Iterator[Row]:
    planner = partial(plan_region, workload.scale, detail)
    ours, _, peer, ratio = _in_turn(planner, workload.count(TILES))
    yield race(
        f"The region at `{detail}`: {_counts(ours)}",
        peer=peer,
        ours=str(ours.cost),
        ratio=ratio,
        answers=f"not comparable, as OnSSET plans tiled Djibouti; {_choices(ours)}",
    )
    yield ours.stages(f"Region, `{detail}`")


def _in_turn(planner: Callable[[int], Run], tiles: int) -> tuple[Run, OnssetRun | None, str, str]:
    """Our median run and OnSSET's, the words for the latter, and their ratio with its range.

    A shared machine's speed drifts within minutes, so the two take turns.
    """
    try:
        pairs = [(planner(turn), run_onsset(tiles)) for turn in TURNS]
    except Unavailable as reason:
        return median_run(map(planner, TURNS)), None, f"not run: {reason}", ""
    ours, onsset = median_run(pair[0] for pair in pairs), median_run(pair[1] for pair in pairs)
    is_slower = ours.cost.seconds > onsset.cost.seconds
    ratios = [
        (one.cost.seconds / its.cost.seconds) ** (1 if is_slower else -1) for one, its in pairs
    ]
    ratio = speed_up(onsset.cost.seconds, ours.cost.seconds)
    peer = f"{peer_name('onsset')}, {len(onsset.settlements):,} settlements: {onsset.cost}"
    return ours, onsset, peer, f"{ratio} ({figure(min(ratios))} to {figure(max(ratios))} by turn)"


def _counts(run: Run) -> str:
    return "{buildings:,} buildings, {settlements:,} settlements".format(**run.summary)


def _choices(run: Run) -> str:
    summary = run.summary
    shares = (
        f"{name} {totals['population'] / summary['population']:.0%}"
        for name, totals in summary["by_technology"].items()
    )
    return f"people by supply: {', '.join(shares)}"


def _agreement(ours: Run, onsset: OnssetRun) -> str:
    columns, theirs = ["settlement_id", "technology"], onsset.settlements
    table = pd.read_csv(ours.folder / "settlements.csv", usecols=columns, index_col=columns[0])
    same = table["technology"].reindex(theirs.index) == theirs["technology"]
    people = theirs["population"][same].sum() / theirs["population"].sum()
    return f"same technology for {same.mean():.2%} of settlements and {people:.2%} of people"
