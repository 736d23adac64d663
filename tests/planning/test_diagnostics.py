import numpy as np
import pytest

import detailnet

STRIP = [(1490, -400), (1510, -400), (1510, 400), (1490, 400)]
OVER_THE_GRID = [(-300, -9000), (300, -9000), (300, 9000), (-300, 9000)]


def told(scenario):
    return " | ".join(detailnet.run(scenario).summary["warnings"])


@pytest.mark.parametrize(
    ("ring", "detail", "message"),
    [
        (STRIP, "full", "cross inputs.no_go"),
        (OVER_THE_GRID, "light", "2 lines of 2 settlements (0, 1) cross"),
        (OVER_THE_GRID, "routing", "no new line can leave it"),
        (STRIP, "routing", "every new line runs off-road"),
    ],
)
def test_no_go(land, ring, detail, message):
    inputs = {"no_go": land.shapes("no_go", "Polygon", ring)}
    assert message in told(land.district(inputs=inputs, plan={"detail": detail}))


@pytest.mark.parametrize("columns", [{"exist": ["yes", "no"]}, {"Voltage_KV": [33, 161]}])
def test_a_grid_layer_that_holds_more_than_live_mv(land, columns):
    inputs = {"grid": land.points("points", [(0, 0), (0, 900)], **columns)}
    assert "1 of 2 features look like HV" in told(
        land.district(inputs=inputs, plan={"detail": "light"})
    )


def test_network_planner_on_a_table_of_cities(land):
    table = land.points("s", [(0, 0), (900, 0)], population=[90_000, 900], mv_km=1)
    warnings = told(
        land.scenario(inputs={"settlements": table}, plan={"method": "network-planner"})
    )
    for words in (
        "1 settlements have over 3 times",
        "2 grid settlements are on islands",
        "give inputs.grid",
    ):
        assert words in warnings


@pytest.mark.parametrize(
    ("plan", "name", "first", "second"),
    [
        ({"detail": "engineered"}, "costs.mv_price_per_km", 12_000, 5000),
        ({"method": "network-planner"}, "costs.discount_rate", 0.05, 0.3),
        ({"method": "benin"}, "plan.years", [2030], [2045]),
    ],
)
def test_a_change_to_resolved_settings_is_the_same_as_to_the_original(
    land, plan, name, first, second
):
    scenario = land.district(plan=plan).with_settings({name: first})
    earlier = detailnet.run(scenario)
    detailnet.save_plan(earlier, land.folder / "out")
    resolved = detailnet.load_scenario(land.folder / "out" / "resolved.toml", {name: second})
    expected = detailnet.run(scenario.with_settings({name: second})).settlements["lcoe"]
    assert not np.allclose(earlier.settlements["lcoe"], expected)
    for changed in (resolved, earlier.scenario.with_settings({name: second})):
        assert list(detailnet.run(changed).settlements["lcoe"]) == pytest.approx(list(expected))
