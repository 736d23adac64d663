"""`cluster` and `cost-raster`: one stage alone."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from detailnet.cli.console import say, say_warnings, showing_progress
from detailnet.cli.options import Out, ScenarioFile, Settings, Workers, parsed, scenario_with
from detailnet.core.folders import writing

if TYPE_CHECKING:
    from detailnet.core.batches import Mapper
    from detailnet.scenario.model import Scenario

Result = TypeVar("Result")


def cluster(
    source: Annotated[Path, typer.Argument(help="A file of buildings, or a scenario.")],
    out: Out,
    settings: Settings = None,
    workers: Workers = None,
) -> None:
    """Find settlements and their outlines."""
    from detailnet.planning.input_files import input_paths
    from detailnet.planning.single_stages import cluster_alone
    from detailnet.scenario.files import scenario_from
    from detailnet.writers.csv_files import write_csv
    from detailnet.writers.geopackage import write_layers

    if source.suffix.lower() == ".toml":
        scenario = scenario_with(source, settings)
    else:
        scenario = scenario_from({"inputs.buildings": source, **parsed(settings)})
    layers = _alone("settlements", cluster_alone, scenario, workers)
    with writing(out, "clustering", input_paths(scenario)) as folder:
        write_layers(layers, folder / "settlements.gpkg")
        write_csv(layers["settlements"], folder / "settlements.csv")
    say(f"{len(layers['settlements']):,} settlements are in {out / 'settlements.gpkg'}")


def cost_raster(
    scenario: ScenarioFile, out: Out, settings: Settings = None, workers: Workers = None
) -> None:
    """Weigh the terrain that new lines would cross."""
    from detailnet.planning.input_files import input_paths
    from detailnet.planning.single_stages import cost_raster_alone
    from detailnet.readers.rasters import write_raster

    loaded = scenario_with(scenario, settings)
    raster = _alone("cost_raster", cost_raster_alone, loaded, workers)
    with writing(out, "cost raster", input_paths(loaded)) as folder:
        write_raster(raster, folder / "cost_raster.tif")
    rows, columns = raster.values.shape
    say(f"{columns:,} by {rows:,} cells are in {out / 'cost_raster.tif'}")


def _alone(
    name: str,
    stage: Callable[["Scenario", "Mapper"], Result],
    scenario: "Scenario",
    workers: int | None,
) -> Result:
    from detailnet.planning.runtime.stage_runner import Log, StageRunner
    from detailnet.planning.runtime.workers import open_workers

    log = Log()
    with showing_progress() as progress, open_workers(workers) as pool:
        runner = StageRunner(pool, progress)
        result = runner.stage(name, log, lambda: stage(scenario, runner.map_locally))
    say_warnings(log.warnings)
    return result
