"""A site's layout with the same columns, whichever level or format its plan has."""

from collections.abc import Iterable
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from detailnet.planning.results.schema import BUILDINGS, LINES, NODES
from detailnet.site.layout import SiteLayout


def layout_to_draw(layout: SiteLayout) -> SiteLayout:
    """Add what the plan lacks as empty columns, and each node's `role`."""
    return replace(
        layout,
        poles=_with_columns(layout.poles, NODES).assign(role=_roles),
        spans=_with_columns(layout.spans, LINES),
        buildings=_with_columns(layout.buildings, [*BUILDINGS, "footprint"]),
    )


def _with_columns(table: gpd.GeoDataFrame, names: Iterable[str]) -> gpd.GeoDataFrame:
    return table.assign(**{name: None for name in names if name not in table})


def _roles(poles: pd.DataFrame) -> np.ndarray:
    """supply (a tap, or a node of another site), plant, transformer, lv_pole or mv_pole."""
    kind = poles["kind"]
    cases = {
        "supply": (kind == "tap") | poles["name"].astype(str).str.startswith("Feeder"),
        "plant": kind.isin(("plant", "retired_plant")),
        "transformer": kind == "transformer",
        "lv_pole": poles["level"] == "lv",
    }
    return np.select(list(cases.values()), list(cases), "mv_pole")
