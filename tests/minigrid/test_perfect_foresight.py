"""Sizing against the linear programme that knows the whole year in advance."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from detailnet.core.discounting import Horizon
from detailnet.minigrid import size_site
from detailnet.scenario.minigrid import MinigridSettings

HORIZON = Horizon(0.08, 11)
FLOWS = ("direct", "pv_in", "diesel_in", "out", "diesel", "unmet", "stored")
SIZES = ("pv", "battery", "generator", "inverter", "battery_cost", "before", "drawn")


def battery_cost_lines(settings):
    """Lines (at no cycles, per cycle) below a kWh's present cost at any cycles a year."""
    cycles = np.linspace(1, 4380, 17517)
    life = np.minimum(settings.battery_life_years, settings.battery_cycles / cycles)
    cost = settings.battery_price_per_kwh * HORIZON.owning_factor(life)
    hull = ConvexHull(np.column_stack([cycles, cost])).equations
    lines = [(-c / b, -a / b) for a, b, c in hull if b < 0]
    return lines[:: max(len(lines) // 40, 1)]


def lowest_lcoe(sun, load, settings, diesel_price, guess):
    """A lower bound on the LCOE of any plant and dispatch, for a period that repeats all year.

    The generator has no minimum load and always burns fuel as at full load. Unserved energy is
    priced at the `guess`, so that the optimum bounds cost per kWh served (Dinkelbach).
    """
    s, n = settings, len(load)
    repeats, eta, inv = 8760 / n, s.battery_efficiency, s.inverter_efficiency
    eye, ones = sparse.eye(n), np.ones((n, 1))

    def rows(height, **terms):
        blocks = [terms.get(name, sparse.csr_matrix((height, n))) for name in FLOWS]
        blocks += [terms.get(name, np.zeros((height, 1))) for name in SIZES]
        return sparse.hstack([sparse.csr_matrix(block) for block in blocks])

    def total(**terms):
        return rows(1, **{k: np.full((1, n if k in FLOWS else 1), v) for k, v in terms.items()})

    usable, brown, last = s.battery_usable_share, 1 - s.min_renewable_share, np.eye(1, n, n - 1)
    at_most = [
        (rows(n, direct=eye, pv_in=eye, pv=-sun[:, None]), 0),
        (rows(n, direct=inv * eye, out=inv * eye, inverter=-ones), 0),
        (rows(n, diesel=eye, generator=-ones), 0),
        (rows(n, stored=eye, battery=-usable * ones), 0),
        # Over the year, the battery may give up the half charge with which it starts.
        (rows(1, before=[[1]], stored=-last, battery=[[-usable / 2 / repeats]]), 0),
        (total(unmet=1), s.max_unmet_share * load.sum()),
        (total(diesel=1, unmet=brown), brown * load.sum()),
        *[
            (total(battery=idle, drawn=wear / usable, battery_cost=-1), 0)
            for idle, wear in battery_cost_lines(s)
        ],
    ]
    change = {"stored": eye - sparse.eye(n, k=-1), "before": -np.eye(n, 1)}
    equal = [
        (rows(n, direct=inv * eye, out=inv * eye, diesel=eye, diesel_in=-eye, unmet=eye), load),
        (rows(n, pv_in=-eta * eye, diesel_in=-eta * inv * eye, out=eye / eta, **change), 0),
        (total(out=repeats / eta, drawn=-1), 0),
    ]
    years = HORIZON.yearly_factor * repeats
    cost = total(
        pv=s.pv_price_per_kw * HORIZON.owning_factor(s.pv_life_years, s.pv_upkeep_share),
        generator=s.diesel_price_per_kw
        * HORIZON.owning_factor(s.diesel_life_years, s.diesel_upkeep_share),
        inverter=s.inverter_price_per_kw * HORIZON.owning_factor(s.inverter_life_years),
        battery_cost=1,
        diesel=years * diesel_price * (s.diesel_l_per_kwh + s.diesel_idle_l_per_kw_hour),
        unmet=years * guess,
    )

    def stacked(constraints):
        limits = [np.broadcast_to(limit, matrix.shape[0]) for matrix, limit in constraints]
        return sparse.vstack([matrix for matrix, _ in constraints]), np.concatenate(limits)

    result = linprog(cost.toarray()[0], *stacked(at_most), *stacked(equal))
    assert result.success
    saving = guess * years * load.sum() - result.fun
    return guess - saving / (years * load.sum() * (1 - s.max_unmet_share))


@pytest.mark.parametrize(("diesel_price", "max_unmet"), [(0.5, 0.02), (1.2, 0.02), (1.2, 0.0)])
def test_sizing_is_never_below_the_bound_and_close_to_it(diesel_price, max_unmet):
    clock = np.arange(120) % 24
    sun = np.maximum(np.sin((clock - 5.5) * np.pi / 12), 0) * np.repeat([7, 8, 3, 6, 7], 24) / 10
    load = 3.0 + 2 * (clock > 6) + 4 * (abs(clock - 20) < 2)
    settings = MinigridSettings(max_unmet_share=max_unmet)
    found = size_site(
        np.tile(sun, 73), np.tile(load, 73), settings, HORIZON, diesel_price, tradeoffs=False
    )
    bound = lowest_lcoe(sun, load, settings, diesel_price, found.lcoe)
    assert bound <= found.lcoe <= 1.08 * bound


def test_agoro_under_the_lamwo_sun_is_within_five_percent(shared):
    watts_utc = pd.read_csv(shared / "data/solar/lamwo_solar_2019.csv")["P"].to_numpy()
    load = pd.read_csv(shared / "data/loads/agoro_fixed_loads.csv")["load"].to_numpy()
    sun, settings = np.roll(watts_utc / 1000, 3), MinigridSettings()
    found = size_site(sun, load, settings, HORIZON, 1.2, tradeoffs=False)
    bound = lowest_lcoe(sun, load, settings, 1.2, found.lcoe)
    assert bound <= found.lcoe <= 1.05 * bound
