"""The `[routing]` section."""

from typing import Annotated, Literal

from detailnet.scenario.section import Count, Positive, PositiveShare, Read, Section, Usual
from detailnet.technologies import METHODS, ROUTED

_POOLED = [name for name, method in METHODS.items() if method.extension == "pooled"]


class RoutingSettings(Section):
    """Extension of the grid.

    Each parameter is a setting of `[routing]`. docs/settings.md gives units and defaults.

    Examples
    --------
    >>> RoutingSettings(max_extension_km=20).max_extension_km
    20.0
    """

    read = Read(methods="onsset", stages="choice")

    cell_m: Annotated[Positive, Usual(10, 1000), Read(levels=ROUTED, stages="cost_raster")] = 50
    """The cost raster's cell size."""
    max_extension_km: Annotated[Positive | Literal["auto"], Usual(0.5, 500)] = "auto"
    """The furthest along the network from today's grid. "auto" is 50; at `engineered`, voltage."""
    max_voltage_drop: Annotated[
        PositiveShare, Usual(0.02, 0.2), Read(levels="engineered", stages="design")
    ] = 0.10
    """The most that MV may drop from the tap or plant."""
    share_lines: Annotated[bool, Read(levels="engineered")] = True
    """Connect settlements that can pay for a line only together."""
    resize: Annotated[bool, Read(levels="engineered")] = True
    """Size new lines and settlements' own MV together, on price and losses, and drop the lines
    that a shortcut makes needless."""
    min_group_size: Annotated[Count | None, Usual(1, 1000), Read(methods=_POOLED)] = None
    """The smallest island that the two Columbia methods keep. 2 and 20 if unset."""
    minigrids_seed_grid: Annotated[bool, Read(methods=METHODS)] = False
    """A grid at the grid's price grows from `inputs.minigrids`, as in the paper's case study."""
