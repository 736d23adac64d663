"""Raster files and their legends."""
