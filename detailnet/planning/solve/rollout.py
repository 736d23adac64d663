"""Time steps: who is served when, and by what."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, ratio, sum_by
from detailnet.core.network import Network
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.extension import Caps
from detailnet.planning.solve.supply import (
    Lines,
    Names,
    Pricing,
    StepPrices,
    Supply,
    Wired,
    among,
    cheapest,
    chosen,
)
from detailnet.scenario.plan import PlanSettings
from detailnet.technologies import MINIGRIDS, UNSERVED


@dataclass(frozen=True)
class Step:
    """One time step: each settlement's `figures`, what it buys, and what then stands."""

    since_year: int
    year: int
    figures: pd.DataFrame
    bill: pd.DataFrame
    supply: Supply


class Extending(Protocol):
    """What the roll-out asks of an `Extender`."""

    @property
    def case(self) -> Case: ...

    @property
    def mv_m(self) -> Floats: ...

    def extend(
        self, supply: Supply, targets: pd.DataFrame, caps: Caps, year: int
    ) -> tuple[Network, Lines]: ...


@dataclass(frozen=True)
class _Choice:
    technology: Names
    grid: Network
    lines: Lines
    quotes: dict[str, pd.DataFrame]


def roll_out(
    pricing: Pricing, extender: Extending, plan: PlanSettings, active: Bools
) -> list[Step]:
    """Plan each step in turn for the `active` settlements, on top of the steps before."""
    case, supply = extender.case, replace(pricing.start(), active=active)
    steps: list[Step] = []
    for number, year in enumerate(plan.years):
        since_year = steps[-1].year if steps else plan.start_year
        offer = pricing.offer(since_year, year, supply)
        demand = case.demand.in_year(year, case.scenario)
        step = _Stepper(offer, extender, plan, supply, number, since_year)

        choice = step.choose(active)
        if (target := of_step(plan.access_targets, number, 1.0)) < 1:
            population = demand["population"].to_numpy() * active
            choice = step.choose(active & step.first_served(choice, population, target))

        purchase = offer.accept(choice.technology, choice.lines)
        wired = np.where(choice.technology == "grid", supply.wired_if_on_grid, Wired.NOT)
        wired[among(choice.technology, MINIGRIDS)] = Wired.FOR_PLANT
        supply = Supply(choice.technology, wired, active, purchase.owned, choice.grid)
        figures = pd.concat([demand, step.figures(choice), purchase.figures], axis=1)
        steps.append(Step(since_year, year, figures, purchase.bill.assign(year=year), supply))
    return [_until_retired(step, steps[place + 1 :], case) for place, step in enumerate(steps)]


def _until_retired(step: Step, later_steps: list[Step], case: Case) -> Step:
    """A step's investment without buying again the plants that a later step has retired."""
    bill, own = step.bill, step.supply.technology
    saved, stays = np.zeros(len(bill)), own != UNSERVED
    for later in later_steps:
        leaves = stays & (later.supply.technology != own)
        stays = stays & ~leaves
        rows = bill[leaves[bill["settlement"]] & (bill["part"] == "plant")]
        years = later.since_year - case.scenario.plan.start_year
        factor = replace(case.horizon(step.since_year), years=years).purchases_factor(
            rows["life_years"]
        )
        # The solar home systems of trimmed buildings stay in use.
        at_home_kw = step.figures["trimmed_kw"] + step.figures["pv_kw"] * (own == "standalone_pv")
        in_use = np.minimum(ratio(later.figures["trimmed_kw"].to_numpy(), at_home_kw.to_numpy()), 1)
        in_use = in_use[rows["settlement"]] * (rows["technology"] == "standalone_pv")
        needless = rows["investment"] - rows["quantity"] * rows["unit_price"] * factor
        saved[rows.index] = needless * (1 - in_use)
    investment = step.figures["investment"] - sum_by(bill["settlement"], saved, len(own))
    return replace(
        step,
        figures=step.figures.assign(investment=investment),
        bill=bill.assign(investment=bill["investment"] - saved),
    )


