"""From rows with times to years of 8,760 hours."""
