"""Reports, and their figures for notebooks."""

from detailnet.report.plots import plot_comparison, plot_map, plot_split

__all__ = ["plot_comparison", "plot_map", "plot_split"]
