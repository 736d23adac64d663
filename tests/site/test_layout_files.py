"""A pack's layout.gpkg as a GIS leaves it, and developers' own files."""

import json
import shutil
import sqlite3
import warnings
from contextlib import closing

import geopandas as gpd
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely

from detailnet import (
    DataWarning,
    InputError,
    OutputError,
    design_site,
    load_scenario,
    run,
    save_site,
)
from detailnet.site.editing import Village, apply_edit
from detailnet.writers.sketch import save_sketch

METRES = 32636


@pytest.fixture(scope="module")
def plan(module_land):
    homes = module_land.points(
        "homes", module_land.village(0, 0, 45, 90), kind=["shop"] + [""] * 44
    )
    return run(
        module_land.scenario(inputs={"buildings": homes}, plan={"technologies": ["minigrid_pv"]})
    )


@pytest.fixture(scope="module")
def village(plan):
    return Village(plan, 0)


@pytest.fixture(scope="module")
def pack(plan, module_land):
    save_site(design_site(plan, 0), module_land.folder / "pack")
    return module_land.folder / "pack"


@pytest.fixture
def layers(pack):
    """In metres, as in a project in UTM."""
    path = pack / "layout.gpkg"
    return {
        name: gpd.read_file(path, layer=name).to_crs(METRES)
        for name, _ in pyogrio.list_layers(path)
    }


@pytest.fixture
def read(village, tmp_path):
    def read_back(layers):
        for name, layer in layers.items():
            layer.to_file(tmp_path / "edited.gpkg", layer=name)
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            sketch = village.read(tmp_path / "edited.gpkg")
        return sketch, " ".join(str(each.message) for each in told)

    return read_back


def drawn(*shapes, **columns):
    """Shapes in metres from the village's middle."""
    layer = gpd.GeoDataFrame(columns, geometry=list(shapes), crs=METRES)
    return layer.set_geometry(layer.translate(500_000, 300_000))


def spans(sketch):
    return {line.ends for line in sketch.lines}


def test_an_unedited_layout_gives_the_plans_own_pack(plan, village, pack):
    assert village.read(pack / "layout.gpkg") == village.sketch
    assert ["keep_out", "Polygon"] in pyogrio.list_layers(pack / "layout.gpkg").tolist()
    own, again = design_site(plan, 0), design_site(plan, 0, layout=pack / "layout.gpkg")
    assert again.bill["total"].sum() == pytest.approx(own.bill["total"].sum(), rel=1e-9)
    assert again.finance.npv == pytest.approx(own.finance.npv, rel=1e-6)
    assert (again.changes["change"] == 0).all()
    assert again.revision_notes[-1] == "It keeps every limit."


def test_the_packs_kml_is_read_as_the_same_layout(village, pack):
    sketch = village.read(pack / "site.kml")
    assert spans(sketch) == spans(village.sketch)
    assert [each.pole for each in sketch.customers] == [
        each.pole for each in village.sketch.customers
    ]


def test_what_is_saved_gives_the_same_pack_and_stays_as_it_is(plan, village, pack, tmp_path):
    pole = next(node for node in village.sketch.nodes if node.id == "P2")
    sketch = apply_edit(
        village.sketch, {"edit": "move_node", "node": "P2", "lon": pole.lon + 5e-4, "lat": pole.lat}
    )
    corners = [
        [pole.lon + 0.01, pole.lat],
        [pole.lon + 0.011, pole.lat],
        [pole.lon + 0.01, pole.lat + 0.001],
    ]
    result = village.evaluate(apply_edit(sketch, {"edit": "add_keep_out", "outline": corners}))
    out = shutil.copytree(pack, tmp_path / "pack")
    save_sketch(result.sketch, path := out / "layout.gpkg")
    saved = path.read_bytes()
    assert village.read(path) == result.sketch
    save_site(design_site(plan, 0, layout=path), out)
    assert path.read_bytes() == saved

    summary = json.loads((out / "summary.json").read_text())
    assert sum(summary["bill"].values()) == pytest.approx(result.cost)
    places = result.broken["place"].tolist()
    assert places == pd.read_csv(out / "broken_limits.csv")["place"].tolist() != []
    assert places[0] in (out / "report.html").read_text(encoding="utf-8")
    sheet = openpyxl.load_workbook(out / "site.xlsx", read_only=True)["Broken limits"]
    assert places[0] in [row[0] for row in sheet.values]
    assert f"{pole.lon + 5e-4:.7f},{pole.lat:.7f}" in (out / "site.kml").read_text(encoding="utf-8")


def test_a_layout_is_not_saved_over_an_open_one_but_is_over_the_log_of_a_crash(village, tmp_path):
    save_sketch(village.sketch, path := tmp_path / "layout.gpkg")
    log = tmp_path / "layout.gpkg-wal"
    with closing(sqlite3.connect(path)) as gis:
        gis.executescript("PRAGMA journal_mode = WAL; DELETE FROM customers")
        with pytest.raises(OutputError, match="open in another program"):
            save_sketch(village.sketch, path)
        left_by_a_crash = {file: file.read_bytes() for file in (path, log)}
    for file, content in left_by_a_crash.items():
        file.write_bytes(content)
    save_sketch(village.sketch, path)
    assert not log.exists()
    assert village.read(path) == village.sketch


def test_lines_follow_a_pole_that_was_moved_without_them(village, layers, read):
    poles = layers["poles"]
    poles.loc[poles["id"] == "P2", "geometry"] = poles[poles["id"] == "P2"].translate(7, 7)
    sketch, told = read(layers)
    assert spans(sketch) == spans(village.sketch)
    assert "led to the poles that they name" in told


