"""A site's year, hour by hour."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.errors import warn_design
from detailnet.minigrid import Design, simulate
from detailnet.minigrid.dispatch import PAPER_RULE
from detailnet.planning.plan import Plan

CALENDAR = pd.date_range("2001-01-01", periods=HOURS_PER_YEAR, freq="h")  # no leap year
_SIZES = ["pv_kw", "battery_kwh", "diesel_kw", "inverter_kw"]


def hours_of(plan: Plan, row: pd.Series) -> pd.DataFrame:
    """The last year's hours: a hybrid's whole dispatch, and for other supplies the load."""
    shape = plan.hours["load_shapes"][int(row["load_shape"])]
    wired_kwh = row["demand_kwh"] - row.get("trimmed_demand_kwh", 0.0)
    load_kw = shape * wired_kwh / (1 - _loss_share(row))
    hours = pd.DataFrame({"load_kw": load_kw})
    if row["technology"] == "grid":
        hours["grid_kw"] = load_kw
    elif row["technology"] == "minigrid_hybrid":
        hours = _dispatch(plan, row, load_kw)
    return with_calendar(hours.assign(demand_kw=shape * wired_kwh))


def design_of(row: pd.Series) -> Design:
    """A settlement's hybrid plant, as planned."""
    rule = row.get("dispatch_rule")
    return Design(**row[_SIZES].to_dict(), strategy=rule if isinstance(rule, str) else PAPER_RULE)


def with_calendar(hours: pd.DataFrame) -> pd.DataFrame:
    """Whole years of hours, led by `hour` (of the year, from 0), `month`, `day`, `hour_of_day`."""
    hour = np.arange(len(hours)) % HOURS_PER_YEAR
    calendar = {
        "hour": hour,
        "month": CALENDAR.month[hour],
        "day": CALENDAR.day[hour],
        "hour_of_day": hour % 24,
    }
    return pd.concat([pd.DataFrame(calendar), hours.reset_index(drop=True)], axis=1)


def monthly_energy(hours: pd.DataFrame) -> pd.DataFrame:
    """Each column of power as energy by month, and fuel, in the mean year. [kWh, l]"""
    flows = hours.filter(regex="_kw$|^fuel_l$").groupby(hours["month"]).sum()
    return flows.rename(columns=lambda name: name.replace("_kw", "_kwh")) / (
        len(hours) / HOURS_PER_YEAR
    )


def _loss_share(row: pd.Series) -> float:
    """What the plan took to be lost between the supply and the meters."""
    return float(np.nansum([row.get("loss_share", np.nan), row["extension_loss_share"]]))


def _dispatch(plan: Plan, row: pd.Series, load_kw: Floats) -> pd.DataFrame:
    design = design_of(row)
    sun = plan.hours["pv_kw_per_kwp"][int(row["solar_site"])]
    hours = simulate(design, sun, load_kw, plan.scenario.minigrid)
    fuel_l, unmet = hours["fuel_l"].sum(), hours["unmet_kw"].sum() / max(load_kw.sum(), 1e-12)
    if not np.allclose([fuel_l, unmet], [row["fuel_l"], row["unmet_share"]], 0.01, 1e-3):
        warn_design(
            f"the hours burn {fuel_l:,.0f} l and leave {unmet:.1%} unmet, against the plan's "
            f"{row['fuel_l']:,.0f} l and {row['unmet_share']:.1%}; were the plan's files "
            "edited?"
        )
    return hours
