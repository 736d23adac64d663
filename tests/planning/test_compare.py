import pandas as pd
import pytest

import detailnet
from detailnet.planning.prepare import case
from detailnet.planning.solve import stages as solve
from detailnet.technologies import DETAILS, METHODS


def counting(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(name) or real(*given))
    return calls


def test_every_level_equals_its_own_run_and_shares_its_stages(land, monkeypatch):
    stages = [(case, "find_settlements"), (case, "_cost_raster"), (solve, "lay_out")]
    calls = [counting(monkeypatch, *stage) for stage in stages]
    table = detailnet.compare(land.district(), details=DETAILS[:5]).table
    assert [len(each) for each in calls] == [1, 1, 1]
    for detail, rows in table.groupby("detail"):
        alone = detailnet.run(land.district(plan={"detail": detail})).summary
        own = {name: totals["investment"] for name, totals in alone["by_technology"].items()}
        assert rows.set_index("technology")["investment"].to_dict() == pytest.approx(own)
        assert rows["population_share"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "values", "detail"),
    [
        ("clustering.radius_m", [200, 15], "light"),
        ("demand.buildings_per_household", [1, 2], "light"),
        ("demand.population_growth", [0, 0.08], "full"),
        ("plan.years", [[2035], [2045]], "full"),
        ("inputs.ghi", [1700, 2200], "minigrid"),
        ("solar.loss", [0.1, 0.3], "minigrid"),
        ("minigrid.battery_price_per_kwh", [100, 500], "minigrid"),
        ("distribution.max_drop_m", [20, 40], "full"),
        ("cost_raster.open_weight", [1, 9], "routing"),
        ("catalogue.lv_pole_price", [90, 400], "engineered"),
        ("costs.pv_price_factor", [1, 0.45], "engineered"),
    ],
)
def test_a_sweep_reuses_nothing_stale(land, name, values, detail):
    roads = land.shapes("roads", "LineString", [(0, 2000), (9000, 2000)], highway=["primary"])
    scenario = land.district(inputs={"roads": roads})
    table = detailnet.compare(scenario, details=[detail], sweep={name: values}).table
    first, second = table.groupby("run", sort=False)["investment"].sum()
    alone = detailnet.run(scenario.with_settings({name: values[1], "plan.detail": detail}))
    assert second == pytest.approx(alone.summary["investment"])
    assert second != pytest.approx(first)


def test_a_switch_comes_with_the_costs_that_made_it(land):
    river = land.shapes("no_go", "Polygon", [(500, -9e4), (700, -9e4), (700, 9e4), (500, 9e4)])
    comparison = detailnet.compare(
        land.district(inputs={"no_go": river}), details=["light", "routing"]
    )
    switches = comparison.switches
    assert list(switches["settlement_id"]) == [0, 1]
    assert (switches["lcoe"] > switches["baseline_lcoe"]).all()
    assert list(switches["baseline_lcoe_of_new"]) == pytest.approx(list(switches["lcoe"]))
    change = comparison.table.set_index(["detail", "technology"])["population_share_change"]
    assert change["routing", "grid"] == pytest.approx(-230 / 278)


def test_settlements_are_matched_by_place_when_the_clustering_changes(land):
    # At 300 m the first two farms are one settlement, so the village's id goes from 2 to 1.
    xy = [(9000, 0), (9250, 0), *land.village(1500, 0, 150)]
    scenario = land.district().with_settings({"inputs.buildings": land.points("own", xy)})
    sweep = {"clustering.radius_m": [200, 300]}
    comparison = detailnet.compare(scenario, details=["light"], sweep=sweep)
    assert comparison.switches.empty
    assert list(comparison.settlements.iloc[:, -1]) == ["standalone_pv", "standalone_pv", "grid"]


def test_tiers_and_the_levels_that_a_table_allows(land):
    inputs = {"settlements": land.points("s", [(0, 0), (9e4, 0)], population=[900, 20], mv_km=4)}
    comparison = detailnet.compare(land.scenario(inputs=inputs), tiers=True)
    runs = comparison.table[["detail", "tier"]].drop_duplicates()
    assert runs.to_numpy().tolist() == [[d, t] for t in range(1, 6) for d in ("light", "minigrid")]
    detailnet.save_comparison(comparison, land.folder / "out")
    saved = pd.read_csv(land.folder / "out" / "comparison.csv").query("detail == 'light'")
    on_grid = saved[saved["technology"] == "grid"]["population_share"]
    assert (on_grid.iloc[0], on_grid.iloc[-1]) == (0, pytest.approx(900 / 920))


def test_every_run_has_a_name_of_its_own(land):
    inputs = {"settlements": land.points("s", [(0, 0)], population=900, mv_km=4)}
    table = detailnet.compare(land.scenario(inputs=inputs), tiers=True, methods=True).table
    assert list(table.groupby("run")["population_share"].sum()) == pytest.approx([1] * 40)


def test_methods_on_their_own_terms_and_on_equal_ones(land):
    table = detailnet.compare(land.district(), methods=True).table
    people = table.groupby(["assumptions", "method"])["population"].sum()
    assert set(people["own"].index) == set(people["equal"].index) == set(METHODS)
    assert list(people["equal"]) == pytest.approx([278 * 5.2 * 1.035**10] * 4)
    assert people["own", "benin"] == pytest.approx(278 * 5.2 * 1.027**15)
