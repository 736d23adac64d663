"""A finished plan."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.notebook import html_summary, plotted
from detailnet.core.raster import Raster
from detailnet.planning.results.schema import PLOTS, SURVEY, empty_layer
from detailnet.scenario.model import Scenario

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """What `run` returns and `load_plan` reads. Geometries are in EPSG:4326.

    Attributes
    ----------
    scenario
        Every setting as resolved.
    summary
        Totals, calibration, warnings and seconds: the content of `summary.json`.
    settlements, buildings, nodes, lines
        The layers of `plan.gpkg`.
    bill
        The bill of quantities, by settlement and year.
    districts
        Totals by district and technology; empty without districts.
    glossary
        The variables that a column of the settlement table may replace.
    context
        Input layers for maps, where given: `existing_grid`, `roads`, `water`, `no_go` and
        `district_outlines`.
    hours
        What hybrids were sized on, as 8,760 local hours a row: `pv_kw_per_kwp` by the settlements'
        `solar_site`, and `load_shapes` by their `load_shape`.
    cost_raster
        The weights on which lines were routed, if they were.
    plots, survey
        At `engineered`, the land for each solar plant, and the places that a surveyor must check.

    Examples
    --------
    >>> import detailnet
    >>> detailnet.run(three_towns)  # doctest: +ELLIPSIS
    <Plan at light: 3 settlements, ... people, ... USD>
    """

    scenario: Scenario
    summary: dict[str, Any]
    settlements: gpd.GeoDataFrame
    buildings: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    lines: gpd.GeoDataFrame
    bill: pd.DataFrame
    districts: pd.DataFrame
    glossary: pd.DataFrame
    context: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)
    hours: dict[str, Floats] = field(default_factory=dict)
    cost_raster: Raster | None = None
    plots: gpd.GeoDataFrame = field(default_factory=lambda: empty_layer(PLOTS))
    survey: gpd.GeoDataFrame = field(default_factory=lambda: empty_layer(SURVEY))

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<Plan at {summary['detail']}: {summary['settlements']:,} settlements, "
            f"{summary['population']:,.0f} people, "
            f"{summary['investment']:,.0f} {summary['currency']}>"
        )

    def _repr_html_(self) -> str:
        totals = pd.DataFrame.from_dict(self.summary["by_technology"], orient="index")
        return html_summary(self, totals.rename_axis("technology").reset_index())

    def plot(self) -> "Figure":
        """Map the settlements by technology, with the new lines, as a Plotly figure."""
        return plotted("plot_map", self)
