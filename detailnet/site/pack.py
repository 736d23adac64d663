"""One settlement of a plan as a project: its bill, layout, hours and cash flow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from detailnet.costing.finance import ProjectFinance, project_finance
from detailnet.errors import InputError, first_few
from detailnet.planning.loading import load_plan
from detailnet.planning.plan import Plan
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.scenario.files import paths_in, scenario_from
from detailnet.scenario.finance import FinanceSettings
from detailnet.scenario.model import Scenario
from detailnet.scenario.plan import Position
from detailnet.scenario.unusual import warn_of_unusual
from detailnet.site.case import Revision
from detailnet.site.changes import PART_NAMES, changes_between, replanning_notes
from detailnet.site.hours import hours_of
from detailnet.site.inputs import Origin, with_customers
from detailnet.site.layout import SiteLayout, layout_of
from detailnet.site.portfolio import as_projects, in_project, is_beside_network
from detailnet.site.revision import plan_again
from detailnet.technologies import MINIGRIDS, UNSERVED

_USUAL_TARIFF = FinanceSettings().tariff_per_kwh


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
    """One settlement's design pack, with the plan's figures. Nothing is printed or written.

    With `plant`, `buildings` or a setting outside `[finance]`, that settlement alone is planned
    again, keeping its technology and its tier, and `Site.changes` shows what moved.

    Parameters
    ----------
    plan
        A `Plan`, or its folder.
    settings
        Values that win over the plan's, named as in ``{"finance.tariff_per_kwh": 0.4}``.
    plant
        The latitude and longitude of a mini-grid's plant, in that order.
    buildings
        A file of all the settlement's buildings, such as the pack's own after editing.
    """
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    row = _served_settlement(plan, settlement_id)
    settings = _with_absolute_paths(plan.scenario, settings or {})
    financial = {name: value for name, value in settings.items() if name.startswith("finance.")}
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
    return Site(
        scenario,
        row,
        bill,
        layout_of(source, row["settlement_id"]),
        hours,
        finance := _finance(source, row, scenario),
        changes,
        notes,
        list(_notes(scenario, row, bill, finance)),
        list(dict.fromkeys([*warnings, *doubts])),
        plan,
    )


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
    bill = bill.assign(
        part=bill["part"].mask(is_beside_network(bill, row["technology"]), "home_systems"),
        in_project=in_project(bill, plan.settlements),
    )
    order = (
        bill.assign(place=bill["part"].map(list(PART_NAMES).index))
        .sort_values(["place", "year"])
        .index
    )
    return bill.loc[order].reset_index(drop=True)


def _finance(plan: Plan, row: pd.Series, scenario: Scenario) -> ProjectFinance | None:
    own = plan.settlements[plan.settlements["settlement_id"] == row["settlement_id"]]
    assets, sales = as_projects(pd.DataFrame(own), plan.bill, plan.summary["method"])
    if sales.empty:
        return None
    return project_finance(assets, scenario.finance, **sales.iloc[0].to_dict())


def _notes(
    scenario: Scenario, row: pd.Series, bill: pd.DataFrame, finance: ProjectFinance | None
) -> Iterator[str]:
    settings, technology = scenario.plan, row["technology"]
    yield (
        f"The design meets the demand of {settings.years[-1]}, whose connections include the "
        "households that growth adds. The bill is the price of buying each item once. The plan's "
        f"investment also buys again what wears out by then, discounted to {settings.start_year}."
    )
    if finance is None:
        yield "There is no cash flow, since nothing is bought for new customers."
    else:
        yield (
            "The cash flow builds the whole design at once and runs it for its own years, in "
            "constant money and before tax. Its sales reach that demand as soon as the ramp-up of "
            "connections ends, so its LCOE differs from the plan's. Upkeep is a share of equipment "
            "prices: it has no line of its own for staff, billing, land or licences."
        )
    if (outside := bill["total"][~bill["in_project"]].sum()) > 0 and finance:
        yield (
            f"The cash flow leaves out {outside:,.0f} {scenario.costs.currency} of the bill: "
            f"{first_few(bill['item'][~bill['in_project']].unique())}."
        )
    if row["electrified_at_start"]:
        yield (
            f"{row['served_start']:,.0f} people have power in {settings.start_year}. No layout is "
            "drawn, the bill holds only what is added, and the cash flow only the added sales."
        )
    if bill["year"].nunique() > 1:
        yield "Equipment is bought in several time steps; the bill gives the last year of each."
    if settings.method != "onsset":
        yield (
            f"The {settings.method} method prices whole systems. All that it counts beyond the "
            "first purchase, fuel and replacements included, is shown as even yearly upkeep, and "
            "CO2 is not counted. The hours spread its yearly demand over a tier's usual day."
        )
    elif technology in MINIGRIDS and technology != "minigrid_hybrid":
        yield "The plant is sized from yearly figures, so its hours hold the load alone."
    if finance and technology == "grid" and scenario.finance.tariff_per_kwh == _USUAL_TARIFF:
        yield "The default tariff is a mini-grid's; set finance.tariff_per_kwh to the utility's."
    if row["island"]:
        yield "The method joins this settlement to its neighbours, but to no existing grid."
    elif technology == "grid" and row["extension_m"] > 0:
        yield "The bill holds this settlement's part of the new lines, which may feed others too."
