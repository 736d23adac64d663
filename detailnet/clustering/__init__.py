"""Settlements from buildings or from a population raster, their outlines and their cores."""

from detailnet.clustering.cells import label_cells
from detailnet.clustering.dbscan import label_settlements
from detailnet.clustering.outlines import outline_settlements

__all__ = ["label_cells", "label_settlements", "outline_settlements"]
