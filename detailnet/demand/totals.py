"""The totals with which the Benin and Columbia demand models end."""

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.variables import Variables
from detailnet.demand.profiles import TIER_KWH


def nearest_tier(household_kwh: Floats, tier_kwh: tuple[float, ...] = TIER_KWH) -> Ints:
    """The tier, 1 to 5, whose yearly demand is nearest to a household's."""
    return np.abs(household_kwh[:, None] - np.array(tier_kwh)).argmin(axis=1) + 1


def take_population(variables: Variables, people: Floats) -> Floats:
    return variables.take("final_population", people, "people", "At the end of the horizon.")


def take_connections(variables: Variables, customers: Floats) -> Floats:
    return variables.take("connections", customers, "count", "Customers to connect.")


def take_demand(variables: Variables, kwh: Floats) -> Floats:
    return variables.take("demand_kwh", kwh, "kWh/year", "Demand at the end of the horizon.")


def take_peak(variables: Variables, kw: Floats) -> Floats:
    return variables.take("peak_kw", kw, "kW", "Peak load at the end of the horizon.")
