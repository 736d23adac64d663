"""A plan's report."""
