import shutil

import numpy as np
import pandas as pd
import pytest

import detailnet

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="session")
def browser():
    """Headless Chromium: the one on the PATH, else the one that Playwright installed."""
    api = pytest.importorskip("playwright.sync_api", reason="browser tests need playwright")
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    with api.sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
        except api.Error:
            if path:
                raise
            pytest.skip("no Chromium: put one on the PATH, or run `playwright install chromium`")
        yield chromium
        chromium.close()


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
