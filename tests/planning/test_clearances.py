import numpy as np
import pytest
import shapely

from detailnet import run

HYBRID = {"technologies": ["minigrid_hybrid"]}
OFF = {"avoid_roofs": False, "clear_mv": False, "share_poles": False, "plot_m2_per_kwp": 0}


def metres(layer):
    """Back in the metres of the `land` fixture."""
    return layer.to_crs(32636).translate(-500_000, -300_000).to_numpy()


def town(land, seed=0):
    """Roofs 12 m square on a jittered 22 m grid, along a road at y = 0: too long for LV alone."""
    rng = np.random.default_rng(seed)
    xy = np.mgrid[-660:660:22, -132:132:22].reshape(2, -1).T + rng.uniform(-4, 4, (720, 2))
    xy = xy[(abs(xy[:, 1]) > 15) & (rng.random(len(xy)) < 0.7)]
    roofs = shapely.box(*(xy - 6).T, *(xy + 6).T)
    rings = [shapely.get_coordinates(roof)[:4] for roof in roofs]
    road = land.shapes("roads", "LineString", [(-2000, 0), (2000, 0)])
    return {"buildings": land.shapes("roofs", "Polygon", *rings), "roads": road}, roofs


@pytest.fixture(scope="module")
def planned(module_land):
    inputs, roofs = town(module_land)
    sections = {"inputs": inputs, "plan": HYBRID, "demand": {"tier": 5}}
    return run(module_land.scenario(**sections)), roofs, sections


def share_over_roofs(plan, roofs):
    return shapely.intersects(
        metres(plan.lines.query("level == 'lv'")), shapely.union_all(roofs)
    ).mean()


def test_mv_and_transformers_keep_clear_of_roofs_and_the_road(planned):
    plan, roofs, _ = planned
    lines, nodes = plan.lines.query("level == 'mv'"), plan.nodes.query("level == 'mv'")
    assert len(lines) > 2
    assert shapely.distance(metres(lines), shapely.union_all(roofs)).min() >= 2
    assert abs(shapely.get_y(metres(nodes))).min() >= 3 - 1e-3
    assert "mv_near_roof" not in set(plan.survey.finding)


def test_lv_goes_between_houses_only_when_asked(planned, module_land):
    plan, roofs, sections = planned
    heedless = run(module_land.scenario(**sections, distribution=OFF))
    assert share_over_roofs(plan, roofs) < 0.15 < 0.4 < share_over_roofs(heedless, roofs)
    listed = (plan.survey.finding == "lv_over_roof").sum() / (plan.lines.level == "lv").sum()
    assert listed == pytest.approx(share_over_roofs(plan, roofs))
    assert heedless.plots.empty
    assert not heedless.nodes.on_mv_pole.any()


def test_the_array_has_open_ground_beside_its_plant(planned):
    plan, roofs, _ = planned
    (plot,), plant = metres(plan.plots), plan.nodes.query("kind == 'plant'")
    assert plan.plots.node_id.tolist() == plant.node_id.tolist()
    assert plot.area == pytest.approx(12 * plan.settlements.pv_kw.sum(), rel=1e-3)
    assert plot.distance(metres(plant)[0]) <= 30
    road = shapely.box(-2000, -3, 2000, 3)
    assert not shapely.intersects(plot, [road, *roofs, *metres(plan.lines)]).any()


def test_the_bill_has_each_pole_once_and_every_stay(planned):
    plan = planned[0]
    poles, bill = plan.nodes.query("kind == 'pole'"), plan.bill.groupby("item").quantity.sum()
    assert set(poles.pole_class) <= {"straight", "angle", "sharp", "end", "tee"}
    assert bill["LV pole"] + bill["MV pole"] == poles.geometry.to_wkb().nunique()
    assert (bill["LV stay"], bill["MV stay"]) == tuple(poles.groupby("level").stays.sum())


