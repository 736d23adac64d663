"""Grid extension with pooled budgets, as in the two Columbia methods."""
