"""The `detailnet` command. Each command imports what it needs when it runs, to start quickly."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from detailnet._version import VERSION
from detailnet.cli import planning, serve, site, size, stages, starting
from detailnet.cli.console import fail, say_warnings
from detailnet.errors import InputError, OutputError, diverting_warnings

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    serve.serve,
    starting.demo,
    starting.example,
    starting.init,
    planning.check,
    planning.run,
    planning.compare,
    site.site,
    size.size,
    stages.cluster,
    stages.cost_raster,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"detailnet {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Least-cost electrification design, from building footprints to poles and mini-grids."""


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 2 for a fault in the input, and 1 if results cannot be written."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a village's name may not fit the console's code page
            stream.reconfigure(errors="replace")
    # A plan holds millions of shapes and few cycles, so the collector's rounds are wasted,
    # also those at exit.
    gc.set_threshold(10_000_000)
    atexit.register(gc.freeze)
    # Our matrices are small, and the threads of linear algebra would spin on the cores that we use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # numba colours the text of each overload that it tries and rejects while it compiles.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    try:
        with diverting_warnings(lambda warning: say_warnings([warning])):
            app(arguments, prog_name="detailnet")
    except InputError as error:
        fail(error.faults, 2)
    except OutputError as error:
        fail([str(error)], 1)
    except MemoryError:
        fail(
            ["out of memory; plan a smaller area with inputs.boundary, or raise routing.cell_m"], 1
        )
