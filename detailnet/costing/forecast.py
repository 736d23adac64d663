"""Who is connected in each year of many projects, what they use, and what supplying it takes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.scenario.finance import FinanceSettings

CLASSES = ("household", "business", "institution")
# Optional columns of a site, 0 if absent. Households are the customers that no other class holds.
FORECAST_COLUMNS = (
    *(f"{name}_{figure}" for name in CLASSES[1:] for figure in ("connections", "kwh")),
    "unmet_share",
    "household_growth",
    "business_growth",
    "growth_years",
)


@dataclass(frozen=True, eq=False)
class YearlyOperation:
    """Arrays of (sites, years from 0). Those by class have `CLASSES` as a first axis.

    Attributes
    ----------
    customers, demand_kwh
        By class. Demand is at the meters, whether or not it is served.
    """

    customers: Floats
    demand_kwh: Floats
    served_share: Floats
    fuel_l: Floats
    purchased_kwh: Floats

    @property
    def joining(self) -> Floats:
        """New connections. One that is given up and taken again is made once."""
        return np.diff(np.maximum.accumulate(self.customers.sum(axis=0), axis=1), prepend=0)

    def at_use(self, share: Floats | float, most_kwh: Floats | float = np.inf) -> "YearlyOperation":
        """With each customer using `share` as much, of a supply that can sell `most_kwh` a year.

        Fuel and purchases follow the energy sold.
        """
        sold_kwh = self.demand_kwh.sum(axis=0) * self.served_share * share
        within = np.minimum(_over(np.asarray(most_kwh), sold_kwh, 1.0), 1)
        return replace(
            self,
            demand_kwh=self.demand_kwh * share,
            served_share=self.served_share * within,
            fuel_l=self.fuel_l * share * within,
            purchased_kwh=self.purchased_kwh * share * within,
        )


def forecast(sites: pd.DataFrame, settings: FinanceSettings) -> YearlyOperation:
    """Each year's part of the full figures in `sites`, which are reached after `growth_years`.

    Until then households and businesses grow at their own rates, and everyone's use by the
    settings' `use_growth`. Of each class, the share that its ramp-up gives is connected.
    """
    years = np.arange(settings.project_years + 1)

    def column(name: str) -> Floats:
        return sites[name].to_numpy(float)[:, None] if name in sites else np.zeros((len(sites), 1))

    def by_class(whole: str, part: str) -> Floats:
        others = [column(f"{name}_{part}") for name in CLASSES[1:]]
        return np.array([np.maximum(column(whole) - sum(others), 0), *others])

    connected = [
        connected_shares(settings.term_of(name, "ramp_up"), len(years)) for name in CLASSES
    ]
    present = np.array(connected)[:, None] * np.ones((len(sites), 1))
    years_short = np.maximum(column("growth_years") - years, 0)
    for place, name in enumerate(CLASSES):
        present[place] /= (1 + column(f"{name}_growth")) ** years_short
    sold_kwh = by_class("sold_kwh", "kwh") * present / (1 + settings.use_growth) ** years_short
    of_full = _over(sold_kwh.sum(axis=0), column("sold_kwh"), present[0])
    served_share = (1 - column("unmet_share")) * np.ones(len(years))
    return YearlyOperation(
        customers=by_class("connections", "connections") * present,
        demand_kwh=sold_kwh / served_share,
        served_share=served_share,
        fuel_l=column("fuel_l") * of_full,
        purchased_kwh=column("purchased_kwh") * of_full,
    )


def connected_shares(ramp_up: tuple[float, ...], years: int) -> Floats:
    """For so many years from year 0, in which nobody is."""
    return np.array([0, *ramp_up, *np.ones(years)])[:years]


def _over(amount: Floats, whole: Floats, otherwise: Floats | float) -> Floats:
    return np.where(whole > 0, amount / np.where(whole > 0, whole, 1), otherwise)
