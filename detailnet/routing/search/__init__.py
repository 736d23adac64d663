"""Least-cost paths over the cost raster."""
