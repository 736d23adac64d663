"""Real villages under the `field` defaults, against what real mini-grids have, cost and earn."""

import pytest

import detailnet


@pytest.fixture(scope="module")
def kenya(shared):
    return detailnet.run(shared / "scenarios/kenya-field.toml")


def test_the_kenyan_village_is_in_the_range_of_real_projects(kenya):
    village = kenya.settlements.iloc[0]
    assert 100 <= 1000 * village.pv_kw / village.connections <= 300
    assert 600 <= kenya.bill["total"].sum() / village.connections <= 2500
    assert detailnet.rank_sites(kenya)["project_irr"][0] < 0.12


def test_running_it_costs_what_operators_report(kenya):
    # The African Minigrid Developers Association's 16 to 26 a customer and year, 2024
    village, bill = kenya.settlements.iloc[0], kenya.bill
    yearly = bill["yearly_cost"].sum() + (bill["total"] * bill["upkeep_share"]).sum()
    assert 16 <= (yearly + village.energy_cost) / village.connections <= 26
