"""Network Planner."""
