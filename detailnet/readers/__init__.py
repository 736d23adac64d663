"""Files in, checked tables out. Every foreign convention ends here."""

from detailnet.readers.buildings import read_buildings
from detailnet.readers.layers import read_layer
from detailnet.readers.loads import read_load
from detailnet.readers.settlements import read_settlements
from detailnet.readers.tables import read_table
from detailnet.readers.themes import read_roads
from detailnet.readers.weather import read_weather

__all__ = [
    "read_buildings",
    "read_layer",
    "read_load",
    "read_roads",
    "read_settlements",
    "read_table",
    "read_weather",
]
