"""One settlement of a plan, opened so that layouts for it can be completed, checked and priced."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from typing import Any, get_args

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Geometries
from detailnet.core.kdtree import distances
from detailnet.core.network import Layout
from detailnet.distribution.plots import PLOT_COLUMNS
from detailnet.errors import InputError, first_few
from detailnet.planning.plan import Plan
from detailnet.planning.prepare.case import Case
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.planning.solve.stages import solve
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings
from detailnet.site.case import Revision, case_alone
from detailnet.site.changes import bill_of, changes_between
from detailnet.site.editing.brief import Brief
from detailnet.site.editing.completion import complete
from detailnet.site.editing.draft import Draft, as_table
from detailnet.site.editing.evaluation import Evaluation, place_broken
from detailnet.site.editing.importing import check_near, import_sketch
from detailnet.site.editing.optimising import optimise
from detailnet.site.editing.planned import Feeder, PlannedExtender, sketch_of, taps_of
from detailnet.site.editing.sketch import Customer, CustomerClass, Sketch
from detailnet.site.inputs import CUSTOMER_COLUMNS, SAME_BUILDING_M, Origin, with_customers
from detailnet.site.layout import layout_of
from detailnet.site.opening import open_settlement, split_settings
from detailnet.site.revision import SameDesigns, plan_again, solve_alone, unchanged_case
from detailnet.site.settings import check_settings
from detailnet.technologies import MINIGRIDS, STANDALONES

PLOT_SLACK_M = 1e-4  # around the plan's plot, so that rounding does not make it too small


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
        plan, row = open_settlement(plan, settlement_id)
        settings = split_settings(plan.scenario, settings or {})[0]
        self._origin = origin = _WithoutRouting(plan, row)
        _check_editable(origin, settings)
        if origin.lost:
            unchanged_case(origin)
        if plan.scenario.plan.detail != "engineered":
            settings = {**settings, "plan.detail": "engineered"}
        self._revision = Revision(settings)
        layout = layout_of(plan, row["settlement_id"])
        if self._revision.changes("plan.technologies") or "lv" not in set(layout.spans["level"]):
            plan = plan_again(Origin(plan, row), self._revision)[1]
            row, layout = plan.settlements.iloc[0], layout_of(plan, row["settlement_id"])
        self._row, self._bill, self._layout = row, bill_of(plan, row), layout
        history = row.filter(regex=r"^technology(_\d+)?$")
        self.supply = "minigrid" if history.isin(MINIGRIDS).any() else "grid"
        if row["technology"] in STANDALONES:
            raise InputError(_has_no_network(row))
        self._feeder, taps = None, np.empty((0, 2))
        if row["technology"] == "grid":
            self._feeder = Feeder.of(row, self._bill, layout, origin.projection)
            taps = taps_of(layout, plan.lines)
        buildings = with_customers(
            layout.buildings.drop(columns=[*CUSTOMER_COLUMNS, "footprint"], errors="ignore"),
            origin.buildings,
        )
        self.sketch: Sketch = sketch_of(replace(layout, buildings=buildings), taps)
        self._cases: dict[tuple[Any, ...], Case] = {}
        self._designs: dict[bytes, SameDesigns] = {}
        self._catalogue = self._case_of(self.sketch).scenario.catalogue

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
        scenario = self._case_of(self.sketch).scenario
        return import_sketch(path, buildings, self.sketch, self._origin, scenario, self.supply)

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
        check_near(sketch, self.sketch, self._origin)
        if faults := list(self._faults(sketch)):
            raise InputError(*faults)
        case = self._case_of(sketch)
        plot = (
            shapely.total_bounds(
                case.settlements.projection.shapes_to_metres(self._layout.plots.geometry.to_numpy())
            )
            if len(self._layout.plots)
            else np.full(4, np.nan)
        )
        designer = _Designer(sketch, case, self.supply == "minigrid", afresh, plot, notes)
        shape = case.demand.shapes[case.demand.table["load_shape"].iloc[0]].tobytes()
        runner = self._designs.get(shape) or SameDesigns.as_planned(self._origin, case)
        self._designs[shape] = runner = SameDesigns(runner.plants)
        extender = partial(PlannedExtender, feeder=self._feeder)
        solver = partial(solve, design=designer, make_extender=extender)
        plan = solve_alone(case, self._row["technology"], runner, solver)
        buildings = with_customers(plan.buildings, self._survey(sketch))
        plan = replace(plan, buildings=buildings.join(designer.drop_m, on="building_id"))
        row = plan.settlements.iloc[0]
        changes = changes_between(self._row, self._bill, row, bill_of(plan, row))
        broken, plan_cost = place_broken(designer.broken, plan), float(self._bill["total"].sum())
        return Evaluation(designer.sketch, changes, broken, notes, plan, plan_cost)

    def _with_sources(self, sketch: Sketch) -> tuple[Sketch, list[str]]:
        """With the plan's taps in place of any others, and the plan's plant if it has none."""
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

    def _faults(self, sketch: Sketch) -> Iterator[str]:
        plants, choices = [node.id for node in sketch.nodes if node.kind == "plant"], self.choices
        if plants and self.supply == "grid":
            yield (
                f"settlement {self._row['settlement_id']} is on the grid, so it has no plant; make "
                f"{first_few(plants)} a transformer, or set plan.technologies=minigrid_hybrid"
            )
        elif len(plants) > 1:
            yield f"a mini-grid has one plant, but there are {first_few(plants)}; keep one"
        if not any(each.connected for each in sketch.customers):
            yield "no customer is on the network; add or connect some"
        for level in ("lv", "mv"):
            known = choices[f"{level}_conductors"]
            lines = (one for one in sketch.lines if one.level == level and one.conductor)
            if odd := [
                f"{one.conductor!r} from {one.start} to {one.end}"
                for one in lines
                if one.conductor not in known
            ]:
                yield (
                    f"catalogue.{level}_conductors has no {first_few(odd)}; leave the conductor "
                    f"empty, add it there, or choose among {', '.join(known)}"
                )
        rated = (node for node in sketch.nodes if node.rating_kva and node.kind == "transformer")
        if odd := [
            f"{node.rating_kva:g} kVA for {node.id}"
            for node in rated
            if node.rating_kva not in choices["ratings_kva"]
        ]:
            yield (
                f"catalogue.transformers has no {first_few(odd)}; leave rating_kva empty, add it "
                f"there, or choose among {', '.join(f'{kva:g}' for kva in choices['ratings_kva'])}"
            )

    def _case_of(self, sketch: Sketch) -> Case:
        """The last one is kept, since most edits change no customer."""
        key = tuple((c.id, c.lon, c.lat, c.customer_class, c.demand_kwh) for c in sketch.customers)
        if key not in self._cases:
            with keeping_warnings() as told:
                case = case_alone(self._origin, self._revision, self._survey(sketch))
            case.log.warnings += told
            self._cases = {key: replace(case, cost_raster=self._origin.plan.cost_raster)}
        case = self._cases[key]
        if not sketch.keep_out:
            return case
        settlements = case.settlements
        shapes = settlements.projection.shapes_to_metres([area.shape for area in sketch.keep_out])
        shapes = np.r_[settlements.shapes("no_go"), shapely.make_valid(shapes)]
        no_go = gpd.GeoDataFrame(geometry=shapes, crs=settlements.projection.crs)
        layers = {**settlements.layers, "no_go": no_go}
        return replace(case, settlements=replace(settlements, layers=layers))

    def _survey(self, sketch: Sketch) -> pd.DataFrame:
        """The customers as buildings. One that has not moved keeps its footprint."""
        origin, customers = self._origin, as_table(sketch.customers, Customer).sort_values("id")
        known = origin.buildings.set_index("building_id").reindex(customers["id"])
        is_same = distances(origin.xy(known), origin.xy(customers)) <= SAME_BUILDING_M
        known = known.drop(columns=["lon", "lat", *CUSTOMER_COLUMNS])
        known = known.assign(footprint=np.where(is_same, known["footprint"], None))
        given = customers.set_index("id")[["lon", "lat", *CUSTOMER_COLUMNS]]
        return given.join(known).rename_axis("building_id").reset_index()


@dataclass
class _Designer:
    """Stands in for `lay_out_engineered` in a plan, and keeps what the plan's layers do not."""

    sketch: Sketch
    case: Case
    has_plant: bool
    afresh: bool
    plot: np.ndarray
    notes: list[str]
    broken: pd.DataFrame = field(init=False)
    drop_m: pd.Series = field(init=False)

    def __call__(
        self,
        meters: pd.DataFrame,
        settings: DistributionSettings,
        catalogue: Catalogue,
        **options: Any,
    ) -> tuple[Layout, Layout]:
        brief = Brief(meters, settings, catalogue, options, self.has_plant)
        given, projection = self.sketch, self.case.settlements.projection
        draft = complete(Draft.of(given, meters, projection), brief, tell=self.notes.append)
        if self.afresh:
            draft = optimise(draft, brief)
        self.sketch = draft.to_sketch(given, meters, projection)
        if not self.afresh:
            self.notes += _tell_additions(given, self.sketch)
        draft = Draft.of(self.sketch, meters, projection)  # as it would be read back
        layout, broken = brief.size(draft)
        ids = meters["building_id"].to_numpy()
        self.broken = broken.assign(
            name=broken["node_id"].map(layout.network.nodes["name"]),
            customer=np.r_[ids, -1][broken["building"]],
        )
        drop_m = np.where(
            draft.pole_of < 0, np.nan, distances(draft.homes, draft.xy[draft.pole_of])
        )
        self.drop_m = pd.Series(drop_m, ids, name="drop_m")
        # A broken limit is told apart; here it would rule the supply out.
        table = layout.settlements.assign(problem="")
        table[list(PLOT_COLUMNS)] = [self.plot + PLOT_SLACK_M * np.array([-1, -1, 1, 1])]
        return (layout := replace(layout, settlements=table)), layout


