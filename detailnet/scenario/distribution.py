"""The `[distribution]` section."""

from typing import Annotated

from pydantic import Field

from detailnet.scenario.section import Count, Positive, PositiveShare, Read, Section, Usual
from detailnet.technologies import DETAILS, LAID_OUT

DRAWN = Read(levels=LAID_OUT, stages="distribution")
BY_FORMULA = Read(
    levels=set(DETAILS) - {"engineered"},
    stages="distribution",
    instead="catalogue.transformers and distribution.max_voltage_drop",
)


class DistributionSettings(Section):
    """The network inside a settlement."""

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
    follow_roads: bool = True
    """Lines prefer roadsides."""
    trim_outliers: bool = True
    """Give solar home systems to buildings that cost more to wire."""
    split_sprawl: bool = True
    """With `trim_outliers`, serve a sprawl's dense cores apart where that is cheaper."""