def test_lines_without_ids_that_miss_their_poles_find_them(village, layers, read):
    lines = layers["lines"].assign(start=None, end=None)
    layers["lines"] = lines.set_geometry(lines.reverse().translate(0.9, -0.6))
    sketch, told = read(layers)
    assert (spans(sketch), len(sketch.nodes)) == (spans(village.sketch), len(village.sketch.nodes))
    assert "missed a pole" in told


def test_copied_features_get_ids_of_their_own(village, layers, read):
    for name, chosen in (("poles", "id == 'P2'"), ("customers", "building_id == 0")):
        copy = layers[name].query(chosen)
        layers[name] = pd.concat(
            [copy.set_geometry(copy.translate(0, 25)), layers[name]], ignore_index=True
        )
    layers["poles"].loc[layers["poles"]["id"] == "P3", "id"] = None
    sketch, told = read(layers)
    assert "a second P2 as P" in told
    assert "building_id 0 is used twice" in told
    assert sketch.customers[0].id == 45
    assert len(sketch.lines) == len(village.sketch.lines)
    own, kept = (next(n for n in each.nodes if n.id == "P2") for each in (village.sketch, sketch))
    assert kept.lat == pytest.approx(own.lat, abs=1e-9)


def test_the_lines_to_a_deleted_pole_go_and_the_gap_is_closed(village, layers, read):
    layers["poles"] = layers["poles"].query("id != 'P1'")
    sketch, told = read(layers)
    assert "a pole that has been deleted" in told
    assert village.evaluate(sketch).customers["voltage_pu"].notna().all()


def test_a_bent_line_is_cut_at_its_poles_and_gets_one_at_a_bend(read):
    poles = drawn(*shapely.points([(0, 0), (40, 1), (80, 0), (120, 45)]), name=[*"abcd"])
    line = shapely.LineString([(0, 0), (20, 0.1), (80, 0), (120, 0), (120, 44)])
    sketch, told = read({"LV poles": poles, "cables": drawn(line)})
    assert [(each.start, each.end) for each in sketch.lines] == [
        ("a", "b"),
        ("b", "c"),
        ("c", "P1"),
        ("P1", "d"),
    ]
    assert all(each.locked for each in (*sketch.nodes, *sketch.lines))
    assert "got a pole" in told


def test_routes_without_poles_are_strung_and_their_loop_is_opened(village, read):
    ring = shapely.LineString([(-60, -60), (60, -60), (60, 60), (-60, 60), (-60, -60)])
    result = village.evaluate(read({"routes": drawn(ring)})[0])
    given = result.lines[result.lines["locked"]]
    assert given["length_m"].tolist() == pytest.approx([40] * 11)
    assert "has no plant" in result.notes[0]
    assert "without loops" in result.notes[1]


def test_one_geojson_may_hold_every_kind_of_thing(village, tmp_path):
    shapes = [*shapely.points([(0, 0), (30, 0), (30, 20)]), shapely.LineString([(30, 0), (30, 20)])]
    shapes.append(shapely.box(50, 50, 60, 60))
    kinds = ["Power house", "pole", "Clinic", "service drop", "no-go"]
    drawn(*shapes, type=kinds).to_crs(4326).to_file(tmp_path / "design.geojson")
    sketch = village.read(tmp_path / "design.geojson")
    plant, pole = sketch.nodes
    assert (plant.kind, pole.kind) == ("plant", "pole")
    assert [(each.customer_class, each.pole) for each in sketch.customers] == [("clinic", pole.id)]
    assert (len(sketch.lines), len(sketch.keep_out)) == (0, 1)


def test_a_survey_replaces_the_layouts_customers(village, pack, tmp_path):
    pd.read_csv(pack / "buildings.csv")[:30].to_csv(tmp_path / "survey.csv", index=False)
    sketch = village.read(pack / "layout.gpkg", tmp_path / "survey.csv")
    assert [(each.id, each.pole, each.customer_class) for each in sketch.customers] == [
        (each.id, each.pole, each.customer_class) for each in village.sketch.customers[:30]
    ]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda poles: poles.set_crs(32736, allow_override=True), "right CRS"),
        (
            lambda poles: poles.set_geometry(
                poles.translate(9000, 0).where(poles.index == 0, poles.geometry)
            ),
            r"1 of its features \(edited feature 1\) lie over 5 km",
        ),
        (lambda poles: poles.assign(locked="perhaps"), "'locked' is not known"),
        (lambda poles: poles.assign(level="11 kV?"), "write lv or mv"),
        (lambda poles: poles.assign(kind="plant"), "one plant"),
        (lambda poles: poles[:0], "holds no poles"),
    ],
)
def test_a_faulty_file_is_refused_in_words(village, layers, read, spoil, cause):
    with pytest.raises(InputError, match=cause):
        village.evaluate(read({"edited": spoil(layers["poles"])})[0])


def test_the_kenyan_developers_poles_are_kept_joined_and_checked(shared):
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        village = Village(run(load_scenario(shared / "scenarios" / "kenya-field.toml")), 0)
    path = shared / "data" / "villages" / "renewvia_ground_truth.kml"
    result = village.evaluate(village.read(path))
    given = gpd.read_file(path, layer="Poles")
    poles = result.nodes[result.nodes["kind"] == "pole"]
    assert poles["id"].tolist() == given["Name"].tolist()
    assert poles[["lon", "lat"]].to_numpy().tolist() == given.get_coordinates().to_numpy().tolist()
    assert (len(result.lines), result.customers["pole"].notna().sum()) == (55, 315)
    too_long = (result.lines["length_m"] > 50).sum(), (result.customers["drop_m"] > 35).sum()
    assert tuple(result.broken["limit"].value_counts()[["lv_span_m", "drop_m"]]) == too_long
    assert too_long[0] >= 26  # as in the minimum spanning tree, which has the fewest
