"""One settlement of a plan, opened so that layouts for it can be completed, checked and priced."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any, get_args

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Geometries
from detailnet.core.kdtree import distances
from detailnet.errors import InputError
from detailnet.planning.plan import Plan
from detailnet.planning.prepare.case import Case
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.planning.solve.stages import solve
from detailnet.site.case import Alone, Revision
from detailnet.site.changes import bill_of, changes_between, thinner_mv_notes
from detailnet.site.editing.designer import SketchDesigner
from detailnet.site.editing.draft import as_table
from detailnet.site.editing.evaluation import Evaluation, place_broken
from detailnet.site.editing.importing import import_sketch
from detailnet.site.editing.planned import PlannedExtender, PlannedFeeder, planned_sketch
from detailnet.site.editing.refusals import Vicinity, check_editable, has_no_network, sketch_faults
from detailnet.site.editing.sketch import Customer, CustomerClass, Sketch
from detailnet.site.inputs import CUSTOMER_COLUMNS, SAME_BUILDING_M, Origin, with_customers
from detailnet.site.layout import layout_of
from detailnet.site.opening import leaves_the_grid, open_settlement, split_settings, with_neighbours
from detailnet.site.revision import SameDesigns, plan_again, solve_alone, unchanged_case
from detailnet.technologies import MINIGRIDS, STANDALONES


class _WithoutRouting(Origin):
    """The plan's line is kept, so no line is routed from where it starts."""

    grid_point = None


