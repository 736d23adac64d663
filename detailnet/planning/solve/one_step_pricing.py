"""The costing methods other than `onsset`, which plan in one step from nothing."""

from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.network import make_bill, stack
from detailnet.core.variables import Variables
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.supply import Lines, Names, Purchase, Supply, chosen
from detailnet.technologies import METHODS, TECHNOLOGIES, UNSERVED


class OneStepPricing:
    """Both the pricing and its only step's prices."""

    def __init__(self, case: Case) -> None:
        plan = case.scenario.plan
        method = METHODS[plan.method]
        self._variables = Variables(case.settlements.table)
        self._settings = getattr(case.scenario, str(method.section))
        self._demand = case.demand.table
        self._prices: pd.DataFrame = method.price_options(
            case.settlements.table,
            self._demand,
            self._settings,
            self._variables,
            technologies=plan.technologies,
        )
        quoted = {f"lcoe_{name}": name for name in plan.technologies or () if name != "grid"}
        in_order = (quoted[column] for column in self._prices if column in quoted)
        self.off_grid = {name: self._quote(name) for name in in_order}
        self.targets = self._demand[["connections", "peak_kw"]].assign(
            budget_m=self._prices["mv_budget_m"], **self._prices.filter(["line_m"])
        )

    def start(self) -> Supply:
        return Supply.of(np.full(len(self._demand), UNSERVED, dtype=object))

    def offer(self, since_year: int, year: int, supply: Supply) -> "OneStepPricing":
        return self

    def glossary(self) -> pd.DataFrame:
        return self._variables.glossary()

    def warn_of_unused(self) -> None:
        """These methods have no prices that depend on size."""

    def grid(self, lines: Lines) -> pd.DataFrame:
        quote, prices, charged_m = self._quote("grid"), self._prices, lines.table["charged_m"]
        quote["present_cost"] += charged_m * prices["line_present_cost_per_m"]
        quote["investment"] += charged_m * prices["line_investment_per_m"]
        quote["lcoe"] = quote["present_cost"] / prices["present_kwh"].where(quote["lcoe"].notna())
        return quote

    def accept(self, technology: Names, lines: Lines) -> Purchase:
        """These methods price whole systems, so the bill has a system and its line."""
        quotes = {"grid": self._quote("grid"), **self.off_grid}
        system, rows = chosen(quotes, technology), np.arange(len(technology))
        common: dict[str, Any] = {
            "life_years": float(self._settings.horizon_years),
            "upkeep_share": 0.0,
        }
        common |= {"technology": technology, "component": "", "yearly_cost": 0.0}
        bill = stack(
            [
                make_bill(
                    settlement=rows,
                    part="plant",
                    item="Whole system",
                    unit="each",
                    quantity=technology != UNSERVED,
                    unit_price=system["investment"],
                    **common,
                ),
                make_bill(
                    settlement=rows,
                    part="extension",
                    item="MV extension",
                    unit="m",
                    quantity=lines.table["charged_m"] * (technology == "grid"),
                    unit_price=self._prices["line_investment_per_m"],
                    **common,
                ),
            ]
        )
        bill["investment"] = bill["quantity"] * bill["unit_price"]
        components = {name: record.component for name, record in TECHNOLOGIES.items()}
        component = pd.Series(technology).map(components)
        figures = {
            f"{name}_kw": system["capacity_kw"].where(component == name, 0)
            for name in ("pv", "diesel")
        }
        return Purchase(bill, {}, pd.DataFrame(figures))

    def _quote(self, technology: str) -> pd.DataFrame:
        columns = ("present_cost", "lcoe", "investment", "capacity_kw")
        quote = pd.DataFrame({name: self._prices[f"{name}_{technology}"] for name in columns})
        return quote.where(quote["lcoe"].notna())
