import logging
import pickle

import numpy as np
import pandas as pd
import pytest

from detailnet.core.discounting import Horizon
from detailnet.errors import DesignWarning, InputError
from detailnet.minigrid import Design, hybrids, plant_costs, simulate, size_hybrids
from detailnet.minigrid.confirm import confirm
from detailnet.minigrid.dispatch import exact_totals, physics_of
from detailnet.minigrid.home_systems import size_home_systems
from detailnet.minigrid.prices import SIZE_COLUMNS, appraise, keeps_limits
from detailnet.scenario.minigrid import MinigridSettings

SETTINGS, HORIZON = MinigridSettings(), Horizon(0.08, 11)


def cases_of(site=0, shape=0, price=1.2):
    columns = np.broadcast_arrays(*map(np.atleast_1d, (site, shape, price)))
    return pd.DataFrame(dict(zip(("site", "shape", "diesel_price_per_l"), columns, strict=True)))


def lcoe(rows):
    return rows["present_cost"] / (1 - rows["unmet_share"]) / HORIZON.yearly_factor


def lcoes_of(sizes, sun, shape, price):
    """Of rows of PV, battery and generator for a mean load of 1 kW; 9 where a limit is broken."""
    designs = np.vstack([sizes.T / 8760, np.full(len(sizes), shape.max())])
    totals = exact_totals(
        designs.copy(), physics_of(SETTINGS, "time-of-day"), sun.astype(float), shape
    )
    found = lcoe(appraise(designs, totals, 1.0, SETTINGS, HORIZON, price))
    return np.where(keeps_limits(totals, 1.0, SETTINGS), found, 9)


@pytest.mark.parametrize(("shape", "price"), [(0, 0.4), (1, 0.8), (0, 1.5)])
def test_the_swarm_is_within_half_a_percent_of_exhaustive_search(suns, shapes, shape, price):
    lower, upper = np.array([1, 0, 0]), np.array([16, 32, 2.5])
    for points in (24, 17, 17):
        grid = np.stack(np.meshgrid(*np.linspace(lower, upper, points).T), -1).reshape(-1, 3)
        costs = lcoes_of(grid, suns[0], shapes[shape], price)
        best, reach = grid[costs.argmin()], (upper - lower) / 8
        lower, upper = np.maximum(best - reach, 0), best + reach
    found = lcoe(size_hybrids(suns, shapes, cases_of(0, shape, price), SETTINGS, HORIZON))
    assert found[0] == pytest.approx(costs.min(), rel=0.005)


