import hashlib
import json

from detailnet import Scenario
from detailnet.core.folders import EXAMPLE_MANIFEST
from detailnet.report.provenance import is_synthetic, without_folders


def test_folders_are_taken_out_on_any_system():
    inputs = {"buildings": "/home/ama/My data/tiles/*.csv", "roads": "C:\\Users\\ama\\roads.shp"}
    messages = [
        "/home/ama/My data/tiles/a.csv: 3 rows of 1/2 kW and/or more",
        "'C:\\\\Users\\\\ama\\\\roads.dbf' is missing beside C:\\Users\\ama\\roads.shp",
    ]
    assert without_folders(messages, Scenario(inputs=inputs)) == [
        "a.csv: 3 rows of 1/2 kW and/or more",
        "'roads.dbf' is missing beside roads.shp",
    ]


def test_only_the_example_s_own_buildings_are_synthetic(tmp_path):
    scenario = Scenario(inputs={"buildings": tmp_path / "buildings.gpkg"})
    digest = hashlib.sha256(b"generated").hexdigest()
    assert not is_synthetic(scenario, {"inputs": {"buildings": digest}})
    (tmp_path / EXAMPLE_MANIFEST).write_text(
        json.dumps({"buildings.gpkg": digest}), encoding="utf-8"
    )
    assert is_synthetic(scenario, {"inputs": {"buildings": digest}})
    assert not is_synthetic(scenario, {"inputs": {"buildings": "the user's own"}})
