"""Shared services, and far rows, through whole runs."""

import numpy as np
import pandas as pd
import pytest
import shapely

from detailnet import design_site, run, save_plan, save_site
from detailnet.core.far_groups import find_far_groups

DESIGN = ["technology", "buildings", "investment", "lcoe", "pv_kw", "poles", "lv_m", "area_km2"]


@pytest.fixture(scope="module", params=["full", "engineered"])
def compounds(request, module_land):
    """36 compounds of three huts and a lone hut far out, with a census of 5 people a compound."""
    land = module_land
    middles = 70 * np.mgrid[:6, :6].reshape(2, -1).T
    xy = np.vstack([(middles[:, None] + [(-9, 0), (0, 0), (9, 0)]).reshape(-1, 2), [(540, 0)]])
    ward = [(-50, -50), (600, -50), (600, 400), (-50, 400)]
    inputs = {
        "buildings": land.points("huts", xy),
        "census": land.shapes("census", "Polygon", ward, population=[109 * 5 / 3]),
    }
    demand = {"household_size": 5, "share_services": True, "population_growth": 0}
    return run(
        land.scenario(inputs=inputs, plan={"detail": request.param}, demand=demand), workers=1
    )


def test_a_compound_has_one_service(compounds):
    huts = compounds.buildings.iloc[:108]
    middle = np.arange(108) // 3 * 3 + 1
    has_meter = huts["building_id"] == middle
    assert (huts["node_id"].notna() == has_meter).all()
    assert huts["served_by"][has_meter].isna().all()
    assert list(huts["served_by"][~has_meter]) == list(middle[~has_meter])
    assert set(huts["technology"]) == {"minigrid_hybrid"}
    assert compounds.settlements["connections"].sum() == pytest.approx(109 / 3)


def test_no_pole_stands_in_a_hut_without_a_service_or_a_building_left_out(land):
    """Two huts of each home and a shed stand where poles would: between the rows of meters."""
    meters = [(x, y) for x in range(0, 240, 40) for y in (0, 44)]
    huts = [(x, y + side) for x, y in meters for side in (-15, 15)]
    sheds = [(x, 22) for x in range(20, 220, 40)]
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    roofs = [at + 6.5 * square for at in (*meters, *huts)] + [at + 6 * square for at in sheds]
    scenario = land.scenario(
        inputs={"buildings": land.shapes("roofs", "Polygon", *roofs)},
        plan={"technologies": ["minigrid_hybrid"]},
        clustering={"min_footprint_m2": 150},
        demand={"buildings_per_household": 3, "share_services": True},
    )
    plan = run(scenario, workers=1)
    assert (len(plan.buildings), plan.buildings["node_id"].count()) == (36, 12)
    footprints = shapely.multipolygons([shapely.Polygon(land.degrees(roof)) for roof in roofs])
    assert not plan.nodes.intersects(shapely.make_valid(footprints)).any()


def test_shared_services_pass_the_audit(compounds, audit, tmp_path):
    save_plan(compounds, tmp_path / "plan")
    assert audit(tmp_path / "plan") == ""


def test_a_site_planned_again_keeps_its_people_and_its_services(compounds, tmp_path):
    site = design_site(compounds, 0, {"distribution.max_drops_per_pole": 9})
    assert site.settlement["population"] == pytest.approx(109 * 5 / 3)
    assert site.layout.buildings["served_by"].count() == 72

    save_site(site, tmp_path / "pack")
    surveyed = tmp_path / "pack" / "buildings.csv"
    site = design_site(compounds, 0, {"demand.household_size": 2.5}, buildings=surveyed)
    assert site.settlement["population"] == pytest.approx(109 * 5 / 3)
    assert site.layout.buildings["node_id"].count() == round(109 * 2 / 3)


def test_far_groups_are_numbered_by_size_and_reach_over_the_date_line():
    assert list(find_far_groups([5, 32.4, 32.6, 33.9], [0, 2, 2.4, 2])) == [1, 0, 0, 2]
    assert list(find_far_groups([179.9, -179.9], [-17, -17])) == [0, 0]


@pytest.mark.parametrize("detail", ["full", "engineered"])
def test_a_village_is_the_same_whatever_lies_far_away(land, detail):
    village = land.degrees(land.village(0, 0, 60))
    hours = np.arange(8760) % 24
    weather = land.folder / "sun.csv"
    pd.DataFrame(
        {
            "time": pd.date_range("2019-01-01", periods=8760, freq="h", tz="UTC"),
            "pv_kw_per_kwp": 0.65 * np.sin((hours - 3.5) / 12 * np.pi).clip(0),
        }
    ).to_csv(weather, index=False)

    def planned(*others):
        path = land.folder / "homes.csv"
        pd.DataFrame(np.vstack([*others, village]), columns=["lon", "lat"]).to_csv(
            path, index=False
        )
        inputs = {"buildings": path, "solar": weather, "ghi": None}
        return run(land.scenario(inputs=inputs, plan={"detail": detail}), workers=1)

    alone = planned().settlements.iloc[-1]
    # Another village in the next time zone and UTM zone, a slip of sign, and a row near 0, 0.
    plan = planned(village[:30] + np.array([5.5, 0]), village[:1] * [1, -1], [(0.001, 0.001)])
    assert list(plan.settlements.iloc[-1][DESIGN]) == list(alone[DESIGN])
    told = " ".join(plan.summary["warnings"])
    assert "building_id 31 at 0.0010, 0.0010) and were left out" in told
    assert len(plan.buildings) == 91
