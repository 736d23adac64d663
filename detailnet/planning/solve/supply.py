"""What the roll-out, the costing methods and the extension algorithms say to one another."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from detailnet.core.arrays import Bools, Ints
from detailnet.core.network import Network
from detailnet.costing.items import Owned
from detailnet.technologies import MINIGRIDS, STANDALONES, UNSERVED

Names = NDArray[np.object_]


class Wired(IntEnum):
    """Which of its layouts a settlement has."""

    NOT = 0
    FOR_GRID = 1
    FOR_PLANT = 2
    CONVERTED = 3  # built for a plant, and since joined to the grid


@dataclass(frozen=True)
class Supply:
    """What stands at the start of a time step.

    `grid` holds the trees that are on the grid. `active` marks the settlements in the plan, which
    leaves out either a group or the settlements that it joins.
    """

    technology: Names
    wired: Ints
    active: Bools
    owned: Owned = field(default_factory=dict)
    grid: Network = field(default_factory=Network.empty)

    @classmethod
    def of(cls, technology: Names) -> "Supply":
        return cls(technology, np.full(len(technology), Wired.NOT), np.ones(len(technology), bool))

    def has(self, *technologies: str) -> Bools:
        return among(self.technology, technologies)

    def may_take(self, technology: str) -> Bools:
        """Supply only moves up: from stand-alone systems to a mini-grid, and on to the grid."""
        if technology == "grid":
            return np.ones(len(self.technology), dtype=bool)
        return self.has(technology, UNSERVED, *(STANDALONES if technology in MINIGRIDS else ()))

    @property
    def wired_if_on_grid(self) -> Ints:
        for_plant = np.isin(self.wired, (Wired.FOR_PLANT, Wired.CONVERTED))
        return np.where(for_plant, Wired.CONVERTED, Wired.FOR_GRID)


@dataclass(frozen=True)
class Lines:
    """One step's new lines, for every settlement.

    `table` has `connected`, `limited`, `island`, `from_hv`, `length_m`, `weighted_m`, `charged_m`,
    and `loss_share`, the share of yearly energy lost on the way from the tap.
    """

    table: pd.DataFrame
    bill: pd.DataFrame | None = None

    @classmethod
    def none(cls, settlements: int) -> "Lines":
        flags = dict.fromkeys(("connected", "limited", "island", "from_hv"), False)
        figures = dict.fromkeys(("length_m", "weighted_m", "charged_m", "loss_share"), 0.0)
        return cls(pd.DataFrame(flags | figures, index=pd.RangeIndex(settlements)))


@dataclass(frozen=True)
class Purchase:
    """What is bought in a step, with further `figures` for each settlement."""

    bill: pd.DataFrame
    owned: Owned
    figures: pd.DataFrame


class StepPrices(Protocol):
    """A costing method's prices for one time step.

    A quote has `present_cost`, `lcoe`, `investment` and `capacity_kw` for each settlement, NaN
    where the option is not available.
    """

    @property
    def off_grid(self) -> Mapping[str, pd.DataFrame]:
        """A quote for each technology, in the order in which they win ties."""

    @property
    def targets(self) -> pd.DataFrame:
        """`budget_m`, and the `connections` and `peak_kw` that each would add to the grid."""

    def grid(self, lines: Lines) -> pd.DataFrame:
        """The grid's quote with these lines."""

    def accept(self, technology: Names, lines: Lines) -> Purchase:
        """Buy each settlement its technology."""


class Pricing(Protocol):
    """A costing method."""

    def start(self) -> Supply:
        """What stands in the start year."""

    def offer(self, since_year: int, year: int, supply: Supply) -> StepPrices:
        """Prices for meeting the demand of `year` with what is built in `since_year`."""

    def glossary(self) -> pd.DataFrame:
        """The variables that it has used."""

    def warn_of_unused(self) -> None:
        """Name the stated prices that no settlement turns out to need."""


def among(technology: Names, names: tuple[str, ...]) -> Bools:
    return np.asarray(pd.Index(technology, dtype=object, copy=False).isin(names))


def cheapest(quotes: Mapping[str, pd.DataFrame], settlements: int) -> tuple[Names, pd.Series]:
    """Each settlement's technology of lowest LCOE, and that LCOE: else `none` and infinity."""
    lcoe = np.column_stack([np.full(settlements, np.inf), *(q["lcoe"] for q in quotes.values())])
    best = np.where(np.isnan(lcoe), np.inf, lcoe).argmin(axis=1)
    names = np.array([UNSERVED, *quotes], dtype=object)
    return names[best], pd.Series(lcoe[np.arange(settlements), best])


def chosen(quotes: Mapping[str, pd.DataFrame], technology: Names) -> pd.DataFrame:
    """Each settlement's row from the quote of its technology; NaN for `none`."""
    columns = ["present_cost", "lcoe", "investment", "capacity_kw"]
    values = np.full((len(technology), len(columns)), np.nan)
    for name, quote in quotes.items():
        takers = technology == name
        values[takers] = quote[columns].to_numpy()[takers]
    return pd.DataFrame(values, columns=columns)
