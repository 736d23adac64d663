from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import pytest
from pyproj import Geod

import detailnet
from detailnet.report.map.shapes import mercator
from detailnet.report.plan.report import write_plan_report
from detailnet.report.style import LINE, TECHNOLOGY, VOLTAGE

PIXEL_OF = """([x, y]) => {
    const { view, canvas } = Report.maps.plan, frame = canvas.getBoundingClientRect();
    return [frame.left + (x - view.left) * view.scale, frame.top + (y - view.top) * view.scale];
}"""
COLOURS = """() => {
    const { canvas } = Report.maps.plan, seen = new Set();
    Report.maps.plan.draw();
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    for (let i = 0; i < data.length; i += 4) {
        if (data[i + 3] === 255) seen.add(data[i] * 65536 + data[i + 1] * 256 + data[i + 2]);
    }
    return [...seen].map((rgb) => "#" + rgb.toString(16).padStart(6, "0"));
}"""
TILE = "<svg xmlns='http://www.w3.org/2000/svg' width='256' height='256'/>"


@pytest.fixture(scope="module")
def plan(villages):
    return detailnet.run(villages.with_settings({"plan.detail": "engineered"}))


@pytest.fixture
def page(plan, open_report, tmp_path):
    write_plan_report(plan, tmp_path / "report.html")
    page = open_report(tmp_path / "report.html", has_touch=True)
    page.locator(".map canvas").scroll_into_view_if_needed()
    return page


def pixel_of(page, lon, lat):
    return np.array(page.evaluate(PIXEL_OF, [float(value) for value in mercator(lon, lat)]))


def metres_per_pixel(page):
    return page.evaluate("Report.maps.plan.view.metresPerPixel")


def test_the_map_is_to_scale_and_can_be_picked_dragged_and_zoomed(plan, page):
    town, village = plan.settlements.nlargest(2, "population").itertuples()
    start, end = (pixel_of(page, each.lon, each.lat) for each in (town, village))
    apart_m = Geod(ellps="WGS84").inv(town.lon, town.lat, village.lon, village.lat)[2]
    before = metres_per_pixel(page)
    assert np.hypot(*(end - start)) * before == pytest.approx(apart_m, rel=0.01)
    assert page.get_attribute(".map canvas", "data-scale") == "5 km"

    page.mouse.click(*end)
    assert page.inner_text("#chosen h3") == f"Settlement {village.settlement_id}"
    assert f"{village.population:,.0f} people" in page.inner_text(".map-tip")

    page.mouse.down()
    page.mouse.move(*(end + np.array([-120, 60])), steps=3)
    page.mouse.up()
    page.mouse.wheel(0, -250)
    page.wait_for_function(f"Report.maps.plan.view.metresPerPixel < {0.6 * before}")
    assert pixel_of(page, village.lon, village.lat) - end == pytest.approx([-120, 60], abs=2)

    page.click("[data-action=home]")
    assert metres_per_pixel(page) == pytest.approx(before)
    page.press(".map canvas", "+")
    assert metres_per_pixel(page) == pytest.approx(before / 2)


def test_two_fingers_zoom(page):
    frame, before = page.locator(".map canvas").bounding_box(), metres_per_pixel(page)
    x, y = frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2
    screen = page.context.new_cdp_session(page)
    for kind, spread in (("touchStart", 40), ("touchMove", 80), ("touchMove", 120)):
        fingers = [{"x": x + side * spread, "y": y, "id": side + 1} for side in (-1, 1)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert metres_per_pixel(page) == pytest.approx(before / 3, rel=0.02)


def test_zooming_in_shows_the_network_and_its_voltages(plan, page):
    solar, viridis = TECHNOLOGY["standalone_pv"].colour, {look.colour for _, look in VOLTAGE}
    assert solar in page.evaluate(COLOURS) and LINE["lv"].colour not in page.evaluate(COLOURS)
    page.get_by_label("Settlements", exact=True).uncheck()
    assert solar not in page.evaluate(COLOURS)

    page.click("#chosen button")
    assert LINE["lv"].colour in page.evaluate(COLOURS)
    assert not viridis & set(page.evaluate(COLOURS))
    page.select_option("[aria-label='Colour by']", "Colour by voltage")
    town = plan.settlements["settlement_id"][plan.settlements["population"].idxmax()]
    poles = plan.nodes.query(f"settlement_id == {town} and kind == 'pole' and level == 'lv'")
    worst = poles.loc[poles["voltage_pu"].idxmin()]
    colour = next(look.colour for least, look in VOLTAGE if round(worst.voltage_pu, 3) >= least)
    assert colour in page.evaluate(COLOURS)
    page.mouse.move(*pixel_of(page, worst.geometry.x, worst.geometry.y))
    assert page.inner_text(".map-tip") == f"Pole, {worst.voltage_pu:.3f} per unit"


def test_a_base_map_is_fetched_only_when_chosen_and_is_credited(page):
    asked = []

    def serve(route):
        asked.append((route.request.url, route.request.headers["referer"]))
        route.fulfill(body=TILE, content_type="image/svg+xml")

    assert "Streets" not in page.inner_text("[aria-label='Base map']")
    report = url2pathname(urlparse(page.url).path)
    page.route("http://localhost/**", lambda route: route.fulfill(path=report))
    page.route("https://tile.openstreetmap.org/**", serve)
    page.goto("http://localhost/report.html?token=private")
    assert page.is_hidden(".map-credit")
    page.select_option("[aria-label='Base map']", "Streets (online)")
    page.wait_for_function("[...Report.maps.plan.tiles.images.values()].every(i => i.naturalWidth)")
    # The town at 32 E, 2 N: floor(2^12 * 212 / 360) = 2412, and floor(2048 - 22.76) = 2025.
    assert ("https://tile.openstreetmap.org/12/2412/2025.png", "http://localhost/") in asked
    assert "OpenStreetMap contributors" in page.inner_text(".map-credit")


def test_imagery_carries_the_credit_that_esri_asks_for(page):
    tile = {"body": TILE, "content_type": "image/svg+xml"}
    page.route("https://server.arcgisonline.com/**", lambda route: route.fulfill(**tile))
    page.select_option("[aria-label='Base map']", "Satellite (online)")
    assert "Powered by Esri" in page.inner_text(".map-credit")


def test_a_plan_across_the_date_line_is_drawn_in_one_piece(town_table, open_report, tmp_path):
    plan = detailnet.run(town_table(lon=[179.8, 179.9, -179.9, -179.8, 179.95]))
    write_plan_report(plan, tmp_path / "report.html")
    assert metres_per_pixel(open_report(tmp_path / "report.html")) < 200
