"""Reading a saved plan back."""

import json
from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from detailnet._version import FORMAT_VERSION
from detailnet.core.folders import read_whole
from detailnet.core.raster import Raster
from detailnet.errors import InputError
from detailnet.planning.migration import from_format_1
from detailnet.planning.plan import Plan
from detailnet.planning.results.schema import OF_PLAN, typed
from detailnet.readers.rasters import read_raster
from detailnet.scenario.files import from_toml

LAYERS = ("settlements", "buildings", "nodes", "lines", "plots", "survey")
TABLES = ("bill", "districts", "glossary")


def load_plan(folder: str | PathLike[str]) -> Plan:
    """Read back a plan that `save_plan` or ``detailnet run`` wrote.

    Its inputs are not needed, nor is write access, and a run may be writing to the folder.

    Parameters
    ----------
    folder
        The plan's folder.

    Examples
    --------
    >>> import detailnet
    >>> detailnet.save_plan(detailnet.run(three_towns), "plan")
    >>> len(detailnet.load_plan("plan").settlements)
    3
    """
    return read_whole(Path(folder), partial(_checked_plan, Path(folder)))


def _checked_plan(folder: Path, path_of: Callable[[str], Path]) -> Plan:
    for name in ("summary.json", "resolved.toml", "plan.gpkg", "hours.npz"):
        if not path_of(name).is_file():
            raise InputError(f"{folder} is not a whole plan: it has no {name}")
    try:
        return _read_plan(folder, path_of)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, OSError, RuntimeError, EOFError) as error:
        raise InputError(f"the plan in {folder} is damaged ({error}); run it again") from error


def _read_plan(folder: Path, path_of: Callable[[str], Path]) -> Plan:
    summary = json.loads(path_of("summary.json").read_text(encoding="utf-8"))
    if summary["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"the plan in {folder} has format {summary['format_version']}, and this release reads "
            f"up to {FORMAT_VERSION}; upgrade detailnet"
        )
    settings, package = path_of("resolved.toml"), path_of("plan.gpkg")
    layers: dict[str, Any] = {
        name: pyogrio.read_dataframe(package, layer=name, use_arrow=True)
        for name, _ in pyogrio.list_layers(package)
        if name != "layer_styles"
    }
    scenario = from_toml(settings.read_text(encoding="utf-8"), folder / settings.name)
    if summary["format_version"] == 1:
        scenario, layers = from_format_1(scenario, layers)
    own = {name: typed(layers.pop(name), OF_PLAN[name]) for name in LAYERS}
    own |= {name: layers.pop(name, pd.DataFrame()) for name in TABLES}
    with np.load(path_of("hours.npz")) as hours:
        return Plan(
            scenario,
            summary,
            **own,
            context={
                name: layer for name, layer in layers.items() if isinstance(layer, gpd.GeoDataFrame)
            },
            hours=dict(hours),
            cost_raster=_read_cost_raster(path_of("cost_raster.tif")),
        )


def _read_cost_raster(path: Path) -> Raster | None:
    if not path.is_file():
        return None
    raster = read_raster(path)
    np.nan_to_num(raster.values, copy=False, nan=np.inf)
    return raster
