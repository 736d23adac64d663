"""A site's drawings: the single-line diagram and plan sheets to print, and the DXF."""
