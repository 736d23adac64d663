"""What the customers of real mini-grids use.

The means are ours, from Renewvia's meters in Kenya and Nigeria, 2021-23: 748 surveyed customers
who had been connected for two years or more (the repository Renewvia-Energy/impact-analysis).
"""

import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.demand.profiles import CLASS_KWH

HOUSEHOLD_KWH = 53.0  # 541 customers
SHOP_KWH = 195.0  # 106 customers
# The 207 customers that are not households: shops, other businesses and a few institutions.
BUSINESS_SHARE = 0.277
BUSINESS_KWH = 237.0
# What a shop's metered use adds to its class's planning figure. It is negative.
SHOP_CORRECTION_KWH = SHOP_KWH - CLASS_KWH["shop"]


def customer_kwh(
    business_share: Floats | float = BUSINESS_SHARE,
    household_kwh: Floats | float = HOUSEHOLD_KWH,
    business_kwh: Floats | float = BUSINESS_KWH,
) -> Floats | float:
    """The mean use of customers of whom a share are businesses. [kWh/year]"""
    return household_kwh + business_share * (business_kwh - household_kwh)


def metered_kwh(settlements: pd.DataFrame) -> pd.Series:
    """What each of a plan's settlements would use in the last year at metered rates. [kWh/year]

    A plan that does not hold the figure has every connection count as a customer of unknown class.
    """
    usual = settlements["connections"] * customer_kwh()
    return settlements.get("metered_kwh", usual).fillna(usual).rename("metered_kwh")
