"""The limits that a user's layout breaks, as text."""

import pandas as pd

from detailnet.report.page import PageTable

_SHARES = ("meter_drop", "lv_drop", "mv_drop", "lv_loading", "mv_loading", "transformer_loading")
_UNITS = {"m": "{:,.1f} m", "a": "{:,.0f} A"}  # by the end of a limit's name


def broken_as_text(broken: pd.DataFrame) -> dict[str, list[list[str]]]:
    """For each problem, the worst place first: its name, value, limit, and position."""
    found: dict[str, list[list[str]]] = {}
    for (_, problem), rows in broken.groupby(["limit", "problem"], sort=False):
        found[problem[0].upper() + problem[1:]] = [
            [
                row.place,
                *(_in_units(row.limit, x) for x in (row.value, row.allowed)),
                _position(row),
            ]
            for row in rows.sort_values("value", ascending=False, kind="stable").itertuples()
        ]
    return found


def broken_tables(broken: pd.DataFrame | None) -> dict[str, PageTable]:
    """A table for each problem."""
    texts = {} if broken is None else broken_as_text(broken)
    headings = ["Place", "Value", "Allowed", "Latitude, longitude"]
    return {problem: PageTable(headings, rows) for problem, rows in texts.items()}


def _in_units(limit: str, value: float) -> str:
    if pd.isna(value):
        return ""
    pattern = "{:.1%}" if limit in _SHARES else _UNITS.get(limit.rsplit("_")[-1], "{:,.0f}")
    return pattern.format(value)


def _position(row: pd.Series) -> str:
    return f"{row.lat:.6f}, {row.lon:.6f}"
