"""The usual and the possible range of every column, raster and series that is read.

Outside the usual range a figure draws a warning, and outside the possible one it is refused. Zero
is never unusual. The ranges are our own judgement, drawn wide enough for any inhabited place.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats
from detailnet.core.encodings import FilePath
from detailnet.core.usual import Usual
from detailnet.errors import InputError, warn_data
from detailnet.readers.tabular.columns import cell_fault
from detailnet.scenario.section import HOUSEHOLD_KWH

DAYS_IN_MEAN_YEAR = 365.25


@dataclass(frozen=True)
class Range:
    """A quantity's usual range, and the `least` and `most` that can be true.

    `other_units` has the factor that turns each unit that is often given instead into ours.
    """

    unit: str
    usual: Usual
    most: float = np.inf
    least: float = 0
    other_units: Mapping[str, float] = field(default_factory=dict)

    def is_unusual(self, values: Floats) -> Bools:
        return ((values < self.usual.low) | (values > self.usual.high)) & (values != 0)

    def is_too_low(self, values: Floats) -> Bools:
        return (values < self.least) & (values != 0)

    def advice(self, value: float) -> str:
        """The unit in which a value would be usual, as a remedy."""
        for unit, factor in self.other_units.items():
            if self.usual.low <= value * factor <= self.usual.high:
                step = (
                    f"multiply by {factor:,.4g}" if factor > 1 else f"divide by {1 / factor:,.7g}"
                )
                return f"if it is in {unit}, {step} to give {self.unit}"
        return self.usual.slip or f"check the figures, and that they are in {self.unit}"

    def __str__(self) -> str:
        return f"{self.usual.low:,.10g} to {self.usual.high:,.10g} {self.unit}"


def _distance(usual_km: float) -> Range:
    return Range("km", Usual(0, usual_km), 9999, other_units={"m": 1e-3})


GHI = Range(
    "kWh/m2 a year",
    Usual(700, 2900),
    most=3500,
    least=400,
    other_units={
        "kWh/m2 a day": DAYS_IN_MEAN_YEAR,
        "MJ/m2 a day": DAYS_IN_MEAN_YEAR / 3.6,
        "W/m2 on average": DAYS_IN_MEAN_YEAR * 24 / 1000,
        "Wh/m2 a day": DAYS_IN_MEAN_YEAR / 1000,
        "kJ/m2 a day": DAYS_IN_MEAN_YEAR / 3600,
        "Wh/m2 a year": 1e-3,
    },
)
_WIND = Range(
    "m/s", Usual(0, 15, "give the speed, not the power density"), 40, other_units={"km/h": 1 / 3.6}
)
_TRAVEL = Range("hours", Usual(0, 72), 20_000, other_units={"minutes": 1 / 60})
_ELEVATION = Range("m", Usual(-430, 5300), 9000, -500, {"feet": 0.3048, "cm": 0.01})
_SHARE = Range("shares of 1", Usual(0, 1), 1, other_units={"percent": 0.01})

SETTLEMENT_COLUMNS = {
    "population": Range("people", Usual(0, 3e7), 1e8),
    "lit_population": Range("people", Usual(0, 3e7), 1e8),
    "area_km2": Range("km2", Usual(0, 3000), 1e5, other_units={"m2": 1e-6}),
    "wind_speed_m_s": _WIND,
    "ghi_kwh_m2": GHI,
    "travel_hours": _TRAVEL,
    "elevation_m": _ELEVATION,
    "slope_deg": Range("degrees", Usual(0, 60, "give degrees, not percent"), 90),
    "land_cover_modis": Range("MODIS classes", Usual(0, 17, "give MODIS's IGBP classes"), 255),
    "substation_km": _distance(1500),
    "transformer_km": _distance(1000),
    "hv_km": _distance(1500),
    "planned_hv_km": _distance(1500),
    "mv_km": _distance(1000),
    "planned_mv_km": _distance(1000),
    "road_km": _distance(500),
    "hydro_km": _distance(1500),
    "hydro_kw": Range("kW", Usual(1, 100_000), 1e8, other_units={"W": 1e-3, "MW": 1e3}),
    "custom_kwh_per_person": Range("kWh a year", Usual(1, 20_000), other_units={"Wh": 1e-3}),
    "urban": Range("classes", Usual(0, 2), 2),
    "night_lights": Range("any unit", Usual(-np.inf, np.inf), least=-np.inf),
    "wealth": Range("any unit", Usual(-np.inf, np.inf), least=-np.inf),
}
# For a column that replaces a variable which has no setting. The others take their setting's.
VARIABLES = {
    "final_population": SETTLEMENT_COLUMNS["population"],
    "households": Range("households", Usual(0, 1e7)),
    "connections": Range("connections", Usual(0, 1e7)),
    "demand_kwh": Range("kWh a year", Usual(HOUSEHOLD_KWH.low, 5e10), other_units={"MWh": 1e3}),
    "peak_kw": Range("kW", Usual(0, 1e7), other_units={"W": 1e-3}),
    "wind_capacity_factor": Range("shares of 1", Usual(0, 0.7), other_units={"percent": 0.01}),
    "terrain_penalty": Range("times the price", Usual(0.5, 5), other_units={"percent": 0.01}),
}
ANY_AMOUNT = Range("its own unit", Usual(0, np.inf))

CUSTOMER_DEMAND = Range(
    "kWh a year",
    Usual(HOUSEHOLD_KWH.low, 500_000),
    1e9,
    other_units={"kWh a day": 365, "Wh": 1e-3},
)
FOOTPRINT = Range("m2", Usual(1, 200_000), 1e7, other_units={"km2": 1e6})
CONFIDENCE = _SHARE
CONFIDENCE_PERCENT = Range("percent", Usual(0, 100), 100)
HYDRO_POWER = SETTLEMENT_COLUMNS["hydro_kw"]
GRID_CAPACITY = Range("kW", Usual(10, 200_000), 1e8, other_units={"MW": 1e3, "W": 1e-3})
GRID_VOLTAGE = Range("per unit", Usual(0.85, 1.1), 1.1, 0.8, {"percent": 0.01})

# A raster is judged by the median of its cells in the area to plan that are not 0.
RASTERS = {
    "population": Range("people a cell", Usual(0, 50_000), 1e7),
    "elevation": _ELEVATION,
    "ghi": GHI,
    "wind": _WIND,
    "travel_time": _TRAVEL,
}

LOAD_PEAK = Range("kW", Usual(0.02, 5000), 1e8, other_units={"W": 1e-3, "MW": 1e3})
# A reading over the peak of an ordinary day of the same record.
PEAK_OVER_USUAL = Range("times the usual daily peak", Usual(0, 5), 20)
# A load without a unit whose peak lies here could be a hamlet's in W or a town's in kW.
PEAK_IN_W_OR_KW = Usual(300, 2000)
# The year's highest hour lies in these ranges wherever the sun shines.
PEAK_KW_PER_KWP = (0.4, 1.25)
PEAK_W_M2 = (450, 1600)


def check_column(
    table: pd.DataFrame, column: str, path: FilePath, values: Floats, limits: Range
) -> None:
    """Refuse the rows whose `values`, taken from `column`, cannot be true; warn of unusual ones."""

    def fault(bad: Bools, cause: str) -> str:
        return cell_fault(
            table, column, path, bad, cause, limits.advice(float(np.median(values[bad])))
        )

    below = (
        "is negative" if limits.least == 0 else f"is below {limits.least:g}, too low for its unit,"
    )
    tests = {below: limits.is_too_low(values), f"is above {limits.most:g}": values > limits.most}
    if faults := [fault(bad, cause) for cause, bad in tests.items() if bad.any()]:
        raise InputError(*faults)
    if (unusual := limits.is_unusual(values)).any():
        warn_data(fault(unusual, f"is outside the usual {limits}"))


def check_figure(subject: str, value: float, limits: Range, remedy: str = "") -> None:
    """The same for one figure. `subject` is followed by it: "x.tif has a median of"."""
    figure = np.array(value)
    found = f"{subject} {value:,.5g}"
    advice = "; ".join(filter(None, (limits.advice(value), remedy)))
    if limits.is_too_low(figure) or value > limits.most:
        raise InputError(f"{found}, which is impossible where {limits} is usual; {advice}")
    if limits.is_unusual(figure):
        warn_data(f"{found}, outside the usual {limits}; {advice}")
