"""The catalogue's poles and stays, as the searches price them."""

import numpy as np

from detailnet.core.poles import PoleKit
from detailnet.scenario.catalogue import Catalogue


def lv_kit(catalogue: Catalogue, span_m: float) -> PoleKit:
    """The ordinary LV cable is the cheapest with most phases."""
    cable = min(catalogue.lv_conductors, key=lambda one: (-one.phases, one.price_per_m))
    pole = catalogue.lv_pole_price, catalogue.lv_stays_included, catalogue.lv_sharp_pole_deg
    return _make_kit(catalogue, span_m, cable.price_per_m, *pole)


def mv_kit(catalogue: Catalogue) -> PoleKit:
    cable_price = min(one.price_per_m for one in catalogue.mv_conductors)
    pole = catalogue.mv_pole_price, catalogue.mv_stays_included, catalogue.mv_sharp_pole_deg
    return _make_kit(catalogue, catalogue.mv_span_m, cable_price, *pole)


def _make_kit(
    catalogue: Catalogue,
    span_m: float,
    line_price_per_m: float,
    pole_price: float,
    stays_included: float,
    sharp_deg: float,
) -> PoleKit:
    """The stays of an ordinary km are taken out of the pole's price, which that km then keeps."""
    bare_price = pole_price / (1 + stays_included * catalogue.stay_price_share)
    turns = np.cos(np.radians([catalogue.straight_pole_deg, sharp_deg, catalogue.two_stays_deg]))
    prices = line_price_per_m, bare_price, bare_price * catalogue.stay_price_share
    return PoleKit(*map(float, (span_m, *prices, *turns)))
