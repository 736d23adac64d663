"""The `[distribution]` section."""

from typing import Annotated, Literal

from pydantic import Field

from detailnet.scenario.section import (
    Count,
    NonNegative,
    Positive,
    PositiveShare,
    Read,
    Section,
    Share,
    Usual,
)
from detailnet.technologies import DETAILS, LAID_OUT

DRAWN = Read(levels=LAID_OUT, stages="distribution")
BY_FORMULA = Read(
    levels=set(DETAILS) - {"engineered"},
    stages="distribution",
    instead="catalogue.transformers and distribution.max_voltage_drop",
)


class DistributionSettings(Section):
    """The network inside a settlement.

    Each parameter is a setting of `[distribution]`. docs/settings.md gives units and defaults.

    Examples
    --------
    >>> DistributionSettings(max_drop_m=30).max_drop_m
    30.0
    """

    read = Read(methods="onsset", levels="engineered", stages="design")

    max_drop_m: Annotated[Positive, Usual(10, 100), DRAWN] = 35
    """The longest service drop."""
    max_drops_per_pole: Annotated[Count, Usual(2, 30), DRAWN] = 10
    """The most service drops on one pole."""
    transformer_kva: Annotated[Positive, Usual(5, 1000), BY_FORMULA] = 50
    """The size of every transformer."""
    max_connections_per_transformer: Annotated[Count, Usual(10, 2000), BY_FORMULA] = 300
    """Sets the number of transformers."""
    max_lv_radius_m: Annotated[Positive, Usual(100, 2000), BY_FORMULA] = 500
    """The radius of the area that one transformer serves."""
    max_span_m: Annotated[float, Field(ge=15), Usual(20, 100)] = 50
    """The longest span between LV poles."""
    max_voltage_drop: Annotated[PositiveShare, Usual(0.02, 0.15)] = 0.07
    """The most that LV may drop from its transformer or plant."""
    max_meter_drop: Annotated[PositiveShare, Usual(0.03, 1)] = 0.10
    """How far below nominal a meter may be at the peak, or above it at no load. 1 for no limit."""
    mv_drop_share: Annotated[float, Field(gt=0, lt=1), Usual(0.1, 0.9)] = 0.5
    """The part of `max_meter_drop` that a layout for the grid leaves to MV."""
    max_tap_boost: Annotated[float, Field(ge=0, le=0.2), Usual(0.01, 0.1)] = 0.05
    """The most by which a transformer's tap, or a plant's set point, raises the voltage."""
    tap_step: Annotated[float, Field(ge=0.005, le=0.2), Usual(0.005, 0.05)] = 0.025
    """The step between taps."""
    max_transformer_loading: Annotated[PositiveShare, Usual(0.4, 1)] = 0.8
    """The most load on a transformer at the peak, over its rating."""
    count_losses: bool = True
    """Choose cables and transformers on their price plus the present value of their losses."""
    max_cable_sizes: Annotated[int, Field(ge=0), Usual(1, 10)] = 3
    """The most sizes of three-phase LV cable in one settlement. 0 for no limit."""
    min_cable_run_m: Annotated[NonNegative, Usual(20, 500)] = 100
    """The shortest run of thinner three-phase cable that is worth a joint in a line."""
    min_fault_multiple: Annotated[NonNegative, Usual(1.5, 10)] = 3
    """The least fault current at a span's far end, over its fuse's rating. 0 for no protection."""
    fuse_grading: Annotated[float, Field(ge=1), Usual(1, 3)] = 1.6
    """The least ratio between the ratings of fuses in series, where it can be kept."""
    max_lv_reach_m: Annotated[Positive, Usual(100, 5000)] | None = None
    """The most LV line between a transformer or plant and any pole. No limit if unset."""
    search_effort: Share | Literal["auto"] = "auto"
    """How long the random search goes on, from 0 to 1. "auto" takes less in a large district."""
    avoid_roofs: bool = True
    """LV goes between houses where it reasonably can."""
    roof_detour_m: Annotated[Positive, Usual(10, 150)] = 50
    """The metres of LV line that are worth building to keep a span off one roof."""
    clear_mv: bool = True
    """MV lines and transformers keep clear of buildings, and MV poles off roads."""
    mv_clearance_m: Annotated[Positive, Field(le=30), Usual(1.5, 5)] = 2
    """From an MV line or transformer sideways to a roof."""
    point_roof_radius_m: Annotated[Positive, Field(le=20), Usual(1.5, 6)] = 2.5
    """The radius of the roof of a building that is known only as a point."""
    verge_m: Annotated[Positive, Field(le=30), Usual(2, 8)] = 3
    """The least distance of a pole from the centre line of a road."""
    share_poles: bool = True
    """LV hangs on the poles of MV where they run together."""
    plot_m2_per_kwp: Annotated[NonNegative, Usual(5, 30)] = 12
    """The open ground that a solar plant needs. With 0, plants are sited without a plot."""
    max_plot_distance_m: Annotated[Positive, Usual(10, 100)] = 30
    """From a plant to its plot."""
    follow_roads: bool = True
    """Lines prefer roadsides."""
    trim_outliers: bool = True
    """Give solar home systems to buildings that cost more to wire."""
    join_settlements: bool = True
    """Neighbours share LV lines, transformers and plants where that is cheaper."""
    split_sprawl: bool = True
    """With `trim_outliers`, a settlement is divided among supplies where that is cheaper."""

    @property
    def limits_meters(self) -> bool:
        """Whether the voltage at the meter is limited."""
        return self.max_meter_drop < 1
