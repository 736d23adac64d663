"""What each size of example holds."""

import math
from dataclasses import dataclass, replace

from detailnet.errors import InputError

Spot = tuple[float, float]
"""A place as shares of the width, east and north from the south-west corner."""

# Smaller examples have no room for a town, a river and a lake.
MIN_WIDTH_M = 20_000
MAX_WIDTH_M = 1_500_000


@dataclass(frozen=True)
class Kind:
    """How many settlements of one kind there are, and their buildings in all."""

    settlements: int
    buildings: int

    def scaled(self, scale: float) -> "Kind":
        settlements = max(round(self.settlements * scale), 1)
        return Kind(settlements, max(round(self.buildings * scale), settlements))


@dataclass(frozen=True)
class Extent:
    """A square of country. The largest towns stand at `town_spots`, and the rest anywhere."""

    width_m: float
    towns: Kind
    villages: Kind
    hamlets: Kind
    farms: Kind
    solar_sites: int
    districts: int
    town_spots: tuple[Spot, ...]
    grids: tuple[tuple[Spot, ...], ...]


SIZES = {
    "district": Extent(
        width_m=80_000,
        towns=Kind(2, 2_700),
        villages=Kind(42, 5_300),
        hamlets=Kind(200, 1_700),
        farms=Kind(420, 420),
        solar_sites=4,
        districts=4,
        town_spots=((0.15, 0.55), (0.86, 0.36)),
        grids=(((0.03, 0.0), (0.06, 0.35), (0.07, 0.62), (0.03, 1.0)),),
    ),
    "paper": Extent(
        width_m=403_700,
        towns=Kind(20, 200_000),
        villages=Kind(3_400, 470_000),
        hamlets=Kind(41_500, 334_200),
        farms=Kind(45_800, 45_800),
        solar_sites=2_464,
        districts=16,
        town_spots=((0.15, 0.55), (0.86, 0.36), (0.62, 0.88)),
        grids=(
            ((0.04, 0.3), (0.13, 0.55), (0.1, 0.78)),
            ((0.72, 0.08), (0.88, 0.35), (0.97, 0.45)),
            ((0.42, 0.95), (0.62, 0.9), (0.85, 0.96)),
        ),
    ),
    # The paper's densities of buildings, weather and existing line, over 9.5 times its area.
    "country": Extent(
        width_m=1_246_000,
        towns=Kind(190, 1_905_000),
        villages=Kind(32_400, 4_477_000),
        hamlets=Kind(395_300, 3_183_000),
        farms=Kind(436_200, 436_200),
        solar_sites=23_470,
        districts=152,
        town_spots=((0.15, 0.55), (0.86, 0.36), (0.62, 0.88), (0.5, 0.47), (0.3, 0.15)),
        grids=(
            ((0.04, 0.1), (0.14, 0.55), (0.1, 0.95)),
            ((0.14, 0.55), (0.5, 0.48), (0.86, 0.35), (0.97, 0.45)),
            ((0.3, 0.04), (0.31, 0.15), (0.5, 0.48), (0.62, 0.89)),
            ((0.31, 0.15), (0.72, 0.08), (0.86, 0.35), (0.92, 0.66)),
            ((0.42, 0.95), (0.62, 0.89), (0.95, 0.94)),
        ),
    ),
}


def choose_size(name: str, scale: float) -> Extent:
    """The named size, with its area and its counts multiplied by `scale`."""
    if name not in SIZES:
        raise InputError(f"there is no example of size {name}; use one of {', '.join(SIZES)}")
    size = SIZES[name]
    least, most = ((limit / size.width_m) ** 2 for limit in (MIN_WIDTH_M, MAX_WIDTH_M))
    if not least <= scale <= most:
        raise InputError(f"the scale of the {name} example must be from {least:.3g} to {most:.3g}")
    return replace(
        size,
        width_m=round(size.width_m * math.sqrt(scale), -2),
        towns=size.towns.scaled(scale),
        villages=size.villages.scaled(scale),
        hamlets=size.hamlets.scaled(scale),
        farms=size.farms.scaled(scale),
        solar_sites=max(round(size.solar_sites * scale), 1),
        districts=max(round(size.districts * scale), 2),
    )
