"""Running stages: their cache, their log and their workers."""
