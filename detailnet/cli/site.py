"""`site`: one settlement's design pack."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from detailnet.cli.console import say, say_table, say_warnings, showing_progress
from detailnet.cli.options import Out, Settings, parsed
from detailnet.core.folders import reserving
from detailnet.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from detailnet.site.pack import Site

_PLANT = "Put the mini-grid's plant here, and plan the settlement again."
_BUILDINGS = "Plan it again from these buildings, such as the pack's buildings.csv after editing."
_LAYOUT = "Keep these poles and lines, such as the pack's layout.gpkg after editing; add the rest."
_OPTIMISE = "Keep only what the layout locks, and design the rest afresh."
_BROKEN_SHOWN = 60
_AS_ASCII = str.maketrans("\N{MINUS SIGN}\N{NO-BREAK SPACE}", "- ")


def site(
    plan: Annotated[Path, typer.Argument(metavar="PLAN_DIR", help="The folder of a plan.")],
    settlement: Annotated[
        str, typer.Argument(metavar="SETTLEMENT_ID", help="From the plan's settlements.csv.")
    ],
    out: Out,
    settings: Settings = None,
    plant: Annotated[str | None, typer.Option(metavar="LAT,LON", help=_PLANT)] = None,
    buildings: Annotated[Path | None, typer.Option(metavar="FILE", help=_BUILDINGS)] = None,
    layout: Annotated[Path | None, typer.Option(metavar="FILE", help=_LAYOUT)] = None,
    optimise: Annotated[bool, typer.Option("--optimise", help=_OPTIMISE)] = False,
) -> None:
    """Write one settlement's design pack: workbook, KML, hours and report."""
    from detailnet.site.pack import design_site
    from detailnet.writers.site import SITE_FILES, SITE_PACK, save_site

    position = None if plant is None else _lat_lon(plant)
    with reserving(out, SITE_PACK, SITE_FILES), showing_progress() as progress:
        progress("Designing the site", 0, 0)
        pack = design_site(
            plan,
            settlement,
            parsed(settings),
            plant=position,
            buildings=buildings,
            layout=layout,
            optimise=optimise,
        )
        progress("writing", 0, 0)
        save_site(pack, out)
    say_warnings(pack.warnings)
    _say_site(pack)
    say(f"The pack is in {out}; open {out / 'report.html'} or {out / 'site.xlsx'}")


def _lat_lon(text: str) -> tuple[float, float]:
    try:
        lat, lon = map(float, re.split(r"\s*[,;\s]\s*", text.strip()))
    except ValueError:
        raise InputError(
            f"--plant {text} is not LAT,LON; write decimal degrees, as in --plant=-8.807,34.137"
        ) from None
    return lat, lon


def _say_site(pack: "Site") -> None:
    from detailnet.planning.reality import outside_ranges
    from detailnet.report.site.figures import changes_as_text, headline

    say(f"{pack.title}: {pack.settlement['technology']}")
    if pack.changes is None:
        header, rows = ["figure", "value", "at metered use" if pack.finance else ""], headline(pack)
    else:
        header, rows = ["figure", "plan", "revised", "change"], changes_as_text(pack)
    say_table(header, ([cell.translate(_AS_ASCII) for cell in row] for row in rows))
    for note in filter(None, (*pack.revision_notes, outside_ranges(pack.checks))):
        say(note)
    if pack.broken is not None and len(pack.broken):
        _say_broken(pack.broken)


def _say_broken(broken: "pd.DataFrame") -> None:
    from detailnet.report.site.broken import broken_as_text

    for problem, rows in broken_as_text(broken).items():
        say(f"\n{problem}:")
        say_table(["place", "value", "allowed", "lat, lon"], rows[:_BROKEN_SHOWN])
        if len(rows) > _BROKEN_SHOWN:
            say(f"and {len(rows) - _BROKEN_SHOWN:,} more, in broken_limits.csv")
