"""The workbook's lists of poles, spans, voltages, service drops and places to survey."""

from xlsxwriter import Workbook

from detailnet.report.style import TECHNOLOGY
from detailnet.report.workbook.cells import (
    CENTS,
    DEGREES,
    MILLS,
    PERCENT,
    PLAIN,
    TENTHS,
    WHOLE,
    Sheet,
    SheetColumn,
)
from detailnet.site.pack import Site

_POSITION = {"lat": SheetColumn("Latitude", DEGREES), "lon": SheetColumn("Longitude", DEGREES)}
_POLES = {
    "name": SheetColumn("Name"),
    "kind": SheetColumn("Kind"),
    "level": SheetColumn("Level", width=9),
    **_POSITION,
    "fed_from": SheetColumn("Fed from"),
    "drops": SheetColumn("Service drops", WHOLE, 11),
    "own_peak_kw": SheetColumn("Their peak (kW)", CENTS, 11),
    "rating_kva": SheetColumn("Rating (kVA)", WHOLE, 11),
    "loading": SheetColumn("Loading", PERCENT, 11),
    "tap_boost": SheetColumn("Tap", "+0.0%;-0.0%;0%", 8),
    "pole_class": SheetColumn("Class", width=10),
    "stays": SheetColumn("Stays", WHOLE, 8),
    "on_mv_pole": SheetColumn("On an MV pole", width=9),
    "node_id": SheetColumn("node_id", PLAIN, 11),
}
_SPANS = {
    "from_name": SheetColumn("From"),
    "to_name": SheetColumn("To"),
    "level": SheetColumn("Level"),
    "conductor": SheetColumn("Conductor", width=22),
    "length_m": SheetColumn("Length (m)", TENTHS),
    "loading": SheetColumn("Loading", PERCENT),
    "loss_kw": SheetColumn("Peak loss (kW)", MILLS, 11),
    "fuse_a": SheetColumn("Fuse at its start (A)", WHOLE, 11),
    "inverter_trips": SheetColumn("Inverter trips first", width=12),
    "year": SheetColumn("Step to year", PLAIN, 10),
}
_VOLTAGES = {
    "name": SheetColumn("Name"),
    "level": SheetColumn("Level", width=9),
    "source_m": SheetColumn("From the source (m)", WHOLE),
    "voltage_pu": SheetColumn("Voltage (per unit)", "0.0000"),
    "drop_share": SheetColumn("Drop", "0.00%"),
    "limit_share": SheetColumn("Limit", PERCENT),
    "within_limit": SheetColumn("Check", width=10),
}
_DROPS = {
    "building_id": SheetColumn("Building", width=11),
    **_POSITION,
    "technology": SheetColumn("Supply", width=25),
    "customer_class": SheetColumn("Class"),
    "pole": SheetColumn("Pole"),
    "drop_m": SheetColumn("Drop (m)", TENTHS),
    "drop_cables": SheetColumn("Cables", WHOLE, 8),
    "phase": SheetColumn("Phase", width=8),
    "voltage_pu": SheetColumn("At the meter (per unit)", MILLS),
    "served_by": SheetColumn("Shares the meter of", PLAIN, 11),
}
_SURVEY = {
    "finding": SheetColumn("Finding", width=18),
    "level": SheetColumn("Level", width=10),
    "from_name": SheetColumn("At or from"),
    "to_name": SheetColumn("To"),
    **_POSITION,
    "note": SheetColumn("What to check", width=70),
}
_FLAGS = ("on_mv_pole", "inverter_trips")


def layout_sheets(book: Workbook, site: Site) -> None:
    """A list without rows has no sheet, and a column without values is left out."""
    layout = site.layout
    poles, spans, survey = (
        table.assign(
            level=table["level"].replace({"lv": "LV", "mv": "MV"}),
            **{name: table[name].map({True: "yes"}) for name in table.filter(_FLAGS)},
        )
        for table in (layout.poles, layout.spans, layout.survey)
    )
    survey = survey.assign(finding=[name.replace("_", " ") for name in survey["finding"]])
    solved = poles[poles["voltage_pu"].notna()]
    solved = solved.assign(within_limit=solved["within_limit"].map({True: "pass", False: "FAIL"}))
    labels = {name: look.label for name, look in TECHNOLOGY.items()}
    drops = layout.buildings.assign(technology=layout.buildings["technology"].map(labels))
    positions = "Positions are in WGS 84."
    voltage = (
        "At the design peak. An LV pole's voltage and distance are from its transformer or plant; "
        "a transformer's voltage is that of its MV side."
    )
    for name, rows, columns, note, summed in (
        ("Poles", poles, _POLES, f"In walking order from the source. {positions}", "drops"),
        ("Spans", spans, _SPANS, "Lengths are on the map, without sag or offcuts.", "length_m"),
        ("Voltages", solved, _VOLTAGES, voltage, ""),
        ("Drops", drops, _DROPS, f"Each building, and its pole. {positions}", "drop_m"),
        ("Survey", survey, _SURVEY, f"What the design could not settle. {positions}", ""),
    ):
        shown = {key: columns[key] for key in rows.filter(columns).dropna(axis=1, how="all")}
        if len(rows):
            sheet = Sheet(book, name, list(shown.values()))
            sheet.title(f"{name}: {site.title}", note)
            sheet.table(rows[list(shown)], [shown[summed].heading] if summed in shown else [])