def _tell_additions(given: Sketch, done: Sketch) -> list[str]:
    ids, ends = {node.id for node in given.nodes}, {(one.ends, one.level) for one in given.lines}
    counts = {
        kind: sum(node.id not in ids and node.kind == kind for node in done.nodes)
        for kind in ("transformer", "pole")
    }
    counts["span"] = sum((one.ends, one.level) not in ends for one in done.lines)
    pairs = zip(given.customers, done.customers, strict=True)
    counts["service drop"] = sum(new.pole not in (old.pole, None) for old, new in pairs)
    added = [f"{count:,} {what}{'s' * (count > 1)}" for what, count in counts.items() if count]
    return [f"Added to the layout: {', '.join(added)}."] if added else []


def _check_editable(origin: Origin, settings: Mapping[str, Any]) -> None:
    row, own = origin.row, f"settlement {origin.row['settlement_id']}"
    check_settings(row, settings)
    if (method := origin.plan.scenario.plan.method) != "onsset":
        raise InputError(
            f"the {method} method draws no poles; run the plan with plan.method=onsset"
        )
    if origin.buildings.empty:
        raise InputError(f"the plan has no buildings for {own}; run it with inputs.buildings")
    if row["electrified_at_start"]:
        raise InputError(f"{own} has power at the start, so the plan draws no network for it")
    if settings.get("plan.detail", "engineered") != "engineered":
        raise InputError("a layout is checked at plan.detail=engineered; leave that setting out")
    if row["technology"] in STANDALONES and "plan.technologies" not in settings:
        raise InputError(_has_no_network(row))


def _has_no_network(row: pd.Series) -> str:
    return (
        f"settlement {row['settlement_id']} is served by {row['technology']}, so it has no "
        "network; for a mini-grid there, set plan.technologies=minigrid_hybrid"
    )
