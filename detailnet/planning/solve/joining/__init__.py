"""Groups of buildings that are supplied together, within and across settlements."""
