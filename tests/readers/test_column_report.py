"""Whatever a table states is used, or the user is told; and what cannot be true does not pass."""

import numpy as np
import pandas as pd
import pytest
from affine import Affine

import detailnet
from detailnet.cli.columns import say_columns, say_unused_columns
from detailnet.core.projection import DEGREES
from detailnet.core.raster import Raster
from detailnet.planning.check import check
from detailnet.readers.rasters import write_raster
from detailnet.report.columns import column_table

TOWNS = {"lon": [32.3, 32.35, 32.4], "lat": 2.8, "Pop": [4000, 900, 300], "area_km2": 0.5}
HOMES = {"lon": [32.3, 32.3002, 32.3004], "lat": 2.8}


@pytest.fixture
def scenario(tmp_path):
    def scenario(columns=(), settings=(), base=TOWNS, name="settlements"):
        pd.DataFrame(base | dict(columns)).to_csv(tmp_path / "table.csv", index=False)
        inputs = {f"inputs.{name}": tmp_path / "table.csv", "inputs.ghi": 2000}
        return detailnet.Scenario().with_settings(
            inputs | {"plan.detail": "light", **dict(settings)}
        )

    return scenario


@pytest.fixture
def raster(tmp_path):
    def raster(values, name="raster.tif"):
        cells = np.broadcast_to(np.array(values, dtype=float), (4, 4))
        write_raster(Raster(cells, Affine(0.1, 0, 32.15, 0, -0.1, 3), DEGREES), tmp_path / name)
        return tmp_path / name

    return raster


def uses(tables, name="settlements"):
    found = (table["columns"] for table in tables if table["input"] == name)
    return {column["name"]: column["used_as"] for columns in found for column in columns}


def warnings_of(scenario):
    findings = check(scenario)
    assert findings.faults == []
    return "\n".join(findings.warnings)


def test_check_the_run_and_the_report_list_every_column(scenario, capsys):
    given = scenario({"Chief": "Okello", "Diesel price per l": [1.5, None, None], "Conflict": 0})
    findings, summary = check(given), detailnet.run(given, workers=1).summary
    assert findings.warnings == []
    assert findings.columns == summary["columns"]
    assert uses(summary["columns"]) == {
        **{"lon": "position", "lat": "position", "pop": "population", "area_km2": "area_km2"},
        **{"chief": None, "diesel price per l": "diesel_price_per_l", "conflict": None},
    }
    assert ["table.csv", "diesel price per l", "diesel_price_per_l", "1"] in column_table(
        summary
    ).rows
    say_unused_columns(summary["columns"])
    assert (
        capsys.readouterr().out == "inputs.settlements: 5 of 7 columns used, not chief, conflict\n"
    )
    say_columns(findings.columns)
    assert len(capsys.readouterr().out.splitlines()) == 8


@pytest.mark.parametrize(
    ("column", "why"),
    [
        ("NumPeoplePerHH", "ours is household_size"),
        ("ElecStart", "ours is access_at_start"),
        ("Conflict", "no counterpart"),
        ("ho_dc_unit", "network-planner's name for household_kwh"),
        ("og_fl", "Network Planner's"),
        ("number_of_people_per_household", "infrastructure-planning's name"),
        ("num_buildings", "benin"),
        ("housholds", "near to households"),
        ("Demand MWh", "near to demand_kwh"),
        ("dist_to_grid", "suggests"),
    ],
)
def test_an_unused_column_that_may_matter_is_named(scenario, column, why):
    told = warnings_of(scenario({column: 4}))
    assert f"'{column.lower()}' (" in told
    assert why in told


def test_network_planners_short_names_are_read_by_its_method(scenario):
    given = scenario({"p_dem": 12345, "gr_ml_cm": 20}, {"plan.method": "network-planner"})
    plan = detailnet.run(given, workers=1)
    assert plan.settlements["demand_kwh"].tolist() == [12345] * 3
    assert uses(plan.summary["columns"])["gr_ml_cm"] == "mv_price_per_km"


def test_a_known_column_that_this_run_does_not_read(scenario):
    assert 'needs demand.tier = "wealth"' in warnings_of(scenario({"rwi": [1, 2, 3]}))


