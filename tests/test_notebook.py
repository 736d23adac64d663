"""The library as a notebook uses it."""

import ast
import inspect
import re
import subprocess
import sys
import tomllib
from collections import Counter
from importlib import import_module
from importlib.metadata import packages_distributions
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import detailnet

ROOT = Path(__file__).resolve().parents[1]


def points(land, xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*land.degrees(xy).T), crs=4326)


def test_tables_in_memory_plan_like_their_files_and_travel_with_the_plan(land, tmp_path):
    from_files = land.district(plan={"detail": "full"})
    buildings, grid = (
        pd.read_csv(from_files.inputs.buildings),
        gpd.read_file(from_files.inputs.grid),
    )
    inputs = {"buildings": [buildings[:100], buildings[100:]], "grid": grid.to_crs(32636)}
    plan = detailnet.run({"inputs": inputs | {"ghi": 2000}, "plan.detail": "full"})
    expected = detailnet.run(from_files).settlements
    np.testing.assert_allclose(plan.settlements["investment"], expected["investment"])

    detailnet.save_plan(plan, tmp_path / "plan")
    sent = (tmp_path / "plan").rename(tmp_path / "sent")
    named = tomllib.loads((sent / "resolved.toml").read_text(encoding="utf-8"))["inputs"]
    assert named["grid"] == "input-grid.gpkg"
    again = detailnet.run(sent / "resolved.toml")
    detailnet.save_plan(again, sent)
    np.testing.assert_allclose(again.settlements["investment"], expected["investment"])
    site = detailnet.design_site(sent, 0, {"demand.tier": 4})
    assert site.settlement["demand_kwh"] > expected["demand_kwh"][0]


def test_an_index_and_awkward_columns_survive(land):
    towns = points(land, [(0, 0), (9000, 0)], population=[900, 80], fid=[7, 7], tags=[[1], "x"])
    towns.index = pd.Index(["007", "Ayago"], name="id")
    plan = detailnet.run(detailnet.Scenario(inputs={"settlements": towns, "ghi": 2000}))
    assert plan.settlements["settlement_id"].tolist() == ["007", "Ayago"]


def test_an_hourly_series_is_a_load_profile(land):
    hours = pd.date_range("2023-01-01", periods=8760, freq="h")
    load = pd.Series(np.where(hours.hour == 19, 5.0, 1.0), hours, name="load_kw")
    towns = points(land, [(0, 0)], population=[900])
    plan = detailnet.run({"inputs": {"settlements": towns, "load_profile": load, "ghi": 2000}})
    assert plan.hours["load_shapes"][plan.settlements["load_shape"][0], :24].argmax() == 19


def test_results_show_themselves(land):
    inputs = {"settlements": points(land, [(0, 0)], population=[900]), "ghi": 2000}
    scenario = {"inputs": inputs, "costs.currency": "<b>"}
    plan, comparison = detailnet.run(scenario), detailnet.compare(scenario, details=["light"])
    for result in (plan, comparison, detailnet.design_site(plan, 0)):
        assert len(repr(result)) < 120
        assert "<table" in result._repr_html_()
        assert "<b>" not in result._repr_html_()
        assert result.plot().data


def test_sub_packages_are_reached_from_the_top():
    script = (
        "import detailnet as d; d.minigrid.size_site, d.readers.read_table, d.scenario.Catalogue"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def public_functions():
    packages = ["detailnet", *(f"detailnet.{name}" for name in detailnet._subpackages())]
    for module in map(import_module, packages):
        members = (getattr(module, name) for name in getattr(module, "__all__", ()))
        yield from filter(inspect.isfunction, members)


@pytest.mark.parametrize(
    "function", list(public_functions()), ids=lambda function: function.__name__
)
def test_a_public_function_has_its_parameters_and_an_example(function):
    text = inspect.getdoc(function)
    headings = " ".join(re.findall(r"^\S.*(?=\n    )", text, flags=re.MULTILINE))
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", headings))
    assert ">>> " in text


def test_every_imported_package_is_declared():
    def plain(name):
        return re.split(r"[^\w-]", name)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = set(
        map(plain, project["dependencies"] + project["optional-dependencies"]["cluster"])
    )
    imported = set()
    for path in (ROOT / "detailnet").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    providers = packages_distributions()
    undeclared = {
        name
        for name in imported - sys.stdlib_module_names - {"detailnet"}
        if not declared & set(map(plain, providers[name]))
    }
    assert undeclared == set()


def test_no_class_name_means_two_things():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "detailnet").rglob("*.py"))
    names = Counter(re.findall(r"^class ([A-Z]\w*)", "\n".join(sources), flags=re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []
