"""What every stage shares: networks, rasters, projections, discounting and flat arrays."""
