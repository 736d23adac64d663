"""Conductors, voltages and the bill of a finished layout."""
