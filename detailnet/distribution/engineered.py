"""Least-cost networks with their conductors sized and their voltages checked."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.batches import Mapper, map_serially
from detailnet.core.network import Layout
from detailnet.core.shapes import are_inside, narrow
from detailnet.distribution.batching import (
    PlantPositions,
    join_layouts,
    split_district,
)
from detailnet.distribution.electrical.duty import Loads, check_loads
from detailnet.distribution.electrify import electrify
from detailnet.distribution.fittings import fit_poles
from detailnet.distribution.obstacles.no_go import trespassing
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.obstacles.surroundings import Batch, plot_areas, with_surroundings
from detailnet.distribution.plots import PLOT_COLUMNS
from detailnet.distribution.problem import LayoutProblem, choose_effort, lv_pole_rules
from detailnet.distribution.search.drops import cover
from detailnet.distribution.search.poles import free_stuck_poles, improve
from detailnet.distribution.search.refining import anneal_lengths, count_sweeps
from detailnet.distribution.search.trimming import trim
from detailnet.distribution.search.wiring import Wiring, mix
from detailnet.distribution.transformers.plants import add_plants, site_plants
from detailnet.distribution.transformers.siting import with_sources
from detailnet.errors import warn_design
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings

# Each part has a fixed cost, so there are only enough to keep several cores busy to the end.
WANTED_PARTS = 12
FEWEST_PER_PART, MOST_PER_PART = 2_500, 24_000  # buildings
FEWEST_AT_NO_EFFORT = 8_000
SMOOTHINGS = (1.0, 1.0, 0.7, 0.4)
SMOOTHINGS_WITHOUT_ANNEALING = (1.0, 0.5, 0.0)
SMOOTHINGS_AFTER_TRIMMING = (0.4, 0.0)


def lay_out_engineered(
    buildings: pd.DataFrame,
    settings: DistributionSettings,
    catalogue: Catalogue,
    *,
    roads: ArrayLike | None = None,
    obstacles: ArrayLike | None = None,
    no_go: ArrayLike | None = None,
    roofs: pd.DataFrame | None = None,
    plant_xy: PlantPositions | None = None,
    max_mv_drop: float = 0.10,
    grid_ready: bool = False,
    seed: int = 0,
    map_batches: Mapper = map_serially,
) -> tuple[Layout, Layout]:
    """Design each settlement's cheapest sound network, for the grid and for a plant.

    Parameters
    ----------
    buildings
        `x` and `y` [m]; `settlement`, from 0 without gaps; `peak_kw`, the building's share of a
        large group's peak; `customers`; and `loss_factor`, the mean square of its load over mean
        times peak. Optionally `footprint`, and `worth_grid` and `worth_minigrid`: the most that
        is worth spending on its network, for `trim_outliers`. For `count_losses`, also
        `loss_price_grid` and `loss_price_minigrid`, the capital that is worth spending to save
        1 kW all year (0 if absent), and `load_factor`, its mean load over its peak. `pv_kwp`
        is its share of a solar plant's array, without which the plant is given no plot.
    settings, catalogue
        The limits, and the equipment with its prices.
    roads
        Lines that the network prefers to follow [m].
    obstacles, no_go
        Polygons in which no pole stands [m]. Lines span an obstacle, such as water, unless the way
        round is short. They go round `no_go` wherever there is a way.
    roofs
        `x`, `y` [m] and optionally `footprint` of further buildings, which get no service but are
        kept clear of.
    plant_xy
        Surveyed plant positions [m] by settlement.
    max_mv_drop
        The most that a mini-grid's MV may drop. [-]
    grid_ready
        Size each mini-grid so that it also keeps its limits if the grid takes it over.
    seed
        Of the random searches.
    map_batches
        Applies a function to each batch of settlements, for instance on several threads.

    Returns
    -------
    grid, minigrid
        Their `settlements` add `problem_x` and `problem_y`, and their nodes `own_peak_kw`,
        `pole_class`, `stays` and `on_mv_pole`. A plant feeds the poles around it at LV, and the
        rest through a step-up. The ground kept for its array is `plot_west`, `plot_south`,
        `plot_east` and `plot_north` [m] in `settlements`. Their `services` hold each building's
        `phase`, their lines `fuse_a` [A], and the grid's transformers `min_voltage_pu`: the
        lowest MV voltage with which their meters keep `max_meter_drop` on the highest tap.

    Examples
    --------
    >>> loads = {"peak_kw": 0.3, "customers": 1, "loss_factor": 0.6}
    >>> houses = pd.DataFrame({"x": [0, 10, 200, 210], "y": 0, "settlement": 0, **loads})
    >>> grid, minigrid = lay_out_engineered(houses, DistributionSettings(), Catalogue())
    >>> grid.network.nodes["rating_kva"].dropna().tolist()
    [15.0]
    >>> minigrid.settlements["transformers"].tolist()
    [0]
    """
    check_loads(buildings)
    effort = choose_effort(settings, len(buildings))
    fewest = FEWEST_PER_PART if effort else FEWEST_AT_NO_EFFORT
    per_part = min(max(len(buildings) // WANTED_PARTS, fewest), MOST_PER_PART)
    parts = split_district(buildings, plant_xy, per_part)
    if not (settings.follow_roads or settings.clear_mv or settings.plot_m2_per_kwp):
        roads = None
    around = roofs, roads, obstacles, no_go
    batches = with_surroundings(buildings, parts, *around, settings.plot_m2_per_kwp)
    design = partial(_design, settings, catalogue, max_mv_drop, grid_ready, seed, effort)
    order = np.argsort([-len(part.rows) for part in parts], kind="stable")  # none long at the end
    results = map_batches(design, [batches[part] for part in order])
    in_place = (results[turn] for turn in np.argsort(order))
    grids, minigrids, crowded, trespassers = zip(*in_place, strict=True)
    if sum(crowded):
        warn_design(
            f"{sum(crowded)} settlements have poles in a footprint, water or no_go, as no free "
            "ground was found within reach of some buildings; check those on site, or raise "
            "distribution.max_drop_m"
        )
    if sum(trespassers):
        warn_design(
            f"{sum(trespassers)} settlements have lines in no_go, as some of their buildings lie "
            "in it or are enclosed by it; seek a wayleave, or leave those buildings out"
        )
    return join_layouts(parts, grids), join_layouts(parts, minigrids)


def _design(
    settings: DistributionSettings,
    catalogue: Catalogue,
    max_mv_drop: float,
    grid_ready: bool,
    seed: int,
    effort: float,
    batch: Batch,
) -> tuple[Layout, Layout, int, int]:
    """Both layouts of a batch, and how many settlements have misplaced poles, and lines."""
    part, buildings = batch.part, batch.part.buildings
    homes = np.ascontiguousarray(buildings[["x", "y"]], dtype=float)
    ground = batch.ground(settings)
    terms = lv_pole_rules(settings, catalogue, len(homes))
    problem = LayoutProblem(
        settings=settings,
        catalogue=catalogue,
        max_mv_drop=max_mv_drop,
        settlements=part.settlements,
        loads=Loads.of(buildings),
        terms=terms,
        ground=ground,
        seed=seed,
        effort=effort,
    )
    with_plant = replace(problem, has_plant=True, grid_ready=grid_ready)
    owner = buildings["settlement"].to_numpy()
    whole = cover(homes, owner, terms)
    if count_sweeps(problem):
        whole = anneal_lengths(improve(whole, terms, ground, SMOOTHINGS, rejoin=True), problem)
        whole = improve(whole, terms, ground, (0.0,), rejoin=True)
    else:
        whole = improve(whole, terms, ground, SMOOTHINGS_WITHOUT_ANNEALING, rejoin=True)
    cleared = free_stuck_poles(whole, terms, ground)
    whole = _resume_search(cleared, _any_of(cleared.settlement[len(whole.xy) :], problem), problem)

    for_grid = for_plant = whole
    if settings.trim_outliers:
        for_grid, for_plant = (
            _trim_outliers(whole, problem, buildings, plant) for plant in (False, True)
        )
    for_plant = add_plants(for_plant, part.plant_xy)
    differs = _any_of(owner[(for_grid.pole_of < 0) != (for_plant.pole_of < 0)], problem)
    differs |= ~np.isnan(part.plant_xy[:, 0])
    for_grid = _resume_search(for_grid, _any_of(owner[for_grid.pole_of < 0], problem), problem)
    for_plant = mix(for_grid, _resume_search(for_plant, differs, problem), differs)
    plot_m2 = plot_areas(part, settings.plot_m2_per_kwp, for_plant.pole_of >= 0)

    for_grid = with_sources(for_grid, problem)
    for_plant, plots = site_plants(for_plant, for_grid, differs, part.plant_xy, plot_m2, with_plant)
    layouts = [electrify(for_grid, problem), electrify(for_plant, with_plant)]
    layouts = [fit_poles(layout, settings, catalogue) for layout in layouts]
    layouts[1].settlements[list(PLOT_COLUMNS)] = plots
    return layouts[0], layouts[1], *_count_misplaced(layouts, ground)


def _any_of(settlement: Ints, problem: LayoutProblem) -> Bools:
    return np.bincount(settlement, minlength=problem.settlements) > 0


def _resume_search(wiring: Wiring, changed: Bools, problem: LayoutProblem) -> Wiring:
    """Take the search up again in the settlements that have changed."""
    if not changed.any():
        return wiring
    part = wiring.only(changed)
    part = improve(part, problem.terms, problem.ground, SMOOTHINGS_AFTER_TRIMMING, rejoin=True)
    return mix(wiring, part, changed)


def _trim_outliers(
    wiring: Wiring, problem: LayoutProblem, buildings: pd.DataFrame, has_plant: bool
) -> Wiring:
    """Leave out the buildings that are not worth their wiring, if their worth is known."""
    column = "worth_minigrid" if has_plant else "worth_grid"
    if column not in buildings:
        return wiring
    worth = buildings[column].to_numpy(dtype=float)
    return trim(wiring, worth - _transformer_shares(problem, buildings, has_plant), problem.terms)


def _transformer_shares(problem: LayoutProblem, buildings: pd.DataFrame, has_plant: bool) -> Floats:
    """What each building adds to the price of transformers, at their lowest price for a kVA."""
    catalogue = problem.catalogue
    best = min(catalogue.transformers, key=lambda one: one.price / one.kva)
    kva = problem.loads.peak_kw / catalogue.power_factor
    if has_plant:  # a small mini-grid has none, and a large one passes its power through two
        kva = 2 * kva * (buildings.groupby("settlement")["peak_kw"].transform("sum") > best.kva / 4)
    return np.asarray(kva * best.price / best.kva)


def _count_misplaced(layouts: list[Layout], ground: Obstacles) -> tuple[int, int]:
    """How many settlements have a node inside anything, and how many a line in no_go."""
    crowded, trespassers = set(), set()
    for layout in layouts:
        nodes, lines = layout.network.nodes, layout.network.lines
        xy, (start, end) = nodes[["x", "y"]].to_numpy(), layout.network.line_ends()
        inside = are_inside(narrow(ground.solids, 0.0), xy)
        # A surveyed plant may well have a roof.
        inside &= (nodes["kind"] != "plant").to_numpy() | are_inside(ground.obstacles, xy)
        crowded |= set(nodes["settlement"][inside])
        trespassers |= set(lines["settlement"][trespassing(ground.no_go, xy[start], xy[end])])
    return len(crowded), len(trespassers)
