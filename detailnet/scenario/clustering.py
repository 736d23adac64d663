"""The `[clustering]` section."""

from typing import Annotated

from detailnet.scenario.section import Count, NonNegative, Positive, Read, Section, Share, Usual

SPRAWL = Read(methods="onsset", levels="engineered")


class ClusteringSettings(Section):
    """How buildings become settlements.

    Each parameter is a setting of `[clustering]`. docs/settings.md gives units and defaults.

    Examples
    --------
    >>> ClusteringSettings(radius_m=80).radius_m
    80.0
    """

    read = Read(stages="settlements")

    radius_m: Annotated[Positive, Usual(15, 2000)] = 200
    """Buildings this close belong to one settlement."""
    min_buildings: Annotated[Count, Usual(1, 200)] = 1
    """Buildings within the radius, itself included, that make a building the core of a cluster."""
    alpha_radius_m: Annotated[Positive | None, Usual(15, 5000)] = None
    """The radius of the outline's alpha shape. `radius_m` if unset."""
    min_footprint_m2: Annotated[NonNegative, Usual(1, 100)] = 0
    """Smaller footprints are left out."""
    min_confidence: Share = 0
    """Detections of lower confidence are left out."""
    sprawl_min_buildings: Annotated[Count, Usual(20, 100_000), SPRAWL] = 500
    """Without joining, a smaller settlement is never divided among its dense cores."""
    sprawl_min_width_m: Annotated[NonNegative, Usual(200, 50_000), SPRAWL] = 2000
    """Without joining, a narrower settlement is never divided among its dense cores."""
    core_min_buildings: Annotated[Count, Usual(5, 10_000), SPRAWL] = 100
    """The fewest buildings round a peak of density that make it a core of a sprawl."""
    min_people_per_km2: Annotated[NonNegative, Usual(10, 10_000)] = 300
    """People per km2 from which touching cells of a population raster make one settlement."""
