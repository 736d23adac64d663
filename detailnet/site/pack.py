"""One settlement of a plan as a project: its bill, layout, hours and cash flow."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from detailnet.core.notebook import html_summary, plotted
from detailnet.costing.cash_flow import Projects
from detailnet.costing.finance import ProjectFinance, finance_of
from detailnet.errors import InputError
from detailnet.minigrid.staging import StagedPlant
from detailnet.planning.plan import Plan
from detailnet.planning.reality import check_reality
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.scenario.model import Scenario
from detailnet.scenario.plan import Position
from detailnet.scenario.unusual import warn_of_unusual
from detailnet.site.case import Revision
from detailnet.site.changes import bill_of, changes_between, in_order, replanning_notes
from detailnet.site.editing.packs import evaluate_layout
from detailnet.site.editing.planned import planned_sketch
from detailnet.site.editing.sketch import Sketch
from detailnet.site.hours import hours_of
from detailnet.site.inputs import Origin, with_customers
from detailnet.site.layout import SiteLayout, layout_of
from detailnet.site.notes import notes_on
from detailnet.site.opening import (
    leaves_the_grid,
    open_settlement,
    split_settings,
    with_near_neighbours,
    with_neighbours,
)
from detailnet.site.projects import PlanProjects, projects_of
from detailnet.site.purchases import adjustments_of
from detailnet.site.revision import plan_again
from detailnet.site.risks import cases_of, sensitivity_of
from detailnet.site.stages import poorest_sun

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_SHOWN = ("demand_kwh", "pv_kw", "battery_kwh", "diesel_kw", "poles", "lcoe")
_PURCHASE_COLUMNS = [
    *("project_year", "part", "item", "count", "size", "unit", "unit_price", "total", "cost"),
    *("first_factor", "again_factor", "life_years", "upkeep_share", "in_project"),
]


@dataclass(frozen=True, repr=False, eq=False)
class Site:
    """What `design_site` returns and `save_site` writes.

    Attributes
    ----------
    settlement
        Its row of the plan's `settlements`, with its geometry.
    bill
        Its rows of the plan's bill. Solar home systems beside a network are a `part` of their own,
        `home_systems`. `in_project` marks what the cash flow pays for.
    hours
        The 8,760 local hours of the plan's last year: `demand_kw` at the meters, `load_kw` with the
        network's losses, and for a hybrid the columns of `detailnet.minigrid.simulate`.
    finance
        None where nothing is bought, or nothing more is sold.
    changes
        If it was planned again: each `figure` with its `unit`, `plan`, `revised` and `change`.
    revision_notes, notes
        How to read the changes, and the figures.
    warnings
        Doubts about this pack.
    plan
        The plan that it is from, with its own settings, warnings and map layers.
    project
        What `purchases`, `years`, `cases` and `sensitivity` are worked out from.
    sketch
        Its own network in the form that can be edited; None if none is drawn.
    broken
        For a layout of the user's, each place at which it breaks a limit, as in an `Evaluation`.
    edited_files
        The user's buildings and layout, which saving the pack leaves as they are.

    Examples
    --------
    >>> import detailnet
    >>> site = design_site(detailnet.run(three_towns), 0)
    >>> site  # doctest: +ELLIPSIS
    <Site Settlement 0: minigrid_pv, ... connections, ... USD>
    >>> site.cases["low"].npv < site.finance.npv
    True
    """

    scenario: Scenario
    settlement: pd.Series
    bill: pd.DataFrame
    layout: SiteLayout
    hours: pd.DataFrame
    finance: ProjectFinance | None
    changes: pd.DataFrame | None
    revision_notes: list[str]
    notes: list[str]
    warnings: list[str]
    plan: Plan
    project: PlanProjects | None = None
    sketch: Sketch | None = None
    broken: pd.DataFrame | None = None
    edited_files: tuple[Path, ...] = ()

    @property
    def title(self) -> str:
        """The settlement's name, if it has one, and its id."""
        name, own = self.settlement.get("name"), self.settlement["settlement_id"]
        return f"Settlement {own}" if pd.isna(name) or name == "" else f"{name} (settlement {own})"

    @property
    def new_connections(self) -> float:
        """The connections of those who have no power at the start."""
        row = self.settlement
        return float(row["connections"] * (1 - row["served_start"] / (row["population"] or 1)))

    @cached_property
    def purchases(self) -> pd.DataFrame:
        """What to buy in each `project_year`: a `count` of units of a `size`, at a `unit_price`.

        `total` is the equipment's price, and `cost` adds its markups.
        """
        bought = in_order(self._project.purchases, self.settlement, ["project_year", "place"])
        return bought[_PURCHASE_COLUMNS]

    @cached_property
    def adjustments(self) -> pd.DataFrame:
        """The lines, by `reason`, whose `total` takes the bill to the cost of the purchases."""
        return adjustments_of(self._project.orders, self._project.purchases)

    @property
    def staged_plant(self) -> StagedPlant | None:
        """A hybrid's `additions`, its `years` of operation, and its `saving` from being staged."""
        return self._project.plants.get(0)

    @cached_property
    def operations(self) -> dict[str, Projects]:
        """The yearly customers, demand, served share and fuel behind each of `cases`."""
        if self.finance is None:
            return {}
        plant = self.staged_plant
        sun = poorest_sun(self.scenario, self.settlement, plant.lifetime.suns[0]) if plant else None
        return cases_of(self._project, self.scenario.finance, sun)

    @cached_property
    def cases(self) -> dict[str, ProjectFinance]:
        """The same purchases at `low`, `middle`, `high` and `metered` use, and in `poor_sun`."""
        terms = self.scenario.finance
        return {name: finance_of(case, terms) for name, case in self.operations.items()}

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """The NPV and IRR at a worse and a better value of each assumption, widest swing first."""
        if self.finance is None:
            return pd.DataFrame()
        return sensitivity_of(self._project, self.operations, self.scenario.finance)

    @cached_property
    def checks(self) -> list[dict[str, Any]]:
        """The settlement's ratios beside those of real projects, as in a plan's summary."""
        return check_reality(self.settlement.to_frame().T.infer_objects(), self.bill, self.scenario)

    def plot(self) -> "Figure":
        """Map its buildings, poles, lines and plant, as a Plotly figure."""
        return plotted("plot_site", self)

    @property
    def _project(self) -> PlanProjects:
        return self.project or _project_of(self.plan, self.settlement, self.scenario)

    def _repr_html_(self) -> str:
        figures = {name: self.settlement.get(name) for name in _SHOWN}
        for name in ("capital", "project_irr", "tariff_for_target") if self.finance else ():
            figures[name] = getattr(self.finance, name)
        if self.finance:
            figures["metered_project_irr"] = self.cases["metered"].project_irr
        return html_summary(self, pd.DataFrame([figures]).dropna(axis=1))

    def __repr__(self) -> str:
        row = self.settlement
        return (
            f"<Site {self.title}: {row['technology']}, {row['connections']:,.0f} connections, "
            f"{row['investment']:,.0f} {self.scenario.costs.currency}>"
        )


