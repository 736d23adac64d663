"""The `[routing]` section."""

from typing import Literal

from detailnet.scenario.section import Count, Positive, PositiveShare, Section


class RoutingSettings(Section):
    """Extension of the grid."""

    cell_m: Positive = 50
    """The cost raster's cell size."""
    max_extension_km: Positive | Literal["auto"] = "auto"
    """The furthest along the network from today's grid. "auto" is 50; at `engineered`, voltage."""
    max_voltage_drop: PositiveShare = 0.10
    """The most that MV may drop from the tap or plant (`engineered`)."""
    share_lines: bool = True
    """Connect settlements that can pay for a line only together (`engineered`)."""
    min_group_size: Count | None = None
    """The smallest island that the two Columbia methods keep. 2 and 20 if unset."""
    minigrids_seed_grid: bool = False
    """A grid at the grid's price grows from `inputs.minigrids`, as in the paper's case study."""