class _Stepper:
    def __init__(
        self,
        offer: StepPrices,
        extender: Extending,
        plan: PlanSettings,
        supply: Supply,
        number: int,
        since_year: int,
    ) -> None:
        self._offer, self._extender, self._plan, self._supply = offer, extender, plan, supply
        self._number, self._year = number, plan.years[number]
        self._years_long = self._year - since_year
        self._count = len(supply.technology)
        self._near_mv = np.zeros(self._count, dtype=bool)
        if plan.prioritise != "investment" and plan.intensification_km > 0:
            self._near_mv = extender.mv_m <= 1000 * plan.intensification_km

    def choose(self, served: Bools) -> _Choice:
        """The least-cost supply if these settlements, and no others, are to be served."""
        on_grid, targets = self._supply.has("grid"), self._offer.targets
        grid, lines = self._supply.grid, Lines.none(self._count)
        if "grid" in (self._plan.technologies or ()):
            hopeful = served & ~on_grid & targets["budget_m"].notna()
            hopeful &= self._grid_without_line["lcoe"].notna()
            wanted = targets.assign(budget_m=targets["budget_m"].mask(self._near_mv, np.inf))
            caps = self._caps(targets[on_grid & served].sum())
            grid, lines = self._extender.extend(self._supply, wanted[hopeful], caps, self._year)
        on_grid = on_grid | lines.table["connected"].to_numpy()
        quotes = {"grid": self._offer.grid(lines), **self._offer.off_grid}
        technology = cheapest(self._offer.off_grid, self._count)[0]
        technology[on_grid & quotes["grid"]["lcoe"].notna()] = "grid"
        technology[~served] = UNSERVED
        return _Choice(technology, grid, lines, quotes)

    def first_served(self, choice: _Choice, population: Floats, target: float) -> Bools:
        """Those who have power, then others in order of priority until the target is reached."""
        has_power = ~self._supply.has(UNSERVED)
        near_mv = self._near_mv & (choice.technology == "grid")
        if self._plan.prioritise == "intensification-only":
            return has_power | near_mv
        investment = chosen(choice.quotes, choice.technology)["investment"].to_numpy()
        per_person = np.where(population > 0, ratio(investment, population), np.inf)
        order = np.lexsort((per_person, ~near_mv, ~has_power))
        people = (population * (choice.technology != UNSERVED))[order]
        served = has_power.copy()
        served[order] |= np.cumsum(people) - people < target * population.sum()
        return served

    def figures(self, choice: _Choice) -> pd.DataFrame:
        technology, lines, quotes = choice.technology, choice.lines.table, dict(choice.quotes)
        on_grid = technology == "grid"
        columns = {"technology": technology, **chosen(quotes, technology).fillna({"investment": 0})}
        # Without a line the grid has no price. Only Benin's method prices a line to everyone.
        quotes["grid"] = quotes["grid"].where(lines["charged_m"].gt(0) | on_grid)
        for figure in ("lcoe", "present_cost"):
            columns |= {f"{figure}_{name}": quote[figure] for name, quote in quotes.items()}
        return pd.DataFrame(
            columns
            | {
                "grid_lcoe_without_line": self._grid_without_line["lcoe"],
                "grid_present_cost_without_line": self._grid_without_line["present_cost"],
                "mv_budget_m": self._offer.targets["budget_m"],
                "extension_m": lines["length_m"] * on_grid,
                "extension_charged_m": lines["charged_m"] * on_grid,
                "extension_loss_share": lines["loss_share"] * on_grid,
                "extension_limited": lines["limited"] & ~on_grid,
                "island": lines["island"] & on_grid,
            }
        )

    @cached_property
    def _grid_without_line(self) -> pd.DataFrame:
        return self._offer.grid(Lines.none(self._count))

    def _caps(self, growth: pd.Series) -> Caps:
        """Growth in the settlements already on the grid uses the caps first."""
        yearly = self._plan.max_grid_connections_per_year, self._plan.max_grid_kw_per_year
        whole = (of_step(cap, self._number, np.inf) * self._years_long for cap in yearly)
        used = growth["connections"], growth["peak_kw"]
        return Caps(*(max(cap - taken, 0) for cap, taken in zip(whole, used, strict=True)))


def of_step(values: float | tuple[float, ...], number: int, default: float) -> float:
    """A step's value of a setting that has one for all steps, or one for each of the first."""
    if not isinstance(values, tuple):
        return values
    return values[number] if number < len(values) else default
