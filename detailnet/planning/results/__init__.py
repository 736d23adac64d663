"""From a `Solution` to the tables and layers of a `Plan`."""
