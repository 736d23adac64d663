import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest

import detailnet
from detailnet.report import plot_map, plot_split
from detailnet.report.style import TECHNOLOGY


@pytest.fixture(scope="module")
def plan(villages):
    return detailnet.run(villages.with_settings({"plan.detail": "full"}))


def test_every_layer_has_a_default_style_that_covers_its_values(plan, tmp_path):
    detailnet.save_plan(plan, tmp_path)
    query = """
        SELECT table_name, styleQML FROM gpkg_geometry_columns LEFT JOIN layer_styles
        ON f_table_name = table_name AND f_geometry_column = column_name AND useAsDefault
    """
    with closing(sqlite3.connect(tmp_path / "plan.gpkg")) as package:
        styles = {name: ElementTree.fromstring(qml) for name, qml in package.execute(query)}
    for name in ("settlements", "buildings", "nodes", "lines"):
        column = styles[name].find("renderer-v2").get("attr")
        values = {category.get("value") for category in styles[name].iter("category")}
        assert set(getattr(plan, name)[column]) <= values
    kinds = {name: style.find(".//symbol").get("type") for name, style in styles.items()}
    assert (kinds["settlements"], kinds["lines"], kinds["existing_grid"]) == (
        "fill",
        "line",
        "marker",
    )
    assert styles["buildings"].find(".//Option[@name='color']").get("value") == "0,114,178,255"
    assert set(detailnet.load_plan(tmp_path).context) == {"existing_grid"}


def test_the_notebook_map_has_every_settlement_and_line(plan):
    traces = {trace.name: trace for trace in plot_map(plan).data}
    for name, rows in plan.settlements.groupby("technology"):
        trace = traces[TECHNOLOGY[name].label]
        assert (list(trace.x), trace.marker.color) == (list(rows["lon"]), TECHNOLOGY[name].colour)
    assert np.isnan(traces["LV line"].x).sum() == (plan.lines["level"] == "lv").sum()
    assert traces["Existing grid"].x == pytest.approx([31.99])


def test_the_notebook_split_has_the_summary_s_shares(plan):
    grid, summary = plot_split(plan).data[0], plan.summary
    own = summary["by_technology"]["grid"]
    shares = [own[name] / summary[name] for name in ("population", "settlements", "investment")]
    assert list(grid.x) == pytest.approx(shares)
