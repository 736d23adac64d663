"""What each setting declares, held against what runs of every method and level really read."""

import re
from collections import defaultdict
from fnmatch import fnmatch
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import detailnet
from detailnet import Scenario
from detailnet.planning.prepare.unused_settings import why_unused
from detailnet.planning.runtime.stage_runner import StageRunner
from detailnet.scenario.declarations import read_up_to, settings_of, value_of
from detailnet.scenario.section import BUILDS_ON, Money, Section
from detailnet.technologies import DETAILS, METHODS

SETTINGS = settings_of(Scenario)
RUNS = [("onsset", level) for level in DETAILS]
RUNS += [(name, "light") for name, method in METHODS.items() if method.section]

# Code fetches these where they change nothing, so that only their declaration can tell.
FETCHED_IN_PASSING = (
    # Every input is opened, and every method goes through the roll-out, in one step.
    *("inputs.no_go", "inputs.hydro", "inputs.wind"),
    *("plan.prioritise", "plan.access_targets", "plan.max_grid_*"),
    # At `engineered` the formulas are worked out, and then replaced by what is drawn.
    *("costs.hv_price_per_km", "costs.*substation_price", "costs.grid_average_to_peak"),
    *("distribution.transformer_kva", "distribution.max_lv_radius_m"),
    "distribution.max_connections_per_transformer",
    "minigrid.price_reference_size",
    "plan.detail",  # the stage `design` runs at one level only
)
# Some runs here read these, and the others would with an input that they lack.
READ_ON_OCCASION = (
    "plan.defaults",
    "plan.seed",
    "solar.*",
    "routing.minigrids_seed_grid",
    "cost_raster.road_effect",
)


def section_names(section, prefix=""):
    for key, value in section:
        if isinstance(value, Section):
            yield type(value), prefix + key
            yield from section_names(value, f"{prefix}{key}.")


def traced(scenario):
    """Run a scenario, and note each setting that is fetched, with the stages that fetch it."""
    sections, stages, fetched = dict(section_names(scenario)), ["choice"], defaultdict(set)
    run_stage = StageRunner.stage

    def stage(runner, name, log, compute, key=None, variant=""):
        if variant in ("settings", "hashes"):  # these go through every setting
            own = None
        elif key is None:  # never kept, so any stage's settings may bear on it
            own = "choice"
        else:
            is_design = name == "distribution" and scenario.plan.detail == "engineered"
            own = "design" if is_design else name
        stages.append(own)
        try:
            return run_stage(runner, name, log, compute, key, variant)
        finally:
            stages.pop()

    def fetch(section, key):
        if stages[-1] and (name := f"{sections.get(type(section))}.{key}") in SETTINGS:
            fetched[name].add(stages[-1])
        return object.__getattribute__(section, key)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(StageRunner, "stage", stage)
        patch.setattr(Section, "__getattribute__", fetch, raising=False)
        plan = detailnet.run(scenario, workers=1)
    return plan.scenario, fetched


@pytest.fixture(scope="module")
def runs(module_land):
    land = module_land
    xy = np.vstack([land.village(900, 0, 60), land.village(9000, 0, 30), [(5000, 4000)]])
    inputs = {
        "buildings": land.points("buildings", xy),
        "grid": land.shapes("grid", "LineString", [(0, -500), (0, 500)]),
        "roads": land.shapes("roads", "LineString", [(0, 0), (9000, 0)], highway=["primary"]),
        "land_cover": land.raster("cover", np.full((40, 40), 5)),
        "elevation": land.raster("heights", np.full((40, 40), 900)),
        "wind": land.raster("wind", np.full((40, 40), 6)),
        "hydro": land.points("hydro", [(9500, 0)], power_kw=[200]),
    }
    plans = [
        {"method": method, "detail": level, "technologies": METHODS[method].technologies}
        for method, level in RUNS
    ]
    return [traced(land.scenario(inputs=inputs, plan=plan)) for plan in plans]


