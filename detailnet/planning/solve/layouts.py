"""Each settlement's own network: drawn by the distribution stage, in the plan's numbering."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.core.batches import Mapper
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.far_groups import find_far_groups
from detailnet.core.network import Layout, Network, stack
from detailnet.distribution import lay_out_engineered, lay_out_paper
from detailnet.distribution.circle import count_transformers
from detailnet.distribution.conversion import retire_plants
from detailnet.distribution.problem import choose_effort
from detailnet.planning.solve.clearances import water_of
from detailnet.planning.solve.requirements import Requirements
from detailnet.planning.solve.services import drawn_apart, other_roofs
from detailnet.planning.solve.supply import Wired
from detailnet.scenario.catalogue import Catalogue

Designer = Callable[..., tuple[Layout, Layout]]
"""Takes and returns what `lay_out_engineered` does."""

SHARES = {
    "energy_share": "demand_kwh",
    "connection_share": "connections",
    "people_share": "population",
}


@dataclass(frozen=True)
class Layouts:
    """Layouts for the settlements marked `drawn`: those without power at the start.

    Each one's `settlements` also has the `SHARES` that are left on the network after trimming.
    Those that are `estimated` have these and a price, but no network.
    """

    drawn: Bools
    estimated: Bools
    for_grid: Layout
    for_plant: Layout
    catalogue: Catalogue | None  # None at the paper's levels, which choose no equipment
    meter: Ints  # for each building, the row of the one that has its service and its load
    loads: pd.DataFrame  # by building, with each hut's on its meter
    loss_price_per_kw: Floats  # the capital worth a kW of loss at the peak on the grid

    def of(self, wired: int) -> Layout:
        if wired == Wired.CONVERTED:
            return self._converted
        return self.for_grid if wired == Wired.FOR_GRID else self.for_plant

    def in_use(self, wired: Ints) -> list[tuple[Layout, Bools]]:
        """Each layout that some settlement has, with those settlements."""
        kinds = (Wired.FOR_GRID, Wired.FOR_PLANT, Wired.CONVERTED)
        users = [(kind, self.drawn & (wired == kind)) for kind in kinds]
        return [(self.of(kind), mask) for kind, mask in users if mask.any()]

    def network(self, wired: Ints) -> Network:
        return Network.empty().joined(
            *(
                layout.network.keeping(users[layout.network.nodes["settlement"]])
                for layout, users in self.in_use(wired)
            )
        )

    def column(self, name: str, wired: Ints, default: float) -> Floats:
        """A column of `settlements`, from the layout that each has."""
        values = np.full(len(wired), default)
        for layout, users in self.in_use(wired):
            values[users] = layout.settlements[name].fillna(default).to_numpy(float)[users]
        return values

    @property
    def search_effort(self) -> float | None:
        """The least with which any settlement was searched; None at the paper's levels."""
        efforts = self.for_grid.settlements.get("search_effort", pd.Series()).dropna()
        return float(efforts.min()) if len(efforts) else None

    def added_to(self, earlier: "Layouts", home: Ints) -> "Layouts":
        """With the `earlier` layouts of the other settlements, from a case with fewer or as many.

        `home` is each building's settlement.
        """
        kinds = earlier.for_grid, earlier.for_plant
        first_id = max(_next_id(layout) for layout in kinds)
        padding = 0, len(self.drawn) - len(earlier.drawn)
        return replace(
            self,
            drawn=self.drawn | np.pad(earlier.drawn, padding),
            estimated=np.pad(earlier.estimated, padding) & ~self.drawn,
            for_grid=_merged(earlier.for_grid, self.for_grid, self.drawn, home, first_id),
            for_plant=_merged(earlier.for_plant, self.for_plant, self.drawn, home, first_id),
        )

    @cached_property
    def _converted(self) -> Layout:
        return retire_plants(self.for_plant, self.catalogue)


def lay_out(
    needs: Requirements, drawn: Bools, map_batches: Mapper, design: Designer = lay_out_engineered
) -> Layouts:
    """Draw these settlements' networks: engineered if `worth` is known, else as in the paper."""
    case, meter, loads = needs.case, needs.meter, needs.loads
    home = case.settlements.buildings["settlement"].to_numpy()
    rows = np.flatnonzero(drawn[home] & (meter == np.arange(len(home))))
    draw = partial(_draw, needs, design, map_batches)
    order, for_grid, for_plant = drawn_apart(case.settlements, drawn, rows, draw)
    return Layouts(
        drawn,
        np.zeros(len(drawn), dtype=bool),
        _in_plan_numbering(for_grid, drawn, order, rows, home, loads, 0),
        _in_plan_numbering(for_plant, drawn, order, rows, home, loads, _next_id(for_grid)),
        None if needs.worth is None else case.scenario.catalogue,
        meter,
        loads,
        needs.losses[["loss_price_grid", "loss_factor", "load_factor"]].prod(axis=1).to_numpy(),
    )


def _next_id(layout: Layout) -> int:
    return int(layout.network.nodes.index.to_numpy().max(initial=-1)) + 1


