"""The mini-grid problems that the region's settlements pose."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from benchmarks.inputs import region
from detailnet import load_scenario
from detailnet.core.arrays import Floats
from detailnet.core.discounting import Horizon
from detailnet.minigrid import size_hybrids
from detailnet.planning.prepare.case import prepare
from detailnet.planning.runtime.stage_runner import StageRunner
from detailnet.planning.runtime.workers import open_workers
from detailnet.planning.solve.onsset_pricing import equipment_of
from detailnet.scenario.minigrid import MinigridSettings


@dataclass(frozen=True)
class Site:
    """One settlement's sun [kW/kWp], load (which sums to 1) and price of diesel."""

    sun: Floats
    load_shape: Floats
    diesel_price_per_l: float
    settings: MinigridSettings
    horizon: Horizon

    @cached_property
    def case(self) -> pd.DataFrame:
        """The input table, which like the peer's arrays is made once."""
        return pd.DataFrame(
            {"site": [0], "shape": 0, "diesel_price_per_l": self.diesel_price_per_l}
        )

    def size(self) -> pd.DataFrame:
        """Its design from nothing, as one row."""
        return size_hybrids(
            self.sun[None], self.load_shape[None], self.case, self.settings, self.horizon
        )


@dataclass(frozen=True)
class Sites:
    """The arguments of `size_hybrids` for a whole region."""

    suns: Floats
    load_shapes: Floats
    cases: pd.DataFrame
    settings: MinigridSettings
    horizon: Horizon

    def size(self) -> pd.DataFrame:
        """All designs together, on one core."""
        return size_hybrids(self.suns, self.load_shapes, self.cases, self.settings, self.horizon)

    def sample(self, count: int) -> dict[int, Site]:
        """Settlements drawn at random, by their label in `cases`."""
        return {
            label: Site(
                self.suns[site], self.load_shapes[shape], price, self.settings, self.horizon
            )
            for label, site, shape, price in self.cases.sample(count, random_state=0).itertuples()
        }


@cache
def region_sites(scale: float) -> Sites:
    """Read the region as a plan does, up to the sizing."""
    with open_workers() as workers:
        case = prepare(
            load_scenario(region(scale), {"plan.detail": "minigrid"}), StageRunner(workers)
        )
    assert case.sun is not None
    cases = pd.DataFrame({"site": case.sun.site, "shape": case.demand.table["load_shape"]})
    cases["diesel_price_per_l"] = equipment_of(case).plants.diesel_price_per_l()
    suns, shapes = case.sun.pv_kw_per_kwp, case.demand.shapes
    return Sites(suns, shapes, cases, case.scenario.minigrid, case.horizon())


def lcoe(designs: pd.DataFrame | dict[str, Floats], horizon: Horizon) -> Floats:
    """Per kWh served, of designs for 1 kWh a year."""
    served = 1 - designs["unmet_share"]
    return np.asarray(designs["present_cost"] / served / horizon.yearly_factor)
