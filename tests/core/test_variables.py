import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from detailnet.core.variables import Variables
from detailnet.errors import InputError
from detailnet.scenario.section import Loss, Positive, Section


class Prices(Section):
    grid_loss: Loss = 0.1
    """Lost on the way."""
    life_years: Positive | None = 5
    """Until it is replaced."""
    tier: int | None = None
    """Of demand."""


def of(**columns):
    return Variables(pd.DataFrame(columns))


@pytest.mark.parametrize(
    "cells",
    [[0, np.nan, 2.5], ["0", " ", " 2.5"], [0, None, "2.5"], pd.array([0, None, 2.5], "Float64")],
)
def test_a_cell_replaces_the_computed_value_and_an_empty_one_does_not(cells):
    variables = of(peak_kw=cells)
    assert_array_equal(variables.take("peak_kw", [7, 8, 9], "kW", "Peak."), [0, 8, 2.5])
    assert_array_equal(variables.given("peak_kw"), [True, False, True])


def test_the_name_wins_over_an_alias_whose_unit_is_converted():
    variables = of(per_km=[1, None, None], per_m=[2, 3, None])
    assert_array_equal(variables.take("per_km", 9, "", "", aliases={"per_m": 1000}), [1, 3000, 9])


def test_the_glossary_lists_each_variable_once():
    variables = of(connections=[4, None])
    variables.setting(Prices(), "grid_loss", "share")
    for _ in range(2):
        variables.take("connections", 1, "count", "Customers.")
    assert variables.glossary().to_numpy().tolist() == [
        ["grid_loss", "share", "Lost on the way.", 0],
        ["connections", "count", "Customers.", 1],
    ]


def test_all_faults_of_a_column_are_named_together():
    variables = of(id=["a", "b", "c", "d"], demand_kwh=["1,5", "-2", "3", "inf"])
    with pytest.raises(InputError) as error:
        variables.take("demand_kwh", 0, "kWh", "")
    text, negative = error.value.faults
    assert "is not a number in 2 of 4 rows (settlement a: '1,5', settlement d: 'inf')" in text
    assert "is below 0 in 1 of 4 rows (settlement b: '-2')" in negative


def test_a_signed_variable_may_be_negative():
    assert of(mv_budget_m=[-3]).take("mv_budget_m", 0, "m", "", signed=True) == -3


@pytest.mark.parametrize(
    ("name", "value", "cause"), [("grid_loss", 12, "not below 1"), ("life_years", 0, "not above 0")]
)
def test_a_settings_limits_hold_for_its_column(name, value, cause):
    with pytest.raises(InputError, match=f"{cause}.*row 0: {value}"):
        of(**{name: [value]}).setting(Prices(), name, "")


def test_flags_are_read_as_numbers():
    assert_array_equal(of(lit=["True", "no", None, True]).read("lit"), [1, 0, np.nan, 1])


def test_a_table_without_rows():
    assert of(peak_kw=[]).take("peak_kw", 1, "kW", "").shape == (0,)


def test_a_whole_number_setting_refuses_fractions():
    with pytest.raises(InputError, match="is not a whole number"):
        of(tier=[2.5]).setting(Prices(), "tier", "")
