"""The `[cost_raster]` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from detailnet.scenario.section import Count, Read, Section, Share, Usual
from detailnet.technologies import ROUTED

Weight = Annotated[float, Field(ge=1), Usual(1, 1000)]
Degrees = Annotated[float, Field(gt=0, lt=90), Usual(1, 60)]


class CostRasterSettings(Section):
    """What it costs to cross each kind of ground, relative to a major road.

    Each parameter is a setting of `[cost_raster]`. docs/settings.md gives units and defaults.

    Examples
    --------
    >>> CostRasterSettings(water_weight=15).water_weight
    15.0
    """

    read = Read(methods="onsset", levels=ROUTED, stages="cost_raster")

    priced_ground: Literal["auto", "road", "open"] = "auto"
    """Where a metre of MV costs its stated price: along a major "road", as in the paper, or on
    "open" ground. "auto" is "open" at `engineered` and "road" at the other levels."""
    road_effect: Share = 0.3
    """Where open ground is priced, the share of a road's advantage in weight that counts. With the
    default weights, a line costs 20% less beside a major road and 10% less beside a minor one."""
    major_road_weight: Weight = 1
    """Motorways and trunk, primary and secondary roads."""
    minor_road_weight: Weight = 2
    """Tertiary, residential, service and unclassified roads."""
    open_weight: Weight = 3
    """Bare ground, grass, shrubs and crops, and ground whose cover is not known."""
    trees_weight: Weight = 4
    """Trees."""
    built_weight: Weight = 5
    """Built-up ground."""
    wet_weight: Weight = 10
    """Flooded vegetation, snow and ice."""
    water_weight: Weight = 20
    """Rivers and lakes."""
    slope_limits_deg: tuple[Degrees, ...] = (5, 10, 20)
    """The slopes at which one band ends and the next begins, in rising order."""
    slope_multipliers: tuple[Weight, ...] = (1, 1.25, 1.5, 2)
    """What multiplies the weight in each band of slope; one more than there are limits."""
    max_weight: Weight = 20
    """The cap on a weight after slope."""
    max_cells: Annotated[Count, Usual(1_000_000, 5_000_000_000)] = 300_000_000
    """A larger raster is refused. Routing needs about 16 bytes of memory a cell."""

    @model_validator(mode="after")
    def _check_slope_bands(self) -> Self:
        limits = self.slope_limits_deg
        if list(limits) != sorted(set(limits)):
            raise ValueError("slope_limits_deg must rise from one limit to the next")
        if len(self.slope_multipliers) != len(limits) + 1:
            raise ValueError(
                f"{len(limits)} slope_limits_deg make {len(limits) + 1} bands, "
                f"but there are {len(self.slope_multipliers)} slope_multipliers"
            )
        return self

    def at_level(self, detail: str | None) -> Self:
        """These settings with "auto" decided for a level of detail."""
        if self.priced_ground != "auto":
            return self
        ground = "open" if detail == "engineered" else "road"
        return self.model_copy(update={"priced_ground": ground})

    @property
    def ordinary_weight(self) -> float:
        """The weight of the ground on which a metre of MV costs its stated price."""
        return self.open_weight if self.priced_ground == "open" else 1.0
