"""From a scenario and its files to a `Case`."""