@pytest.fixture(params=range(len(RUNS)), ids=map(" ".join, RUNS))
def run(request, runs):
    return runs[request.param]


def listed(name, patterns):
    return any(fnmatch(name, pattern) for pattern in patterns)


def test_a_stage_is_redone_when_a_setting_that_it_reads_changes(run):
    faults = [
        f"{name} is read by the stage {stage}, which would be reused after a change to it. Add "
        f'Read(stages="{stage}") to its Annotated[...], or name that stage beside those it has.'
        for name, stages in run[1].items()
        for stage in stages & BUILDS_ON.keys() - {"choice"}
        if name not in read_up_to(Scenario, stage) and not listed(name, FETCHED_IN_PASSING)
    ]
    assert not faults, "\n".join(faults)


def test_what_a_run_reads_is_declared(run):
    scenario, fetched = run
    method, level = scenario.plan.method, scenario.plan.detail
    faults = [
        f"{name} is read by {method} at {level}, but its user would be told that it is not. Add "
        f'"{method}" to Read(methods=...) and "{level}" to Read(levels=...) in its Annotated[...]; '
        "or, if its value changes nothing there, list it in FETCHED_IN_PASSING."
        for name in fetched
        if not SETTINGS[name].is_read(method, method, level)
        and not listed(name, FETCHED_IN_PASSING)
    ]
    assert not faults, "\n".join(faults)


def test_what_is_declared_is_read(run, runs):
    scenario, fetched = run
    method, level = scenario.plan.method, scenario.plan.detail
    faults = [
        f"{name} is not read by {method} at {level}, and its user would not be told. Leave that "
        "method or level out of Read(methods=..., levels=...) in its Annotated[...]; or, if it "
        "needs an input or a choice that this run lacks, list it in READ_ON_OCCASION."
        for name, setting in SETTINGS.items()
        if setting.is_read(method, method, level)
        and not why_unused(scenario, setting)
        and name not in fetched
        and any(name in by_other for _, by_other in runs)
        and not listed(name, READ_ON_OCCASION)
    ]
    assert not faults, "\n".join(faults)


def test_what_no_run_here_reads_is_at_least_named_by_the_code(runs):
    """Such a setting needs another command, input or choice."""
    sources = Path(detailnet.__file__).parent.rglob("*.py")
    code = "".join(path.read_text("utf-8") for path in sources if path.parent.name != "field")
    uses = set(re.findall(r"""(?<=[."])\w+""", code))
    unread = [name for name in SETTINGS if not any(name in fetched for _, fetched in runs)]
    dead = [name for name in unread if name.rpartition(".")[2] not in uses]
    assert not dead, f"nothing reads {', '.join(dead)}: use each, or remove it"


def test_every_number_has_a_usual_range_that_holds_its_defaults():
    faults = [
        f"{name} has no usual range. Add Usual(low, high) to its Annotated[...], or for money "
        "Money(low, high) in US dollars."
        for name, setting in SETTINGS.items()
        if None in setting.ranges and str not in get_args(setting.annotation)  # not a name
    ]
    for scenario in (Scenario(), Scenario(plan={"defaults": "field"})):
        faults += [
            f"the default {usual.doubt(name, number)}"
            for name, setting in SETTINGS.items()
            for number, usual, _ in setting.numbers(value_of(scenario, name))
            if usual and not usual.holds(number)
        ]
    assert not faults, "\n".join(faults)


def test_what_is_named_like_money_is_declared_as_money():
    words = (
        "*price",
        "*prices",
        "*price_per_*",
        "*tariff_per_*",
        "*_fee",
        "*grant_per_*",
        "*_cost",
    )
    faults = [
        f"{name} would not be converted by the exchange rate. Add Money(low, high) to it."
        for name, setting in SETTINGS.items()
        if listed(name, words)
        and setting.ranges
        and not any(isinstance(usual, Money) for usual in setting.ranges)
    ]
    assert not faults, "\n".join(faults)
