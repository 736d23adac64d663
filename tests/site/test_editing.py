"""Edits, and what completing, checking, pricing and optimising make of them."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import Geod

from detailnet import InputError, design_site, load_plan, run
from detailnet.site.editing import Sketch, Village, apply_edit

SAVED = Path(__file__).parents[1] / "saved" / "format-1"
POLES = {"A": (0, 0), "B": (40, 0), "C": (80, 0), "D": (80, 40), "E": (40, 40)}
HOMES = [(x + dx, y + 12) for x, y in POLES.values() for dx in (-9, 0, 9)]


def edited(sketch, edit, **arguments):
    return apply_edit(sketch, {"edit": edit, **arguments})


def spans(sketch, level="lv"):
    return {"".join(sorted(line.ends)) for line in sketch.lines if line.level == level}


def node(sketch, name):
    return next(each for each in sketch.nodes if each.id == name)


def limits(result):
    return result.broken["limit"].value_counts().to_dict()


@pytest.fixture(scope="module")
def at(module_land):
    return lambda x, y: dict(zip(("lon", "lat"), module_land.degrees([x, y])[0], strict=True))


@pytest.fixture(scope="module")
def village(module_land):
    inputs = {"buildings": module_land.points("street", HOMES)}
    plan, minigrid = {"technologies": ["minigrid_pv"]}, {"min_connections": 0}
    return Village(run(module_land.scenario(inputs=inputs, plan=plan, minigrid=minigrid)), 0)


@pytest.fixture(scope="module")
def street(village, at):
    """Plant - A - B - C - D - E, with three homes at each pole."""
    nodes = [{"id": name, **at(*xy)} for name, xy in POLES.items()]
    nodes.append({"id": "Plant", "kind": "plant", **at(-30, -20)})
    lines = [{"start": a, "end": b} for a, b in zip(["Plant", *POLES], POLES, strict=False)]
    customers = [each.model_copy(update={"pole": None}) for each in village.sketch.customers]
    return village.evaluate(Sketch(nodes=nodes, lines=lines, customers=customers)).sketch


@pytest.fixture(scope="module")
def district(module_land):
    """Two grid villages on one line, the first with a hamlet on its poles."""
    land = module_land
    xy = [land.village(700, 0, 70), land.village(930, 0, 8, seed=3), land.village(1800, 0, 60)]
    grid = land.shapes("grid", "LineString", [(0, -3000), (0, 3000)])
    inputs = {"buildings": land.points("district", np.vstack(xy)), "grid": grid}
    return run(land.scenario(inputs=inputs, plan={"technologies": ["grid"]}, demand={"tier": 4}))


def test_the_plans_own_layout_costs_what_the_plan_says(village):
    result = village.evaluate(village.sketch)
    assert result.sketch == village.sketch
    assert result.cost == pytest.approx(result.plan_cost, rel=1e-9)
    assert (result.notes, limits(result)) == ([], {})
    assert Sketch.model_validate_json(result.sketch.model_dump_json()) == result.sketch


def test_a_grid_village_keeps_the_plans_line_cost_and_voltages(district):
    for own in district.settlements["settlement_id"]:
        village = Village(district, own)
        result = village.evaluate(village.sketch)
        bill = district.bill[district.bill["settlement_id"].isin(village.settlement_ids)]
        assert result.cost == pytest.approx(bill["total"].sum(), rel=1e-6)
        planned = district.buildings["voltage_pu"].iloc[result.customers["id"]]
        assert result.customers["voltage_pu"].to_numpy() == pytest.approx(planned, abs=1e-5)
        assert design_site(district, own).sketch == village.sketch


def test_a_moved_transformer_is_joined_to_the_tap_which_stays(district):
    village = Village(district, district.settlements["settlement_id"].iloc[-1])
    own, tap = node(village.sketch, "T1"), node(village.sketch, "Tap")
    result = village.evaluate(
        edited(village.sketch, "move_node", node="T1", lon=own.lon, lat=own.lat + 2e-4)
    )
    mv = result.lines[result.lines["level"] == "mv"]
    assert mv["length_m"].sum() == pytest.approx(22.1, abs=0.1)  # 0.0002 degrees of latitude
    assert node(result.sketch, "Tap") == tap
    assert result.changes.set_index("figure")["change"]["Grid extension"] == 0
    with pytest.raises(InputError, match="where the plan's line meets"):
        edited(village.sketch, "delete_nodes", nodes=["Tap"])

    without = village.evaluate(edited(village.sketch, "delete_nodes", nodes=["T1"]))
    assert "1 transformer" in without.notes[-1]
    assert without.customers["voltage_pu"].min() > 0.9


def test_a_plan_of_format_1_can_be_edited():
    plan = load_plan(SAVED)
    for own in plan.settlements.query("poles > 0").groupby("technology")["settlement_id"].first():
        village = Village(plan, own)
        result = village.evaluate(village.sketch)
        assert result.cost == pytest.approx(result.plan_cost, rel=1e-6)


def test_a_layout_is_billed_by_its_own_lengths(village, street):
    assert [each.pole for each in street.customers] == [name for name in POLES for _ in range(3)]
    result = village.evaluate(street)
    bill = result.plan.bill.set_index("item")["quantity"]
    assert bill["LV pole"] == 5
    assert bill.filter(like="ABC").sum() == pytest.approx(160 + np.hypot(30, 20))
    assert bill["Service drop cable"] == pytest.approx(5 * (15 + 12 + 15))
    voltage = result.nodes.set_index("id")["voltage_pu"][list(POLES)]
    assert voltage.is_monotonic_decreasing
    shown = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert [len(shown[name]) for name in ("nodes", "lines", "customers")] == [6, 5, 15]


def test_each_broken_limit_is_named_with_its_place(village, street, at):
    result = village.evaluate(edited(street, "move_node", node="C", **at(110, -30)))
    broken = result.broken.set_index("place")
    assert node(result.sketch, "C").model_dump(include={"lon", "lat"}) == at(110, -30)
    assert broken.loc["span B to C", ["value", "allowed"]].tolist() == pytest.approx(
        [76.158, 50], 1e-4
    )
    assert broken.loc["span B to C", ["lon", "lat"]].to_dict() == pytest.approx(at(75, -15))
    assert limits(result) == {"lv_span_m": 2}  # its customers moved to the poles in reach


def test_a_customer_can_be_held_to_a_far_pole(village, street):
    result = village.evaluate(edited(street, "connect_customers", customers=[1], pole="C"))
    assert result.broken[["place", "limit"]].to_numpy().tolist() == [["customer 1 on C", "drop_m"]]
    assert result.broken["value"][0] == pytest.approx(np.hypot(80, 12))


def test_a_thin_cable_of_the_users_is_kept_and_its_overload_named(village, street):
    sketch = edited(
        street, "classify_customers", customers=[13], customer_class="mill", demand_kwh=150_000
    )
    sketch = edited(sketch, "set_conductor", lines=[["A", "B"]], conductor="ABC 2x25")
    result = village.evaluate(sketch)
    assert result.lines.set_index("end")["sized_conductor"]["B"] == "ABC 2x25"
    assert ["lv_loading", "span A to B"] in result.broken[["limit", "place"]].to_numpy().tolist()
    added_kwh = result.changes.set_index("figure")["change"]["Demand"]
    assert added_kwh == pytest.approx(150_000, rel=0.01)  # less a home's


def test_a_customer_out_of_reach_gets_poles_within_the_limits(village, street, at):
    result = village.evaluate(edited(street, "add_customers", points=[[*at(260, 0).values()]]))
    assert result.sketch.nodes[:6] == street.nodes
    assert len(result.sketch.nodes) == 6 + 3  # 145 m beyond the reach of a drop
    assert limits(result) == {}
    assert village.evaluate(result.sketch).sketch == result.sketch


def test_customers_are_moved_deleted_and_given_home_systems(village, street):
    sketch = edited(street, "move_customers", customers=[0, 1], east_deg=7.2e-4, north_deg=0)
    sketch = edited(sketch, "delete_customers", customers=[3, 4])
    result = village.evaluate(edited(sketch, "connect_customers", customers=[5], connected=False))
    customers = result.customers.set_index("id")
    assert customers["pole"][[0, 1]].tolist() == ["C", "C"]
    assert (len(customers), customers["connected"].sum()) == (13, 12)
    assert result.changes.set_index("figure")["revised"]["Solar home systems"] > 0


def test_a_new_line_opens_its_loop_and_a_deleted_one_stays_out(village, street):
    result = village.evaluate(edited(street, "add_line", start="B", end="E"))
    assert spans(result.sketch) - spans(street) == {"BE"}
    assert len(spans(result.sketch)) == 5
    assert "without loops" in result.notes[0]
    other_way = village.evaluate(edited(street, "delete_lines", lines=[["D", "C"]])).sketch
    assert spans(other_way) ^ spans(street) == {"BE", "CD"}


def test_poles_are_taken_out_of_a_line_and_put_into_it(village, street, at):
    sketch = edited(street, "delete_nodes", nodes=["B"])
    assert "AC" in spans(sketch)
    result = village.evaluate(edited(sketch, "add_node", kind="pole", **at(41, 1)))
    assert spans(result.sketch) == {"APlant", "AP1", "CP1", "CD", "DE"}
    assert limits(result) == {}


def test_poles_on_a_long_line_slide_along_it_to_miss_a_house(village, street, at):
    """Even spans from C would put poles at y = -50, -100 and -150, and a house is at the second."""
    sketch = edited(street, "add_customers", points=[list(at(80, -100).values())])
    sketch = edited(sketch, "add_node", kind="pole", **at(80, -199))
    result = village.evaluate(edited(sketch, "add_line", start="C", end=sketch.nodes[-1].id))
    assert limits(result) == {}
    assert result.nodes["lon"].between(at(79.9, -100)["lon"], at(80.1, -100)["lon"]).sum() == 7


def test_a_further_transformer_takes_over_the_far_end(village, street, at):
    result = village.evaluate(edited(street, "add_node", kind="transformer", **at(95, 35)))
    assert "DT1" in spans(result.sketch)
    assert len(spans(result.sketch)) == 5
    assert result.nodes.set_index("id")["sized_kva"][["Plant", "T1"]].notna().all()
    assert spans(result.sketch, "mv")


def test_optimising_keeps_what_is_locked_and_mends_the_rest(village, street, at):
    pond = shapely.box(55, -15, 65, 60)
    outline = [[*at(*corner).values()] for corner in pond.exterior.coords[:-1]]
    sketch = edited(street, "add_keep_out", outline=outline)
    sketch = edited(
        edited(sketch, "move_node", node="D", **at(130, 40)), "lock", lines=[["A", "B"]]
    )
    assert limits(village.evaluate(sketch)).keys() >= {"line_in_no_go", "lv_span_m"}
    result = village.optimise(sketch)
    assert limits(result) == {}
    assert all(node(result.sketch, name) == node(sketch, name) for name in "ABD")
    assert "AB" in spans(result.sketch)
    assert not result.plan.lines.intersects(shapely.Polygon(outline)).any()
    place = result.nodes.set_index("id")[["lon", "lat"]]
    start, end = (place.loc[result.lines[each]].to_numpy().T for each in ("start", "end"))
    assert Geod(ellps="WGS84").inv(*start, *end)[2].max() < 50.1
    assert village.evaluate(result.sketch).cost == pytest.approx(result.cost)


def test_with_nothing_locked_a_poor_layout_becomes_our_own(village, street):
    result = village.optimise(street)
    assert result.cost <= result.plan_cost * 1.001 < village.evaluate(street).cost


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"edit": "paint"}, "no edit 'paint'"),
        (
            {"edit": "move_node", "node": "Z", "lon": 33, "lat": 2},
            "no pole, transformer or plant Z",
        ),
        ({"edit": "move_node", "node": "A", "lon": float("nan"), "lat": 2}, "move_node: lon"),
        ({"edit": "move_node", "node": "A", "lon": 34, "lat": 2}, r"\(A\) lie over 5 km"),
        ({"edit": "delete_customers", "customers": [99]}, "no customer 99"),
        ({"edit": "delete_customers", "customers": list(range(15))}, "no customer is on the"),
        ({"edit": "add_customers", "points": [], "customer_class": "zoo"}, "customer_class"),
        ({"edit": "delete_lines", "lines": [["A", "E"]]}, "no line from A to E"),
        ({"edit": "set_conductor", "lines": [["A", "B"]], "conductor": "rope"}, "no 'rope' from A"),
        ({"edit": "set_rating", "node": "A", "rating_kva": 50}, "only a transformer"),
        ({"edit": "add_keep_out", "outline": [[33, 2], [33, 3], [33, 4]]}, "encloses no area"),
    ],
)
def test_a_bad_edit_is_refused_in_words(village, street, edit, cause):
    with pytest.raises(InputError, match=cause):
        village.evaluate(apply_edit(street, edit))
