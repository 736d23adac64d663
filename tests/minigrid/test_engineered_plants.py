"""What an `engineered` plan's plants gain over the paper's."""

import numpy as np
import pytest

import detailnet
from detailnet.demand.profiles import tier_shape
from detailnet.minigrid import Design, simulate


def village(land, **sections):
    inputs = {"buildings": land.points("homes", land.village(0, 0, 30))}
    return detailnet.run(land.scenario(inputs=inputs, **sections))


@pytest.mark.parametrize("parallel", [True, False])
def test_the_inverter_and_generator_carry_the_networks_peak(land, parallel):
    plan = village(
        land, minigrid={"parallel_generator": parallel}, costs={"diesel_price_per_l": 0.7}
    )
    row, (peak_kw,) = plan.settlements.iloc[0], plan.nodes.query("kind == 'plant'")["load_kw"]
    assert row["design_peak_kw"] == pytest.approx(peak_kw)
    assert row["diesel_kw"] > 0
    assert row["dispatch_rule"] != "time-of-day"
    assert row["inverter_kw"] + (row["diesel_kw"] if parallel else 0) == pytest.approx(
        1.25 * peak_kw / plan.scenario.catalogue.power_factor
    )
    assert not detailnet.design_site(plan, 0).warnings


def test_the_rule_can_be_switched_off(land):
    row = village(land, minigrid={"engineered_plants": False}).settlements.iloc[0]
    assert row["diesel_kw"] == 0
    assert row["inverter_kw"] == pytest.approx(row["peak_kw"] / (1 - row["loss_share"]))


def test_home_systems_serve_what_they_are_credited_with(land):
    hybrid = village(land)
    row = village(land, plan={"technologies": ["standalone_pv"]}).settlements.iloc[0]
    direct = hybrid.scenario.minigrid.model_copy(update={"inverter_efficiency": 1})
    design = Design(row["pv_kw"], 4 * row["pv_kw"], 0, np.ceil(row["peak_kw"]))
    load_kw = tier_shape(3) * row["demand_kwh"]
    year = simulate(design, hybrid.hours["pv_kw_per_kwp"][0], load_kw, direct).sum()
    assert row["served_kwh"] == pytest.approx(0.98 * row["demand_kwh"])
    assert 1 <= (year["load_kw"] - year["unmet_kw"]) / row["served_kwh"] < 1.003
