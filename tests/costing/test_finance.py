import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from detailnet.costing.finance import project_finance, rank_portfolio
from detailnet.costing.returns import internal_rate, payback_years
from detailnet.errors import InputError
from detailnet.scenario.finance import FinanceSettings

ASSETS = pd.DataFrame(
    {
        "item": ["PV", "Battery"],
        "capital": [1000, 500],
        "life_years": [10, 2.5],
        "upkeep_per_year": [20, 0],
    }
)
TERMS = {
    "project_years": 4,
    "discount_rate": 0.1,
    "tariff_per_kwh": 0.6,
    "ramp_up": (0.5,),
    "grant_per_connection": 20,
    "debt_share": 0.4,
    "debt_rate": 0.1,
    "debt_years": 2,
    "target_return": 0.3,
}
SITE = {"sold_kwh": 1000, "connections": 10, "fuel_l": 40, "fuel_price_per_l": 2}


def village(**changes):
    return project_finance(ASSETS, FinanceSettings(**TERMS | changes), **SITE)


def test_cash_flow_by_hand():
    flow = village().cash_flow
    assert_allclose(flow["revenue"], [0, 300, 600, 600, 600])
    assert_allclose(flow["grant"], [0, 100, 100, 0, 0])
    assert_allclose(flow["fuel"], [0, 40, 80, 80, 80])
    assert_allclose(flow["replacement"], [0, 0, 0, 500, 0])
    # 6 of the array's 10 years are left, and 1 of the second battery's 2.5.
    assert_allclose(flow["salvage"], [0, 0, 0, 0, 600 + 200])
    assert_allclose(flow["project_cash_flow"], [-1500, 340, 600, 0, 1300], atol=1e-9)
    # 600 at 10% over two years is 345.71 a year.
    assert_allclose(flow["interest"], [0, 60, 31.43, 0, 0], atol=0.01)
    assert_allclose(flow["equity_cash_flow"], [-900, -5.71, 254.29, 0, 1300], atol=0.01)


def test_figures_by_hand():
    result = village()
    assert result.npv == pytest.approx(-1500 + 340 / 1.1 + 600 / 1.21 + 1300 / 1.4641)
    assert_allclose(result.cost_split, [1500, 63.40, 217.23, 0, -170.75], atol=0.01)
    assert result.present_cost == pytest.approx(1609.87, abs=0.01)
    assert result.lcoe == pytest.approx(1609.87 / 2715.32, rel=1e-5)
    assert result.co2_t_per_year == pytest.approx(0.1072)
    assert result.co2_t == pytest.approx(3.5 * 0.1072)
    assert np.isnan(result.payback_years)  # 60 short, but for salvage
    assert village(tariff_per_kwh=1).payback_years == pytest.approx(1 + 960 / 1000)


def test_rates_of_return_are_the_roots_of_the_cash_flows():
    result = village()
    for name in ("project", "equity"):
        roots = np.roots(result.cash_flow[f"{name}_cash_flow"])
        growth = roots[np.isreal(roots)].real.max()
        assert getattr(result, f"{name}_irr") == pytest.approx(growth - 1, abs=1e-9)
    assert result.equity_irr > result.project_irr > 0.1


def test_the_solved_tariff_and_grant_reach_the_target():
    terms = {"collected_share": 0.9, "connection_fee": 5}
    result = village(**terms)
    grant = result.grant_needed_per_connection
    assert village(**terms, tariff_per_kwh=result.tariff_for_target).equity_irr == pytest.approx(
        0.3
    )
    assert village(**terms, grant_per_connection=grant).equity_irr == pytest.approx(0.3)
    assert result.grant_needed == pytest.approx(10 * grant)
    assert village(tariff_per_kwh=5).grant_needed == 0


@pytest.mark.parametrize(
    ("flows", "rate", "reason"),
    [
        ([-100, 0, 121, 0], 0.1, ""),
        ([-100, 50, 0, 0], -0.5, ""),
        ([-100, 130, -22, 0], 0.1, ""),  # the other root is -80%
        ([-100, -5, -5, -5], np.nan, "never earned back"),
        ([0, 5, 5, 5], np.nan, "no money is put in"),
        ([0, -100, 110, 0], 0.1, ""),
        ([-100, 360, -431, 171.6], np.nan, "several rates"),  # 10%, 20% and 30%
    ],
)
def test_a_rate_is_given_or_its_absence_explained(flows, rate, reason):
    found, note = internal_rate(np.array([flows], dtype=float))
    assert found[0] == pytest.approx(rate, nan_ok=True)
    assert reason in note[0] and bool(reason) == bool(note[0])


