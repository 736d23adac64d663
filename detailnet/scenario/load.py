"""The `[load]` section."""

from typing import Annotated, Literal

from pydantic import Field

from detailnet.scenario.section import Positive, Rate, Read, Section, Usual

CustomerClass = Literal[
    "tier1", "tier2", "tier3", "tier4", "tier5", "shop", "mill", "pump", "school", "clinic"
]
LoadUnit = Literal["W", "kW", "MW", "Wh", "kWh", "MWh"]


class LoadSettings(Section):
    """One site's load, from customer classes or from a measured profile.

    Each parameter is a setting of `[load]`. docs/settings.md gives units and defaults.

    Examples
    --------
    >>> LoadSettings(customers={"tier2": 180, "shop": 12}).customers["shop"]
    12
    """

    read = Read(stages="size")

    customers: Annotated[dict[CustomerClass, Annotated[int, Field(ge=0)]], Usual(1, 100_000)] = (
        Field(default_factory=dict)
    )
    """How many there are of each class: `{ tier2 = 180, shop = 12, mill = 1 }`."""
    yearly_kwh: Annotated[dict[CustomerClass, Positive], Usual(4, 200_000)] = Field(
        default_factory=dict
    )
    """One customer's use in a year, for classes that differ from the default."""
    daily_variation: Annotated[float, Usual(0, 0.5)] = Field(default=0.1, ge=0, le=0.5)
    """The standard deviation of a day's energy, as a share of its mean."""
    seasonal_variation: Annotated[float, Usual(0, 1)] = Field(default=0, ge=0, le=1)
    """How far the busiest season lies above the year's mean, as a share of it."""
    peak_month: Annotated[int, Usual(1, 12)] = Field(default=1, ge=1, le=12)
    """The middle of the busiest season."""
    growth_rate: Rate = 0
    """The yearly growth of the customers' use."""
    growth_years: Annotated[int, Usual(0, 25)] = Field(default=5, ge=0, le=50)
    """The years of growth for which the plant is sized."""
    profile_unit: Annotated[LoadUnit | None, Read(stages="reading")] = None
    """The unit of a measured profile, where its heading gives none. Energy is per time step."""
    profile_column: Annotated[str | None, Read(stages="reading")] = None
    """The column of a measured profile that holds the load, where several could."""
    time_column: Annotated[str | None, Read(stages="reading")] = None
    """The column of its times, where several could be."""
    meter_column: Annotated[str | None, Read(stages="reading")] = None
    """The column that names each row's meter, where the load is the sum of several."""
