import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import detailnet
from detailnet.report.drawings.circuit import CircuitPart, circuits_of
from detailnet.report.drawings.document import write_sheets
from detailnet.report.drawings.dxf import as_dxf_text, write_dxf
from detailnet.report.drawings.scene import _stays, scene_of
from detailnet.report.drawings.sheets import PAPERS, choose_scale, lay_sheets
from detailnet.report.drawings.single_line import rows_of

NAME = "<b>Añaka</b> %%d {\\P}\n0\nEOF\x00"
TO_UTM = Transformer.from_crs(4326, 32636, always_xy=True)
PX_PER_MM = 96 / 25.4


@pytest.fixture(scope="module")
def plan(module_land):
    """A grid village of two hamlets 900 m apart, with footprints and a road through it."""
    land = module_land
    homes = np.vstack([land.village(600, 0, 60, 110), land.village(1500, 0, 60, 110, seed=1)])
    roofs = homes[:, None] + [(-2, -2), (2, -2), (2, 2), (-2, 2)]
    inputs = {
        "buildings": land.shapes("roofs", "Polygon", *roofs),
        "grid": land.shapes("grid", "LineString", [(0, -3000), (0, 3000)]),
        "roads": land.shapes("roads", "LineString", [(610, -900), (610, 900)]),
    }
    scenario = land.scenario(
        inputs=inputs,
        plan={"technologies": ["grid", "standalone_pv"]},
        demand={"tier": 5},
        clustering={"radius_m": 900},
    )
    plan = detailnet.run(scenario)
    return replace(plan, settlements=plan.settlements.assign(name=NAME))


@pytest.fixture(scope="module")
def site(plan):
    return detailnet.design_site(plan, 0, {"drawings.paper_size": "A4", "drawings.scale": 1000})


@pytest.fixture(scope="module")
def scene(site):
    return scene_of(site)


