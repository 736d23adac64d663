"""Connecting lines and substations at the paper's levels of detail, by OnSSET's rules."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats
from detailnet.core.variables import Variables
from detailnet.costing.items import Item, Owned
from detailnet.scenario.costs import Costs

MV_CIRCUIT_KW = 400
HV_CIRCUIT_KW = 1000
MAX_MV_KW = 1998.9
MAX_MV_LINE_M = 50_000
_MV_SUBSTATION = "MV substation"
_HV_SUBSTATION = "HV substation"


@dataclass(frozen=True)
class LinePrices:
    """Each settlement's own prices for lines, and for what stands at their ends."""

    lv_per_m: Floats
    mv_per_m: Floats
    hv_per_m: Floats
    transformer: Floats
    substation: Floats
    hv_substation: Floats

    @classmethod
    def local(cls, costs: Costs, variables: Variables) -> "LinePrices":
        per_km = ("lv_price_per_km", "mv_price_per_km", "hv_price_per_km")
        each = ("transformer_price", "substation_price", "hv_substation_price")
        return cls(
            *(variables.setting(costs, name, "currency/km") / 1000 for name in per_km),
            *(variables.setting(costs, name, "currency") for name in each),
        )


@dataclass(frozen=True)
class Feeder:
    """The line to each settlement: MV in circuits of 400 kW, or HV for a large or distant load."""

    peak_kw: Floats
    has_mv: Bools
    prices: LinePrices
    life_years: float
    upkeep_share: float

    def items(self, lines: pd.DataFrame, owned: Owned) -> list[Item]:
        """Price `length_m`, `weighted_m` and `charged_m` of line, `from_hv` or not."""
        length_m, weighted_m, charged_m = (
            lines[column].to_numpy(float) for column in ("length_m", "weighted_m", "charged_m")
        )
        from_hv = lines["from_hv"].to_numpy(bool)
        hv = (weighted_m > 0) & (self.peak_kw > MAX_MV_KW) | from_hv & (weighted_m >= MAX_MV_LINE_M)
        hv |= owned.get(_HV_SUBSTATION, np.zeros(1)) > 0
        circuits = np.where(hv, self._hv_circuits, self._mv_circuits)
        per_m = np.where(hv, self.prices.hv_per_m, self.prices.mv_per_m)
        excess_m = circuits * (weighted_m - length_m)
        rows = [
            ("network", _MV_SUBSTATION, "each", ~hv * self._mv_circuits, self.prices.substation),
            ("network", _HV_SUBSTATION, "each", hv * self._hv_stations, self.prices.hv_substation),
            ("extension", "HV tap", "each", from_hv * 1.0, self.prices.hv_substation),
            ("extension", "MV extension", "m", ~hv * circuits * length_m, per_m),
            ("extension", "HV extension", "m", hv * circuits * length_m, per_m),
            ("extension", "Terrain surcharge", "m", np.maximum(excess_m, 0), per_m),
            ("extension", "Roadside saving", "m", np.maximum(-excess_m, 0), -per_m),
            ("extension", "Chain surcharge", "m", circuits * (charged_m - weighted_m), per_m),
        ]
        return [Item(*row, self.life_years, self.upkeep_share) for row in rows]

    def budgets_m(self, spare_capital: Floats) -> tuple[Floats, Floats]:
        """The metres of line that capital pays for after the substation: from MV, and from HV."""
        prices = self.prices

        def as_mv(capital: Floats) -> Floats:
            return (capital / self._mv_circuits - prices.substation) / prices.mv_per_m

        def as_hv(capital: Floats) -> Floats:
            left = capital - self._hv_stations * prices.hv_substation
            return left / (self._hv_circuits * prices.hv_per_m)

        large = self.peak_kw > MAX_MV_KW
        tapped = spare_capital - prices.hv_substation
        near_or_far = np.where(
            as_hv(tapped) >= MAX_MV_LINE_M,
            as_hv(tapped),
            np.minimum(as_mv(tapped), np.nextafter(MAX_MV_LINE_M, 0)),
        )
        return (
            np.where(large, as_hv(spare_capital), as_mv(spare_capital)),
            np.where(large, as_hv(tapped), near_or_far),
        )

    @property
    def _mv_circuits(self) -> Floats:
        return np.maximum(np.ceil(self.peak_kw / MV_CIRCUIT_KW), 1)

    @property
    def _hv_circuits(self) -> Floats:
        return np.maximum(np.ceil(self.peak_kw / HV_CIRCUIT_KW), 1)

    @property
    def _hv_stations(self) -> Floats:
        return np.where(self.has_mv, self._mv_circuits, self._hv_circuits)
