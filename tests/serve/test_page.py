"""The page in Chromium, worked by mouse and keyboard. Scripts only look."""

import json
import zipfile

import geopandas as gpd
import pytest

import detailnet
from detailnet.cli import main

VILLAGE = "#design?run=1&settlement=0"
MARKUP = "<img src=x onerror=alert(1)>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).or_(
        page.get_by_role("link", name=name, exact=True)
    ).click()


def choose_files(page, files, button="Choose files"):
    with page.expect_file_chooser() as chooser:
        press(page, button)
    chooser.value.set_files(
        [{"name": name, "mimeType": "", "buffer": text.encode()} for name, text in files.items()]
    )


def type_in(page, label, text):
    page.get_by_label(label, exact=True).click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type(f"{text}\n")


def layout_shown(page):
    page.wait_for_function("() => App.screen?.tools && !Server.unsaved && !App.screen.tools.nudged")
    assert page.inner_text("#alerts") == ""
    return page.evaluate("() => App.screen.layout")


def pixel_of(page, lon, lat):
    x, y = page.evaluate("(place) => App.screen.map.pixel(place)", [lon, lat])
    frame = page.locator("canvas").bounding_box()
    return frame["x"] + x, frame["y"] + y


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def test_from_an_empty_folder_to_a_pack_that_holds_a_moved_pole(empty, open_tab, homes, tmp_path):
    page = open_tab(empty)
    choose_files(page, {"homes.csv": homes})
    type_in(page, "Sunshine in a year", "2000")
    page.get_by_text("Your files are ready to plan.").wait_for()
    press(page, "Next: assumptions")
    type_in(page, "Smallest mini-grid", "20")
    page.get_by_label("Solar home systems").click()
    press(page, "Run the plan")
    press(page, "Next: design a village")
    press(page, "Settlement 0")

    before = layout_shown(page)
    pole = next(node for node in before["nodes"] if node["kind"] == "pole")
    target = pole["lon"] + 0.0001, pole["lat"] + 0.00015
    drag(page, pixel_of(page, pole["lon"], pole["lat"]), pixel_of(page, *target))
    after = layout_shown(page)
    assert after["cost"] != before["cost"]
    assert f"USD {after['cost']:,.0f}" in page.inner_text("#cost")
    page.reload()
    assert layout_shown(page)["nodes"] == after["nodes"]

    press(page, "Next: take away")
    with page.expect_download() as download:
        press(page, "Download the pack")
    with zipfile.ZipFile(download.value.path()) as archive:
        archive.extractall(pack := tmp_path / "downloaded")
    held = gpd.read_file(pack / "layout.gpkg", layer="poles").set_index("id").geometry[pole["id"]]
    assert (held.x, held.y) == pytest.approx(target, abs=1e-5)  # about a metre
    assert f"{held.y:.5f}"[:-1] in (pack / "site.kml").read_text(encoding="utf-8")

    # The folder's own files give the same from the command line.
    folder, again = empty.folder, tmp_path / "again"
    layout = folder / "villages/run-1/settlement-0/layout.gpkg"
    for command in (
        ["run", folder / "scenario.toml", "--out", again / "plan"],
        ["site", again / "plan", 0, "--layout", layout, "--out", again / "pack"],
    ):
        with pytest.raises(SystemExit, match=r"^0$"):
            main(list(map(str, command)))
    ours, its = (
        json.loads((each / "summary.json").read_bytes()) for each in (pack, again / "pack")
    )
    assert (ours["bill"], ours["finance"]) == (its["bill"], its["finance"])
    assert sum(ours["bill"].values()) == pytest.approx(after["cost"])


@pytest.mark.slow
def test_each_tool_edits_the_village(serve, planned, open_tab):
    page = open_tab(serve(planned), VILLAGE)
    layout_shown(page)

    def click(tool, *places):
        press(page, tool)
        for place in places:
            page.mouse.click(*pixel_of(page, *place))
        return layout_shown(page)

    far = (32.3021, 2.7008)
    assert len(click("Customer", (32.3022, 2.7002))["customers"]) == 41
    nodes = click("Pole", far)["nodes"]
    (new,) = [node for node in nodes if node["locked"]]
    west = min(nodes, key=lambda node: node["lon"])
    lines = click("Line", far, (west["lon"], west["lat"]))["lines"]
    ends = {line[end] for line in lines if line["locked"] for end in ("start", "end")}
    assert ends >= {new["id"], west["id"]}
    corners = [(32.302, 2.7007), (32.3022, 2.7007), (32.3021, 2.701), (32.302, 2.7007)]
    assert new["id"] in [each["node"] for each in click("Keep-out area", *corners)["broken"]]
    assert "broken limit" in page.inner_text(".limits")
    page.keyboard.press("ControlOrMeta+z")
    assert not layout_shown(page)["broken"]

    press(page, "Select many")
    drag(page, pixel_of(page, 32.3006, 2.70005), pixel_of(page, 32.2999, 2.6999))
    page.get_by_label("Kind", exact=True).select_option("shop")
    shops = [each["id"] for each in layout_shown(page)["customers"] if each["customer_class"]]
    assert shops == [0, 1, 2, 40]

    type_in(page, "Find a pole or customer", new["id"])
    page.keyboard.press("Shift+ArrowUp")
    press(page, "Optimise the rest")
    (kept,) = [node for node in layout_shown(page)["nodes"] if node["id"] == new["id"]]
    assert (kept["lat"] - new["lat"]) * 111_000 == pytest.approx(10, abs=0.2)
    type_in(page, "Find a pole or customer", "40")
    page.keyboard.press("Delete")
    assert len(layout_shown(page)["customers"]) == 40


@pytest.mark.slow
def test_two_runs_stand_side_by_side(serve, planned, open_tab):
    page = open_tab(serve(planned), "#assume")
    type_in(page, "Batteries", "dear")
    press(page, "Run again")
    assert "was not saved" in page.locator("#alerts li").inner_text()
    type_in(page, "Batteries", "900")
    press(page, "Run again")
    page.locator(".main-svg").first.wait_for()
    first, second = (detailnet.load_plan(planned / "runs" / run).summary for run in "12")
    costs = [f"{summary['investment']:,.0f}" for summary in (first, second)]
    assert costs[0] != costs[1]
    assert page.locator("tr", has_text="Investment").inner_text().split("\t")[1:3] == costs
    assert page.locator("tr", has_text="Batteries").inner_text().endswith("\t900")
    assert page.locator("canvas").count() == 2


def test_a_bad_file_is_told_as_text_and_tiles_get_no_token(empty, open_tab, homes):
    page = open_tab(empty)
    choose_files(page, {"notes.csv": f"village,{MARKUP}\n1,2\n"})
    assert "notes.csv" in (fault := page.locator(".news .faults li").inner_text())
    assert "onerror" in fault
    choose_files(page, {"homes.csv": homes.replace("\n", f",{MARKUP}\n")})
    type_in(page, "Sunshine in a year", "2000")
    page.get_by_text("How each column was read").click()
    assert page.locator("td", has_text="onerror").count() == 1
    assert page.locator("main img").count() == 0

    referers = []

    def stand_in(route):
        referers.append(route.request.headers.get("referer"))
        route.fulfill(status=404)

    page.route("https://tile.openstreetmap.org/**", stand_in)
    page.get_by_label("Base map").select_option("Streets (online)")
    page.get_by_text("Some tiles did not load.").wait_for()
    assert set(referers) == {empty.address.rsplit("/", 2)[0] + "/"}
