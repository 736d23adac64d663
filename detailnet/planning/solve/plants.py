"""The plants and home systems that are sized hour by hour."""

from dataclasses import replace
from functools import partial

import pandas as pd

from detailnet.core.arrays import Bools, Floats
from detailnet.core.batches import Mapper
from detailnet.core.far_groups import find_far_groups
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.minigrid import size_hybrids
from detailnet.minigrid.home_systems import size_home_systems
from detailnet.planning.prepare.case import Case
from detailnet.planning.runtime.stage_runner import Log, StageRunner
from detailnet.planning.solve.onsset_pricing import equipment_of
from detailnet.scenario.model import stage_key


def with_plants(case: Case, runner: StageRunner, log: Log) -> SupplyEquipment:
    """The case's equipment, with the plants that are sized hour by hour."""
    equipment, offered = equipment_of(case), case.scenario.plan.technologies or ()
    key = stage_key(case.scenario, "minigrids")
    variant = f"engineered: {equipment.engineers_plants}"  # which tries every dispatch rule
    designs = homes = None
    if "minigrid_hybrid" in offered:
        size = partial(size_hybrids_of, case, equipment, runner.map_anywhere)
        designs = runner.stage("minigrids", log, size, key, f"hybrids, {variant}")
    if equipment.engineers_plants and "standalone_pv" in offered:
        size_homes = partial(_size_home_systems, case, runner.map_anywhere)
        homes = runner.stage("minigrids", log, size_homes, key, f"homes, {variant}")
    return replace(equipment, designs=designs, home_kw_per_kwh=homes)


def size_hybrids_of(
    case: Case, equipment: SupplyEquipment, map_batches: Mapper, rows: Bools | slice = slice(None)
) -> pd.DataFrame:
    """One design for each settlement serves every time step, scaled to that step's demand."""
    assert case.sun is not None
    cases = pd.DataFrame(
        {
            "site": case.sun.site,
            "shape": case.demand.table["load_shape"],
            "diesel_price_per_l": equipment.plants.diesel_price_per_l(),
        }
    )
    # Searches that share a batch start from each other's answers, so far groups are sized apart.
    table = case.settlements.table
    designs = (
        size_hybrids(
            case.sun.pv_kw_per_kwp,
            case.demand.shapes,
            group,
            case.scenario.minigrid,
            case.horizon(),
            seed=case.scenario.plan.seed,
            map_batches=map_batches,
            strategies=case.scenario.minigrid.strategies if equipment.engineers_plants else None,
        )
        for _, group in cases[rows].groupby(find_far_groups(table["lon"], table["lat"])[rows])
    )
    return pd.concat(designs).sort_index()


def _size_home_systems(case: Case, map_batches: Mapper) -> Floats | None:
    """None for a settlement that is planned again without its hours."""
    if case.sun is None or not case.sun.pv_kw_per_kwp.size:
        return None
    shapes, shape = case.demand.shapes, case.demand.table["load_shape"].to_numpy()
    return size_home_systems(
        case.sun.pv_kw_per_kwp, shapes, case.sun.site, shape, case.scenario.minigrid, map_batches
    )
