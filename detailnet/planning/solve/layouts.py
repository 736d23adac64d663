"""Each settlement's own network: drawn by the distribution stage, in the plan's numbering."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.core.batches import Mapper
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.network import Layout, Network
from detailnet.distribution import lay_out_engineered, lay_out_paper
from detailnet.distribution.circle import count_transformers
from detailnet.distribution.conversion import retire_plants
from detailnet.distribution.electrical.duty import LOSS_PRICE_COLUMNS
from detailnet.distribution.problem import choose_effort
from detailnet.errors import InputError
from detailnet.planning.prepare.case import Case
from detailnet.planning.prepare.extraction import BELONGS_WITHIN_M
from detailnet.planning.solve.clearances import water_of
from detailnet.planning.solve.services import at_meters, drawn_apart, meters_of, other_roofs
from detailnet.planning.solve.supply import Wired
from detailnet.scenario.catalogue import Catalogue

Designer = Callable[..., tuple[Layout, Layout]]
"""Takes and returns what `lay_out_engineered` does."""

_PLACED = ["building_id", "x", "y", "settlement"]
SHARES = {
    "energy_share": "demand_kwh",
    "connection_share": "connections",
    "people_share": "population",
}


@dataclass(frozen=True)
class Layouts:
    """Layouts for the settlements marked `drawn`: those without power at the start.

    Each one's `settlements` also has the `SHARES` that are left on the network after trimming.
    """

    drawn: Bools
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

    @cached_property
    def _converted(self) -> Layout:
        return retire_plants(self.for_plant, self.catalogue)


def lay_out(
    case: Case,
    loads: pd.DataFrame,
    worth: pd.DataFrame | None,
    map_batches: Mapper,
    loss_prices: pd.DataFrame | None = None,
    design: Designer = lay_out_engineered,
) -> Layouts:
    """Draw the networks: engineered if the buildings' `worth` is given, else as in the paper.

    `loss_prices` are those of `price_losses`, by settlement.
    """
    drawn = ~case.demand.electrified & (case.demand.table["demand_kwh"] > 0).to_numpy()
    home, meter = case.settlements.buildings["settlement"].to_numpy(), meters_of(case)
    rows = np.flatnonzero(drawn[home] & (meter == np.arange(len(home))))
    loads, worth = at_meters(loads, meter), None if worth is None else at_meters(worth, meter)
    plants = plant_positions(case, case.settlements.buildings.filter(_PLACED).iloc[rows])
    losses = _loss_figures(case, loss_prices)
    draw = partial(_draw, case, loads, worth, losses, plants, design, map_batches)
    order, for_grid, for_plant = drawn_apart(case.settlements, drawn, rows, draw)
    after_grid_ids = int(for_grid.network.nodes.index.to_numpy().max(initial=-1)) + 1
    return Layouts(
        drawn,
        _in_plan_numbering(for_grid, drawn, order, rows, home, loads, 0),
        _in_plan_numbering(for_plant, drawn, order, rows, home, loads, after_grid_ids),
        None if worth is None else case.scenario.catalogue,
        meter,
        loads,
        losses[["loss_price_grid", "loss_factor", "load_factor"]].prod(axis=1).to_numpy(),
    )


def _loss_figures(case: Case, prices: pd.DataFrame | None) -> pd.DataFrame:
    """By settlement, the columns from which a layout reckons its losses and their value."""
    demand = case.demand
    load_factor = demand.shapes.mean(axis=1) / demand.shapes.max(axis=1)
    if prices is None or not case.scenario.distribution.count_losses:
        prices = pd.DataFrame(0.0, pd.RangeIndex(len(demand.table)), list(LOSS_PRICE_COLUMNS))
    return prices.assign(
        loss_factor=demand.loss_factor, load_factor=load_factor[demand.table["load_shape"]]
    )


def _draw(
    case: Case,
    loads: pd.DataFrame,
    worth: pd.DataFrame | None,
    losses: pd.DataFrame,
    plants: dict[int, tuple[float, float]],
    design: Designer,
    map_batches: Mapper,
    drawn: Bools,
    rows: Ints,
) -> tuple[Layout, Layout]:
    """The layouts of the `drawn` settlements, numbered from 0, for the buildings in `rows`."""
    scenario, settlements, demand = case.scenario, case.settlements, case.demand.table
    home, number = settlements.buildings["settlement"].to_numpy(), np.cumsum(drawn) - 1
    buildings = pd.DataFrame(
        {name: settlements.buildings[name].to_numpy()[rows] for name in ("building_id", "x", "y")},
        copy=False,
    )
    buildings["settlement"] = number[home[rows]]
    plant_xy = {int(number[row]): xy for row, xy in plants.items() if drawn[row]}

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
            **{name: column.to_numpy()[home[rows]] for name, column in losses.items()},
        )
        is_staged = len(scenario.plan.years) > 1
        # A building may be laid out twice, in its settlement and in a group.
        effort = choose_effort(scenario.distribution, buildings["building_id"].nunique())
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


def plant_positions(case: Case, buildings: pd.DataFrame) -> dict[int, tuple[float, float]]:
    """Each surveyed site goes to the settlement of its nearest building, and to its group."""
    positions: dict[int, tuple[float, float]] = {}
    building_id = buildings["building_id"].to_numpy()
    for position in case.scenario.plan.plant_positions:
        x, y = (float(v) for v in case.settlements.projection.to_metres(position.lon, position.lat))
        off_m = np.hypot(buildings["x"] - x, buildings["y"] - y).to_numpy()
        place = f"plan.plant_positions: lon {position.lon}, lat {position.lat}"
        if not off_m.min(initial=np.inf) <= BELONGS_WITHIN_M:
            raise InputError(
                f"{place} is over {BELONGS_WITHIN_M:,} m from any building to be served; "
                "check that longitude and latitude are not swapped"
            )
        homes = buildings["settlement"][building_id == building_id[off_m.argmin()]].tolist()
        if homes[-1] in positions:
            raise InputError(f"{place} is a second site for one settlement; remove one")
        positions |= dict.fromkeys(homes, (x, y))
    return positions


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

    nodes, lines = renumbered(layout.network.nodes), renumbered(layout.network.lines)
    nodes.index += first_id
    lines = lines.assign(**{end: lines[end] + first_id for end in ("from_node", "to_node")})
    building_node = np.full(len(home), -1)
    building_node[rows] = np.where(layout.building_node < 0, -1, layout.building_node + first_id)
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