class Village:
    """Open one settlement of a plan, to complete, check and price layouts for it.

    Parameters
    ----------
    plan
        A `Plan`, or its folder.
    settlement_id
        A settlement that gets a new mini-grid or a new grid connection.
    settings
        Values that win over the plan's, as for `design_site`.

    Attributes
    ----------
    sketch
        The plan's own design.
    settlement_ids
        Its own id, with those of any grid settlements that share its poles, and so its layout.
    supply
        "minigrid" if the network has a plant, else "grid".

    Examples
    --------
    >>> import detailnet
    >>> from detailnet.site.editing import apply_edit
    >>> homes = [(32.3 + 0.0002 * (n % 8), 2.7 + 0.0002 * (n // 8)) for n in range(64)]
    >>> pd.DataFrame(homes, columns=["lon", "lat"]).to_csv("homes.csv", index=False)
    >>> inputs = {"buildings": "homes.csv", "ghi": 2000}
    >>> plan = {"detail": "engineered", "technologies": ["minigrid_pv"]}
    >>> village = Village(detailnet.run(detailnet.Scenario(inputs=inputs, plan=plan)), 0)
    >>> far_shop = {"edit": "add_customers", "points": [[32.304, 2.7]], "customer_class": "shop"}
    >>> result = village.evaluate(apply_edit(village.sketch, far_shop))
    >>> result.cost > result.plan_cost, len(result.broken)
    (True, 0)
    """

    def __init__(
        self,
        plan: Plan | str | PathLike[str],
        settlement_id: int | str,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        opened = open_settlement(plan, settlement_id)
        settings = split_settings(opened.plan.scenario, settings or {})[0]
        if not leaves_the_grid(opened.plan.scenario, settings):
            opened = with_neighbours(opened)
        plan, row, self.settlement_ids = opened.plan, opened.row, opened.sharing_ids
        self._origin = origin = _WithoutRouting(plan, row, opened.saved, opened.named)
        check_editable(origin, settings)
        if origin.lost:
            unchanged_case(origin)
        if plan.scenario.plan.detail != "engineered":
            settings = {**settings, "plan.detail": "engineered"}
        self._alone, layout = (
            Alone(origin, Revision(settings)),
            layout_of(plan, row["settlement_id"]),
        )
        if "plan.technologies" in settings or "lv" not in set(layout.spans["level"]):
            plan = plan_again(opened, Revision(settings))[1]
            row, layout = plan.settlements.iloc[0], layout_of(plan, row["settlement_id"])
        self._row, self._bill = row, bill_of(plan, row)
        plots = origin.projection.shapes_to_metres(layout.plots.geometry.to_numpy())
        self._plot = shapely.bounds(plots[0]) if len(plots) else np.full(4, np.nan)
        history = row.filter(regex=r"^technology(_\d+)?$")
        self.supply = "minigrid" if history.isin(MINIGRIDS).any() else "grid"
        if row["technology"] in STANDALONES:
            raise InputError(has_no_network(row))
        self._feeder = None
        if row["technology"] == "grid":
            self._feeder = PlannedFeeder.of(row, self._bill, layout, origin.projection)
        self.sketch: Sketch = planned_sketch(plan, layout, origin)
        self._vicinity = Vicinity(self.sketch, origin)
        self._cases: dict[tuple[Any, ...], tuple[Case, pd.DataFrame]] = {}
        self._designs: dict[bytes, SameDesigns] = {}
        with keeping_warnings() as self._told:
            self._catalogue = self._alone.scenario.catalogue
        self._case_of(self.sketch)

    @property
    def choices(self) -> dict[str, list[Any]]:
        """The classes, conductors and ratings that edits may name."""
        return {
            "customer_classes": list(get_args(CustomerClass)),
            "lv_conductors": [one.name for one in self._catalogue.lv_conductors],
            "mv_conductors": [one.name for one in self._catalogue.mv_conductors],
            "ratings_kva": sorted(one.kva for one in self._catalogue.transformers),
        }

    @property
    def has_feeder(self) -> bool:
        """Whether the grid comes to it, by a line that stays as it was planned."""
        return self._feeder is not None

    @property
    def roofs(self) -> Geometries:
        """The footprints of its buildings, where the plan's input has any. [degrees]"""
        return self._origin.buildings["footprint"].dropna().to_numpy(object)

    def read(
        self, path: str | PathLike[str], buildings: str | PathLike[str] | None = None
    ) -> Sketch:
        """Read a pack's layout.gpkg, or anyone's poles and lines. Each repair gives a warning.

        The customers are those of the file `buildings`, else the layout's, else the plan's.
        """
        return import_sketch(path, buildings, self.sketch, self._alone, self.supply)

    def evaluate(self, sketch: Sketch) -> Evaluation:
        """Add what a layout lacks, and size, check and price it. Nothing in it is moved."""
        return self._work_out(sketch, afresh=False)

    def optimise(self, sketch: Sketch) -> Evaluation:
        """Design all that is not locked afresh, and evaluate the result.

        It breaks no more limits than before. If it breaks as many, it costs no more, counting the
        value of its losses and of keeping lines off roofs.
        """
        return self._work_out(sketch, afresh=True)

    def _work_out(self, sketch: Sketch, *, afresh: bool) -> Evaluation:
        sketch, notes = self._with_sources(sketch)
        self._vicinity.check_sketch(sketch)
        if faults := list(sketch_faults(sketch, self.supply, self.choices)):
            raise InputError(*faults)
        case, survey = self._case_of(sketch)
        case, has_plant = _with_keep_out(case, sketch), self.supply == "minigrid"
        designer = SketchDesigner(sketch, case, has_plant, afresh, self._plot, notes)
        shape = case.demand.shapes[case.demand.table["load_shape"].iloc[0]].tobytes()
        runner = self._designs.get(shape) or SameDesigns.as_planned(self._origin, case)
        self._designs[shape] = runner = SameDesigns(runner.plants)
        extender = partial(PlannedExtender, feeder=self._feeder)
        solver = partial(solve, design=designer, make_extender=extender)
        plan = solve_alone(case, self._row["technology"], runner, solver)
        buildings = with_customers(plan.buildings, survey)
        buildings["drop_m"] = designer.drop_m.reindex(buildings["building_id"]).to_numpy()
        plan = replace(plan, buildings=buildings)
        row = plan.settlements.iloc[0]
        changes = changes_between(self._row, self._bill, row, bill := bill_of(plan, row))
        if self._feeder:
            notes += thinner_mv_notes(self._bill, bill, plan.scenario)
        broken, plan_cost = place_broken(designer.broken, plan), float(self._bill["total"].sum())
        return Evaluation(designer.sketch, changes, broken, notes, plan, plan_cost)

    def _with_sources(self, sketch: Sketch) -> tuple[Sketch, list[str]]:
        """With the plan's taps, and the plan's plant if it has none."""
        kinds, notes = {node.kind for node in sketch.nodes}, []
        taken = {node.id for node in sketch.nodes}
        missing = [
            node for node in self.sketch.nodes if node.kind == "tap" and node not in sketch.nodes
        ]
        if "plant" not in kinds and self.supply == "minigrid":
            missing += [node for node in self.sketch.nodes if node.kind == "plant"]
            notes.append("The layout has no plant, so it stands where the plan put it.")
        missing = [
            node.model_copy(update={"id": f"{node.id} of the plan"}) if node.id in taken else node
            for node in missing
        ]
        return sketch.model_copy(update={"nodes": (*sketch.nodes, *missing)}), notes

    def _case_of(self, sketch: Sketch) -> tuple[Case, pd.DataFrame]:
        """With its buildings. The last is kept, since most edits change no customer."""
        key = tuple((c.id, c.lon, c.lat, c.customer_class, c.demand_kwh) for c in sketch.customers)
        if key not in self._cases:
            with keeping_warnings() as told:
                case = self._alone.case(survey := self._survey(sketch))
            case.log.warnings += [*self._told, *told]
            self._cases = {key: (replace(case, cost_raster=self._origin.plan.cost_raster), survey)}
        return self._cases[key]

    def _survey(self, sketch: Sketch) -> pd.DataFrame:
        """The customers as buildings. One that has not moved keeps its footprint."""
        origin, customers = self._origin, as_table(sketch.customers, Customer).sort_values("id")
        known = origin.buildings.set_index("building_id").reindex(customers["id"])
        is_same = distances(origin.xy(known), origin.xy(customers)) <= SAME_BUILDING_M
        known = known.drop(columns=["lon", "lat", *CUSTOMER_COLUMNS])
        known = known.assign(footprint=np.where(is_same, known["footprint"], None))
        given = customers.set_index("id")[["lon", "lat", *CUSTOMER_COLUMNS]]
        return given.join(known).rename_axis("building_id").reset_index()


def _with_keep_out(case: Case, sketch: Sketch) -> Case:
    if not sketch.keep_out:
        return case
    settlements = case.settlements
    shapes = settlements.projection.shapes_to_metres([area.shape for area in sketch.keep_out])
    shapes = np.r_[settlements.shapes("no_go"), shapely.make_valid(shapes)]
    no_go = gpd.GeoDataFrame(geometry=shapes, crs=settlements.projection.crs)
    layers = {**settlements.layers, "no_go": no_go}
    return replace(case, settlements=replace(settlements, layers=layers))
