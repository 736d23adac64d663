"""What a user is told of settings that have no effect, or that are hard to believe."""

import pytest

from detailnet import InputError, Scenario
from detailnet.planning.prepare.resolve import holding, resolve
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.technologies import DETAILS, METHODS

SHILLINGS = {"costs.currency": "UGX", "costs.exchange_rate": 3700}


def told(settings, scenario=None):
    scenario = scenario or Scenario(inputs={"buildings": "a.csv", "ghi": 2000})
    with keeping_warnings() as warnings:
        resolve(scenario.with_settings(settings))
    return warnings


@pytest.mark.parametrize(
    "settings",
    [
        *({"plan.method": method} for method in METHODS),
        *({"plan.detail": level, "plan.defaults": "field", **SHILLINGS} for level in DETAILS),
        {"plan.method": "benin", "costs.mv_price_per_km": 9000, "demand.tier": 2},
        {"demand.model": "benin", "benin.school_kwh": 900, "demand.population_growth": 0.01},
        {"costs.grid_connection_price": 0, "costs.minigrid_diesel.truck_load_l": 5000},
        {"costs.diesel_price_per_l": 4500, **SHILLINGS},
    ],
)
def test_a_clean_scenario_stays_quiet(settings):
    assert told(settings) == []


@pytest.mark.parametrize(
    ("plan", "name", "value", "words"),
    [
        ({"method": "benin"}, "costs.transformer_price", 9000, "see benin.transformer_price"),
        ({"method": "benin"}, "minigrid.pv_price_per_kw", 900, "see benin.pv_price_per_kw"),
        ({"method": "network-planner"}, "demand.tier", 2, "network-planner demand model"),
        ({"method": "network-planner"}, "costs.transformer_price", 900, "transformer_price_per_kw"),
        ({}, "benin.mv_price_per_km", 9000, "by method onsset; see costs.mv_price_per_km"),
        (
            {},
            "distribution.transformer_kva",
            25,
            "at detail engineered; see catalogue.transformers",
        ),
        ({}, "costs.minigrid_pv.price_per_kw", 2000, "see minigrid.pv_price_per_kw"),
        ({}, "load.growth_rate", 0.05, "only by detailnet size"),
        ({"detail": "light"}, "solar.tilt_deg", 20, "needs only inputs.ghi"),
        ({}, "costs.standalone_diesel.price_per_kw", 500, "has no standalone_diesel"),
    ],
)
def test_an_unused_setting_is_named_with_the_one_that_applies(plan, name, value, words):
    (warning,) = told({"plan": plan, name: value})
    assert warning.startswith(f"{name}: ")
    assert words in warning


def test_a_general_setting_that_the_methods_own_overrules_is_named():
    prices = {"costs.mv_price_per_km": 9000, "benin.mv_price_per_km": 8000}
    assert told({"plan.method": "benin", **prices}) == [
        "costs.mv_price_per_km: not used by method benin; see benin.mv_price_per_km"
    ]


def test_what_a_command_holds_is_not_put_down_to_the_user():
    plan = resolve(Scenario(inputs={"buildings": "a.csv"}))
    assert told({}, holding(plan, {"routing.min_group_size": 1})) == []


@pytest.mark.parametrize(
    ("name", "value", "slip"),
    [
        ("clustering.radius_m", 0.2, "15 to 2000; if it is in km, write 200"),
        ("catalogue.mv_kv", 33_000, "if it is in volts, write 33"),
        ("costs.mv_price_per_km", 7, "if it is per metre, write 7000"),
        ("minigrid.pv_price_per_kw", 0.6, "if it is per W, write 600"),
        ("demand.household_size", 520, "1 to 20; it counts one household"),
        ("inputs.ghi", 5.5, "if it is for a day, write 2007.5"),
        ("finance.tariff_per_kwh", 45, "if it is in cents, write 0.45"),
        ("catalogue.transformers", [{"kva": 50_000, "price": 4000}], "in VA, write 50"),
    ],
)
def test_an_unusual_figure_is_named_with_its_likely_slip(name, value, slip):
    (warning,) = told({name: value})
    assert warning.startswith(name)
    assert warning.endswith(slip)


@pytest.mark.parametrize(
    ("name", "value"), [("demand.household_size", 5200), ("network_planner.sun_hours", 9000)]
)
def test_what_cannot_be_true_is_refused(name, value):
    with pytest.raises(InputError, match=name):
        told({name: value})


def test_another_currency_without_a_rate_lists_the_prices_left_in_dollars():
    (warning,) = told({"costs.currency": "UGX", "costs.diesel_price_per_l": 4500})
    for words in ("minigrid.pv_price_per_kw", "catalogue.transformers", "costs.exchange_rate"):
        assert words in warning
    assert "diesel_price_per_l" not in warning
    assert "benin" not in warning


def test_a_price_left_in_dollars_beside_a_rate_is_doubted():
    (warning,) = told({"costs.grid_connection_price": 150, **SHILLINGS})
    assert warning.endswith("if it is in US dollars, write 555000")


def test_a_file_of_defaults_in_another_currency_is_doubted(tmp_path):
    (own := tmp_path / "own.toml").write_text("costs.grid_connection_price = 150")
    euros = {"plan.defaults": own, "costs.currency": "EUR", "costs.exchange_rate": 0.9}
    assert told(euros)[0].startswith("costs.grid_connection_price: taken to be in EUR")
    own.write_text("costs = { currency = 'EUR', grid_connection_price = 150 }")
    assert told(euros) == []