def test_any_column_can_be_assigned_or_set_aside(scenario):
    columns = {"population": "Hab 2020", "demand_kwh": "Besoin", "ElecStart": ""}
    table = {"Hab 2020": [10, 20, 30], "Besoin": 5000, "ElecStart": 1, "Pop": None}
    plan = detailnet.run(scenario(table, {"inputs.columns": {"settlements": columns}}), workers=1)
    assert plan.settlements["population_start"].tolist() == [10, 20, 30]
    assert plan.settlements["demand_kwh"].tolist() == [5000] * 3
    assert uses(plan.summary["columns"])["besoin"] == "demand_kwh"
    assert not any("elecstart" in warning for warning in plan.summary["warnings"])


def test_a_wrong_assignment_is_named(scenario):
    def assigning(**columns):
        return scenario({"kWh": 5000}, {"inputs.columns": {"settlements": columns}})

    assert "names the column 'Energy', which" in check(assigning(demand_kwh="Energy")).faults[0]
    assert "near to demand_kwh" in warnings_of(assigning(demand_kw="kWh"))


def test_the_run_says_when_a_column_beats_a_setting(scenario):
    prices = {"diesel_price_per_l": [1.5, 1.4, None]}
    told = warnings_of(scenario(prices, {"costs.diesel_price_per_l": 1.4}))
    assert "'diesel_price_per_l' wins over costs.diesel_price_per_l = 1.4 in 1 of its rows" in told
    told = warnings_of(scenario({"tier": [1, 2, 2]}, {"demand.tier": 2}, HOMES, "buildings"))
    assert "'tier' wins over demand.tier = 2 in 1 of its rows" in told


def test_a_buildings_column_that_may_matter(scenario):
    told = warnings_of(
        scenario({"peak_w": 40, "roof": "iron", "pop": 4000}, (), HOMES, "buildings")
    )
    assert "'peak_w'" in told
    assert "'roof'" not in told and "'pop'" not in told


@pytest.mark.parametrize(
    ("column", "value", "slip"),
    [
        ("TravelHours", 240, "in minutes, divide by 60"),
        ("CurrentMVLineDist", 3500, "in m, divide by 1,000"),
        ("WindVel", 22, "km/h"),
        ("Elevation", 6500, "feet"),
        ("mv_price_per_km", 7, "per metre, write 7000"),
    ],
)
def test_an_unusual_column_draws_its_likely_slip(scenario, column, value, slip):
    assert slip in warnings_of(scenario({column: value}))


@pytest.mark.parametrize(
    ("column", "value", "slip"),
    [("RoadDist", 35_000, "in m,"), ("area_km2", 500_000, "in m2"), ("GHI", 5500, "Wh/m2 a day")],
)
def test_an_impossible_column_is_refused(scenario, column, value, slip):
    assert slip in check(scenario({column: value})).faults[0]


def test_a_raster_of_daily_ghi_is_converted(scenario, raster):
    plan = detailnet.run(scenario((), {"inputs.ghi": raster(5.5)}), workers=1)
    assert plan.settlements["ghi_kwh_m2"].tolist() == [5.5 * 365.25] * 3
    assert "read as kWh/m2 a day" in plan.summary["warnings"][0]


@pytest.mark.parametrize(
    ("name", "value", "slip"),
    [("ghi", 20_000, "kJ/m2 a day"), ("ghi", 230, "W/m2"), ("wind", 300, "power density")],
)
def test_an_impossible_raster_is_refused(scenario, raster, name, value, slip):
    assert slip in check(scenario((), {f"inputs.{name}": raster(value)})).faults[0]


def test_a_raster_that_is_named_as_another_product(scenario, raster):
    assert "PV output" in warnings_of(scenario((), {"inputs.ghi": raster(1600, "PVOUT.tif")}))


def test_codes_that_fit_a_legend_do_not_identify_it(scenario, raster):
    def cover(codes, **settings):
        return scenario((), {"inputs.land_cover": raster(codes), **settings})

    assert "Impact Observatory's ten classes" in warnings_of(cover([2, 3, 6, 5]))
    stated = {"inputs.land_cover_legend": "impact-observatory"}
    assert warnings_of(cover([2, 3, 6, 5], **stated)) == ""
    assert "100% of the places to plan stand in water" in warnings_of(cover([2, 1, 1, 5]))
    assert "no edition" in check(cover([2, 3, 11, 5])).faults[0]
    assert "do not identify a product" in check(cover([10, 20, 30, 40])).faults[0]


def test_a_grids_voltage_is_no_misspelt_voltage_pu(scenario, tmp_path):
    pd.DataFrame({"lon": [32.2], "lat": 2.8, "voltage": 33}).to_csv(tmp_path / "taps.csv")
    assert warnings_of(scenario((), {"inputs.grid": tmp_path / "taps.csv"})) == ""
