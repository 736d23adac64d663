"""PV yield, hourly dispatch and the sizing of hybrid mini-grids."""

from detailnet.minigrid.hybrids import size_hybrids

__all__ = ["size_hybrids"]
