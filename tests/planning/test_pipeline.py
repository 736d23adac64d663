import logging

import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet.technologies import DETAILS, LAID_OUT, ROUTED


@pytest.fixture(scope="module", params=DETAILS)
def plan(module_land, request):
    return detailnet.run(module_land.district(plan={"detail": request.param}))


def test_near_villages_get_the_grid_far_ones_a_plant_and_farms_their_own(plan):
    kinds = [name.split("_")[0] for name in plan.settlements["technology"]]
    assert kinds == ["grid", "grid", "minigrid", "standalone", "standalone", "standalone"]
    assert (plan.cost_raster is not None) == (plan.summary["detail"] in ROUTED)


def test_every_building_is_served_once(plan):
    assert list(plan.buildings["building_id"]) == list(range(278))
    wired = plan.buildings["technology"] != "standalone_pv"
    on_pole = wired & (plan.summary["detail"] in LAID_OUT)
    assert list(plan.buildings["node_id"].notna()) == list(on_pole)
    assert plan.summary["population"] == pytest.approx(278 * 5.2 * 1.035**10)


def test_the_bill_adds_up(plan):
    bill, table = plan.bill, plan.settlements.set_index("settlement_id")
    assert list(bill.groupby("settlement_id")["investment"].sum()) == pytest.approx(
        list(table["investment"])
    )
    wires = bill[bill["part"] != "plant"].groupby("settlement_id")["total"].sum()
    assert list(wires) == pytest.approx(list(table["network_investment"][:3]))
    parts = pd.DataFrame(plan.summary["by_technology"]).T
    assert parts["investment"].sum() == pytest.approx(plan.summary["investment"])


def test_what_is_drawn_is_what_is_charged(plan):
    drawn = plan.lines.groupby("level")["length_m"].sum()
    metres = plan.bill[
        (plan.bill["unit"] == "m") & ~plan.bill["item"].str.contains("surcharge|drop")
    ]
    charged = metres.groupby("part")["quantity"].sum()
    assert charged["extension"] == pytest.approx(drawn["extension"])
    if plan.summary["detail"] in LAID_OUT:
        assert charged["network"] == pytest.approx(drawn.drop("extension").sum())


def test_it_passes_the_audit(plan, audit, tmp_path):
    detailnet.save_plan(plan, tmp_path)
    assert audit(tmp_path) == ""


def test_it_loads_back_whole(plan, tmp_path):
    detailnet.save_plan(plan, tmp_path)
    loaded = detailnet.load_plan(tmp_path)
    for name in ("settlements", "buildings", "nodes", "lines", "bill", "glossary"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(plan, name), obj=name)
    assert loaded.scenario.model_dump() == plan.scenario.model_dump()
    assert loaded.summary["inputs"].keys() == {"buildings", "grid"}
    assert (loaded.context.keys(), loaded.hours.keys()) == (plan.context.keys(), plan.hours.keys())
    if plan.cost_raster:
        np.testing.assert_array_equal(loaded.cost_raster.values, plan.cost_raster.values)


def test_resolved_settings_give_the_same_plan_on_one_worker(plan, tmp_path):
    detailnet.save_plan(plan, tmp_path)
    again = detailnet.run(tmp_path / "resolved.toml", workers=1)
    pd.testing.assert_frame_equal(again.settlements, plan.settlements, check_exact=True)
    pd.testing.assert_frame_equal(again.lines, plan.lines, check_exact=True)


@pytest.mark.parametrize("detail", DETAILS)
def test_one_building_on_a_solar_home_system_is_a_plan(land, detail):
    inputs = {"buildings": land.points("one", [(0, 0)])}
    plan = detailnet.run(land.scenario(inputs=inputs, plan={"detail": detail}))
    detailnet.save_plan(plan, land.folder / "out")
    loaded = detailnet.load_plan(land.folder / "out")
    assert list(loaded.summary["by_technology"]) == ["standalone_pv"]
    assert (len(loaded.nodes), len(loaded.lines), "length_m" in loaded.lines) == (0, 0, True)


@pytest.mark.parametrize("seed", range(4))
def test_one_more_technology_never_raises_the_best_off_grid_lcoe(land, seed):
    rng = np.random.default_rng(seed)
    table = land.points(
        "settlements",
        rng.uniform(0, 50_000, (60, 2)),
        population=rng.lognormal(5, 1.5, 60),
        wind_speed_m_s=rng.uniform(3, 9, 60),
        travel_hours=rng.uniform(0, 5, 60),
        hydro_km=rng.uniform(0, 6, 60),
        hydro_kw=60,
        hydro_site=rng.integers(0, 3, 60),
    )
    kinds = ["minigrid_" + name for name in ("pv", "wind", "hydro", "diesel")]
    allowed = rng.permutation([*kinds, "standalone_pv", "standalone_diesel"]).tolist()
    best = np.full(60, np.inf)
    for count in range(1, 7):
        scenario = land.scenario(
            inputs={"settlements": table}, plan={"technologies": allowed[:count]}
        )
        lcoe = detailnet.run(scenario).settlements["lcoe"].fillna(np.inf).to_numpy()
        assert (lcoe <= best).all()
        best = lcoe
    assert np.isfinite(best).all()


def test_the_library_is_quiet_and_leaves_nothing(land, capfd, monkeypatch, recwarn):
    scenario = land.district()
    (land.folder / "here").mkdir()
    monkeypatch.chdir(land.folder / "here")
    handlers = list(logging.root.handlers)
    plan = detailnet.run(scenario)
    assert any("synthesised" in warning for warning in plan.summary["warnings"])
    assert (*capfd.readouterr(), list(recwarn)) == ("", "", [])
    assert (list((land.folder / "here").iterdir()), logging.root.handlers) == ([], handlers)


def test_a_plan_from_a_later_release_or_a_damaged_one_is_refused(land):
    out = land.folder / "out"
    detailnet.save_plan(detailnet.run(land.district(plan={"detail": "light"})), out)
    (out / "plan.gpkg").write_bytes(b"cut short")
    with pytest.raises(detailnet.InputError, match="damaged"):
        detailnet.load_plan(out)
    (out / "summary.json").write_text('{"format_version": 999}', encoding="utf-8")
    with pytest.raises(detailnet.InputError, match="upgrade detailnet"):
        detailnet.load_plan(out)
