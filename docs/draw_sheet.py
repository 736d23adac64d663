"""Make images/plan-sheet.png from a generated village: `python docs/draw_sheet.py`.

It needs Playwright and a Chromium.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import shapely
from playwright.sync_api import sync_playwright

import detailnet

CRS, ORIGIN = 32636, np.array([500_000, 300_000])
PICTURE = Path(__file__).parent / "images" / "plan-sheet.png"


def write_village(folder: Path) -> dict[str, Path]:
    """Houses on both sides of two roads that cross."""
    rng = np.random.default_rng(1)
    roads = shapely.linestrings(
        np.add(ORIGIN, [[(-400, -60), (400, 60)], [(40, -300), (-40, 300)]])
    )
    xy = ORIGIN + np.mgrid[-176:177:22, -132:133:22].reshape(2, -1).T
    xy = xy + rng.uniform(-6, 6, xy.shape)
    road_m = shapely.distance(shapely.points(xy), shapely.union_all(roads))
    xy = xy[(road_m > 10) & (rng.random(len(xy)) < np.exp(-road_m / 55))]
    half = rng.uniform(2.5, 4.5, xy.shape)
    layers = {"buildings": shapely.box(*(xy - half).T, *(xy + half).T), "roads": roads}
    for name, shapes in layers.items():
        gpd.GeoSeries(shapes, crs=CRS).to_file(folder / f"{name}.gpkg")
    return {name: folder / f"{name}.gpkg" for name in layers}


def main() -> None:
    with TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        scenario = detailnet.Scenario(
            inputs={**write_village(folder), "ghi": 2000},
            plan={"technologies": ["minigrid_pv"]},
            demand={"tier": 3},
            drawings={"paper_size": "A4"},
        )
        detailnet.save_site(detailnet.design_site(detailnet.run(scenario), 0), folder / "pack")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(offline=True, device_scale_factor=1.4)
        page.goto((folder / "pack" / "drawings.html").as_uri())
        page.locator("#sheet-2").screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