@pytest.fixture(scope="module")
def pack(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pack")
    detailnet.save_site(site, folder)
    return folder


def sheets_in(path):
    """Each sheet's title and texts. Parsing it as XML also shows that it is well formed."""
    found = re.findall(r'^<svg class="sheet".*$', path.read_text(encoding="utf-8"), re.MULTILINE)
    sheets = map(ElementTree.fromstring, found)
    return [(one.get("aria-label"), [text.text for text in one.iter("text")]) for one in sheets]


def utm(table):
    return np.column_stack(TO_UTM.transform(table["lon"], table["lat"]))


def test_the_plan_sheets_name_every_pole_fuse_and_finding(site, pack):
    layout, sheets = site.layout, sheets_in(pack / "drawings.html")
    written = {text for title, texts in sheets if title == "Plan" for text in texts}
    assert {text.split()[0] for text in written} >= set(layout.poles["name"])
    ends = layout.poles[layout.poles["pole_class"] == "end"]
    assert {f"{name} end" for name in ends["name"]} <= {text.split(" on ")[0] for text in written}
    assert {f"{amps:g} A" for amps in layout.spans["fuse_a"].dropna()} <= written
    assert {*layout.spans["conductor"], "A", "B", "C", "road crossing"} <= written
    assert site.changes is None
    assert 'href="drawings.html"' in (pack / "report.html").read_text(encoding="utf-8")


def test_match_lines_point_both_ways(pack):
    sheets = sheets_in(pack / "drawings.html")
    pairs = {
        (number, int(text.split()[-1]))
        for number, (_, texts) in enumerate(sheets, 1)
        for text in texts
        if text.startswith("MATCH LINE")
    }
    assert pairs
    assert pairs == {(there, here) for here, there in pairs}
    assert all(f"Sheet {n} of {len(sheets)}" in texts for n, (_, texts) in enumerate(sheets, 1))


def test_no_label_lies_on_another(scene):
    boxes = scene.labels["box"][scene.labels["is_placed"]].to_numpy()
    one, other = shapely.STRtree(boxes).query(boxes, "intersects")
    assert (one == other).all()
    assert scene.labels["is_placed"].mean() > 0.95


@pytest.mark.parametrize(("size", "page_mm"), [("A3", (420, 297)), ("A4", (297, 210))])
def test_the_sheets_print_true_to_scale(plan, size, page_mm, open_report, tmp_path):
    site = detailnet.design_site(plan, 0, {"drawings.paper_size": size, "drawings.scale": 2000})
    write_sheets(site, scene_of(site), path := tmp_path / "drawings.html")
    page = open_report(path)
    pdf = page.pdf(prefer_css_page_size=True).decode("latin-1")
    pages = np.array(re.findall(r"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf), dtype=float)
    assert len(pages) == len(sheets_in(path))
    np.testing.assert_allclose(pages * 25.4 / 72, [page_mm] * len(pages), atol=0.5)

    page.emulate_media(media="print")
    measure = """sheets => sheets.map(sheet => [...sheet.querySelectorAll('svg svg .LV-POLES use')]
        .map(pole => pole.getBoundingClientRect()).map(box => [box.x, box.y]))"""
    on_paper = np.array(max(page.eval_on_selector_all("[aria-label=Plan]", measure), key=len))
    steps_m = (on_paper[1:] - on_paper[0]) / PX_PER_MM * [2, -2]  # north is up
    poles = utm(site.layout.poles)
    misses_m = [
        np.linalg.norm((first + steps_m)[:, None] - poles, axis=2).min(axis=1).max()
        for first in poles
    ]
    assert len(steps_m) > 5
    assert min(misses_m) < 0.1


def test_the_diagram_accounts_for_every_meter_fuse_and_metre(site, pack):
    layout = site.layout
    parts = [row.part for row in rows_of(circuits_of(layout), with_lv=True)]
    transformers = [part for part in parts if part.role == "transformer"]
    assert len(transformers) == site.settlement["transformers"] > 1
    meters = pd.DataFrame([part.meters for part in transformers]).sum()
    assert meters.to_dict() == layout.buildings["phase"].value_counts().to_dict()
    assert min(part.lowest for part in transformers)[0] == layout.buildings["voltage_pu"].min()
    cable_m = pd.DataFrame([part.cable_m for part in parts]).sum().to_dict()
    assert cable_m == pytest.approx(layout.spans.groupby("conductor")["length_m"].sum().to_dict())
    sheets = sheets_in(pack / "drawings.html")
    texts = [text for title, own in sheets if title.startswith("Single") for text in own]
    fuses = sorted(float(text[:-2]) for text in texts if re.fullmatch(r"\d+ A", text))
    assert fuses == sorted(layout.spans["fuse_a"].dropna())


def test_a_long_chain_of_transformers_keeps_to_few_columns():
    root = last = CircuitPart("supply", None)
    for left in range(60, 0, -1):
        onward = CircuitPart("transformer", None, size=2 * left)
        last.fed, last = [onward, CircuitPart("transformer", None)], onward
    assert max(row.depth for row in rows_of([root], with_lv=False)) == 1


def test_the_dxf_is_sound_and_in_utm_metres(site, pack):
    document, layout = ezdxf.readfile(pack / "site.dxf"), site.layout
    audit = document.audit()
    assert not audit.errors
    assert not audit.fixes
    assert document.units == ezdxf.units.M
    assert "EPSG:32636" in document.header.custom_vars.get("CRS")
    layers = document.modelspace().groupby("layer")
    poles = layout.poles[layout.poles["level"] == "lv"]
    inserted = [tuple(pole.dxf.insert.vec2) for pole in layers["LV-POLES"]]
    np.testing.assert_allclose(inserted, utm(poles), atol=0.002, rtol=0)
    assert len(layers["STAYS"]) == layout.poles["stays"].sum()
    roofs = [shapely.Polygon(roof.get_points("xy")).area for roof in layers["BUILDINGS"]]
    assert roofs == pytest.approx([16] * layout.buildings["pole"].count(), abs=0.05)
    lines = [line for name, own in layers.items() for line in own if re.match("[LM]V-[LE]", name)]
    lines = [line.get_points("xy") for line in lines if line.dxftype() == "LWPOLYLINE"]
    length_m = sum(shapely.LineString(xy).length for xy in lines)
    assert length_m == pytest.approx(layout.spans["length_m"].sum(), rel=1e-4)


def test_an_end_pole_is_stayed_away_from_its_span(site, scene):
    poles = site.layout.poles.set_index("name")
    ends = poles[(poles["pole_class"] == "end") & (poles["level"] == "lv")]
    onward = (utm(ends) - utm(poles.loc[ends["fed_from"]])) @ [1, 1j]
    stays = next(layer for layer in scene.layers if layer.pen.layer == "STAYS")
    own = shapely.STRtree(stays.shapes).nearest(shapely.points(utm(ends)))
    assert stays.angles_deg[own] == pytest.approx(np.angle(onward, deg=True), abs=0.01)


def test_a_stay_heeds_a_line_that_goes_on_to_another_site():
    poles = pd.DataFrame({"at": [0j, 100], "role": "mv_pole", "stays": [0, 1]}, ["M1", "M2"])
    spans = pd.DataFrame({"from_name": ["M1"], "to_name": "M2", "start": 0j, "end": 100})
    northward = shapely.linestrings([[(100, 0), (100, 80)]])
    assert _stays(poles, spans, northward).angles_deg == pytest.approx([-45])


def test_a_name_stays_text(pack):
    title = " ".join(sheets_in(pack / "drawings.html")[0][1])
    assert "<b>Añaka</b> %%d {\\P} 0 EOF" in title
    notes = ezdxf.readfile(pack / "site.dxf").modelspace().query("TEXT[layer=='NOTES']")
    assert notes[-1].dxf.text == "<b>Añaka</b> %%%%%%d {\\P} 0 EOF (settlement 0)"
    assert as_dxf_text("5% a^J \\U+0041 %<x>%") == "5% a^ J \\U+005CU+0041 %%%<x>%"


def test_sheets_follow_a_line_and_leave_out_empty_ground():
    paper, corner = PAPERS["A4"], shapely.LineString([(0, 3000), (0, 0), (3000, 0)])
    grid = lay_sheets(paper, 2000, np.array([corner]))
    # Between its match lines a sheet holds 386 m by 328 m: 8 along, 10 up, and one in common.
    assert len(grid.cells) == 17
    assert shapely.union_all(shapely.box(*grid.cores.T)).covers(corner)


@pytest.mark.parametrize(("apart_m", "scale"), [(2, 500), (4, 1000), (10, 1000), (20, 2000)])
def test_small_or_crowded_sites_are_drawn_larger(apart_m, scale):
    homes = np.mgrid[:50, :50].reshape(2, -1).T * float(apart_m)
    assert choose_scale(PAPERS["A3"], shapely.points(homes), homes) == scale


def test_other_plans_are_drawn_too(plan, town_table, tmp_path):
    plans = {
        "saved": detailnet.load_plan(Path(__file__).parents[1] / "saved" / "format-1"),
        "paper": detailnet.run(plan.scenario.with_settings({"plan.detail": "distribution"})),
        "light": detailnet.run(plan.scenario.with_settings({"plan.detail": "light"})),
        "table": detailnet.run(town_table()),
    }
    for name, each in plans.items():
        for wanted in each.settlements.drop_duplicates("technology")["settlement_id"]:
            site = detailnet.design_site(each, wanted)
            scene = scene_of(site)
            write_sheets(site, scene, tmp_path / "drawings.html")
            write_dxf(site, scene, tmp_path / "site.dxf")
            titles = {title for title, _ in sheets_in(tmp_path / "drawings.html")}
            is_wired = site.layout.buildings["pole"].notna().any()
            assert ({"Plan", "Single-line diagram"} <= titles) == is_wired, name
            assert not ezdxf.readfile(tmp_path / "site.dxf").audit().errors
