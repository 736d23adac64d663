import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet.report.page import write_page


@pytest.fixture
def open_report(browser):
    """Open a report offline and wait until it is drawn. Options go to the browser's context.

    The test fails if the page logs an error, opens a dialog, or asks for anything but itself.
    """
    contexts, faults = [], []

    def refuse(route):
        faults.append(f"asked for {route.request.url}")
        route.abort()

    def open_page(path, width=1280, height=900, **options):
        viewport = {"width": width, "height": height}
        contexts.append(browser.new_context(viewport=viewport, offline=True, **options))
        contexts[-1].route(lambda url: url != path.as_uri(), refuse)
        page = contexts[-1].new_page()
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri(), timeout=90_000)
        page.wait_for_selector("body[data-state]", timeout=90_000)
        assert page.get_attribute("body", "data-state") == "ready", faults
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture(scope="session")
def villages(tmp_path_factory):
    """A scenario with a town near the grid, two far villages, and six lone farms."""
    folder, rng = tmp_path_factory.mktemp("villages"), np.random.default_rng(0)
    places = [(32.0, 2.0, 160), (32.3, 2.1, 80), (32.25, 1.9, 50)]
    places += [(32.05 + 0.04 * farm, 2.06, 1) for farm in range(6)]
    points = [[lon, lat] + rng.uniform(-1, 1, (n, 2)) * 1.1e-4 * n**0.5 for lon, lat, n in places]
    pd.DataFrame(np.vstack(points), columns=["lon", "lat"]).to_csv(
        folder / "homes.csv", index=False
    )
    (folder / "grid.csv").write_text("lon,lat\n31.99,2.0\n", encoding="utf-8")
    text = '[inputs]\nbuildings = "homes.csv"\ngrid = "grid.csv"\nghi = 2000\n'
    (folder / "scenario.toml").write_text(text, encoding="utf-8")
    return detailnet.load_scenario(folder / "scenario.toml")


@pytest.fixture(scope="session")
def town_table(tmp_path_factory):
    """Make a scenario from a table of named settlements, with distances to the grid."""

    def scenario_of(settings=None, rows=slice(None), **columns):
        table = pd.DataFrame(
            {
                "id": ["a-1", "b-2", "c-3", "d-4", "e-5"],
                "name": ["Lit", "Near", "Far", "Farm", "S\u00e9gou"],
                "district": ["East", "East", "West", "West", "West"],
                "lon": [32.0, 32.01, 32.6, 32.3, 32.5],
                "lat": [2.0, 2.02, 2.3, 2.1, 1.8],
                "population": [9000, 3000, 400, 6, 900],
                "mv_km": [0, 2, 45, 20, 40],
            }
            | columns
        )
        folder = tmp_path_factory.mktemp("towns")
        table[rows].to_csv(folder / "towns.csv", index=False)
        text = '[inputs]\nsettlements = "towns.csv"\nghi = 2000\n'
        (folder / "scenario.toml").write_text(text, encoding="utf-8")
        return detailnet.load_scenario(folder / "scenario.toml", settings)

    return scenario_of


@pytest.fixture
def open_blank(open_report, tmp_path):
    """Open the bare shell of a report with some data."""

    def open_with(data):
        write_page(tmp_path / "blank.html", "base.html", data, title="Blank")
        return open_report(tmp_path / "blank.html")

    return open_with
