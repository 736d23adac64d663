"""Columbia's infrastructure-planning model."""