def test_the_swarm_is_no_worse_than_pyswarms(suns, shapes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # pyswarms writes report.log and configures logging
    monkeypatch.setattr("logging.config.dictConfig", lambda _: None)
    monkeypatch.setattr(logging, "basicConfig", lambda **_: None)
    from pyswarms.single import GlobalBestPSO

    theirs = []
    prices = [0.5, 0.8, 1.2]
    for price in prices:
        np.random.seed(0)  # noqa: NPY002, as pyswarms draws from the global generator
        swarm = GlobalBestPSO(30, 3, {"c1": 0.5, "c2": 0.3, "w": 0.9}, ([0, 0, 0], [16, 36, 2.5]))
        options = {"sun": suns[1], "shape": shapes[0], "price": price}
        theirs.append(swarm.optimize(lcoes_of, 100, verbose=False, **options)[0])
    ours = lcoe(size_hybrids(suns, shapes, cases_of(1, 0, prices), SETTINGS, HORIZON))
    assert (ours <= np.array(theirs) * 1.002).all()


@pytest.fixture(scope="module")
def region():
    rng = np.random.default_rng(0)
    cases = cases_of(
        rng.integers(12, size=300), rng.integers(2, size=300), rng.uniform(0.6, 2, 300)
    )
    return cases.set_axis(rng.permutation(300) + 1000)


def test_sharing_is_within_half_a_percent_of_sizing_alone(suns, shapes, region):
    together = lcoe(size_hybrids(suns, shapes, region, SETTINGS, HORIZON))
    for label in region.index[:60]:
        alone = lcoe(size_hybrids(suns, shapes, region.loc[[label]], SETTINGS, HORIZON))
        assert together[label] == pytest.approx(alone[label], rel=0.005)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"max_unmet_share": 0},
        {"min_renewable_share": 0.95},
        {"min_renewable_share": 1},
        {"allow_diesel": False, "max_unmet_share": 0},
        {"min_renewable_share": 0, "pv_price_per_kw": 9000, "battery_cycles": 300},
    ],
)
def test_a_scaled_row_simulates_to_its_own_figures(suns, shapes, region, changes):
    settings, horizon, cases = MinigridSettings(**changes), Horizon(0.1, 26, 3), region[:5]
    rows = size_hybrids(suns, shapes, cases, settings, horizon)
    assert (rows.unmet_share <= settings.max_unmet_share).all()
    assert (rows.renewable_share >= settings.min_renewable_share).all()
    assert settings.allow_diesel or not rows.diesel_kw.any()
    for case, (_, row) in zip(cases.itertuples(), rows.iterrows(), strict=True):
        design = Design(*row[list(SIZE_COLUMNS)] * 37_000)
        hours = simulate(design, suns[case.site], shapes[case.shape] * 37_000, settings)
        served = 37_000 - hours.unmet_kw.sum()
        assert 1 - served / 37_000 == pytest.approx(row.unmet_share, abs=1e-9)
        assert max(1 - hours.diesel_kw.sum() / served, 0) == pytest.approx(row.renewable_share)
        costs = plant_costs(design, hours, settings, horizon, case.diesel_price_per_l)
        ours = [costs.present_cost, costs.capital, costs.fuel_l]
        assert ours == pytest.approx(list(row[["present_cost", "capital", "fuel_l"]] * 37_000))
        parts = costs.components
        investment = parts.capital @ horizon.purchases_factor(parts.life_years)
        assert investment == pytest.approx(row.investment * 37_000)


def test_no_generator_is_a_token(suns, shapes, region):
    per_mean_kw = size_hybrids(suns, shapes, region, SETTINGS, HORIZON).diesel_kw * 8760
    assert (per_mean_kw == 0).any() and per_mean_kw[per_mean_kw > 0].min() >= 0.05


def test_unserved_load_earns_nothing(suns, shapes):
    """Cost alone would be least with nine tenths of the load shed."""
    lax = MinigridSettings(max_unmet_share=0.9)
    assert size_hybrids(suns, shapes, cases_of(), lax, HORIZON).unmet_share[0] < 0.7


def test_batches_in_any_order_and_duplicates_agree(suns, shapes, region, monkeypatch):
    def backwards(function, batches):
        assert len(batches) == 6
        return [function(pickle.loads(pickle.dumps(batch))) for batch in batches[::-1]][::-1]

    monkeypatch.setattr(hybrids, "SITES_PER_BATCH", 5)
    once = size_hybrids(suns, shapes, region, SETTINGS, HORIZON)
    doubled = pd.concat([region, region])
    twice = size_hybrids(suns, shapes, doubled, SETTINGS, HORIZON, map_batches=backwards)
    pd.testing.assert_frame_equal(twice, pd.concat([once, once]), check_exact=True)


def test_the_box_widens_for_ten_dark_days(suns, shapes):
    sun = suns[:1].copy()
    sun[:, 4800:5040] = 0
    settings = MinigridSettings(allow_diesel=False, max_unmet_share=0)
    row = size_hybrids(sun, shapes, cases_of(), settings, HORIZON).iloc[0]
    days = row.battery_kwh * 365 * 0.8 * 0.92 * 0.93
    assert 10.4 < days < 11  # and the night before


