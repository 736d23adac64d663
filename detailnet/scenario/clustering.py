"""The `[clustering]` section."""

from detailnet.scenario.section import Count, NonNegative, Positive, Section, Share


class ClusteringSettings(Section):
    """How buildings become settlements."""

    radius_m: Positive = 200
    """Buildings this close belong to one settlement."""
    min_buildings: Count = 1
    """Buildings within the radius, itself included, that make a building the core of a cluster."""
    alpha_radius_m: Positive | None = None
    """The radius of the outline's alpha shape. `radius_m` if unset."""
    min_footprint_m2: NonNegative = 0
    """Smaller footprints are left out."""
    min_confidence: Share = 0
    """Detections of lower confidence are left out."""
    sprawl_min_buildings: Count = 500
    """A smaller settlement is never divided among its dense cores."""
    sprawl_min_width_m: NonNegative = 2000
    """A narrower settlement is never divided among its dense cores."""
    core_min_buildings: Count = 100
    """The fewest buildings round a peak of density that make it a core of a sprawl."""
    min_people_per_km2: NonNegative = 300
    """People per km2 from which touching cells of a population raster make one settlement."""
