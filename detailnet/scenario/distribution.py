"""The `[distribution]` section."""

from typing import Annotated

from pydantic import Field

from detailnet.scenario.section import Count, Positive, PositiveShare, Section


class DistributionSettings(Section):
    """The network inside a settlement."""

    max_drop_m: Positive = 35
    """The longest service drop."""
    max_drops_per_pole: Count = 10
    """The most service drops on one pole."""
    transformer_kva: Positive = 50
    """The size of every transformer (not `engineered`)."""
    max_connections_per_transformer: Count = 300
    """Sets the number of transformers (not `engineered`)."""
    max_lv_radius_m: Positive = 500
    """The radius of the area that one transformer serves (not `engineered`)."""
    max_span_m: Annotated[float, Field(ge=15)] = 50
    """The longest span between LV poles (`engineered`)."""
    max_voltage_drop: PositiveShare = 0.07
    """The most that LV may drop from its transformer or plant (`engineered`)."""
    follow_roads: bool = True
    """Lines prefer roadsides (`engineered`)."""
    trim_outliers: bool = True
    """Give solar home systems to buildings that cost more to wire (`engineered`)."""
    split_sprawl: bool = True
    """With `trim_outliers`, serve a sprawl's dense cores apart where that is cheaper."""
