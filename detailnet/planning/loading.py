"""Reading a saved plan back."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from detailnet._version import FORMAT_VERSION
from detailnet.core.folders import finish_interrupted
from detailnet.core.raster import Raster
from detailnet.errors import InputError
from detailnet.planning.plan import Plan
from detailnet.readers.rasters import read_raster
from detailnet.scenario.files import from_toml

LAYERS = ("settlements", "buildings", "nodes", "lines")
TABLES = ("bill", "districts", "glossary")
_NULLABLE = ("parent_id", "year_served", "year_chosen", "solar_site")


def load_plan(folder: str | PathLike[str]) -> Plan:
    """Read back a plan that `save_plan` or ``detailnet run`` wrote. Its inputs are not needed."""
    folder = Path(folder)
    if folder.is_dir():
        finish_interrupted(folder)
    for name in ("summary.json", "resolved.toml", "plan.gpkg", "hours.npz"):
        if not (folder / name).is_file():
            raise InputError(f"{folder} is not a whole plan: it has no {name}")
    try:
        return _read_plan(folder)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, OSError, RuntimeError, EOFError) as error:
        raise InputError(f"the plan in {folder} is damaged ({error}); run it again") from error


def _read_plan(folder: Path) -> Plan:
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    if summary["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"the plan in {folder} has format {summary['format_version']}, and this release reads "
            f"up to {FORMAT_VERSION}; upgrade detailnet"
        )
    settings, package = folder / "resolved.toml", folder / "plan.gpkg"
    layers: dict[str, Any] = {
        name: pyogrio.read_dataframe(package, layer=name, use_arrow=True)
        for name, _ in pyogrio.list_layers(package)
        if name != "layer_styles"
    }
    layers["settlements"] = layers["settlements"].astype(dict.fromkeys(_NULLABLE, "Int64"))
    layers["buildings"] = layers["buildings"].astype({"node_id": "Int64"})
    own = {name: layers.pop(name) for name in LAYERS}
    own |= {name: layers.pop(name, pd.DataFrame()) for name in TABLES}
    with np.load(folder / "hours.npz") as hours:
        return Plan(
            from_toml(settings.read_text(encoding="utf-8"), settings),
            summary,
            **own,
            context={
                name: layer for name, layer in layers.items() if isinstance(layer, gpd.GeoDataFrame)
            },
            hours=dict(hours),
            cost_raster=_read_cost_raster(folder / "cost_raster.tif"),
        )


def _read_cost_raster(path: Path) -> Raster | None:
    if not path.is_file():
        return None
    raster = read_raster(path)
    np.nan_to_num(raster.values, copy=False, nan=np.inf)
    return raster
