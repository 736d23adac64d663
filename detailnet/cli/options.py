"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from detailnet.scenario.model import Scenario

ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario's TOML file.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="section.key=VALUE", help="Change a setting. Repeat for more."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Threads to use.  [default: one for each core]")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A dask.distributed scheduler to work on.")
]


def scenario_with(path: Path, settings: list[str] | None, **more: Any) -> "Scenario":
    """Load a scenario with the `--set` options, and those of `more` that are not None."""
    from detailnet.scenario.files import load_scenario

    given = {name: value for name, value in more.items() if value is not None}
    return load_scenario(path, parsed(settings) | given)


def parsed(settings: list[str] | None) -> dict[str, Any]:
    from detailnet.scenario.files import parse_setting

    return dict(map(parse_setting, settings or ()))
