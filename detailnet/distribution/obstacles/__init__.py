"""Roofs, water, roads and barred land, as the layout search sees them."""