def test_payback_waits_for_a_replacement_that_undoes_it():
    flows = np.array([[-10, 12, -6, 8], [-10, 5, 5, 5], [0, 1, 1, 1], [-10, 1, 1, 1.0]])
    assert_allclose(payback_years(flows), [2.5, 2, 0, np.nan])


@pytest.mark.parametrize(
    ("life", "bought_again", "salvage"),
    [(2, [0, 0, 1, 0, 0], 0), (4, [0] * 5, 0), (0.5, [0, 2, 2, 2, 1], 0), (np.inf, [0] * 5, 1)],
)
def test_nothing_is_bought_again_on_the_last_day(life, bought_again, salvage):
    asset = pd.DataFrame({"capital": [1], "life_years": [life], "upkeep_per_year": [0]})
    flow = project_finance(asset, FinanceSettings(**TERMS), sold_kwh=1, connections=1).cash_flow
    assert flow["replacement"].tolist() == bought_again
    assert flow["salvage"].sum() == salvage


def test_a_grid_settlement_buys_energy_and_an_interest_free_loan_is_repaid_evenly():
    settings = FinanceSettings(**TERMS | {"debt_rate": 0})
    result = project_finance(
        ASSETS,
        settings,
        sold_kwh=900,
        connections=5,
        purchased_kwh=1000,
        purchase_price_per_kwh=0.1,
    )
    assert_allclose(result.cash_flow["energy_purchases"], [0, 50, 100, 100, 100])
    assert_allclose(result.cash_flow["principal"], [0, 300, 300, 0, 0])
    assert result.co2_t_per_year == pytest.approx(0.5)


def test_no_customers_gives_no_tariff():
    result = project_finance(ASSETS, FinanceSettings(), sold_kwh=0, connections=0)
    assert np.isnan([result.tariff_for_target, result.lcoe, result.grant_needed]).all()


@pytest.fixture
def portfolio():
    sites = pd.DataFrame([SITE] * 4, index=list("abcd")).assign(sold_kwh=[800, 0, 3000, 1000])
    assets = pd.concat([ASSETS.assign(settlement_id=name) for name in "dcba"])
    return assets, sites, FinanceSettings(**TERMS)


def test_a_portfolio_ranks_what_single_projects_give(portfolio):
    ranked = rank_portfolio(*portfolio)
    assert ranked["rank"].to_dict() == {"c": 1, "d": 2, "a": 3, "b": 4}
    assert ranked["cumulative_capital"].tolist() == [1500, 3000, 4500, 6000]
    alone = village()
    for name in ("npv", "equity_irr", "tariff_for_target", "grant_needed", "present_cost"):
        assert ranked.loc["d", name] == pytest.approx(getattr(alone, name))
    assert rank_portfolio(*portfolio, by="npv").index.tolist() == list("cdab")


def test_an_empty_portfolio(portfolio):
    assets, sites, settings = portfolio
    empty = rank_portfolio(assets[:0], sites[:0], settings)
    assert empty.empty and list(empty) == list(rank_portfolio(*portfolio))


def test_faults_are_reported_together(portfolio):
    assets, sites, settings = portfolio
    assets = assets.assign(life_years=[0, *[5] * 7]).replace({"settlement_id": {"a": "z"}})
    with pytest.raises(InputError) as error:
        rank_portfolio(assets, sites.drop(columns="fuel_price_per_l"), settings)
    for words in (
        "unknown sites z",
        "a have no assets",
        "assets PV",
        "fuel_price_per_l is missing",
    ):
        assert words in str(error.value)
    with pytest.raises(InputError, match="no column capital"):
        rank_portfolio(assets.drop(columns="capital"), sites, settings)
    with pytest.raises(InputError, match="listed twice"):
        rank_portfolio(assets, pd.concat([sites, sites]), settings)
    with pytest.raises(InputError, match="ranked by 'size'"):
        rank_portfolio(*portfolio, by="size")


@pytest.mark.parametrize("wrong", [{"debt_years": 5}, {"ramp_up": (0.6, 0.2)}])
def test_impossible_terms_are_refused(wrong):
    with pytest.raises(ValidationError, match=next(iter(wrong))):
        FinanceSettings(**TERMS | wrong)
