"""The map that the reports share."""
