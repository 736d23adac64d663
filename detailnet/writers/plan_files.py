"""The tables of a plan, file by file."""

import json
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.frame_files import is_from_memory
from detailnet.planning.loading import LAYERS, TABLES
from detailnet.planning.plan import Plan
from detailnet.planning.results.totals import item_totals
from detailnet.readers.rasters import write_raster
from detailnet.scenario.files import paths_in, to_toml
from detailnet.scenario.model import Scenario
from detailnet.scenario.paths import changed_paths
from detailnet.site.portfolio import rank_sites
from detailnet.technologies import ROUTED
from detailnet.writers.csv_files import csv_writer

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


def files_of(scenario: Scenario) -> list[str]:
    """The files that a scenario's plan will have, as far as is known before it is made."""
    inputs = scenario.inputs
    routed = inputs.grid and scenario.plan.detail in (None, *ROUTED) and not inputs.settlements
    optional = {"districts.csv": inputs.districts, "cost_raster.tif": routed}
    return [*_ALWAYS, *(name for name, wanted in optional.items() if wanted)]


def _with_tables_kept(scenario: Scenario, staging: Path, folder: Path) -> Scenario:
    """Copy the inputs that came from memory, and name them where they will lie in `folder`."""

    def kept(path: Path) -> Path:
        if not is_from_memory(path):
            return path
        shutil.copyfile(path, staging / path.name)
        return folder.resolve() / path.name

    names = {name for name, path in paths_in(scenario) if is_from_memory(path)}
    moved = changed_paths(scenario, lambda _, path: kept(path))
    return scenario.with_settings({name: moved[name] for name in names})


def write_settings(scenario: Scenario, staging: Path, folder: Path) -> None:
    """Write `resolved.toml`, with paths that lead from `folder`, so that a project can move."""
    text = to_toml(_with_tables_kept(scenario, staging, folder), folder)
    (staging / "resolved.toml").write_text(text, encoding="utf-8")


def table_writers(plan: Plan, folder: Path) -> Iterator[Callable[[], object]]:
    """A job for each file of a plan but its GeoPackage, report, settings and summary.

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


def layers_of(plan: Plan) -> dict[str, pd.DataFrame]:
    """The layers and plain tables of `plan.gpkg`."""
    return {name: getattr(plan, name) for name in (*LAYERS, *TABLES)} | plan.context


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    text = json.dumps(summary, indent=2, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
