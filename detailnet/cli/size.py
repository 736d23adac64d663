"""`size`: one plant from its weather and its load."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from detailnet.cli.columns import say_columns
from detailnet.cli.console import say, say_table, say_warnings, showing_progress
from detailnet.cli.options import Settings, parsed
from detailnet.core.folders import reserving
from detailnet.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from detailnet.scenario.model import Scenario
    from detailnet.site.sizing import Sizing

_WEATHER = 'A weather file, a folder of them, or "pvgis".'
_LOAD = "A measured load; else set load.customers."
_YEAR_BY_YEAR = "Also stage the plant as its load grows and its modules fade."
_COLUMNS = {
    "pv_kw": ("PV kWp", ",.1f"),
    "battery_kwh": ("battery kWh", ",.1f"),
    "diesel_kw": ("generator kW", ",.1f"),
    "inverter_kw": ("inverter kW", ",.1f"),
    "pv_kwh_per_kwp": ("kWh/kWp", ",.0f"),
    "fuel_l": ("fuel l", ",.0f"),
    "renewable_share": ("renewable", ".1%"),
    "unmet_share": ("unmet", ".1%"),
    "lcoe": ("LCOE", ".3f"),
}


def size(
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[WEATHER] [LOAD]", help="Either or both may be in a SCENARIO.toml."
        ),
    ] = None,
    weather: Annotated[
        str | None, typer.Option("--weather", "--solar", metavar="FILE", help=_WEATHER)
    ] = None,
    load: Annotated[str | None, typer.Option(metavar="FILE", help=_LOAD)] = None,
    lat: Annotated[float | None, typer.Option(help="The site's latitude, in degrees.")] = None,
    lon: Annotated[float | None, typer.Option(help="The site's longitude, in degrees.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the results in this folder.")
    ] = None,
    settings: Settings = None,
    year_by_year: Annotated[bool, typer.Option("--year-by-year", help=_YEAR_BY_YEAR)] = False,
) -> None:
    """Size one mini-grid's plant from its weather and its load."""
    from detailnet.planning.input_files import input_paths
    from detailnet.site.pack import position_at
    from detailnet.site.sizing import size_plant
    from detailnet.writers.site import SIZING_FILES, save_sizing

    if (lat is None) != (lon is None):
        raise InputError("give both --lat and --lon, or neither")
    position = None if lat is None or lon is None else position_at(lat, lon)
    asked = {"finance.year_by_year": True} if year_by_year else {}
    scenario = _scenario(files or [], weather, load, parsed(settings) | asked)
    folder = reserving(out, "sizing", SIZING_FILES, input_paths(scenario)) if out else nullcontext()
    with folder, showing_progress() as progress:
        progress("Sizing the plant", 0, 0)
        sizing = size_plant(scenario, position)
        if out:
            save_sizing(sizing, out)
    say_columns(sizing.summary["columns"])
    say_warnings(sizing.summary["warnings"])
    _say_design(sizing)
    if out:
        say(f"The sizing is in {out}; open {out / 'report.html'}")


def _scenario(
    files: list[str], weather: str | None, load: str | None, settings: dict[str, Any]
) -> "Scenario":
    """Files fill the places that the options leave open: the weather first, then the load."""
    from detailnet.scenario.files import load_scenario, scenario_from

    given = [name for name in (*files, weather, load) if name]
    scenarios = [name for name in given if name.lower().endswith(".toml")]
    rest = [name for name in files if name not in scenarios]
    named = {"inputs.solar": weather, "inputs.load_profile": load}
    named = {key: name or (rest.pop(0) if rest else None) for key, name in named.items()}
    if rest or len(scenarios) > 1:
        raise InputError(
            f"{', '.join(given)} are too many; give one weather file, one load and one scenario "
            "at most, and put several weather years in one file"
        )
    for key, name in named.items():
        if name and name not in scenarios:
            settings[key] = name if name == "pvgis" else Path(name).absolute()
    return load_scenario(scenarios[0], settings) if scenarios else scenario_from(settings)


def _say_design(sizing: "Sizing") -> None:
    summary, result, currency = sizing.summary, sizing.result, sizing.summary["currency"]
    say(
        f"Load: {summary['load_kwh']:,.0f} kWh a year, peak {summary['peak_kw']:,.1f} kW. "
        f"Sun: {summary['pv_kwh_per_kwp']:,.0f} kWh a year per kWp."
    )
    rows = [
        [part["item"], f"{part['size']:,.1f} {part['unit']:<3}", f"{part['capital']:,.0f}"]
        for part in summary["components"]
    ]
    total = ["all", "", f"{summary['capital']:,.0f}"]
    say_table(["plant", "size    ", f"capital ({currency})"], [*rows, total])
    say(
        f"LCOE {summary['lcoe']:.3f} {currency}/kWh for the plant alone, over {summary['years']} "
        f"years at {100 * summary['discount_rate']:g}%, with {summary['strategy']} dispatch.\n"
        f"{summary['renewable_share']:.1%} renewable, {summary['unmet_share']:.1%} unmet, "
        f"{summary['fuel_l']:,.0f} l of diesel a year."
    )
    served, green = (t.drop(columns="inverter_kw") for t in (result.reliability, result.renewable))
    _say_rows("load served", served.rename(lambda unmet: f"{1 - unmet:.1%}"))
    _say_rows("least renewable", green.rename(lambda share: f"{share:.0%}"))
    if len(sizing.years) > 1:
        _say_rows("weather year", sizing.years.set_index("weather_year"))
    if plant := sizing.staged_plant:
        _say_rows("bought in year", plant.additions.rename(str))
        say(
            f"Staged so, the plant's present cost is {plant.present_cost:,.0f} {currency}: "
            f"{plant.saving:,.0f} less than the cheapest that is built at once."
        )


def _say_rows(heading: str, table: "pd.DataFrame") -> None:
    table = table.filter(list(_COLUMNS)).astype(float)
    cells = table.apply(
        lambda column: column.map(f"{{:{_COLUMNS[column.name][1]}}}".format, "ignore")
    )
    rows = cells.astype(object).where(table.notna(), "-").itertuples(name=None)
    say_table([heading, *(_COLUMNS[name][0] for name in table)], rows)