def design_site(
    plan: Plan | str | PathLike[str],
    settlement_id: int | str,
    settings: Mapping[str, Any] | None = None,
    *,
    plant: tuple[float, float] | None = None,
    buildings: str | PathLike[str] | None = None,
    layout: str | PathLike[str] | Sketch | None = None,
    optimise: bool = False,
) -> Site:
    """Design one settlement's pack, with the plan's figures. Nothing is printed or written.

    With `plant`, `buildings` or a setting that a plan reads, that settlement is planned again with
    those that share its network. Each keeps its technology and its tier, and `Site.changes` shows
    what moved.

    Parameters
    ----------
    plan
        A `Plan`, or its folder.
    settlement_id
        From the plan's `settlements`.
    settings
        Values that win over the plan's, named as in ``{"finance.tariff_per_kwh": 0.4}``.
    plant
        The latitude and longitude of a mini-grid's plant, in that order. [degrees]
    buildings
        A file of all the settlement's buildings, such as the pack's own after editing.
    layout
        Poles and lines to keep: the pack's layout.gpkg after editing, anyone's own file, or a
        `Sketch`. What they lack is added, and `Site.broken` lists the limits that they break.
    optimise
        Keep only what the layout locks, and design the rest afresh.

    Returns
    -------
    Site

    Examples
    --------
    >>> import detailnet
    >>> plan = detailnet.run(three_towns)
    >>> cheap, dear = (design_site(plan, 0, {"finance.tariff_per_kwh": t}) for t in (0.3, 0.6))
    >>> cheap.finance.npv < dear.finance.npv
    True
    """
    origin = open_settlement(plan, settlement_id)
    plan, row = origin.plan, origin.row
    settings, financial = split_settings(plan.scenario, settings or {})
    revision = Revision(
        settings,
        None if plant is None else position_at(*plant),
        None if buildings is None else Path(buildings).absolute(),
    )
    changes, notes, warnings, edited = None, [], [], None
    if layout is not None or optimise:
        with keeping_warnings() as repairs:
            edited = evaluate_layout(
                origin.saved, settlement_id, revision, layout, optimise=optimise
            )
        source, changes, notes = edited.plan, edited.changes, edited.notes
        row, warnings = source.settlements.iloc[0], [*repairs, *source.summary["warnings"]]
    elif revision == Revision():
        source = replace(plan, buildings=with_customers(plan.buildings, origin.buildings))
    else:
        if not leaves_the_grid(plan.scenario, settings):
            origin = with_near_neighbours(origin)
        unchanged, source = plan_again(origin, revision)
        before, row = origin.row, source.settlements.iloc[0]
        changes = changes_between(before, bill_of(origin.plan, before), row, bill_of(source, row))
        notes = replanning_notes(origin, unchanged, source)
        warnings = source.summary["warnings"]

    drawn = layout_of(source, row["settlement_id"])
    if edited:
        sketch = edited.sketch
    elif changes is None:
        sketch = _sketch_of(origin, drawn)
    elif row["technology"] == "grid" and origin.shares_more:
        sketch = Sketch()  # given back as a layout, it would stand for the whole network
    else:
        sketch = planned_sketch(source, drawn)
    files = (revision.buildings, None if isinstance(layout, Sketch) else layout)
    scenario, bill = source.scenario.with_settings(financial), bill_of(source, row)
    with keeping_warnings() as doubts:
        warn_of_unusual(scenario, financial)
        hours = hours_of(source, row)
    project = _project_of(source, row, scenario)
    finance = (
        finance_of(project.at_use(), scenario.finance) if len(project.forecast.sites) else None
    )
    return Site(
        scenario,
        row,
        bill,
        drawn,
        hours,
        finance,
        changes,
        notes,
        list(notes_on(scenario, row, bill, finance is not None, bool(project.plants))),
        list(dict.fromkeys([*warnings, *doubts])),
        plan,
        project,
        sketch if sketch.nodes else None,
        edited.broken if edited else None,
        tuple(Path(file).absolute() for file in files if file),
    )


def _sketch_of(origin: Origin, drawn: SiteLayout) -> Sketch:
    """Poles that several settlements share are edited together."""
    if (joined := with_neighbours(origin)) is not origin:
        drawn = layout_of(joined.plan, joined.row["settlement_id"])
    return planned_sketch(joined.plan, drawn, joined)


def position_at(lat: float, lon: float) -> Position:
    """A place from its latitude and longitude, in the order in which a GPS shows them."""
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"{lat}, {lon} is no latitude and longitude in degrees")
    return Position(lon=lon, lat=lat)


def _project_of(plan: Plan, row: pd.Series, scenario: Scenario) -> PlanProjects:
    own = plan.settlements[plan.settlements["settlement_id"] == row["settlement_id"]]
    return projects_of(plan, pd.DataFrame(own), scenario, hourly=True)
