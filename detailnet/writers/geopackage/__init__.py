"""Writing GeoPackages (OGC 12-128r18)."""
