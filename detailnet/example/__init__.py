"""A synthetic district, region or country, with every input that a plan can use."""

from detailnet.example.buildings import example_buildings
from detailnet.example.files import write_example

__all__ = ["example_buildings", "write_example"]
