"""A five-year project worked by hand, and the solvers checked against the model."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from detailnet.costing import project_finance
from detailnet.costing.budget import within_budgets
from detailnet.costing.finance import rank_portfolio
from detailnet.errors import InputError
from detailnet.scenario import FinanceSettings

ASSETS = pd.DataFrame(
    {
        "item": ["Plant", "Battery", "More modules"],
        "capital": [8000, 2000, 1000],
        "life_years": [10, 3, 10],
        "upkeep_per_year": [100, 0, 20],
        "project_year": [0, 0, 2],
    }
)
TERMS = {
    "project_years": 5,
    "discount_rate": 0.1,
    "tariff_per_kwh": 0.5,
    "fixed_charge_per_month": 1,
    "business": {"tariff_per_kwh": 0.4, "fixed_charge_per_month": 5, "ramp_up": ()},
    "collected_share": 0.9,
    "connection_fee": 10,
    "ramp_up": (0.5,),
    "use_growth": 0.25,
    "staff_cost_per_year": 600,
    "grant_per_connection": 20,
    "inflation": 0.1,
    "tariff_indexation": 0.5,
    "tax_rate": 0.3,
    "depreciation_years": 4,
    "debt_share": 0.42,
    "debt_rate": 0.1,
    "debt_years": 3,
    "grace_years": 1,
    "target_return": 0.3,
}
SITE = {
    "sold_kwh": 10_000,
    "connections": 110,
    "business_connections": 10,
    "business_kwh": 2000,
    "household_growth": 0.25,
    "growth_years": 2,
    "fuel_l": 500,
    "fuel_price_per_l": 1,
    "site_cost_per_year": 200,
    "cost_per_customer": 4,
}
# Prices rise 10% a year: 1.1, 1.21, 1.331, 1.4641, 1.61051.
# Tariffs rise 5%: 1.05, 1.1025, 1.157625, 1.21550625, 1.2762815625.
BY_HAND = {
    # Year 1 has half of 100 / 1.25 households, and all 10 businesses.
    "connections": [0, 50, 110, 110, 110, 110],
    # 40 households at 80 / 1.25 kWh, and 2,000 / 1.25 for businesses.
    "sold_kwh": [0, 2560 + 1600, 10_000, 10_000, 10_000, 10_000],
    # 90% of 1,280 + 640, then of 4,000 + 800.
    "revenue": [0, 1814.40, 4762.80, 5000.94, 5250.99, 5513.54],
    # 90% of 12 x (40 + 50), then of 12 x (100 + 50).
    "fixed_charges": [0, 1020.60, 1786.05, 1875.35, 1969.12, 2067.58],
    "connection_fees": [0, 525, 661.50, 0, 0, 0],
    "grant": [0, 1000, 1200, 0, 0, 0],
    "upkeep": [0, 110, 121, 159.72, 175.69, 193.26],
    "staff": [0, 660, 726, 798.60, 878.46, 966.31],
    "site_costs": [0, 220, 242, 266.20, 292.82, 322.10],
    "customer_costs": [0, 220, 532.40, 585.64, 644.20, 708.62],
    "fuel": [0, 228.80, 605, 665.50, 732.05, 805.26],
    "operating_profit": [0, 1921.20, 4983.95, 4400.63, 4496.88, 4585.56],
    "capital": [10_000, 0, 1210, 0, 0, 0],
    "replacement": [0, 0, 0, 2662, 0, 0],
    # Half of the plant, a third of the second battery and 7/10 of the modules: 5,366.67.
    "salvage": [0, 0, 0, 0, 0, 8643.07],
    # 2,500 a year, 302.50 from year 3 and 665.50 from year 4; year 5 takes the rest of 13,872.
    "depreciation": [0, 2500, 2500, 2802.50, 3468, 2601.50],
    "taxed_grant": [0, 0, 250, 550, 550, 850],
    "profit_before_interest": [0, -578.80, 2733.95, 2148.13, 1578.88, 11_477.13],
    # 4,200 pays interest alone in year 1, then 2,420 twice.
    "loan": [4200, 0, 0, 0, 0, 0],
    "interest": [0, 420, 420, 220, 0, 0],
    "principal": [0, 0, 2000, 2200, 0, 0],
    # Year 1's loss, 998.80 with interest, is set against year 2.
    "project_tax": [0, 0, 646.55, 644.44, 473.66, 3443.14],
    "tax": [0, 0, 394.55, 578.44, 473.66, 3443.14],
    "project_cash_flow": [-10_000, 2921.20, 4327.41, 1094.19, 4023.22, 9785.49],
    "equity_cash_flow": [-5800, 2501.20, 2159.41, -1259.81, 4023.22, 9785.49],
    # A third of the battery is set aside each year: 733.33, 806.67, 887.33.
    "cash_for_debt": [0, 1187.87, 3782.74, 2934.86, 3047.15, 68.75],
    "debt_cover": [np.nan, 2.83, 1.56, 1.21, np.nan, np.nan],
}


def village(**changes):
    return project_finance(ASSETS, FinanceSettings(**TERMS | changes), **SITE)


@pytest.mark.parametrize("line", BY_HAND)
def test_five_years_line_by_line(line):
    assert_allclose(village().cash_flow[line], BY_HAND[line], atol=0.011)


def test_the_figures_of_those_years():
    result, discount = village(), 1.1 ** -np.arange(6)
    assert result.npv == pytest.approx(BY_HAND["project_cash_flow"] @ discount, abs=0.02)
    growth = np.roots(BY_HAND["equity_cash_flow"])
    assert result.equity_irr == pytest.approx(growth[np.isreal(growth)].real.max() - 1, abs=1e-5)
    assert (result.capital, result.later_capital) == pytest.approx((10_000, 1000))
    assert result.least_debt_cover == pytest.approx(2934.86 / 2420, abs=1e-5)
    # Inflation equals the discount rate, so costs and energy simply add up in year 0's prices.
    costs = 11_000 + 2000 - 5366.67 + 560 + 3000 + 1000 + 4 * 490 + 2208
    assert result.lcoe == pytest.approx(costs / 44_160, rel=1e-6)


def test_losses_are_carried_forward():
    flows = village(grant_is_taxed=False, depreciation_years=2).cash_flow
    # Years 1 and 2 lose 3,498.80 and 436.05; year 3 gains 3,575.63, and year 4 2,560.88.
    assert_allclose(flows["tax"][:5], [0, 0, 0, 0, 0.3 * 2201.66], atol=0.01)


@pytest.mark.parametrize("changes", [{}, {"grant_is_taxed": False}, {"depreciation_years": 1}])
def test_the_solved_tariff_and_grant_earn_the_target_after_tax(changes):
    changes |= {"target_return": 0.5, "tax_rate": 0.6}
    result = village(**changes)
    for name, solved in (
        ("tariff_per_kwh", result.tariff_for_target),
        ("grant_per_connection", result.grant_needed_per_connection),
    ):
        assert village(**changes, **{name: solved}).equity_irr == pytest.approx(0.5, abs=1e-6)


def test_the_largest_debt_just_keeps_its_cover():
    share = village().largest_debt / 10_000
    assert village(debt_share=share).least_debt_cover == pytest.approx(1.3)
    assert village(debt_share=share + 0.001).least_debt_cover < 1.3
    assert village(tariff_per_kwh=9).largest_debt == pytest.approx(10_000)
    assert village(staff_cost_per_year=5000).largest_debt == 0


def test_parts_and_years_that_cannot_be_are_refused():
    settings = FinanceSettings(**TERMS)
    with pytest.raises(InputError, match="exceed sold_kwh"):
        project_finance(ASSETS, settings, **SITE | {"business_kwh": 11_000})
    with pytest.raises(InputError, match="whole year from 0 to 4"):
        project_finance(ASSETS.assign(project_year=2035), settings, **SITE)
    with pytest.raises(ValueError, match="grace_years leaves no year"):
        FinanceSettings(grace_years=10)


@pytest.mark.parametrize("seed", range(4))
def test_a_budget_buys_the_best_of_all_sets(seed):
    rng = np.random.default_rng(seed)
    customers = rng.uniform(20, 400, 11)
    costs = customers * rng.uniform(600, 1500, (1 + seed % 2, 11))
    budgets = 0.4 * costs.sum(axis=1)
    sets = np.array(list(product([0, 1], repeat=11)))
    best = (sets @ customers)[(sets @ costs.T <= budgets).all(axis=1)].max()
    chosen = within_budgets(customers, costs, budgets)
    assert customers[chosen].sum() == pytest.approx(best)
    assert (costs[:, chosen].sum(axis=1) <= budgets).all()


def test_a_budget_among_thousands_comes_near_the_bound():
    rng = np.random.default_rng(0)
    customers = rng.lognormal(4, 1, 20_000)
    costs = customers * rng.uniform(600, 2500, 20_000)
    order = np.argsort(costs / customers)
    bound = np.interp(2e7, np.cumsum(costs[order]), np.cumsum(customers[order]))
    chosen = within_budgets(customers, costs[None], np.array([2e7]))
    assert costs[chosen].sum() <= 2e7
    assert customers[chosen].sum() > 0.9999 * bound


def test_the_portfolio_selects_within_its_grant():
    sites = pd.DataFrame({"sold_kwh": [6000, 3000, 2500], "connections": [90, 50, 60]})
    assets = pd.concat([ASSETS.assign(settlement_id=own) for own in sites.index])
    needed = rank_portfolio(assets, sites, FinanceSettings())["grant_needed"]
    settings = FinanceSettings(grant_budget=needed[0] + needed[2] + 1)
    selected = rank_portfolio(assets, sites, settings)["selected"]
    assert selected.to_dict() == {0: True, 1: False, 2: True}
