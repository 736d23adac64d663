"""Transformers: their impedance and losses, the best size for a load, and their bill."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.distribution.electrical.bills import Items, count_items
from detailnet.distribution.electrical.sums import Phasors
from detailnet.scenario.catalogue import Catalogue

# Losses as shares of the rating, at three sizes; between them they follow the size's logarithm.
_LOG_KVA = np.log([25, 100, 630])
COPPER_LOSS_SHARES = (0.022, 0.0175, 0.010)  # at full load, and so also the resistance
IRON_LOSS_SHARES = (0.004, 0.0026, 0.0016)
# What those figures come to in a year, for 50 kVA at 80% of its rating under households' load.
ORDINARY_LOSS_SHARE = 0.02


class LossPrices(NamedTuple):
    """The capital that is worth spending to save 1 kW of loss."""

    peak: Floats  # of one that grows with the square of the load, measured at the peak
    steady: Floats  # of one that goes on all year


class Banks(NamedTuple):
    """The transformers at each of several places."""

    row: Ints  # in the catalogue's list
    units: Floats
    kva: Floats  # of all units together


def impedance_pu(kva: Floats, catalogue: Catalogue) -> Phasors:
    """A transformer's impedance, on its own rating."""
    whole = catalogue.transformer_impedance_share
    resistance = np.interp(np.log(kva), _LOG_KVA, COPPER_LOSS_SHARES).clip(max=whole)
    return np.asarray(resistance + 1j * np.sqrt(whole**2 - resistance**2))


def full_load_drop(kva: Floats, catalogue: Catalogue) -> Floats:
    """The share of the voltage that a transformer drops under its rated, balanced load."""
    lag = np.exp(-1j * np.arccos(catalogue.power_factor))
    return np.asarray((impedance_pu(kva, catalogue) * lag).real)


def loss_rates(kva: Floats, catalogue: Catalogue) -> tuple[Floats, Floats]:
    """A transformer's loss in its copper [kW for each kW^2 of load] and in its iron [kW]."""
    scale = catalogue.transformer_loss_share / ORDINARY_LOSS_SHARE
    copper, iron = (
        scale * np.interp(np.log(kva), _LOG_KVA, shares)
        for shares in (COPPER_LOSS_SHARES, IRON_LOSS_SHARES)
    )
    return copper / kva / catalogue.power_factor**2, iron * kva


def installed_prices(catalogue: Catalogue, *, protected: bool) -> Floats:
    """The price of each size in the catalogue, with its protection."""
    prices = np.array([one.price for one in catalogue.transformers], dtype=float)
    if protected and not catalogue.transformer_prices_include_protection:
        return prices + sum(count * price for count, price in _protection(catalogue).values())
    return prices


def choose_transformers(
    least_kva: Floats, load_kw2: Floats, prices: LossPrices, may_bank: Bools, catalogue: Catalogue
) -> Banks:
    """Those with the least price and value of losses; the largest size where none will do.

    `load_kw2` is the load's own peak times its share of a large group's. Only the places that are
    marked in `may_bank` get more than one unit.
    """
    size, price = np.array([(one.kva, one.price) for one in catalogue.transformers], float).T
    units = np.ceil(least_kva[:, None] / size).clip(min=1)
    fits = (units == 1) | (may_bank & (least_kva > size.max()))[:, None]
    copper, iron = loss_rates(size, catalogue)
    cost = units * (price + prices.steady[:, None] * iron)
    cost += (prices.peak * load_kw2)[:, None] * copper / units
    row = np.where(fits, cost, np.inf).argmin(axis=1)
    row[~fits.any(axis=1)] = size.argmax()
    count = np.where(may_bank, units[np.arange(len(row)), row], 1.0)
    return Banks(row, count, count * size[row])


def bill_transformers(
    settlement: Ints, banks: Banks, steps_up: Bools, catalogue: Catalogue, *, protected: bool
) -> list[Items]:
    """The transformers and, if they are `protected`, their fuses, arresters and earths."""
    kinds, prices = catalogue.transformers, installed_prices(catalogue, protected=protected)
    bill = []
    if protected:
        parts = _protection(catalogue)
        whole = sum(count * price for count, price in parts.values())
        scale = min(prices.min() / whole, 1) if whole else 1  # no price may fall below nothing
        prices = prices - scale * whole
        bill = [
            count_items(settlement, 0, count * banks.units, [name], [scale * price])
            for name, (count, price) in parts.items()
        ]
    uses = ("Transformer", "Step-up transformer")
    names = [f"{use} {one.kva:g} kVA" for use in uses for one in kinds]
    item = np.where(steps_up, banks.row + len(kinds), banks.row)
    return [count_items(settlement, item, banks.units, names, np.tile(prices, 2)), *bill]


def _protection(catalogue: Catalogue) -> dict[str, tuple[int, float]]:
    """How many of each part a transformer has, and their price. MV and LV are earthed apart."""
    return {
        "MV drop-out fuse": (3, catalogue.mv_fuse_price),
        "MV surge arrester": (3, catalogue.arrester_price),
        "Earth": (2, catalogue.earth_price),
        "LV fuse box": (1, catalogue.fuse_box_price),
    }
