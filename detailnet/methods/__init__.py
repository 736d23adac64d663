"""The published costing methods beside OnSSET's, each with its demand model."""
