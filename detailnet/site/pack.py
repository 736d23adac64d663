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
from detailnet.errors import InputError, first_few
from detailnet.minigrid.staging import StagedPlant
from detailnet.planning.loading import load_plan
from detailnet.planning.plan import Plan
from detailnet.planning.reality import check_reality
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.scenario.declarations import settings_of
from detailnet.scenario.files import paths_in, scenario_from
from detailnet.scenario.model import Scenario
from detailnet.scenario.plan import Position
from detailnet.scenario.unusual import warn_of_unusual
from detailnet.site.case import Revision
from detailnet.site.changes import PART_NAMES, changes_between, replanning_notes
from detailnet.site.hours import hours_of
from detailnet.site.inputs import Origin, with_customers
from detailnet.site.layout import SiteLayout, layout_of
from detailnet.site.notes import notes_on
from detailnet.site.projects import PlanProjects, projects_of
from detailnet.site.purchases import adjustments_of
from detailnet.site.revision import plan_again
from detailnet.site.risks import cases_of, sensitivity_of
from detailnet.site.sales import in_project, is_beside_network
from detailnet.site.stages import poorest_sun
from detailnet.technologies import UNSERVED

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
        bought = _in_order(self._project.purchases, self.settlement, ["project_year", "place"])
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
        sun = plant and poorest_sun(self.scenario, self.settlement, plant.lifetime.suns[0])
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
) -> Site:
    """Design one settlement's pack, with the plan's figures. Nothing is printed or written.

    With `plant`, `buildings` or a setting that a plan reads, that settlement alone is planned
    again, keeping its technology and its tier, and `Site.changes` shows what moved.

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
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    row = _served_settlement(plan, settlement_id)
    settings = _with_absolute_paths(plan.scenario, settings or {})
    financial = {name: value for name, value in settings.items() if _is_for_packs(name)}
    revision = Revision(
        {name: value for name, value in settings.items() if name not in financial},
        None if plant is None else position_at(*plant),
        None if buildings is None else Path(buildings).absolute(),
    )
    origin, changes, notes, warnings = Origin(plan, row), None, [], []
    if revision == Revision():
        source = replace(plan, buildings=with_customers(plan.buildings, origin.buildings))
    else:
        unchanged, source = plan_again(origin, revision)
        before, row = row, source.settlements.iloc[0]
        changes = changes_between(before, _bill_of(plan, before), row, _bill_of(source, row))
        notes = replanning_notes(before, unchanged, row)
        warnings = source.summary["warnings"]

    scenario, bill = source.scenario.with_settings(financial), _bill_of(source, row)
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
        layout_of(source, row["settlement_id"]),
        hours,
        finance,
        changes,
        notes,
        list(notes_on(scenario, row, bill, finance is not None, bool(project.plants))),
        list(dict.fromkeys([*warnings, *doubts])),
        plan,
        project,
    )


def _is_for_packs(name: str) -> bool:
    """Whether a setting leaves the plan's own design as it is."""
    setting = settings_of(Scenario).get(name)
    return setting.stages <= {"finance", "size"} if setting else name.startswith("finance.")


def _served_settlement(plan: Plan, wanted: int | str) -> pd.Series:
    table, text = plan.settlements, str(wanted).strip()
    ids = table["settlement_id"]
    found = table[ids.astype(str) == text]
    if found.empty and len(cores := ids[table["parent_id"].astype(str) == text]):
        raise InputError(
            f"settlement {text} is a sprawl that the plan serves as its dense cores; "
            f"name one of them: {first_few(cores, 40)}"
        )
    if found.empty:
        served = table[table["technology"] != UNSERVED].nlargest(5, "population")
        largest = (f"{row.settlement_id} ({row.technology})" for row in served.itertuples())
        raise InputError(
            f"the plan has no settlement {text!r}; give a settlement_id from its settlements.csv"
            + (f", where the largest are {', '.join(largest)}" if len(served) else "")
        )
    if (row := found.iloc[0])["technology"] == UNSERVED:
        raise InputError(
            f"settlement {text} is not served in this plan, so it has no design; "
            + (
                "raise plan.access_targets or add to plan.technologies, and run the plan again"
                if row["demand_kwh"] > 0
                else "it has no demand"
            )
        )
    return row


def _with_absolute_paths(scenario: Scenario, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, checked, with their files found from the working folder."""
    paths = dict(paths_in(scenario.with_settings(settings)))
    files = {name: value for name, value in settings.items() if name in paths}
    return {**settings, **dict(paths_in(scenario_from(files)))}


def position_at(lat: float, lon: float) -> Position:
    """A place from its latitude and longitude, in the order in which a GPS shows them."""
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"{lat}, {lon} is no latitude and longitude in degrees")
    return Position(lon=lon, lat=lat)


def _bill_of(plan: Plan, row: pd.Series) -> pd.DataFrame:
    bill = plan.bill[plan.bill["settlement_id"] == row["settlement_id"]]
    bill = bill.assign(in_project=in_project(bill, plan.settlements.set_index("settlement_id")))
    return _in_order(bill, row, ["place", "year"])


def _in_order(rows: pd.DataFrame, row: pd.Series, by: list[str]) -> pd.DataFrame:
    """Rows of a bill with home systems as a part of their own, sorted. `place` is the part's."""
    is_beside = is_beside_network(rows, row["technology"]) & (rows["part"] != "running")
    part = rows["part"].mask(is_beside, "home_systems")
    placed = rows.assign(part=part, place=part.map(list(PART_NAMES).index))
    return placed.sort_values(by, kind="stable", ignore_index=True).drop(columns="place")


def _project_of(plan: Plan, row: pd.Series, scenario: Scenario) -> PlanProjects:
    own = plan.settlements[plan.settlements["settlement_id"] == row["settlement_id"]]
    return projects_of(plan, pd.DataFrame(own), scenario, hourly=True)
