"""A plan's files: writing them into a folder, and reading them back."""

import hashlib
import json
from collections.abc import Callable, Iterator
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from detailnet._version import FORMAT_VERSION
from detailnet.core.raster import Raster
from detailnet.errors import InputError
from detailnet.planning.plan import Plan
from detailnet.readers.rasters import read_raster, write_raster
from detailnet.scenario.files import from_toml, paths_in, to_toml
from detailnet.scenario.model import Scenario
from detailnet.site.portfolio import rank_sites
from detailnet.technologies import ROUTED
from detailnet.writers.csv_files import csv_writer
from detailnet.writers.folders import finish_interrupted

_ALWAYS = (
    "summary.json",
    "resolved.toml",
    "plan.gpkg",
    "settlements.csv",
    "bill_of_quantities.csv",
    "bill_totals.csv",
    "portfolio.csv",
    "glossary.csv",
    "hours.npz",
    "report.html",
)
_LAYERS = ("settlements", "buildings", "nodes", "lines")
_TABLES = ("bill", "districts", "glossary")
_NULLABLE = ("parent_id", "year_served", "year_chosen", "solar_site")


def files_of(scenario: Scenario) -> list[str]:
    """The files that a scenario's plan will have, as far as is known before it is made."""
    inputs = scenario.inputs
    routed = inputs.grid and scenario.plan.detail in (None, *ROUTED) and not inputs.settlements
    optional = {"districts.csv": inputs.districts, "cost_raster.tif": routed}
    return [*_ALWAYS, *(name for name, wanted in optional.items() if wanted)]


def table_writers(plan: Plan, folder: Path) -> Iterator[Callable[[], object]]:
    """A job for each file of a plan but its GeoPackage, its report and its summary.

    The longest come first. None of the jobs touches a table.
    """
    if plan.cost_raster is not None:
        yield partial(write_raster, plan.cost_raster, folder / "cost_raster.tif")
    yield csv_writer(plan.settlements, folder / "settlements.csv")
    yield csv_writer(plan.bill, folder / "bill_of_quantities.csv")
    yield partial(np.savez, folder / "hours.npz", allow_pickle=False, **plan.hours)
    yield csv_writer(rank_sites(plan), folder / "portfolio.csv")
    yield csv_writer(item_totals(plan.bill), folder / "bill_totals.csv")
    yield csv_writer(plan.glossary, folder / "glossary.csv")
    if len(plan.districts):
        yield csv_writer(plan.districts, folder / "districts.csv")
    yield partial((folder / "resolved.toml").write_text, to_toml(plan.scenario), encoding="utf-8")


def layers_of(plan: Plan) -> dict[str, pd.DataFrame]:
    """The layers and plain tables of `plan.gpkg`."""
    return {name: getattr(plan, name) for name in (*_LAYERS, *_TABLES)} | plan.context


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    text = json.dumps(summary, indent=2, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")


def item_totals(bill: pd.DataFrame) -> pd.DataFrame:
    """A bill of quantities summed over its settlements and years."""
    keys = ["part", "item", "unit"]
    totals = bill.groupby(keys)[["quantity", "total", "investment"]].sum().reset_index()
    totals["unit_price"] = (totals["total"] / totals["quantity"]).round(6)
    return totals[["part", "item", "quantity", "unit", "unit_price", "total", "investment"]]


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


def input_paths(scenario: Scenario) -> list[Path]:
    """Every file that the scenario reads."""
    return [path for _, path in _input_files(scenario)]


def _input_files(scenario: Scenario) -> Iterator[tuple[str, Path]]:
    """Each file that the scenario reads, with its setting."""
    for name, path in paths_in(scenario):
        if not name.startswith("inputs."):
            continue
        if path.is_dir():
            files = list(path.rglob("*"))
        elif path.suffix.lower() == ".shp" and path.exists():
            files = [file for file in path.parent.iterdir() if file.stem == path.stem]
        else:
            pattern = str(path.relative_to(path.anchor))
            files = [path] if path.exists() else list(Path(path.anchor).glob(pattern))
        yield from ((name, file) for file in sorted(files) if file.is_file())


def hash_inputs(scenario: Scenario) -> dict[str, str]:
    """The SHA-256 of each input; for one of several files, that of their digests in name order."""
    digests: dict[str, list[str]] = {}
    for name, path in _input_files(scenario):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        digests.setdefault(name.removeprefix("inputs."), []).append(digest)
    return {
        name: each[0] if len(each) == 1 else hashlib.sha256("".join(each).encode()).hexdigest()
        for name, each in digests.items()
    }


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
    own = {name: layers.pop(name) for name in _LAYERS}
    own |= {name: layers.pop(name, pd.DataFrame()) for name in _TABLES}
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
