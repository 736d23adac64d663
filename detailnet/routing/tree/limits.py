"""What a feeder must keep to, and what its conductors and their losses cost."""

import math
from copy import copy
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import inlined
from detailnet.core.records import Record, Table
from detailnet.errors import InputError, first_few
from detailnet.routing.tree.rooted import NONE
from detailnet.scenario.catalogue import Catalogue, Conductor

COLLAPSE_PU = 0.5  # whatever the limit, a feeder cannot work lower


class Rating(Record):
    """Of one conductor."""

    drop_per_kw_m: float
    max_kw: float
    best_up_to_kw: float  # below this load no dearer conductor is needed, or pays
    price: float  # in metres of ordinary line per metre
    loss_per_kw2_m: float  # in kW, at the nominal voltage


class Feature(Record):
    """Of the existing grid."""

    source_drop: float  # how far it is below 1 pu
    spare_kw: float


class Limits(NamedTuple):
    """What a feeder must keep to."""

    max_extension_m: float
    max_drop: float
    loss_price_m: float  # the metres of ordinary line that are worth 1 kW of loss at the peak
    least_drop_per_kw_m: float
    conductors: Table[Rating]  # in order of price
    features: Table[Feature]

    @property
    def price(self) -> Floats:
        return self.conductors["price"]

    @property
    def spare_kw(self) -> Floats:
        return self.features["spare_kw"]

    def lengthened(self, factor: float) -> "Limits":
        """With the drops of lines that are so many times as long."""
        conductors = copy(self.conductors)
        conductors["drop_per_kw_m"][:] *= factor
        least = self.least_drop_per_kw_m * factor
        return self._replace(conductors=conductors, least_drop_per_kw_m=least)

    @classmethod
    def of_distance(cls, max_extension_m: float) -> "Limits":
        """A distance limit alone: one conductor, which drops nothing and carries anything."""
        conductor = Rating.table(1, max_kw=np.inf, best_up_to_kw=np.inf, price=1)
        feature = Feature.table(1, spare_kw=np.inf)
        return cls(float(max_extension_m), 1.0, 0.0, 0.0, conductor, feature)

    @classmethod
    def of_catalogue(
        cls,
        catalogue: Catalogue,
        drop: float,
        max_extension_m: float,
        loss_price_per_kw: float,
        source_pu: Floats,
        spare_kw: Floats,
    ) -> "Limits":
        """Limits that are linear in the load and err on the safe side.

        Every load draws the current that it would at the lowest voltage allowed. The part of
        the impedance in quadrature with that current counts by the angle through which the
        voltage can turn before the limit is reached.
        """
        conductors = by_price(catalogue)
        lowest, cos = max(1 - drop, COLLAPSE_PU), catalogue.power_factor
        ohm_per_km = np.array(
            [catalogue.hot_ohm_per_km(one) + 1j * one.reactance_ohm_per_km for one in conductors]
        )
        turned = ohm_per_km * complex(cos, -math.sqrt(1 - cos**2))
        angle = (max(source_pu.max(), 1) - lowest) * np.max(np.abs(turned.imag) / turned.real)
        effective = np.minimum(turned.real + np.abs(turned.imag) * angle, np.abs(turned))
        kw_per_a = math.sqrt(3) * catalogue.mv_kv * lowest * cos
        max_kw = np.array([one.ampacity_a * kw_per_a for one in conductors])
        price = (
            np.array([one.price_per_m for one in conductors]) / catalogue.ordinary_mv_price_per_m
        )
        loss_per_kw2_m = ohm_per_km.real / (1e6 * (catalogue.mv_kv * cos) ** 2)
        loss_price_m = loss_price_per_kw / catalogue.ordinary_mv_price_per_m
        saved = np.triu(loss_price_m * (loss_per_kw2_m[:, None] - loss_per_kw2_m))
        pays_from_kw2 = np.full(saved.shape, np.inf)
        np.divide(price - price[:, None], saved, out=pays_from_kw2, where=saved > 0)
        ratings = Rating.table(
            len(conductors),
            drop_per_kw_m=effective / (1e6 * catalogue.mv_kv**2 * lowest * cos),
            max_kw=max_kw,
            best_up_to_kw=np.minimum(max_kw, np.sqrt(pays_from_kw2.min(axis=1))),
            price=price,
            loss_per_kw2_m=loss_per_kw2_m,
        )
        features = Feature.table(len(spare_kw), source_drop=1.0 - source_pu, spare_kw=spare_kw)
        least_drop = float(ratings["drop_per_kw_m"].min())
        most = float(max_extension_m), float(1 - lowest)
        return cls(*most, float(loss_price_m), least_drop, ratings, features)


def by_price(catalogue: Catalogue) -> list[Conductor]:
    """The MV conductors, cheapest first."""
    return sorted(catalogue.mv_conductors, key=lambda conductor: conductor.price_per_m)


def conductor_rows(lines: pd.DataFrame, names: list[str]) -> Ints:
    """The place among `names` of each MV line's conductor."""
    rows, is_mv = np.zeros(len(lines), np.int64), (lines["level"] != "lv").to_numpy()
    named = lines["conductor"][is_mv]
    which, distinct = pd.factorize(named, use_na_sentinel=False)
    found = pd.Index(names).get_indexer(distinct)
    if (found == NONE).any():
        raise InputError(
            f"MV lines have conductors that the catalogue lacks "
            f"({first_few(distinct[found == NONE])}); "
            f"add them to catalogue.mv_conductors, or use one of {first_few(names)}"
        )
    rows[is_mv] = found[which]
    return rows


@inlined
def cost_per_m(limits: Limits, conductor: int, flow_kw: float) -> float:
    """A conductor's price and the worth of its losses, in metres of ordinary line a metre."""
    lost_kw = limits.conductors[conductor].loss_per_kw2_m * flow_kw * flow_kw
    return limits.conductors[conductor].price + limits.loss_price_m * lost_kw


@inlined
def cheapest_conductor(limits: Limits, first: int, flow_kw: float) -> int:
    """Of the conductors from `first` on that carry a load, the one that costs least, or NONE."""
    best, least = NONE, np.inf
    for conductor in range(first, len(limits.conductors)):
        cost = cost_per_m(limits, conductor, flow_kw)
        if flow_kw <= limits.conductors[conductor].max_kw and cost < least:
            best, least = conductor, cost
    return best
