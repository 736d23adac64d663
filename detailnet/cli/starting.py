"""`demo`, `example` and `init`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from detailnet.cli.console import say
from detailnet.cli.options import Out, Workers, scenario_with
from detailnet.cli.planning import plan_and_save, say_plan, showing_work
from detailnet.errors import InputError, OutputError


class ExampleSize(StrEnum):
    district = "district"
    paper = "paper"
    country = "country"


def demo(out: Out = Path("demo"), workers: Workers = None) -> None:
    """Generate the example district and plan it."""
    from detailnet.core.jit.cache import is_cache_empty

    say(f"Planning a synthetic district, whose inputs go to {out / 'inputs'}.")
    with showing_work(["engineered"], workers, is_first_run=is_cache_empty()) as progress:
        from detailnet.example import write_example

        scenario = scenario_with(write_example(out / "inputs"), None)
        summary = plan_and_save(scenario, out, workers, None, progress)
    say_plan(summary, out)


def example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the inputs.")],
    size: Annotated[
        ExampleSize,
        typer.Option(help="A district, a region like the paper's, or ten million buildings."),
    ] = ExampleSize.district,
    scale: Annotated[float, typer.Option(help="Multiplies its area and its buildings.")] = 1.0,
) -> None:
    """Write synthetic inputs and their scenario.toml."""
    from detailnet.example import write_example

    if size == ExampleSize.country and scale >= 1:
        say("A country takes a few minutes to write, and 4 GB of disk.", aside=True)
    scenario = write_example(folder, size.value, scale=scale)
    say(f"Wrote synthetic inputs. Plan them with: detailnet run {scenario} --out out")


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write it.")] = Path(),
) -> None:
    """Write a commented scenario.toml."""
    from detailnet.scenario.template import scenario_template

    path = folder / "scenario.toml"
    if path.exists() or folder.is_file():
        raise InputError(f"{folder if folder.is_file() else path} exists; name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(scenario_template(), encoding="utf-8")
    except OSError as error:
        raise OutputError(f"could not write {path}: {error.strerror}") from error
    say(f"Wrote {path}. Name your files in it, then: detailnet check {path}")
