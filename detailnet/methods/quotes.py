"""The table of supply options that the Benin and Columbia costing methods return."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats
from detailnet.core.variables import Variables


@dataclass(frozen=True)
class Cost:
    """What is paid at the start, and in each later year."""

    initial: Floats
    yearly: Floats

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.initial + other.initial, self.yearly + other.yearly)

    def present(self, annuity: Floats) -> Floats:
        return self.initial + annuity * self.yearly


@dataclass(frozen=True)
class Quote:
    """One technology in each settlement, NaN where it is barred. The grid's has no line to it."""

    investment: Floats
    present_cost: Floats
    present_kwh: Floats
    capacity_kw: Floats


def annuity_factor(rate: Floats, years: ArrayLike) -> Floats:
    """Present value of 1 a year in years 1 to `years`: ``(1 - (1 + rate) ** -years) / rate``."""
    years = np.asarray(years, dtype=float)
    level = rate == 0
    return np.where(level, years, -np.expm1(-years * np.log1p(rate)) / np.where(level, 1, rate))


def take_investment(variables: Variables, technology: str, initial: Floats) -> Floats:
    meaning = f"What {technology} costs at the start{_without_line(technology)}."
    return variables.take(f"investment_{technology}", initial, "money", meaning)


def take_present_cost(variables: Variables, technology: str, present: Floats) -> Floats:
    meaning = f"All discounted costs of {technology}{_without_line(technology)}."
    return variables.take(f"present_cost_{technology}", present, "money", meaning)


def option_table(
    index: pd.Index,
    options: Mapping[str, Quote],
    line_investment_per_m: Floats,
    line_present_cost_per_m: Floats,
    technologies: Collection[str] | None,
    variables: Variables,
    *,
    least_budget_m: float = -np.inf,
) -> pd.DataFrame:
    """The options side by side, in the order in which they win ties, with the MV budget.

    The budget is ``(cheapest off-grid cost - grid cost) / line cost per metre``. An option that
    delivers less than the grid is first scaled up to the grid's energy, so that LCOE decides.
    """
    grid = options["grid"]
    columns: dict[str, Floats] = {}
    cheapest = np.full(len(index), np.inf)
    for name, option in options.items():
        kwh = np.where(option.present_kwh > 0, option.present_kwh, np.nan)
        columns |= {
            f"present_cost_{name}": option.present_cost,
            f"lcoe_{name}": option.present_cost / kwh,
            f"investment_{name}": option.investment,
            f"capacity_kw_{name}": option.capacity_kw,
        }
        if name != "grid" and (technologies is None or name in technologies):
            scale = np.nan_to_num(grid.present_kwh / kwh, nan=1)
            cheapest = np.fmin(cheapest, option.present_cost * scale)
    # With no demand, and nothing else on offer, the alternative to the grid is to spend nothing.
    cheapest[np.isinf(cheapest) & (grid.present_kwh == 0)] = 0
    line_present_cost_per_m = variables.take(
        "line_present_cost_per_m",
        line_present_cost_per_m,
        "money/m",
        "All discounted costs of a metre of new MV line.",
        bounds={"exclusiveMinimum": 0},
    )
    budget_m = variables.take(
        "mv_budget_m",
        np.maximum((cheapest - grid.present_cost) / line_present_cost_per_m, least_budget_m),
        "m",
        "The longest new MV line with which the grid is still the cheapest option.",
        signed=True,
    )
    columns |= {
        "line_present_cost_per_m": line_present_cost_per_m,
        "line_investment_per_m": line_investment_per_m,
        "present_kwh": grid.present_kwh,
        "mv_budget_m": budget_m,
    }
    return pd.DataFrame(columns, index=index)


def _without_line(technology: str) -> str:
    return ", without the line to it" if technology == "grid" else ""