def test_a_dark_site_is_nan_and_spoils_no_other(suns, shapes):
    sun = suns[:3] * np.float32([[1], [0], [1]])
    with pytest.warns(DesignWarning, match=r"2 of 4 cases \(solar sites 1\)"):
        rows = size_hybrids(sun, shapes, cases_of([0, 1, 1, 2], 0, [1, 1, 2, 1]), SETTINGS, HORIZON)
    assert rows.isna().mean(axis=1).tolist() == [0, 1, 1, 0]
    any_fuel = MinigridSettings(min_renewable_share=0)
    row = size_hybrids(sun, shapes, cases_of(1), any_fuel, HORIZON).iloc[0]
    assert row.pv_kw * 8760 < 0.02 and row.renewable_share == 0


def test_a_design_just_past_a_limit_grows_and_a_hopeless_one_is_dropped(suns, shapes):
    row = size_hybrids(suns, shapes, cases_of(price=3), SETTINGS, HORIZON).iloc[0]
    strict = MinigridSettings(max_unmet_share=row.unmet_share - 1e-6)
    designs = row[list(SIZE_COLUMNS)].to_numpy()[:, None] * [1, 0.5]
    grown, totals = confirm(designs, physics_of(strict, "time-of-day"), suns[:1], shapes[0], strict)
    assert totals[0, 0, 0] <= strict.max_unmet_share
    assert 1 < grown[0, 0] / designs[0, 0] < 1.001
    assert np.isnan(grown[:, 1]).all()


def test_no_cases(suns, shapes):
    rows = size_hybrids(suns[:0], shapes, cases_of()[:0], SETTINGS, HORIZON)
    assert rows.shape == (0, 11)


def test_faults_are_reported_together(suns, shapes):
    with pytest.raises(InputError) as error:
        size_hybrids(-suns, shapes * 2, cases_of([12, -1], 0.5, np.nan), SETTINGS, HORIZON)
    assert len(error.value.faults) == 5
    assert "cases 0, 1 have an unknown site" in str(error.value)
    with pytest.raises(InputError, match="no column shape"):
        size_hybrids(suns, shapes, cases_of().drop(columns="shape"), SETTINGS, HORIZON)


def test_the_best_rule_is_picked_for_many_sites_as_for_each_alone(suns, shapes):
    settings, horizon = MinigridSettings(), Horizon(0.08, 20)
    cases = pd.DataFrame({"site": range(12), "shape": 0, "diesel_price_per_l": 1.0})

    def sized(rows, strategies):
        plants = size_hybrids(suns, shapes, rows, settings, horizon, strategies=strategies)
        return plants.assign(cost=plants["present_cost"] / (1 - plants["unmet_share"]))

    best = sized(cases, settings.strategies)
    assert (best["cost"] < 0.995 * sized(cases, None)["cost"]).all()
    for site in (0, 5, 11):
        plant, rows = best.loc[site], cases.loc[[site]]
        alone = min(sized(rows, [rule])["cost"][site] for rule in settings.strategies)
        assert plant["cost"] < 1.007 * alone
        design = Design(*plant[["pv_kw", "battery_kwh", "diesel_kw", "inverter_kw", "strategy"]])
        year = simulate(design, suns[site], shapes[0], settings).sum()
        assert year["fuel_l"] == pytest.approx(plant["fuel_l"]) and year["fuel_l"] > 0
        assert year["unmet_kw"] <= 0.02


@pytest.mark.parametrize("unmet_share", [0.1, 0.02, 0])
def test_a_home_system_just_keeps_the_limit(suns, shapes, unmet_share):
    settings = MinigridSettings(max_unmet_share=unmet_share, inverter_efficiency=1)
    panels_kw = size_home_systems(suns, shapes, np.array([3, 7]), np.array([1, 0]), settings)

    def unmet(panel_kw):
        design = Design(panel_kw, 4 * panel_kw, 0, 1)
        return simulate(design, suns[7], shapes[0], settings)["unmet_kw"].sum()

    assert unmet(panels_kw[1]) <= unmet_share + 2e-6 < unmet(0.93 * panels_kw[1])
