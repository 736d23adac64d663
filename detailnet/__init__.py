"""Least-cost electrification design, from building footprints to poles and mini-grids."""
