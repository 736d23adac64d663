"""The linear programme that sizes and runs a plant knowing the whole year in advance."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from detailnet.core.arrays import Floats
from detailnet.core.discounting import Horizon
from detailnet.scenario.minigrid import MinigridSettings

HORIZON = Horizon(0.08, 11)
FLOWS = ("direct", "pv_in", "diesel_in", "out", "diesel", "unmet", "stored")
SIZES = ("pv", "battery", "generator", "inverter", "battery_cost", "before", "drawn")


def battery_cost_lines(settings: MinigridSettings) -> list[tuple[float, float]]:
    """Lines (at no cycles, per cycle) below a kWh's present cost at any cycles a year."""
    cycles = np.linspace(1, 4380, 17517)
    life = np.minimum(settings.battery_life_years, settings.battery_cycles / cycles)
    cost = settings.battery_price_per_kwh * HORIZON.owning_factor(life)
    hull = ConvexHull(np.column_stack([cycles, cost])).equations
    lines = [(-c / b, -a / b) for a, b, c in hull if b < 0]
    return lines[:: max(len(lines) // 40, 1)]


def lowest_lcoe(
    sun: Floats, load: Floats, settings: MinigridSettings, diesel_price: float, guess: float
) -> float:
    """A lower bound on the LCOE of any plant and dispatch, for a period that repeats all year.

    The generator has no minimum load and always burns fuel as at full load. Unserved energy is
    priced at the `guess`, so that the optimum bounds cost per kWh served (Dinkelbach).
    """
    s, n = settings, len(load)
    repeats, eta, inv = 8760 / n, s.battery_efficiency, s.inverter_efficiency
    eye, ones = sparse.eye(n), np.ones((n, 1))

    def rows(height: int, **terms: Any) -> Any:
        blocks = [terms.get(name, sparse.csr_matrix((height, n))) for name in FLOWS]
        blocks += [terms.get(name, np.zeros((height, 1))) for name in SIZES]
        return sparse.hstack([sparse.csr_matrix(block) for block in blocks])

    def total(**terms: Any) -> Any:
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

    def stacked(constraints: list[Any]) -> tuple[Any, Floats]:
        limits = [np.broadcast_to(limit, matrix.shape[0]) for matrix, limit in constraints]
        return sparse.vstack([matrix for matrix, _ in constraints]), np.concatenate(limits)

    result = linprog(cost.toarray()[0], *stacked(at_most), *stacked(equal))
    assert result.success
    saving = guess * years * load.sum() - result.fun
    return float(guess - saving / (years * load.sum() * (1 - s.max_unmet_share)))