def _draw(
    needs: Requirements, design: Designer, map_batches: Mapper, drawn: Bools, rows: Ints
) -> tuple[Layout, Layout]:
    """The layouts of the `drawn` settlements, numbered from 0, for the buildings in `rows`."""
    case, loads, worth = needs.case, needs.loads, needs.worth
    scenario, settlements, demand = case.scenario, case.settlements, case.demand.table
    home, number = settlements.buildings["settlement"].to_numpy(), np.cumsum(drawn) - 1
    buildings = pd.DataFrame(
        {name: settlements.buildings[name].to_numpy()[rows] for name in ("building_id", "x", "y")},
        copy=False,
    )
    buildings["settlement"] = number[home[rows]]
    plant_xy = {int(number[row]): xy for row, xy in needs.plants.items() if drawn[row]}

    if worth is None:
        costs = scenario.costs
        mean_kw = demand["demand_kwh"].to_numpy() / HOURS_PER_YEAR / (1 - costs.grid_loss)
        transformers = count_transformers(
            demand["connections"].to_numpy(),
            demand["area_km2"].to_numpy(),
            mean_kw / costs.grid_average_to_peak,
            scenario.distribution,
        )
        for_grid, for_plant = lay_out_paper(
            buildings,
            np.maximum(transformers[drawn], 1).astype(int),
            scenario.distribution,
            seed=scenario.plan.seed,
            plant_xy=plant_xy,
            map_batches=map_batches,
        )
    else:
        footprints = settlements.buildings["footprint"].to_numpy()[rows]
        buildings = buildings.assign(
            peak_kw=loads["peak_kw"].to_numpy()[rows],
            customers=loads["connections"].to_numpy()[rows],
            footprint=settlements.projection.shapes_to_metres(footprints),
            **{name: column.to_numpy()[rows] for name, column in worth.items()},
            **{name: column.to_numpy()[home[rows]] for name, column in needs.losses.items()},
        )
        is_staged = len(scenario.plan.years) > 1
        effort = choose_effort(scenario.distribution, _count_meters_around(needs, drawn))
        for_grid, for_plant = design(
            buildings,
            scenario.distribution.model_copy(update={"search_effort": effort}),
            scenario.catalogue,
            roofs=other_roofs(settlements, rows),
            roads=settlements.shapes("roads"),
            obstacles=water_of(settlements),
            no_go=settlements.shapes("no_go"),
            plant_xy=plant_xy,
            max_mv_drop=scenario.routing.max_voltage_drop,
            grid_ready=is_staged and "grid" in (scenario.plan.technologies or ()),
            seed=scenario.plan.seed,
            map_batches=map_batches,
        )
        for layout in (for_grid, for_plant):
            layout.settlements["search_effort"] = effort
    return for_grid, for_plant


def _count_meters_around(needs: Requirements, drawn: Bools) -> int:
    """Of the whole far group, whatever part of it is drawn, and once if also in a group."""
    table, buildings = needs.case.settlements.table, needs.case.settlements.buildings
    far = find_far_groups(table["lon"], table["lat"])
    counted = (needs.is_drawable & np.isin(far, far[drawn][:1]))[buildings["settlement"]]
    counted &= needs.meter == np.arange(len(counted))
    return int(buildings["building_id"][counted].nunique())


def _in_plan_numbering(
    layout: Layout,
    drawn: Bools,
    settlements: Ints,
    rows: Ints,
    home: Ints,
    loads: pd.DataFrame,
    first_id: int,
) -> Layout:
    def renumbered(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(settlement=settlements[table["settlement"]])

    layout = _with_ids_from(layout, first_id)
    nodes, lines = renumbered(layout.network.nodes), renumbered(layout.network.lines)
    building_node = np.full(len(home), -1)
    building_node[rows] = layout.building_node
    table = layout.settlements.set_axis(settlements).reindex(range(len(drawn)))
    table["problem"] = table["problem"].fillna("")
    for share, column in SHARES.items():
        trimmed = sum_by(home, loads[column] * (building_node < 0), len(drawn))
        table[share] = 1 - ratio(trimmed, sum_by(home, loads[column], len(drawn)))
    if (services := layout.services) is not None:
        services = services.set_axis(rows).reindex(range(len(home)))
    return replace(
        layout,
        network=Network(nodes, lines),
        building_node=building_node,
        bill=renumbered(layout.bill),
        settlements=table,
        services=services,
    )


def _with_ids_from(layout: Layout, first_id: int) -> Layout:
    nodes, lines, node = layout.network.nodes, layout.network.lines, layout.building_node
    ends = {end: lines[end] + first_id for end in ("from_node", "to_node")}
    network = Network(nodes.set_axis(nodes.index + first_id), lines.assign(**ends))
    return replace(layout, network=network, building_node=np.where(node < 0, -1, node + first_id))


def _merged(earlier: Layout, later: Layout, drawn: Bools, home: Ints, first_id: int) -> Layout:
    """The `later` layout of the settlements `drawn` and of those added, else the `earlier`."""

    def either(first: pd.DataFrame, second: pd.DataFrame, is_later: Bools) -> pd.DataFrame:
        row = np.arange(len(second))
        row = np.where(is_later | (row >= len(first)), len(first) + row, row)
        return stack([first, second]).take(row).reset_index(drop=True)

    later, node = _with_ids_from(later, first_id), earlier.building_node
    assert earlier.services is not None
    assert later.services is not None
    return Layout(
        earlier.network.joined(later.network),
        np.maximum(
            np.pad(node, (0, len(home) - len(node)), constant_values=-1), later.building_node
        ),
        stack([earlier.bill[~drawn[earlier.bill["settlement"]]], later.bill]),
        either(earlier.settlements, later.settlements, drawn),
        either(earlier.services, later.services, drawn[home]),
    )
