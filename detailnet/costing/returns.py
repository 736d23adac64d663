"""Present value, rate of return and payback of yearly cash flows, one project to a row."""

import numpy as np

from detailnet.core.arrays import Floats

# Rates from -99% to 10,000%, closest together where real projects are.
_RATES = np.expm1(np.sinh(np.linspace(-1, 1, 201) * np.arcsinh(np.log(101) / 0.2)) * 0.2)


def present_value(flows: Floats, rate: float) -> Floats:
    """The sum of ``flow / (1 + rate) ** year``, with years from 0."""
    return flows @ (1 + rate) ** -np.arange(flows.shape[-1], dtype=float)


def internal_rate(flows: Floats) -> tuple[Floats, np.ndarray]:
    """The rate at which present value falls through 0, or NaN; and the reason for each NaN.

    A late replacement can add a second root far below 0, which is passed over. With a second
    root at or above 0, no rate describes the project.
    """
    factors = (1 + _RATES) ** -np.arange(flows.shape[1], dtype=float)[:, None]
    gains = np.hstack([flows @ some > 0 for some in np.array_split(factors, 8, axis=1)])
    roots = gains[:, :-1] != gains[:, 1:]
    highest = roots.shape[1] - 1 - roots[:, ::-1].argmax(axis=1)
    low, high = _RATES[highest], _RATES[highest + 1]
    last_first = flows.T[::-1].copy()
    for _ in range(36):
        middle, value = (low + high) / 2, np.zeros(len(flows))
        discount = 1 / (1 + middle)
        for year in last_first:
            value *= discount
            value += year
        low, high = np.where(value > 0, middle, low), np.where(value > 0, high, middle)
    reasons = np.select(
        [
            ~gains.any(axis=1),
            gains[:, -1],
            roots[:, _RATES[1:] > 0].sum(axis=1) > 1,
        ],
        [
            "the money put in is never earned back, even in part",
            "next to no money is put in at the start",
            "several rates give an NPV of 0; judge by the NPV",
        ],
        "",
    )
    return np.where(reasons == "", (low + high) / 2, np.nan), reasons.astype(object)


def payback_years(flows: Floats) -> Floats:
    """When the undiscounted running total last rises through 0. NaN if it ends below 0."""
    total = np.cumsum(flows, axis=1)
    behind, last_year = total < 0, flows.shape[1] - 1
    year, rows = last_year - behind[:, ::-1].argmax(axis=1), np.arange(len(flows))
    next_flow = np.where(year < last_year, flows[rows, np.minimum(year + 1, last_year)], np.nan)
    return np.where(behind.any(axis=1), year - total[rows, year] / next_flow, 0.0)


def per(amount: Floats, quantity: Floats) -> Floats:
    """A ratio that is NaN where there is nothing to divide by."""
    return amount / np.where(quantity > 0, quantity, np.nan)
