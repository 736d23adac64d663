"""Every written column is declared, and has its declared type before and after saving."""

import pandas as pd
import pytest
from pandas.api import types

import detailnet
from detailnet.planning.results import derived_schema, schema
from detailnet.technologies import METHODS

IS_OF_TYPE = {
    schema.NUMBER: types.is_numeric_dtype,
    schema.COUNT: types.is_integer_dtype,
    schema.OPTIONAL_COUNT: lambda dtype: dtype == pd.Int64Dtype(),
    schema.FLAG: types.is_bool_dtype,
    schema.TEXT: types.is_string_dtype,
    schema.ID: lambda dtype: types.is_integer_dtype(dtype) or types.is_string_dtype(dtype),
}


@pytest.mark.parametrize(
    "settings",
    [
        {"years": [2030, 2035]},
        {"detail": "full"},
        *({"method": method} for method in METHODS if method != "onsset"),
    ],
    ids=str,
)
def test_a_plan_has_declared_columns_of_their_types(land, tmp_path, settings):
    plan = detailnet.run(land.district(plan=settings))
    detailnet.save_plan(plan, tmp_path / "plan")
    for each in (plan, detailnet.load_plan(tmp_path / "plan")):
        for name, columns in schema.OF_PLAN.items():
            declared = schema.spelled_out(columns)
            declared |= {
                f"{key}_2030": column for key, column in declared.items() if column.by_step
            }
            table = getattr(each, name).drop(columns="geometry", errors="ignore")
            assert set(table) - declared.keys() == set(), name
            mistyped = {
                key: dtype
                for key, dtype in table.dtypes.items()
                if len(table) and not IS_OF_TYPE[declared[key].type](dtype)
            }
            assert mistyped == {}, name


def test_derived_tables_have_declared_columns(land):
    square = [(-9000, -9000), (30_000, -9000), (30_000, 30_000), (-9000, 30_000)]
    districts = land.shapes("districts", "Polygon", square, name=["Gulu"])
    scenario = land.district(inputs={"districts": districts}, finance={"capital_budget": 1e5})
    plan = detailnet.run(scenario)
    comparison = detailnet.compare(scenario, details=["light"], tiers=True)
    for table, declared in (
        (detailnet.rank_sites(plan), derived_schema.PORTFOLIO),
        (plan.districts, derived_schema.DISTRICTS),
        (comparison.table, schema.COMPARISON),
        (comparison.switches, derived_schema.SWITCHES),
    ):
        assert len(table)
        assert set(table) - declared.keys() == set()
