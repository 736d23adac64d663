"""Whether the estimated demand can be true, and meets the figures that the settings state."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, ratio
from detailnet.core.variables import Variables
from detailnet.demand import plausibility
from detailnet.demand.access import RATE_TOLERANCE
from detailnet.demand.population import SHARE_TOLERANCE
from detailnet.errors import warn_data
from detailnet.scenario.model import Scenario


def check_plausible(
    table: pd.DataFrame, demand: pd.DataFrame, variables: Variables, scenario: Scenario
) -> None:
    """Figures that follow from one setting alone are left to that setting's own range."""
    start, end = (demand[name].to_numpy(float) for name in ("population_start", "population"))

    def check(limits: plausibility.DemandRange, part: Floats, whole: Floats) -> None:
        values = np.where(part > 0, part, np.nan) / np.where(whole > 0, whole, np.nan)
        plausibility.check_derived(values, limits, start, table["settlement_id"])

    if scenario.inputs.settlements:
        check(plausibility.DENSITY, start, variables.read("area_km2"))
    # The other models check their own curves.
    if scenario.demand.model == "onsset" or variables.given("demand_kwh").any():
        check(plausibility.USE, demand["demand_kwh"].to_numpy(), end)
    if scenario.demand.model == "onsset":
        check(plausibility.HOUSEHOLD_SIZE, start, variables.read("households"))
        years = scenario.plan.years[-1] - scenario.plan.start_year
        rate = ratio(end, start) ** (1 / years) - 1
        percent = np.where(np.isclose(rate, scenario.demand.population_growth), np.nan, 100 * rate)
        plausibility.check_derived(percent, plausibility.GROWTH, start, table["settlement_id"])


def compare_with_stated(table: pd.DataFrame, scenario: Scenario) -> dict[str, dict[str, float]]:
    """`stated` and `reached` for each calibrated setting. A wide miss draws a warning."""
    settings, urban = scenario.demand, table["urban"]
    people, served = table["population_start"], table["served_start"]

    def share(part: pd.Series, whole: pd.Series) -> float:
        return float(part.sum() / whole.sum()) if whole.sum() else 0.0

    reached = {"population_total": people.sum(), "urban_share": share(people[urban], people)}
    if scenario.plan.method == "onsset":
        reached["access_rate"] = share(served, people)
        reached["urban_access_rate"] = share(served[urban], people[urban])
        reached["rural_access_rate"] = share(served[~urban], people[~urban])
    figures = {
        name: {"stated": float(getattr(settings, name)), "reached": float(value)}
        for name, value in reached.items()
        if getattr(settings, name) is not None
    }
    tolerances = {"urban_share": SHARE_TOLERANCE, "access_rate": RATE_TOLERANCE}
    # These two give way to the overall rate, so only a wide miss is worth a warning.
    tolerances |= dict.fromkeys(("urban_access_rate", "rural_access_rate"), 5 * RATE_TOLERANCE)
    for name, tolerance in tolerances.items():
        if name in figures and abs(figures[name]["stated"] - reached[name]) > tolerance:
            warn_data(
                f"calibration reached {reached[name]:.3f} for demand.{name}, "
                f"against the stated {figures[name]['stated']:.3f}"
            )
    return figures