def test_lv_hangs_on_mv_poles_along_a_ribbon(land):
    xy = [(x, 20 * (-1) ** (x // 25)) for x in range(0, 5000, 25)]
    inputs = {"buildings": land.points("buildings", xy)}
    plan = run(land.scenario(inputs=inputs, plan=HYBRID, demand={"tier": 5}))
    mv, shared = (
        plan.nodes.query("kind == 'pole' and level == 'mv'"),
        plan.nodes.query("on_mv_pole"),
    )
    assert len(shared) > len(mv) / 2 > 3
    assert set(shared.level) == {"lv"}
    assert set(shared.geometry.to_wkb()) <= set(mv.geometry.to_wkb())
    own = (plan.nodes.level == "lv").sum() - len(shared)
    assert plan.bill.query("item == 'LV pole'").quantity.sum() == own


def test_priced_stays_straighten_the_lines(land):
    inputs = {"buildings": land.points("buildings", land.village(0, 0, 150, 400))}
    free, priced = (
        run(land.scenario(inputs=inputs, plan=HYBRID, catalogue={"stay_price_share": share}))
        for share in (0, 0.6)
    )
    assert priced.nodes.stays.sum() < 0.85 * free.nodes.stays.sum()
    assert not free.bill["item"].str.contains("stay").any()


def test_a_surveyed_plant_is_kept_and_told_of_where_it_has_no_plot(land):
    inputs, roofs = town(land)
    lon, lat = land.degrees((0, 6))[0]
    sites = {"plant_positions": [{"lon": lon, "lat": lat}]}
    plan = run(land.scenario(inputs=inputs, plan=HYBRID | sites))
    assert shapely.get_coordinates(metres(plan.nodes.query("kind == 'plant'")))[0] == pytest.approx(
        (0, 6), abs=1e-3
    )
    assert plan.plots.distance_m.item() > 100
    assert not shapely.intersects(metres(plan.plots)[0], roofs).any()
    assert "m off" in plan.survey.query("finding == 'plot_not_clear'").note.item()
    assert any("no clear plot" in warning for warning in plan.summary["warnings"])


def test_crossings_are_listed_at_their_places(land):
    inputs = {
        "buildings": land.points(
            "buildings", np.vstack([land.village(x, 0, 30) for x in (1500, 1760)])
        ),
        "grid": land.shapes("grid", "LineString", [(0, -3000), (0, 3000)]),
        "roads": land.shapes("roads", "LineString", [(700, -9000), (700, 9000)]),
        "water": land.shapes("water", "LineString", [(1630, -9000), (1630, 9000)]),
        "hv_lines": land.shapes("hv", "LineString", [(1000, -9000), (1000, 9000)]),
    }
    survey = run(land.scenario(inputs=inputs, plan={"technologies": ["grid"]})).survey
    survey = survey.assign(x=shapely.get_x(metres(survey)).round())
    places = set(zip(survey.finding, survey.x, strict=True))
    assert places >= {("road_crossing", 700), ("line_crossing", 1000), ("water_crossing", 1630)}
    assert ("line_crossing", 0) not in places  # the tap
    assert survey.query("x == 700").level.tolist() == ["extension"]


def test_the_plan_says_where_ground_is_too_dense_for_mv(land):
    xy = np.mgrid[-150:150:8, -150:150:8].reshape(2, -1).T[::2] + np.array([1500, 0])
    grid = land.shapes("grid", "LineString", [(0, -3000), (0, 3000)])
    inputs = {"buildings": land.points("buildings", xy), "grid": grid}
    rules = {"mv_clearance_m": 5, "search_effort": 0}
    plan = run(land.scenario(inputs=inputs, plan={"technologies": ["grid"]}, distribution=rules))
    mv = shapely.union_all(metres(plan.lines.query("level != 'lv'")))
    near = shapely.dwithin(shapely.points(xy), mv, 7.5).sum()
    assert near == (plan.survey.finding == "mv_near_roof").sum() > 0
    assert any(f"{near} buildings are within 5 m" in told for told in plan.summary["warnings"])


def test_each_crossing_of_mv_and_lv_is_listed(land):
    xy = [(1500 + 300 * row, y) for row in range(2) for y in range(-500, 500, 40)]
    inputs = {
        "buildings": land.points("buildings", [*xy, *land.village(2400, 0, 20)]),
        "grid": land.shapes("grid", "LineString", [(0, -3000), (0, 3000)]),
    }
    plan = run(land.scenario(inputs=inputs, plan={"technologies": ["grid"]}))
    mv, lv = (metres(plan.lines.query(f"level {test} 'lv'")) for test in ("!=", "=="))
    over, under = shapely.STRtree(lv).query(mv, "crosses")
    listed = metres(plan.survey[plan.survey.note == "crosses the plan's LV"])
    assert len(listed) == len(over) > 0
    crossings = shapely.multipoints(shapely.intersection(mv[over], lv[under]))
    assert shapely.distance(listed, crossings).max() < 0.01
