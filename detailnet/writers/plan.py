"""Plans and comparisons as folders of files, each with its report."""

import time
from concurrent.futures import ThreadPoolExecutor
from operator import call
from os import PathLike
from pathlib import Path

from detailnet._version import FORMAT_VERSION
from detailnet.core.folders import writing
from detailnet.planning.compare.comparison import Comparison
from detailnet.planning.input_files import input_paths
from detailnet.planning.plan import Plan
from detailnet.planning.runtime.memory import release_freed_memory
from detailnet.report.comparison.report import write_comparison_report
from detailnet.report.plan.report import write_plan_report
from detailnet.report.qgis import style_table
from detailnet.writers.csv_files import write_csv
from detailnet.writers.geopackage import writing_layers
from detailnet.writers.plan_files import layers_of, table_writers, write_settings, write_summary

COMPARISON_FILES = (
    "comparison.csv",
    "switches.csv",
    "technologies.csv",
    "uncertainty.csv",
    "summary.json",
    "report.html",
)


def save_plan(plan: Plan, folder: str | PathLike[str]) -> None:
    """Write a plan's files, whole or not at all, in place of an earlier plan's.

    A file of the earlier plan that has been changed moves to `set-aside`, with a `DataWarning`.
    Inputs that were given as tables in memory are saved too, and named in `resolved.toml`.

    Parameters
    ----------
    plan
        From `run` or `load_plan`.
    folder
        Made if it does not exist.

    Raises
    ------
    InputError
        If an input or another file in the folder would be replaced.
    OutputError
        If another run is writing there, a GIS is editing `plan.gpkg`, or the disk is full.

    Examples
    --------
    >>> import detailnet
    >>> from pathlib import Path
    >>> detailnet.save_plan(detailnet.run(three_towns), "plan")
    >>> Path("plan/report.html").is_file()
    True
    """
    started = time.perf_counter()
    release_freed_memory()
    with writing(Path(folder), "plan", input_paths(plan.scenario)) as staging:
        write_settings(plan.scenario, staging, Path(folder))
        layers = layers_of(plan) | {"layer_styles": style_table(plan)}
        # Tables are read on this thread alone. The slow parts release the GIL, and go to others.
        with writing_layers(layers, staging / "plan.gpkg") as wait_for_a_core:
            write_plan_report(plan, staging / "report.html")
            wait_for_a_core()
            with ThreadPoolExecutor(2) as threads:
                list(threads.map(call, table_writers(plan, staging)))
        seconds = plan.summary["seconds"] | {"writing": time.perf_counter() - started}
        write_summary(
            plan.summary | {"format_version": FORMAT_VERSION, "seconds": seconds}, staging
        )


def save_comparison(comparison: Comparison, folder: str | PathLike[str]) -> None:
    """Write a comparison's files, with the same care as `save_plan`.

    Parameters
    ----------
    comparison
        From `compare`.
    folder
        Made if it does not exist.

    Examples
    --------
    >>> import detailnet
    >>> import pandas as pd
    >>> comparison = detailnet.compare(three_towns, details=["light"], tiers=True)
    >>> detailnet.save_comparison(comparison, "tiers")
    >>> pd.read_csv("tiers/comparison.csv")["run"].nunique()
    5
    """
    with writing(Path(folder), "comparison", input_paths(comparison.scenario)) as staging:
        write_csv(comparison.table, staging / "comparison.csv")
        write_csv(comparison.switches, staging / "switches.csv")
        write_csv(comparison.settlements, staging / "technologies.csv")
        if len(comparison.uncertainty):
            write_csv(comparison.uncertainty, staging / "uncertainty.csv")
        write_summary(comparison.summary, staging)
        write_comparison_report(comparison, staging / "report.html")
