"""Until its last users read the bill's `technology` column."""

PLANT_NAMES = {"standalone_pv": "Solar home systems"}
