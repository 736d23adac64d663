"""Sites' packs and sized plants as folders of files, each with its report."""

import math
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from detailnet._version import FORMAT_VERSION, VERSION
from detailnet.core.folders import writing
from detailnet.planning.input_files import input_paths
from detailnet.report.drawings.document import write_sheets
from detailnet.report.drawings.dxf import write_dxf
from detailnet.report.drawings.scene import scene_of
from detailnet.report.site.kml import write_kml
from detailnet.report.site.report import write_site_report
from detailnet.report.site.sizing import write_sizing_report
from detailnet.report.workbook.book import write_workbook
from detailnet.site.inputs import CUSTOMER_COLUMNS
from detailnet.site.pack import Site
from detailnet.site.sizing import Sizing, staging_summary
from detailnet.writers.csv_files import write_csv
from detailnet.writers.plan_files import write_summary
from detailnet.writers.sketch import write_sketch

_BOTH = ("summary.json", "dispatch.csv", "report.html")
_TRADEOFFS = ("reliability", "renewable", "strategies")
SITE_FILES = (*_BOTH, "site.xlsx", "site.kml", "site.dxf", "drawings.html")
SIZING_FILES = (*_BOTH, "weather_years.csv", "years.csv", *(f"{name}.csv" for name in _TRADEOFFS))
SITE_PACK = "site pack"


def save_site(site: Site, folder: str | PathLike[str]) -> None:
    """Write a site's pack, whole or not at all, in place of an earlier one.

    The files are `site.xlsx`, `site.kml`, `site.dxf`, `drawings.html`, `dispatch.csv`,
    `report.html`, `summary.json`, `buildings.csv`, `layout.gpkg` and, if a layout of the user's
    breaks any, `broken_limits.csv`. If the site was planned from that very `buildings.csv` or
    `layout.gpkg`, it is left as it is.

    Parameters
    ----------
    site : Site
        From `design_site`.
    folder : path
        Made if it does not exist.

    Examples
    --------
    >>> import detailnet
    >>> save_site(detailnet.design_site(detailnet.run(three_towns), 0), "pack")
    >>> Path("pack/site.xlsx").exists()
    True
    """
    inputs = [*input_paths(site.scenario), *input_paths(site.plan.scenario)]
    inputs += [path for path in site.edited_files if path.exists()]

    def is_input(name: str) -> bool:
        file = Path(folder) / name
        return file.exists() and any(file.samefile(path) for path in inputs)

    with writing(Path(folder), SITE_PACK, inputs) as staging:
        write_workbook(site, staging / "site.xlsx")
        write_kml(site, staging / "site.kml")
        scene = scene_of(site)
        write_sheets(site, scene, staging / "drawings.html")
        write_dxf(site, scene, staging / "site.dxf")
        write_csv(site.hours, staging / "dispatch.csv")
        write_site_report(site, staging / "report.html")
        write_summary(_plain(_site_summary(site)), staging)
        if len(buildings := site.layout.buildings) and not is_input("buildings.csv"):
            columns = buildings[["building_id", "lon", "lat", *CUSTOMER_COLUMNS]]
            write_csv(columns.round({"lon": 7, "lat": 7}), staging / "buildings.csv")
        if site.sketch is not None and not is_input("layout.gpkg"):
            built = site.layout.poles, site.layout.spans, buildings
            write_sketch(site.sketch, staging / "layout.gpkg", built, site.broken)
        if site.broken is not None and len(site.broken):
            write_csv(site.broken.round({"lon": 7, "lat": 7}), staging / "broken_limits.csv")


def save_sizing(sizing: Sizing, folder: str | PathLike[str]) -> None:
    """Write a sized plant's files, with the same care as `save_site`."""
    with writing(Path(folder), "sizing", input_paths(sizing.scenario)) as staging:
        write_summary(_plain(sizing.summary), staging)
        write_csv(sizing.hours, staging / "dispatch.csv")
        write_csv(sizing.years, staging / "weather_years.csv")
        for name in _TRADEOFFS:
            write_csv(getattr(sizing.result, name).reset_index(), staging / f"{name}.csv")
        if sizing.staged_plant:
            write_csv(sizing.staged_plant.years.reset_index(), staging / "years.csv")
        write_sizing_report(sizing, staging / "report.html")


def _site_summary(site: Site) -> dict[str, Any]:
    cases = {
        name: {one.name: getattr(case, one.name) for one in fields(case) if one.name != "cash_flow"}
        for name, case in site.cases.items()
    }
    plant = site.staged_plant
    return {
        "format_version": FORMAT_VERSION,
        "package_version": VERSION,
        "currency": site.scenario.costs.currency,
        **site.settlement.drop("geometry").to_dict(),
        "bill": site.bill.groupby("part", sort=False)["total"].sum(),
        "adjustments": site.adjustments.groupby("reason", sort=False)["total"].sum(),
        "purchases_by_year": site.purchases.groupby("project_year")["cost"].sum(),
        "staging": plant and staging_summary(plant),
        "finance": cases.get("middle"),
        "cases": cases,
        "sensitivity": site.sensitivity.reset_index().to_dict("records"),
        "checks": site.checks,
        "changes": None if site.changes is None else site.changes.to_dict("records"),
        "broken_limits": None if site.broken is None else site.broken.to_dict("records"),
        "notes": [*site.revision_notes, *site.notes],
        "warnings": site.warnings,
    }


def _plain(value: Any) -> Any:
    """What JSON can hold: Python's own types, with None for what is missing or infinite."""
    if isinstance(value, dict | pd.Series):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    value = value.item() if hasattr(value, "item") else value
    return None if pd.isna(value) or value in (math.inf, -math.inf) else value
