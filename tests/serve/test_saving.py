"""No edit is lost to a kill, a second tab, a GIS or a cancelled run."""

import re
import shutil
import subprocess
import sys

import geopandas as gpd
import pytest

LAYOUT = "villages/run-1/settlement-0/layout.gpkg"


def a_pole(layout, name=None):
    poles = (node for node in layout["nodes"] if node["kind"] == "pole")
    return next(pole for pole in poles if name in (None, pole["id"]))


def moved(pole, north_deg=2e-5):
    place = {"lon": pole["lon"], "lat": pole["lat"] + north_deg}
    return [{"edit": "move_node", "node": pole["id"], **place}]


def test_a_killed_server_loses_no_edit_and_no_undo(planned, serve, client_of):
    command = [sys.executable, "-m", "detailnet", "serve", planned, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())[0]
            with client_of(address, planned) as client:
                first = client.layout()
                edited = client.edit(first, edits=moved(a_pole(first))).json()
        finally:
            process.kill()
    client = serve(planned)
    assert edited["nodes"] != first["nodes"]
    assert client.layout() == edited
    undone = client.edit(edited, "undo").json()
    assert (undone["nodes"], undone["cost"]) == (first["nodes"], first["cost"])
    assert client.edit(undone, "redo").json()["nodes"] == edited["nodes"]


def test_a_second_tab_or_a_gis_is_not_overwritten(planned, serve):
    client = serve(planned)
    pole = a_pole(first := client.layout())
    edited = client.edit(first, edits=moved(pole)).json()
    assert client.edit(first, edits=moved(pole, -2e-5)).status_code == 409
    assert client.layout() == edited

    poles = gpd.read_file(planned / LAYOUT, layer="poles")
    is_it = poles["id"] == pole["id"]
    poles.loc[is_it, "geometry"] = poles.geometry[is_it].translate(yoff=1e-5)
    poles.to_file(planned / LAYOUT, layer="poles")
    assert client.edit(edited, "undo").status_code == 409
    assert a_pole(seen := client.layout(), pole["id"])["lat"] == pytest.approx(
        pole["lat"] + 3e-5, abs=1e-8
    )

    (planned / LAYOUT).write_bytes(b"SQLite format 3, and no more")
    assert client.layout()["file_faults"]
    assert client.edit(seen, "undo").json()["nodes"] == edited["nodes"]
    (kept,) = planned.glob("set-aside/*/layout.gpkg")
    assert kept.read_bytes() == b"SQLite format 3, and no more"


def test_a_layout_can_be_dropped_in_and_carried_to_another_run(planned, serve):
    client = serve(planned)
    poles = "name,lon,lat\nA,32.3003,2.7002\nB,32.3007,2.7002\n"
    client.put("api/drops/a", params={"name": "poles.csv"}, content=poles)
    own = client.edit(client.layout(), "import", drop="a").json()
    assert a_pole(own, "B")["lon"] == pytest.approx(32.3007, abs=1e-7)

    shutil.copytree(planned / "runs/1", planned / "runs/2")
    opened = client.ask("runs/2/village", settlement=0)
    assert opened["surroundings"]["earlier_runs"] == [1]
    change = {"revision": opened["layout"]["revision"], "action": "carry_over", "run": 1}
    carried = client.post("api/runs/2/layout", params={"settlement": 0}, json=change).json()
    assert carried["cost"] == pytest.approx(own["cost"])
    assert own["cost"] != opened["layout"]["cost"]


def test_a_refused_edit_changes_nothing(planned, serve):
    client = serve(planned)
    first = client.layout()
    edits = [*moved(a_pole(first)), {"edit": "delete_nodes", "nodes": ["P999"]}]
    assert "P999" in client.edit(first, edits=edits).json()["faults"][0]
    assert client.layout() == first
    assert not (planned / LAYOUT).exists()


def test_a_run_can_be_cancelled_and_a_failed_one_says_why(planned, serve):
    client = serve(planned)
    client.post("api/runs").raise_for_status()
    assert "under way" in client.post("api/runs").text
    client.post("api/jobs/run/cancel")
    assert client.finished("run")["state"] == "cancelled"
    (planned / "homes.csv").unlink()
    client.post("api/runs")
    assert client.finished("run")["faults"] == [
        "inputs.buildings names homes.csv, which does not exist"
    ]
    assert [each["run"] for each in client.ask("state")["runs"]] == [1]
