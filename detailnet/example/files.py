"""The example as files, placed on the globe."""

from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine
from numpy.random import Generator
from pyproj import CRS

from detailnet.core.arrays import Geometries
from detailnet.core.projection import DEGREES, Projection
from detailnet.example.buildings import Country, footprints, settle
from detailnet.example.land import smooth_noise
from detailnet.example.ownership import replacing_own_files
from detailnet.example.roads import power_lines
from detailnet.example.sizes import Extent, choose_size
from detailnet.example.sun import site_spots, weather_files
from detailnet.example.surfaces import make_surfaces

# The map's middle is near 27 E, 7 S, on the central meridian of this UTM zone.
EPSG, MIDDLE_M = 32735, np.array([500_000, 9_226_000])
LAYERS = ("roads", "water", "no_go", "grid", "districts", "facilities")
RASTERS = ("land_cover", "elevation", "wealth", "travel_time")
# A line may detour off the map, so the rasters are mirrored beyond its edges.
RASTER_MARGIN_M = 6000
BUILDINGS_FOR = {"school": 110, "clinic": 220}
SCENARIO = """\
# A synthetic {size}, made by detailnet with seed {seed} at scale {scale:g}.
# Every building, road, river and hour of sun is invented: it describes no real place.

[inputs]
{inputs}
solar = "solar"
land_cover_legend = "impact-observatory"
travel_time_unit = "minutes"

{assumptions}"""
PAPER_ASSUMPTIONS = '[plan]\ndefaults = "paper"\n'
COUNTRY_ASSUMPTIONS = f"""\
{PAPER_ASSUMPTIONS}
[cost_raster]
# Cells of 50 m over the whole country are more than the usual limit allows.
max_cells = 1_000_000_000
"""
FIELD_ASSUMPTIONS = """\
[plan]
defaults = "field"

[demand]
# A modest target. Use "metered" for what real customers buy. For tiers by wealth, remove this
# line and add wealth = "wealth.tif" to [inputs].
tier = 2
"""


def write_example(
    folder: Path | str, size: str = "district", *, scale: float = 1.0, seed: int = 0
) -> Path:
    """Write synthetic inputs and their scenario, and return the path of `scenario.toml`.

    Parameters
    ----------
    folder
        An earlier example there is replaced, unless it was edited. Other files are left alone.
    size
        "district" has 10,000 footprints over 80 by 80 km. "paper" has 1.05 million buildings, as
        points, in 91,000 settlements over 163,000 km2. "country" has ten million over 1.55 million
        km2, and takes 4 GB of disk, nearly all for its weather.
    scale
        Multiplies the area and every count.
    seed
        The same seed gives the same data.

    Examples
    --------
    >>> write_example("inputs", scale=0.1).name
    'scenario.toml'
    """
    folder, chosen = Path(folder), choose_size(size, scale)
    inputs = {"buildings": "buildings.gpkg" if size == "district" else "buildings.parquet"}
    inputs |= {name: f"{name}.gpkg" for name in LAYERS} | {name: f"{name}.tif" for name in RASTERS}
    weather = [f"solar/site_{site:04d}.csv" for site in range(chosen.solar_sites)]
    with replacing_own_files(folder, [*inputs.values(), *weather, "scenario.toml"]) as scratch:
        rng = np.random.default_rng(seed)
        country = settle(chosen, rng)
        _write_buildings(scratch / inputs["buildings"], country, rng)
        for name, shapes, columns in _layers(country, chosen, rng):
            _on_globe(shapes, chosen.width_m, **columns).to_file(scratch / inputs[name])
        for name, values, cell_m in make_surfaces(country, rng):
            _write_surface(scratch / inputs[name], values, cell_m, chosen.width_m)
        _write_weather([scratch / name for name in weather], chosen.width_m, rng)
        noun, assumptions = {
            "district": ("district", FIELD_ASSUMPTIONS),
            "paper": ("region", PAPER_ASSUMPTIONS),
            "country": ("country", COUNTRY_ASSUMPTIONS),
        }[size]
        if size == "district":
            del inputs["wealth"]
        listed = "\n".join(f'{name} = "{file}"' for name, file in inputs.items())
        text = SCENARIO.format(
            size=noun, seed=seed, scale=scale, inputs=listed, assumptions=assumptions
        )
        (scratch / "scenario.toml").write_text(text, encoding="utf-8")
    return folder / "scenario.toml"


def _on_globe(shapes: Geometries, width_m: float, **columns: object) -> gpd.GeoDataFrame:
    moved = shapely.transform(shapes, lambda points: points + MIDDLE_M - width_m / 2)
    return gpd.GeoDataFrame(columns, geometry=moved, crs=EPSG).to_crs(4326)


def _write_buildings(path: Path, country: Country, rng: Generator) -> None:
    if path.suffix == ".parquet":
        # As coordinates, since each step on shapes would copy millions of them.
        x, y = (country.buildings + MIDDLE_M - country.land.width_m / 2).T
        lon, lat = Projection(CRS(EPSG)).to_degrees(x, y)
        gpd.GeoDataFrame(geometry=gpd.points_from_xy(lon, lat, crs=DEGREES)).to_parquet(path)
    else:
        _on_globe(footprints(country.buildings, rng), country.land.width_m).to_file(path)


def _layers(
    country: Country, size: Extent, rng: Generator
) -> Iterator[tuple[str, Geometries, dict[str, object]]]:
    land = country.land
    yield "roads", country.roads, {"highway": country.highway}
    yield "water", np.concatenate([land.rivers, land.lakes]), {}
    yield "no_go", np.array([land.reserve]), {"name": ["Reserve"]}
    yield "grid", power_lines(size, rng), {}

    whole = shapely.box(0, 0, size.width_m, size.width_m)
    seats = site_spots(size.districts, size.width_m)
    seats += rng.normal(0, 0.15 * size.width_m / np.sqrt(size.districts), seats.shape)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seats), extend_to=whole))
    districts = shapely.segmentize(shapely.intersection(cells, whole), 2000)
    yield "districts", districts, {"name": [f"District {n + 1}" for n in range(len(districts))]}

    # A place gets more facilities as it grows, but fewer for each building.
    places, types = [], []
    for kind, needed in BUILDINGS_FOR.items():
        count = np.sqrt(country.place_buildings / needed).astype(int)
        places.append(np.repeat(country.places, count, axis=0))
        types += [kind] * count.sum()
    spots = np.vstack(places)
    yield "facilities", shapely.points(spots + rng.normal(0, 50, spots.shape)), {"type": types}


def _write_surface(path: Path, values: np.ndarray, cell_m: float, width_m: float) -> None:
    values = np.pad(values, round(RASTER_MARGIN_M / cell_m), mode="symmetric")
    west, south = MIDDLE_M - width_m / 2 - RASTER_MARGIN_M
    rows, columns = values.shape
    transform = Affine(cell_m, 0, west, 0, -cell_m, south + rows * cell_m)
    options = {"dtype": values.dtype, "tiled": True, "compress": "deflate", "zlevel": 2}
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, EPSG, transform, **options) as dataset:
        dataset.write(values, 1)


def _write_weather(paths: list[Path], width_m: float, rng: Generator) -> None:
    spots = site_spots(len(paths), width_m)
    cloudiness = smooth_noise(width_m, 150_000, 5_000, rng).ev(*spots.T)
    lon, lat = shapely.get_coordinates(_on_globe(shapely.points(spots), width_m).geometry).T
    paths[0].parent.mkdir()
    for path, text in zip(paths, weather_files(lon, lat, cloudiness, rng), strict=True):
        path.write_text(text, encoding="utf-8")
