import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from detailnet.scenario.files import scenario_from

SHARED = Path(__file__).resolve().parents[2] / "shared"
# On UTM 36N's central meridian, where a metre on the map is 0.9996 m on the ground.
_TO_DEGREES = Transformer.from_crs(32636, 4326, always_xy=True)
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold a time stamp, and parallel workers must agree on each test's name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data and scenarios, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the third-party reference data (../shared) is absent")
    return SHARED


@pytest.fixture(scope="session")
def audit(shared):
    """The faults that the independent audit finds in a saved plan."""

    def faults(folder):
        command = [sys.executable, shared / "audit.py", folder]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        return "" if done.returncode == 0 else done.stdout + done.stderr

    return faults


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


class Land:
    """Writes input files from positions in metres east and north of a point in Uganda."""

    def __init__(self, folder):
        self.folder = folder

    @staticmethod
    def degrees(xy):
        x, y = np.reshape(xy, (-1, 2)).T
        return np.column_stack(_TO_DEGREES.transform(500_000 + x, 300_000 + y))

    @staticmethod
    def village(x, y, buildings, spread_m=None, seed=0):
        spread_m = spread_m or 9 * buildings**0.5
        offsets = np.random.default_rng(seed).uniform(-spread_m, spread_m, (buildings, 2))
        return np.array([x, y]) + offsets

    def points(self, name, xy, /, **columns):
        lon, lat = self.degrees(xy).T
        path = self.folder / f"{name}.csv"
        pd.DataFrame({"lon": lon, "lat": lat, **columns}).to_csv(path, index=False)
        return path

    def shapes(self, name, kind, /, *rings, **properties):
        features = []
        for place, ring in enumerate(rings):
            coordinates = self.degrees(ring).tolist()
            if kind == "Polygon":
                coordinates = [[*coordinates, coordinates[0]]]
            features.append(
                {
                    "type": "Feature",
                    "properties": {key: values[place] for key, values in properties.items()},
                    "geometry": {"type": kind, "coordinates": coordinates},
                }
            )
        path = self.folder / f"{name}.geojson"
        text = json.dumps({"type": "FeatureCollection", "features": features})
        path.write_text(text, encoding="utf-8")
        return path

    def raster(self, name, values, west=-20_000, north=20_000, cell_m=1000):
        import rasterio

        values, path = np.asarray(values, dtype="float32"), self.folder / f"{name}.tif"
        transform = rasterio.Affine(cell_m, 0, 500_000 + west, 0, -cell_m, 300_000 + north)
        height, width = values.shape
        with rasterio.open(
            path, "w", "GTiff", width, height, 1, "EPSG:32636", transform, "float32"
        ) as file:
            file.write(values, 1)
        return path

    @staticmethod
    def scenario(**sections):
        """Settings as `inputs={...}, plan={...}`, by default under a GHI of 2,000."""
        sections["inputs"] = {"ghi": 2000, **sections.get("inputs", {})}
        return scenario_from(sections)

    def district(self, **sections):
        """Two villages near a line along x = 0, one far from it, and three lone farms."""
        xy = np.vstack(
            [
                self.village(1500, 0, 150),
                self.village(3500, 500, 80, seed=1),
                self.village(19_000, 9000, 45, seed=2),
                [(9000, -6000), (12_000, 4000), (15_000, -2000)],
            ]
        )
        sections["inputs"] = {
            "buildings": self.points("buildings", xy),
            "grid": self.shapes("grid", "LineString", [(0, -3000), (0, 3000)]),
            **sections.get("inputs", {}),
        }
        return self.scenario(**sections)


@pytest.fixture
def land(tmp_path):
    return Land(tmp_path)


@pytest.fixture(scope="module")
def module_land(tmp_path_factory):
    return Land(tmp_path_factory.mktemp("land"))
