import json

import pandas as pd
import pytest

from detailnet import Scenario, design_site, load_plan, save_site
from detailnet.cli.planning import plan_into
from detailnet.planning.reality import check_reality, outside_ranges

SETTLEMENTS = pd.DataFrame(
    {
        "settlement_id": [1, 2, 3, 4],
        "technology": ["minigrid_hybrid", "grid", "standalone_pv", "grid"],
        "electrified_at_start": [False, False, False, True],
        "year_chosen": 2035,
        "connections": [210.0, 100, 90, 5000],
        "demand_kwh": [21_000.0, 10_000, 9000, 1e7],
        "trimmed_connections": [10.0, 0, 0, 0],
        "trimmed_demand_kwh": [1000.0, 0, 0, 0],
        "pv_kw": [30.0, 0, 5, 0],
    }
)
BILL = pd.DataFrame(
    [
        (1, 2035, "plant", "PV", 150_000),
        (1, 2035, "network", "Pole", 50_000),
        (1, 2035, "plant", "Solar home systems", 7000),
        (2, 2030, "plant", "PV", 80_000),
        (2, 2035, "extension", "MV line", 40_000),
        (2, 2035, "generation", "Power stations", 9000),
    ],
    columns=["settlement_id", "year", "part", "item", "total"],
).assign(technology=[*["minigrid_hybrid"] * 2, "standalone_pv", "minigrid_hybrid", "grid", "grid"])


def checked(**sections):
    return {each["name"]: each for each in check_reality(SETTLEMENTS, BILL, Scenario(**sections))}


def test_ratios_are_for_new_customers_on_each_network():
    checks = checked(finance={"tariff_per_kwh": 0.48})
    assert {name: check["value"] for name, check in checks.items()} == pytest.approx(
        {
            "Use a customer": 100,
            "PV a customer": 150,
            "Mini-grid revenue a customer": 4,
            "Mini-grid capital a connection": 1000,
            "Grid capital a connection": 400,
            "Median mini-grid size": 200,
        }
    )
    line = outside_ranges(list(checks.values()))
    assert line.startswith("reality check: Grid capital a connection 400 USD (real: 900 to 1,300).")
    assert "plan.defaults" in line
    assert outside_ranges([checks["PV a customer"]]) == ""


def test_money_is_checked_in_another_currency_only_at_a_stated_rate():
    assert "Grid capital a connection" not in checked(costs={"currency": "KES"})
    check = checked(costs={"currency": "KES", "exchange_rate": 130})["Grid capital a connection"]
    assert (check["low"], check["high"], check["unit"]) == (117_000, 169_000, "KES")


def test_a_village_at_tier_3_draws_one_line_and_heads_its_reports(land, capsys):
    homes = land.points("homes", land.village(0, 0, 120, spread_m=100) + 500)
    plan = {"detail": "light", "technologies": ["minigrid_pv"]}
    out = land.folder / "plan"
    plan_into(land.scenario(inputs={"buildings": homes}, plan=plan), out, 1, None)
    (line,) = [each for each in capsys.readouterr().err.splitlines() if "reality check" in each]
    assert "Use a customer 803 kWh/year" in line
    assert "PV a customer" in line
    assert "cause is demand.tier = 3" in line

    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert {"name", "value", "low", "high", "source"} <= summary["checks"][0].keys()
    assert summary["people_per_km2"] == pytest.approx(120 * 5.2)
    assert "624 per km2" in (out / "report.html").read_text(encoding="utf-8")
    save_site(design_site(load_plan(out), 0), land.folder / "pack")
    for folder in (out, land.folder / "pack"):
        assert "803 kWh/year" in (folder / "report.html").read_text(encoding="utf-8")
